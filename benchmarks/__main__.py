"""Run the benchmarks and print one table. Leave the machine alone meanwhile."""

import argparse
import os
from importlib import import_module

NAMES = (
    "kernels",
    "cells",
    "baseline",
    "waiting",
    "scale",
    "samples",
    "dispatch",
    "reading",
    "queries",
    "store",
    "fitting",
    "sensitivity",
    "recommend",
    "search",
    "rates",
    "accuracy",
    "averages",
    "intervals",
    "replay",
    "traits",
    "indices",
    "answers",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that they run")
    args = parser.parse_args()
    if unknown := set(args.names) - set(NAMES):
        parser.error(f"no benchmark is called {', '.join(sorted(unknown))}")
    # An installed package has its bytecode. A checkout must not compile its source at every start.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    print("| Benchmark | What | Measured | Target |\n|---|---|---|---|")
    for name in args.names or NAMES:
        for row in import_module(f"benchmarks.{name}").run(args.quick):
            print(f"| `{name}` | {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
