"""Write a commented starter study, ready to sweep and to edit. No file is ever overwritten."""

import argparse
from pathlib import Path

from retention import InputError
from wording import quoted

from .output import note

EXAMPLES = """\
  retention init
  retention init studies/turnover.toml"""


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument(
        "file",
        nargs="?",
        type=Path,
        default=Path("study.toml"),
        metavar="FILE",
        help="the file to write (default: study.toml)",
    )


def run(args: argparse.Namespace) -> int:
    """Write the file."""
    file: Path = args.file
    if not file.parent.exists():
        file.parent.mkdir(parents=True)
    try:
        with file.open("xb") as stream:
            stream.write(Path(__file__).with_name("starter.toml").read_bytes())
    except FileExistsError:
        raise InputError(f"{file} already exists. Name a file that does not.") from None
    store = Path("results", file.stem)
    note(f"Wrote {file}. Next:\n  retention sweep {quoted(file)} --out {quoted(store)}")
    return 0
