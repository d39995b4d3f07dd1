"""Show a store's answers over time: each version's rule and saving, whether the answer changed, and
the runs that failed or were held back. Pruning removes none of it. A version has a rule if its
study has a [decision] table.
"""

import argparse
import textwrap
from collections.abc import Iterator
from itertools import groupby

from sweeps.running.history import Entry, document_of, history, standing_words
from wording import counted, in_words, money, paragraphs, printable, stored_cutoff

from ..messages import spelt
from .output import add_format_flag, finish, print_json, print_rows, table

EXAMPLES = """\
  retention history results/study
  retention history results/study --plot history.png
  retention history results/study --format json"""

_WIDTH = 100
_IN_CSV = ("time", "version", "outcome", "changed", "direction", "annual_saving", "saving_pct")
_UNITS = ("measure", "average", "currency", "compare_with")


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("store", metavar="STORE", help="the store's folder or s3:// URL")
    parser.add_argument("--plot", metavar="FILE", help="draw it: .png, .svg or .pdf")
    add_format_flag(parser)


def run(args: argparse.Namespace) -> int:
    """Print the history, oldest first."""
    import sweeps

    entries = history(args.store)
    notes = sweeps.save_figure(sweeps.plot_history(entries), args.plot) if args.plot else ()
    if args.format == "json":
        print_json(list(map(document_of, entries)))
    elif args.format == "csv":
        _print_csv(entries)
    else:
        print("\n\n".join(_paragraphs(entries)) if entries else "The store has no history yet.")
    return finish(notes, args.plot)


def _print_csv(entries: list[Entry]) -> None:
    days = sorted({day for entry in entries for day in entry["cutoffs"] or ()}, key=int)
    rows = (
        [
            *(entry[name] for name in _IN_CSV),
            *((entry["cutoffs"] or {}).get(day) for day in days),
            " ".join(spelt(each.explained()) for each in entry["cautions"]),
            entry["reason"],
            ", ".join(entry["adjusted_for"] or ()),
            *(entry[name] for name in _UNITS),
        ]
        for entry in entries
    )
    cutoffs = (f"cutoff_{day}" for day in days)
    print_rows([*_IN_CSV, *cutoffs, "cautions", "reason", "adjusted_for", *_UNITS], rows, "csv")


def _paragraphs(entries: list[Entry]) -> Iterator[str]:
    """A row for each version, or for each series of runs that ended alike, and then footnotes."""
    footnotes: dict[str, int] = {}
    rows = []
    newest = next((_terms(entry) for entry in reversed(entries) if entry["standing"]), [])
    for _, series in groupby(entries, lambda entry: (entry["version"], entry["reason"])):
        *earlier, entry = series
        cautions = ["Caution: " + each.explained() for each in entry["cautions"]]
        said = [entry["reason"]] if entry["reason"] else cautions
        if other := [term for term in _terms(entry) if term not in newest]:
            said = [f"Unlike the newest answer, this one has {in_words(other)}.", *said]
        marks = (footnotes.setdefault(text, len(footnotes) + 1) for text in said)
        outcome = _outcome(entry) + (f", {counted(len(earlier) + 1, 'run')}" if earlier else "")
        time = entry["time"][:16].replace("T", " ")
        rows.append([time, entry["version"], outcome, *_answer(entry), " ".join(map(str, marks))])
    header = ("time (UTC)", "version", "outcome", "let go (day: cut-off)", "saving a year", "notes")
    yield table(header, rows)
    last = next((entry for entry in reversed(entries) if entry["version"]), None)
    if last and (standing := last["standing"]):
        yield paragraphs([standing_words(standing)])
    elif last:
        yield "The study has no [decision] table, so its versions store no rule."
    if footnotes:
        yield "\n".join(_footnote(number, text) for text, number in footnotes.items())


def _terms(entry: Entry) -> list[str]:
    """What an answer's figures mean. Rows that differ in this cannot be compared."""
    if not entry["standing"]:
        return []
    average = "geometric mean" if entry["average"] == "geometric" else "plain average"
    measure = f" of {entry['measure']}" if entry["measure"] else ""
    if entry["adjusted_for"]:
        measure += f" (adjusted for {in_words(entry['adjusted_for'])})"
    return [f"cut-offs on the {average}{measure}", f"a saving against “{entry['compare_with']}”"]


def _outcome(entry: Entry) -> str:
    if not entry["standing"]:
        return str(entry["outcome"])
    if not entry["changed"]:
        return "no change"
    return "CHANGED" if entry["replaced"] else "first answer"


def _answer(entry: Entry) -> tuple[str, str]:
    if entry["cutoffs"] is None:
        return "", ""
    cutoffs = ", ".join(f"{day}: {stored_cutoff(x)}" for day, x in entry["cutoffs"].items())
    rule = f"{entry['direction']} {cutoffs}" if cutoffs else "nobody"
    return rule, money(entry["annual_saving"], entry["currency"])


def _footnote(number: int, text: str) -> str:
    words = printable(" ".join(spelt(text).split()))
    first = f"{number:>2}  "
    return textwrap.fill(
        words, _WIDTH, initial_indent=first, subsequent_indent="    ", break_on_hyphens=False
    )
