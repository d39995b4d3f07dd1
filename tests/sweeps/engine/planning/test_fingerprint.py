"""The fingerprint follows what the code that computes a cell does, and nothing else."""

import json
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from sweeps import Study, Sweep, run
from sweeps.engine.planning import fingerprint
from sweeps.engine.planning.fingerprint import covered_files, fingerprint_of
from tests.helpers import ROOT

PACKAGES = ("retention/", "storage/", "sweeps/", "wording/")
SAMPLE = '''"""A docstring."""
class Day:
    def show(self, n, /, *rest, width=0, **more) -> str:
        """Another."""
        return f"{n!r:>{width}} σ {more['x']:.3g}" "end", rest[1:, ...], {**more}, lambda: None
'''


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    root = tmp_path_factory.mktemp("source")
    for package in ("retention", "sweeps", "wording"):
        shutil.copytree(ROOT / package, root / package, ignore=shutil.ignore_patterns("*.pyc"))
    return root


@contextmanager
def edited(root, *edits):
    """The source with each old text replaced in every file that has it."""
    before = {path: path.read_bytes() for path in root.rglob("*.py")}
    for old, new in edits:
        paths = [path for path in before if old.encode() in path.read_bytes()]
        assert paths, old
        for path in paths:
            path.write_bytes(path.read_bytes().replace(old.encode(), new.encode()))
    yield root
    for path, source in before.items():
        path.write_bytes(source)


@pytest.fixture
def of(monkeypatch, tmp_path):
    """The fingerprint of a cell that is just this source, beside a model that is empty."""
    monkeypatch.setattr(fingerprint, "_STUDY", {})
    for name in ("retention/__init__.pyi", "sweeps/cell.py"):
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).touch()

    def digest(source):
        (tmp_path / "sweeps/cell.py").write_text(source, encoding="utf-8")
        return fingerprint_of(tmp_path)

    return digest


CELL = """
from wording import Note
MODE, REFUSAL = "by the day", "It cannot be."
LIMIT = Parameter("limit", "the most days", unit="days", default=7.5)
class Result:
    def _repr_html_(self):
        return html_table("Solution", [("days", self.days)])
def cell(x, kind="log"):
    if x > 100:
        raise InputError(f"x has {x:g}, which is too large.", Note("Less!", code="large"))
    faults = [f"{x} is odd"] if x % 2 else []
    return x * 2 + len(TABLE["two words"]) if kind == "log" and MODE == "by the day" else 0
"""


@pytest.mark.parametrize(
    ("old", "new", "counts"),
    [
        ('f"x has {x:g}, which is too large."', '"Big: " + brief(x, 3)', False),
        ("Less!", "Fewer", False),
        ("It cannot be.", "That is impossible.", False),
        ("{x} is odd", "An odd number, {x:,}", False),
        ("the most days", "the limit, in days", False),
        ('unit="days"', 'unit="day"', False),
        ('"Solution", [("days"', '"Answer", [("tenure"', False),
        ("import Note", "import Note, brief", False),
        ("    if x >", '    """A docstring."""  # and a comment\n    if x >', False),
        ("\n", "\r\n", False),
        ("x * 2", "x * 2.0", True),
        ("x * 2 +", "x * 2 -", True),
        ("7.5", "7.6", True),
        ("x > 100", "x >= 100", True),
        ("x % 2", "x % 3", True),
        ("InputError", "ValueError", True),
        ("raise InputError", "InputError", True),
        ('kind="log"', 'kind="identity"', True),
        ('kind == "log"', 'kind == "logit"', True),
        ('= "by the day",', '= "by the week",', True),
        ('== "by the day"', '== "by the week"', True),
        ("two words", "other words", True),
    ],
)
def test_what_is_only_said_does_not_count_and_all_else_does(of, old, new, counts):
    assert old in CELL
    assert (of(CELL.replace(old, new)) != of(CELL)) == counts


def test_every_python_gives_one_fingerprint(of):
    assert of(SAMPLE) == "28a5caefa3c5d717"


def test_a_store_is_up_to_date_after_a_rewording_and_not_after_a_new_number(copy, client, tmp_path):
    def plan_of(root):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(fingerprint, "_ROOT", root)
            fingerprint.code_fingerprint.cache_clear()
            plan = Sweep(study, tmp_path).plan()
        fingerprint.code_fingerprint.cache_clear()
        return plan.current, plan.reused

    study = Study(axes={"hiring_cost": (1, 2)})
    run(study, tmp_path, client)
    words = [
        ("but it must be", "yet it has to be"),
        ("variance of ability between hires", "how much hires differ"),
        ('html_table("Solution"', 'html_table("Answer"'),
        ('"Evaluation", ', '"Costs", '),
        ("has no effect when", "does nothing if"),
        ("_MISSING = ", "_MISSING = 2 * "),
    ]
    with edited(copy, *words):
        assert plan_of(copy) == (True, 2)
    for edit in [("_SUSPECT_Z = 3.5", "_SUSPECT_Z = 3.6"), ("MAX_DAYS = 1_", "MAX_DAYS = 2_")]:
        with edited(copy, edit):
            assert plan_of(copy) == (False, 0)


CELLS = """
import json, sys
from sweeps import Study
from sweeps.cell import compute_cell
document = {
    "cases": [
        {},
        {"link": "identity", "curve": "hyperbolic", "prior_variance": 0},
        {"firing_cost": 5, "quit_shape": 0.8, "annual_improvement": 0.3},
        {"learning_rate_variance": 0.001, "review_every": 50},
    ],
    "uncertain": {"unit_cost": {"distribution": "uniform", "low": 1, "high": 2}},
    "sampling": {"draws": 1},
    "policies": {"a": {"fire_above": {"50": 0.9}}, "b": {"reviews": [50]}},
    "validation": {"hires": 200},
}
study, called = Study.from_dict(document), set()
assert study.size == 4 and study.sample
def cells():
    for case in range(4):
        compute_cell(study.scenario((case, 0)), study.settings)
cells()
sys.setprofile(lambda frame, *_: called.add((frame.f_code.co_filename, frame.f_code.co_name)))
cells()
sys.setprofile(None)
loaded = [getattr(module, "__file__", None) or "" for module in list(sys.modules.values())]
print(json.dumps([sorted(called), loaded]))
"""


def test_it_covers_all_that_a_cell_runs_and_no_cell_runs_what_it_leaves_out():
    def ours(path):
        return Path(path).relative_to(ROOT).as_posix() if Path(path).is_relative_to(ROOT) else ""

    called, loaded = json.loads(subprocess.check_output([sys.executable, "-c", CELLS], cwd=ROOT))
    called = {(ours(path), name) for path, name in called if ours(path).startswith(PACKAGES)}
    covered = set(covered_files(ROOT))
    assert ("sweeps/cell.py", "compute_cell") in called
    assert {file for file, _ in called} <= covered  # and so none is of `wording`
    for file, name in called:
        assert not fingerprint._PRESENTING.fullmatch(name)
        assert name.startswith("<") or name in (fingerprint._STUDY.get(file) or [name])
    kernels = {ours(path) for path in loaded if ours(path).startswith("retention/kernels/")}
    assert len(kernels) > 10
    assert {file for file in kernels - covered if "__init__" not in file} == set()
    assert not [file for file in covered if "estimation" in file or "paper" in file]
