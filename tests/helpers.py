"""What tests of several packages share."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
RETENTION = str(Path(sys.executable).with_name("retention"))


def retention(*words, **options):
    """Run the installed command as a user would."""
    return subprocess.run([RETENTION, *map(str, words)], capture_output=True, text=True, **options)


def shared_file(name):
    """A data set that the project may not ship. Skips the test where it is absent."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"../shared/{name} is absent: it is not part of the project")
    return path
