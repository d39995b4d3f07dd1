"""Ratios from runs taken in turns, and the last release to compare with."""

import compileall
import io
import os
import statistics
import subprocess
import tarfile
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parents[1]
RELEASE = "d13f68e"


def median_and_range(values: Collection[float], form: str = ".1f", unit: str = "×") -> str:
    """The median of some runs, and then their range."""
    middle, low, high = statistics.median(values), min(values), max(values)
    if len(values) == 1:
        return f"{middle:{form}}{unit} (one run)"
    return f"{middle:{form}}{unit} ({low:{form}} to {high:{form}} in {len(values)} runs)"


@contextmanager
def release(commit: str = RELEASE) -> Iterator[Path | None]:
    """A folder with a release's source, or None where git does not have it."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    with tempfile.TemporaryDirectory() as folder:
        if not archive.returncode:
            with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
                files.extractall(folder, filter="data")
            compileall.compile_dir(folder, quiet=1)  # As in an installed package
        yield None if archive.returncode else Path(folder)


def importing_from(source: Path) -> dict[str, str]:
    """An environment in which Python, started in that folder, takes the packages from it."""
    return os.environ | {"PYTHONPATH": str(source)}
