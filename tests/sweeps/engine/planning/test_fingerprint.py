"""The fingerprint follows what the code that computes a cell does, and nothing else."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from sweeps.engine.planning import fingerprint
from sweeps.engine.planning.fingerprint import covered_files, fingerprint_of
from tests.helpers import ROOT

SAMPLE = '''"""A docstring."""
class Day:
    def show(self, n, /, *rest, width=0, **more) -> str:
        """Another."""
        return f"{n!r:>{width}} σ {more['x']:.3g}" "end", rest[1:, ...], {**more}, lambda: None
'''


@pytest.fixture
def after(tmp_path):
    """The fingerprint of a copy of the source, after one more edit."""
    for package in ("retention", "sweeps"):
        shutil.copytree(ROOT / package, tmp_path / package)

    def edited(name, edit=lambda source: source + b"EDITED = 1\n"):
        before = (tmp_path / name).read_bytes()
        assert edit(before) != before
        (tmp_path / name).write_bytes(edit(before))
        return fingerprint_of(tmp_path)

    return edited


def test_comments_docstrings_and_layout_do_not_count(after):
    for edit in (
        lambda source: source + b"# A comment\n\n",
        lambda source: source.replace(b'"""', b'"""More. ', 1),
        lambda source: source + b'"""A note."""\n',
        lambda source: source.replace(b"\n", b"\r\n"),
    ):
        assert after("retention/scenario/scenario.py", edit) == fingerprint_of(ROOT)


def test_only_the_code_that_computes_counts(after):
    first = fingerprint_of(ROOT)
    assert after("retention/estimation/__init__.py") == after("sweeps/pictures/style.py") == first
    added = after("retention/scenario/curves.py")
    retyped = after("retention/scenario/curves.py", lambda source: source[:-1] + b".0\n")
    assert len({first, added, retyped, after("sweeps/cell.py")}) == 4


def test_every_python_gives_one_fingerprint(tmp_path, monkeypatch):
    """Python 3.11, 3.12 and 3.13 each gave this digest."""
    (tmp_path / "sample.py").write_text(SAMPLE, encoding="utf-8")
    monkeypatch.setattr(fingerprint, "_ALSO", ["sample.py"])
    assert fingerprint_of(tmp_path) == "7979f546590020d0"


CELLS = """
import sys
from retention import Scenario
from sweeps import Settings
from sweeps.cell import compute_cell
for values in (
    {},
    {"link": "identity", "curve": "hyperbolic", "prior_variance": 0},
    {"firing_cost": 5, "quit_shape": 0.8, "annual_improvement": 0.3},
    {"learning_rate_variance": 0.001, "review_every": 50},
):
    compute_cell(Scenario(**values), Settings(hires=1000))
print(*filter(None, (getattr(m, "__file__", None) for m in list(sys.modules.values()))), sep="\\n")
"""


def test_it_covers_every_module_that_a_cell_runs():
    loaded = subprocess.check_output([sys.executable, "-c", CELLS], cwd=ROOT, text=True)
    ours = {
        path.relative_to(ROOT).as_posix()
        for path in map(Path, loaded.splitlines())
        if any(path.is_relative_to(ROOT / name) for name in ("retention", "storage", "sweeps"))
    }
    assert "retention/kernels/backward.py" in ours
    assert ours - set(covered_files(ROOT)) <= {
        "retention/display.py",
        "sweeps/__init__.py",
        "sweeps/study/__init__.py",
    }
