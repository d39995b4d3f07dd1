"""Show a store's versions, the progress of a run, failed cells with their reasons, and provenance.

It also says how old the current version is, and which run last failed. It only reads, so it is safe
while a sweep runs.
"""

import argparse
import itertools
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from sweeps.running.history import document_of, history, standing_words
from wording import Note, duration, fixed, nested, paragraphs, printable

from ..messages import spelt
from .output import add_format_flag, note, print_json, print_rows, table

EXAMPLES = """\
  retention status results/study
  retention status results/study --version 2 --format json
  retention status results/study --failures --format csv"""

_COLUMNS = ("version", "state", "published", "cells", "ok", "failed", "pending", "fingerprint")
_FAILURES_SHOWN = 10
_WORKERS_SHOWN = 20

Document = dict[str, Any]


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("store", metavar="STORE", help="the store's folder or s3:// URL")
    parser.add_argument("--version", metavar="N", help="show only this version")
    parser.add_argument(
        "--failures", action="store_true", help="list every failed cell, with its reason"
    )
    add_format_flag(parser)


def run(args: argparse.Namespace) -> int:
    from storage import Store
    from sweeps import store_status

    if args.failures:
        _print_failures(args)
        return 0
    status = store_status(args.store)
    status |= _health(list(map(document_of, history(args.store))), status["current"])
    if args.version is not None:
        one = Store(args.store).version(args.version).attributes
        lost = {n: count for n, count in status["lost"].items() if n == one["version"]}
        status |= {"versions": [one], "lost": lost, "draft": None}
    if args.format == "json":
        print_json(status)
    elif args.format == "csv":
        print_rows(_COLUMNS, _rows(status), "csv")
    else:
        print("\n\n".join(_paragraphs(status)))
    return 0


def _print_failures(args: argparse.Namespace) -> None:
    from sweeps import failed_cells

    failures = failed_cells(args.store, args.version)
    first = list(itertools.islice(failures, 1))
    if not first:
        note("No cell has failed.")
    if first or args.format != "table":
        rows = ([*f.cell.values(), f.reason] for f in itertools.chain(first, failures))
        print_rows([*(first[0].cell if first else ()), "reason"], rows, args.format)


def _health(entries: list[Document], current: int | None) -> Document:
    """The current version's age, rule and cautions, and the runs that failed or were held back."""
    version = next((each for each in entries if current and each["version"] == current), {})
    age = datetime.now(UTC) - datetime.fromisoformat(version["published"]) if version else None
    failures = [each for each in entries if each["outcome"] in ("failed", "held")]
    return {
        "age_seconds": None if age is None else max(round(age.total_seconds()), 0),
        "standing": version.get("standing"),
        "cautions": version.get("cautions", []),
        "last_failure": failures[-1] if failures else None,
        "failures_in_a_row": sum(not each["recovered"] for each in failures),
    }


def _health_lines(status: Document) -> Iterator[str]:
    if (age := status["age_seconds"]) is not None:
        yield f"Version {status['current']}, the current one, was published {duration(age)} ago."
    if standing := status["standing"]:
        yield paragraphs([standing_words(standing)])
    for caution in map(Note.from_dict, status["cautions"]):
        yield paragraphs([f"Caution: {caution.meaning or spelt(caution)}"])
    if not (failure := status["last_failure"]):
        return
    verb = "failed" if failure["outcome"] == "failed" else "was held back"
    count = status["failures_in_a_row"]
    if failure["recovered"]:
        yield f"A run {verb} at {failure['time']}, and a later one has succeeded:"
    else:
        others = f" That makes {count:,} in a row without success." if count > 1 else ""
        yield f"The last run {verb}, at {failure['time']}.{others}"
    yield from (f"  {printable(line)}" for line in spelt(failure["reason"]).splitlines())


def _rows(status: Document) -> Iterator[tuple[object, ...]]:
    cubes = {cube["version"]: cube for cube in status["versions"]}
    for number in sorted({*cubes, *status["lost"]}):
        state = "current" if number == status["current"] else "old"
        state = "damaged" if number in status["lost"] else state
        if cube := cubes.get(number):
            total, failed = cube["cells"]["total"], cube["cells"]["failed"]
            counts = (total, total - failed, failed, 0)
            yield (number, state, cube["published"], *counts, cube["fingerprint"])
        else:
            yield (number, state, *[None] * (len(_COLUMNS) - 2))
    if draft := status["draft"]:
        total, ok, failed = (draft["cells"][name] for name in ("total", "ok", "failed"))
        state = "running" if status["writer"] else "unpublished"
        yield (None, state, None, total, ok, failed, total - ok - failed, draft["fingerprint"])


