"""Show what changed between two versions of a store, or between two stores: in the study and the
code, in the stored decision, in the results over all the scenarios, and cell by cell.
"""

import argparse
import math
import shutil
import textwrap
from collections.abc import Sequence
from itertools import zip_longest
from operator import gt
from typing import TYPE_CHECKING, Any

from wording import AS_FLAG, Note, brief, cautions_among, counted, printable

from .output import add_rows_flags, deliver, finish, print_json, table

if TYPE_CHECKING:
    from sweeps.analysis.diff import Difference

EXAMPLES = """\
  retention diff results/turnover
  retention diff results/turnover 1 2 --format json
  retention diff results/north results/south"""

_MOST_INPUTS = 20
_NARROWEST = 9


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("store", metavar="STORE", help="a store's folder or URL")
    parser.add_argument(
        "old",
        nargs="?",
        metavar="OLD",
        help="a version's number (default: the one before the current), or else another store",
    )
    parser.add_argument(
        "new",
        nargs="?",
        metavar="NEW",
        help="the version to compare it with (default: the current)",
    )
    add_rows_flags(parser)


def run(args: argparse.Namespace) -> int:
    import pandas as pd

    from sweeps import diff

    found = diff(args.store, args.old, args.new)
    parts = {name: getattr(found, name) for name in ("inputs", "results", "summary", "decision")}
    if args.out or args.format == "csv":
        rows = pd.concat([part.astype(object) for part in parts.values()])
        return deliver(rows, args, found.notes)
    if args.format == "json":
        cautions = {"cautions": [each.to_dict() for each in cautions_among(found.notes)]}
        print_json({name: part.to_dict("records") for name, part in parts.items()} | cautions)
        return finish(found.notes, None)
    width = shutil.get_terminal_size().columns
    print("\n\n".join(_sections(found, width)), end="\n\n")
    return finish((textwrap.fill(_told(Note(note)), width) for note in found.notes), None)


def _told(note: Note) -> str:
    """Wrapping leaves only the text, so that must mark a caution and say what it means."""
    text = printable(note.explained().spelt(AS_FLAG))
    return f"Caution: {text}" if note.weight == "caution" else text


def _sections(found: "Difference", width: int) -> list[str]:
    """The decision first, and then the results and the inputs that led to it."""
    sections = [_fitted(header, rows, width) for header, rows in found.shown().values()]
    if len(found.results) and not found.results["changed"].any():
        moved = found.summary["change"].ne(0).any()
        sections.append("No result changed." + " That is in the cells that both have." * int(moved))
    return [*sections, _inputs(found, width)]


def _inputs(found: "Difference", width: int) -> str:
    if found.inputs.empty:
        return "No input changed."
    rows = []
    for name, old, new, change in found.main_inputs.values[:_MOST_INPUTS]:
        # Of a long axis, what was added or removed says more than the start of its values.
        told = change if change not in ("added", "removed", "changed") else ""
        long = any(isinstance(value, str) and len(value) > width // 3 for value in (old, new))
        rows.append(
            (name, "", told) if told and (long or old == new) else (name, *_apart(old, new))
        )
    lines = [_fitted(["input", "old", "new"], rows, width)] if rows else []
    if len(rows) < len(found.inputs):
        whole = f"--format csv gives {counted(len(found.inputs), 'changed input')} in full."
        lines.append(textwrap.fill(whole, width))
    return "\n".join(lines)


def _apart(old: Any, new: Any) -> tuple[str, str]:
    """Two values of an input, with four digits or as many as tell them apart."""
    digits = next((n for n in range(4, 17) if brief(old, n) != brief(new, n)), 4)
    return _shown(old, digits), _shown(new, digits)


def _shown(value: Any, digits: int) -> str:
    missing = value is None or (isinstance(value, float) and math.isnan(value))
    return "-" if missing else brief(value, digits)


def _fitted(columns: Sequence[str], rows: Sequence[Sequence[str]], width: int) -> str:
    """A table no wider than that. The cells of its widest columns run on to further lines."""
    cells = [list(map(printable, row)) for row in (columns, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    # Names are broken only if they take over half of the width.
    least = [min(widths[0], width // 2), *[_NARROWEST] * (len(widths) - 1)]
    while sum(widths) + 2 * (len(widths) - 1) > width and any(map(gt, widths, least)):
        widths[max(range(len(widths)), key=lambda i: widths[i] - least[i])] -= 1
    wrapped = (
        [textwrap.wrap(*cell, break_on_hyphens=False) for cell in zip(row, widths, strict=True)]
        for row in cells
    )
    header, *lines = (line for row in wrapped for line in zip_longest(*row, fillvalue=""))
    return table(header, lines)
