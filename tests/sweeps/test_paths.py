"""The manual's pages, followed as a reader would follow them.

Each `$` line is run, and prints what the page shows under it, where `...` stands for any lines.
"""

import doctest
import json
import re
import runpy
import shlex
import shutil
import tomllib

import pytest
import xarray as xr

from flows.cli.main import build_parser
from sweeps.engine.workers.batch.file import ClusterFile
from tests.helpers import ROOT

STEP = re.compile(r"^\$ (.*)\n((?:(?![$`]).*\n)*)", re.MULTILINE)
NUMBER = re.compile(r"-?\d+\.\d+(e[+-]\d+)?")
# Times, estimates and the simulation's chance figures are shown only as examples.
VARYING = re.compile(r"(?:, in|That takes about|largest \|z\|) \d.*")


def page(name):
    return (ROOT / f"docs/{name}.md").read_text(encoding="utf-8")


def blocks(language, text):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def shows(shown, printed):
    """Whether the page's text is what was printed. A last digit may differ between processors."""
    words, start, free = printed.split(), 0, False
    for part in re.split(r"^\.\.\.\n", shown, flags=re.MULTILINE):
        wanted = part.split()
        places = range(start, len(words) - len(wanted) + 1)[: None if free else 1]
        found = next((at for at in places if all(map(_same, wanted, words[at:]))), None)
        if found is None:
            return False
        start, free = found + len(wanted), True
    return not wanted or start == len(words)


def _same(shown, printed):
    if NUMBER.fullmatch(shown) and NUMBER.fullmatch(printed):
        return float(printed) == pytest.approx(float(shown), rel=1e-4, abs=_last_place(shown))
    return shown == printed


def _last_place(number):
    """One unit of the last digit, if that is under a thousandth of the number."""
    digits, _, exponent = number.partition("e")
    unit = 1.01 * 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))
    return min(unit, 1e-3 * abs(float(number)))


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        ("a 1.2345\nb\nc\n", True),
        ("a 1.2346\n...\n", True),
        ("...\nb\n...\n", True),
        ("a 1.2355\n...\n", False),
        ("a 1.2345\nb\n", False),
        ("b\nc\n", False),
        ("...\nc\n...\nb\n...\n", False),
    ],
)
def test_only_dots_stand_for_output_that_is_left_out(shown, expected):
    assert shows(shown, "a  1.2345\nb\nc\n") == expected


@pytest.fixture
def follow(cli, client, tmp_path, monkeypatch):
    """Run the commands of some text in a folder that has the examples."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    quickly = ["--no-prefect", "--scheduler", client.scheduler.address]

    def run(text):
        steps = STEP.findall(text)
        assert steps
        for command, shown in steps:
            program, *words = shlex.split(command)
            if program == "python":
                runpy.run_path(*words, run_name="__main__")
                continue
            assert program == "retention"
            code, printed, notes = cli(*words, *(quickly if words[0] == "sweep" else []))
            assert code == 0, notes
            steady = (VARYING.sub("", each) for each in (shown, printed))
            assert not shown or shows(*steady), f"{command}\n{printed}"
        pictures = re.findall(r"\]\(images/(.*)\)", text)
        assert [name for name in pictures if not (tmp_path / name).exists()] == []

    return run


@pytest.mark.parametrize("names", ["analyst decisions", "estimates advice"])
def test_the_pages_show_what_their_commands_print(names, follow):
    text = "".join(map(page, names.split()))
    follow(text)
    for code in blocks("python", text):
        exec(code, {})


def test_the_researchers_study_is_swept_extended_and_opened(follow, tmp_path):
    text = page("researcher")
    study, new_axis = blocks("toml", text)
    example = (ROOT / "examples/screening.toml").read_text(encoding="utf-8")
    assert tomllib.loads(study) | {"name": "screening"} == tomllib.loads(example)
    before, after = text.split(new_axis)
    (tmp_path / "screening.toml").write_text(study)
    follow(before)
    (tmp_path / "screening.toml").write_text(re.sub("prior_variance.*\n", new_axis, study))
    follow(after)

    (session,) = blocks("pycon", after)
    examples = doctest.DocTestParser().get_doctest(session, {}, "researcher", None, 0)
    assert doctest.DocTestRunner(verbose=False).run(examples).failed == 0
    (path,) = re.findall(r'open_zarr\("(.*?)"\)', after)
    assert xr.open_zarr(path).status.size == 105


def test_the_operators_dry_run_commands_and_cluster_file(follow, tmp_path):
    """The tests of `engine` run real schedulers, SLURM and S3."""
    text = page("operator")
    follow(text)
    commands = re.findall(r"(?:^|`)retention ([^`\n]*)", text, re.MULTILINE)
    assert len(commands) > 5
    for words in map(shlex.split, commands):
        build_parser(words[0]).parse_args(words)
    (tmp_path / "slurm.toml").write_text(*blocks("toml", text))
    assert ClusterFile.load("slurm.toml").workers == 8 * 32


def test_a_healthy_store_raises_none_of_the_operators_alerts(cli, store):
    status = json.loads(cli("status", store, "--format", "json")[1])
    fields = re.findall(r"^\| `(\S+)` \| It is", page("operator"), re.MULTILINE)
    assert fields == ["failures_in_a_row", "age_seconds", "versions[-1].validation.disagreeing"]
    assert status["failures_in_a_row"] == status["versions"][-1]["validation"]["disagreeing"] == 0
    assert status["age_seconds"] >= 0


def test_the_analysts_study_is_the_example():
    (shown,) = blocks("toml", page("analyst"))
    example = (ROOT / "examples/call-centre.toml").read_text(encoding="utf-8")
    assert tomllib.loads(shown) == tomllib.loads(example)


def test_the_readmes_example_is_the_analysts():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    ((command, shown),) = (step for step in STEP.findall(readme) if step[1])
    assert shows(shown, dict(STEP.findall(page("analyst")))[command])