def _paragraphs(status: Document) -> Iterator[str]:
    version: Any = next(reversed(status["versions"]), None)
    draft = status["draft"]
    rows = list(_rows(status))
    yield table(_COLUMNS, rows) if rows else "The store has no results yet."
    if health := "\n".join(_health_lines(status)):
        yield health
    if lost := ", ".join(map(str, status["lost"])):
        yield (
            f"Damaged, with files missing: version {lost}. "
            "`retention verify --repair` mends what it can."
        )
    if status["writer"]:
        yield f"Locked by {status['writer']}."
    if not (version or draft):
        return
    if draft:
        yield _progress(draft, status["fingerprint"], running=bool(status["writer"]))
    if status["workers"]:
        yield _workers(status["workers"])
    if (draft or version)["failures"]:
        yield _failures(draft or version)
    yield _provenance(version or draft, status["fingerprint"])


def _progress(draft: Document, fingerprint: str, running: bool) -> str:
    cells = draft["cells"]
    done = cells["ok"] + cells["failed"]
    counted = f"{done:,} of {cells['total']:,} cells ({100 * done // cells['total']}%)"
    if running:
        return f"The run that started at {draft['started']} has done {counted}."
    if done == cells["total"] and cells["failed"]:
        return "The last run did not publish. Change the study, or sweep with --allow-failures."
    if draft["fingerprint"] != fingerprint:
        return f"The last run stopped after {counted}. It had other code, so they cannot be reused."
    return f"The last run stopped after {counted}. Running the sweep again resumes it."


def _workers(workers: list[Document]) -> str:
    """Those in trouble come first, and then those who have had their block longest."""
    columns = ("worker", "state", "block", "seconds")
    ranked = sorted(workers, key=lambda w: (w["state"] not in ("silent", "slow"), -w["seconds"]))
    rows = ([one[name] for name in columns] for one in ranked[:_WORKERS_SHOWN])
    hidden = len(workers) - _WORKERS_SHOWN
    more = f"\n... and {hidden:,} more. --format json lists them all." * (hidden > 0)
    return f"Workers, at {workers[0]['recorded']}:\n{table(columns, rows)}{more}"


def _failures(cube: Document) -> str:
    shown, count = cube["failures"][:_FAILURES_SHOWN], cube["cells"]["failed"]
    rows = ([*failure["cell"].values(), failure["reason"]] for failure in shown)
    more = f"\n... and {count - len(shown):,} more. --failures lists them all."
    return (
        f"Failed cells:\n{table([*shown[0]['cell'], 'reason'], rows)}{more * (count > len(shown))}"
    )


def _provenance(cube: Document, installed: str) -> str:
    from sweeps import Validation, describe_cell

    study, same = cube["study"], cube["fingerprint"] == installed
    shape = cube.get("shape") or [len(study["axes"][name]) for name in cube["axes"]]
    given = {
        k: f"({nested(x)})" if isinstance(x, dict) else x for k, x in study["scenario"].items()
    }
    facts = {
        "study": study["name"],
        "axes": " × ".join(f"{name} ({n:,})" for name, n in zip(cube["axes"], shape, strict=True)),
        "fixed": describe_cell(given) or "the paper's values",
        "simulation": describe_cell(study["validation"]),
        "fitted log": study.get("fitted", {}).get("digest"),
        "code": f"{cube['fingerprint']}, {'as' if same else 'unlike the code'} installed here",
        "packages": ", ".join(f"{name} {number}" for name, number in cube["packages"].items()),
        "started": cube["started"],
    }
    if "version" in cube:
        cells, validation = cube["cells"], Validation.of(cube)
        facts["its run"] = f"computed {cells['computed']:,} cells, and reused {cells['reused']:,}"
        facts["validation"] = str(validation)
        facts["disagreeing"] = "; ".join(
            f"{describe_cell(x['cell'])} (z = {fixed(x['z'], 1)})" for x in validation.worst[:3]
        )
    title = f"Version {cube['version']}" if "version" in cube else "Draft"
    return table([title, ""], ([name, fact] for name, fact in facts.items() if fact))
