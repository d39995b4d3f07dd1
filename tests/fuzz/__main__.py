"""Fuzz one parser with atheris, which is installed apart: `pip install atheris`.

    python -m tests.fuzz TARGET -max_total_time=120

It stops at any error that is not a refusal. The targets are tables, sheets, dates, numbers, where,
logs, and conditions for questions to a cube.

The options are libFuzzer's. An input that fails is saved as crash-*; give that file in place of
the options to run it again. Once it is fixed, add it to the target's seeds.
"""

import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["storage", "sweeps"]):
    from .targets import TARGETS, attempt

if len(sys.argv) < 2 or sys.argv[1] not in TARGETS:
    sys.exit(f"{__doc__}\nThe targets are: {', '.join(TARGETS)}.")
name, *options = sys.argv[1:]
with tempfile.TemporaryDirectory() as folder:
    (corpus := Path(folder, "corpus")).mkdir()
    for i, seed in enumerate(TARGETS[name].seeds()):
        (corpus / str(i)).write_bytes(seed)
    again = any(not option.startswith("-") for option in options)
    atheris.Setup(
        [sys.argv[0], *options, *([] if again else [str(corpus)])],
        lambda data: attempt(name, data, Path(folder)),
    )
    atheris.Fuzz()
