"""Show what changed between two versions of a store: in the study and the code, and in the results
of the cells that both versions have.
"""

import argparse

from .output import add_rows_flags, deliver, finish, print_json, print_rows

EXAMPLES = """\
  retention diff results/turnover 1 2
  retention diff results/turnover 1 2 --format json"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("store", metavar="STORE", help="a store's folder or URL")
    parser.add_argument("old", metavar="OLD", help="a version's number, as `status` lists it")
    parser.add_argument("new", metavar="NEW", help="the version to compare it with")
    add_rows_flags(parser)


def run(args: argparse.Namespace) -> int:
    import pandas as pd

    from sweeps import diff

    inputs, results, notes = diff(args.store, args.old, args.new)
    if args.out or args.format == "csv":
        return deliver(pd.concat([inputs.astype(object), results.astype(object)]), args, notes)
    if args.format == "json":
        print_json({"inputs": inputs.to_dict("records"), "results": results.to_dict("records")})
    else:
        changed = results[results["changed"] > 0]
        for what, rows in (("input", inputs), ("result", changed)):
            if len(rows):
                print_rows(list(rows.columns), rows.values.tolist(), "table")
                print()
            elif what == "input" or len(results):
                print(f"No {what} changed.\n")
    return finish(notes, None)
