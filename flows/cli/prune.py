"""Remove a store's old versions. The current version always stays."""

import argparse

from .output import note

EXAMPLES = """\
  retention prune results/study --keep 3
  retention prune results/study --keep 1 --drafts"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("store", metavar="STORE", help="the store's folder or s3:// URL")
    parser.add_argument(
        "--keep", type=int, required=True, metavar="N", help="how many of the newest to keep"
    )
    parser.add_argument(
        "--drafts",
        action="store_true",
        help="also remove the work of runs that did not publish, from which a sweep would resume",
    )


def run(args: argparse.Namespace) -> int:
    from storage import Store, prune

    removed = prune(args.store, args.keep, drafts=args.drafts, note=note)
    for verb, numbers in {"Removed": removed, "Kept": Store(args.store).versions()}.items():
        listed = ", ".join(map(str, numbers))
        print(
            f"{verb} version{'s' * (len(numbers) > 1)} {listed}."
            if listed
            else f"{verb} no version."
        )
    return 0
