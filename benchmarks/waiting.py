"""How long a user waits before any real work is done."""

import itertools
import os
import statistics
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from .common import Row, seconds
from .sweeping import RETENTION, own_prefect, sweep_command, write_study
from .turns import RELEASE, ROOT, importing_from, median_and_range, release


def _call(command: list[str], code: int = 0, env: dict[str, str] | None = None) -> None:
    done = subprocess.run(command, capture_output=True, text=True, env=env)
    if done.returncode != code:
        raise RuntimeError(done.stderr)


def run(quick: bool) -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        turns = 1 if quick else 5
        rows = [*_answers(folder, turns), _compiling(folder), *_starting(folder)]
        return [*rows, *first_study(folder, turns)]


def _answers(folder: Path, turns: int) -> list[Row]:
    (bad := folder / "bad.toml").write_text("[axes]\nlerning_rate = [-0.1]\n")
    commands = {
        "`retention --help`": partial(_call, [RETENTION, "--help"]),
        "`retention sweep --help`": partial(_call, [RETENTION, "sweep", "--help"]),
        "a bad study file": partial(_call, sweep_command(bad), 2),
    }
    imports = partial(_call, [sys.executable, "-c", "import numpy, pydantic"])
    for call in (imports, *commands.values()):
        call()
    rows = []
    for what, command in commands.items():
        pairs = [(seconds(command), seconds(imports)) for _ in range(turns)]
        ratio = median_and_range([time / yardstick for time, yardstick in pairs])
        time = statistics.median(time for time, _ in pairs)
        rows.append(
            Row(
                f"{what}, against importing numpy and pydantic",
                f"{ratio}; {time:.2f} s",
                "about 1×",
            )
        )
    return rows


def _compiling(folder: Path) -> Row:
    env = os.environ | {"NUMBA_CACHE_DIR": str(folder / "numba")}
    cold, warm = (seconds(_call, [RETENTION, "solve", "--hires", "100"], env=env) for _ in range(2))
    return Row("`retention solve`, first and second time", f"{cold:.1f} s; {warm:.1f} s", "cached")


def _starting(folder: Path) -> list[Row]:
    sizes, env = itertools.count(2), own_prefect(folder)

    def sweep(*flags: str) -> float:
        study = write_study(folder, (next(sizes), 1, 1))
        return seconds(_call, sweep_command(study, *flags), env=env)

    sweep("--no-prefect")
    bare, first, again = sweep("--no-prefect"), sweep(), sweep()
    current = seconds(_call, sweep_command(write_study(folder, (2, 1, 1))), env=env)
    return [
        Row(
            "a sweep of a few scenarios: no Prefect; a new Prefect database; an existing one",
            f"{bare:.1f} s; {first:.1f} s; {again:.1f} s",
        ),
        Row("a sweep that is up to date", f"{current:.1f} s"),
    ]


def first_study(folder: Path, turns: int) -> list[Row]:
    """The README's study with Prefect, here and in the release. Both sweep the release's file."""
    with release() as before:
        if before is None:
            return []
        study = before / "examples" / "call-centre.toml"

        def sweep(source: Path, caches: Path) -> float:
            env = own_prefect(caches) | {"NUMBA_CACHE_DIR": str(caches / "numba")}
            env["PYTHONPATH"] = importing_from(source)["PYTHONPATH"]
            command = [sys.executable, "-Pm", "flows.cli", "sweep", str(study)]
            return seconds(_call, [*command, "--out", tempfile.mkdtemp(dir=folder)], env=env)

        times: dict[str, list[list[float]]] = {"from empty caches": [], "warm": []}
        for _ in range(turns):
            places = [(source, Path(tempfile.mkdtemp(dir=folder))) for source in (before, ROOT)]
            for pairs in times.values():
                pairs.append([sweep(*place) for place in places])
    return [
        Row(
            f"the README's study with Prefect, {state}, against {RELEASE}",
            f"{median_and_range([old / new for old, new in pairs], '.2f')} as fast; "
            f"{statistics.median(new for _, new in pairs):.1f} s",
            "1.5×",
        )
        for state, pairs in times.items()
    ]
