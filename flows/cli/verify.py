"""Read every file of every version, and check it against its checksum. Exits 1 if any is damaged.

Without --repair it only reads, so it is safe while a sweep runs.
"""

import argparse
import sys
from dataclasses import asdict, astuple
from typing import TYPE_CHECKING

from wording import quoted

from .cube_flags import add_worker_flags, client_of
from .output import add_format_flag, note, print_json, print_rows

if TYPE_CHECKING:
    from sweeps import Verdict

EXAMPLES = """\
  retention verify results/study
  retention verify results/study --repair
  retention verify s3://bucket/study --scheduler tcp://10.0.0.5:8786"""

_COLUMNS = ("version", "file", "fault")
_SHOWN = 20


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("store", metavar="STORE", help="the store's folder or s3:// URL")
    parser.add_argument(
        "--repair",
        action="store_true",
        help="compute damaged cells again into a new version, and rebuild the manifest and link",
    )
    add_worker_flags(parser)
    add_format_flag(parser)


def run(args: argparse.Namespace) -> int:
    from sweeps import verify

    with client_of(args) as client:
        verdict = verify(args.store, client, repair=args.repair, note=note)
    if args.format == "json":
        print_json({"ok": verdict.ok} | asdict(verdict))
    elif args.format == "csv":
        print_rows(_COLUMNS, map(astuple, verdict.damage), "csv")
    else:
        _print_text(verdict)
    if not verdict.ok:
        sys.stdout.flush()
        note(_advice(verdict, quoted(args.store), args.repair))
    return 0 if verdict.ok else 1


def _print_text(verdict: "Verdict") -> None:
    for line in verdict.repaired:
        print(line)
    if verdict.ok:
        listed = ", ".join(map(str, verdict.versions)) or "none yet"
        print(f"The store is whole. Versions: {listed}.")
        return
    print_rows(_COLUMNS, map(astuple, verdict.damage[:_SHOWN]), "table")
    if (more := len(verdict.damage) - _SHOWN) > 0:
        print(f"... and {more:,} more. --format csv lists them all.")


def _advice(verdict: "Verdict", store: str, tried: bool) -> str:
    if not tried:
        return f"The store is damaged. Next:\n  retention verify {store} --repair"
    damaged = [each.version for each in verdict.damage if each.version]
    if not damaged:
        return "latest.zarr could not be replaced. Move it away, and repair again."
    if max(damaged) == verdict.versions[-1]:
        return "The current version could not be made again. Sweep its study file into the store."
    keep = sum(number > max(damaged) for number in verdict.versions)
    return (
        "An old version of another study is not made again, as it would become the current one. "
        f"Restore it from a copy, or remove it and all before it:\n"
        f"  retention prune {store} --keep {keep}"
    )
