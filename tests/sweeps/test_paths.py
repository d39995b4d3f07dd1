"""The manual's pages, followed as a reader would follow them.

Each `$` line is run, and prints what the page shows under it, where `...` stands for any lines.
"""

import re
import runpy
import shlex
import shutil
import tomllib

import pytest

from tests.helpers import ROOT

STEP = re.compile(r"^\$ (.*)\n((?:(?![$`]).*\n)*)", re.MULTILINE)
NUMBER = re.compile(r"-?\d+\.\d+(e[+-]\d+)?")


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


@pytest.mark.parametrize("names", ["analyst decisions", "estimates advice"])
def test_the_pages_show_what_their_commands_print(names, cli, tmp_path, monkeypatch):
    text = "".join(map(page, names.split()))
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    steps = STEP.findall(text)
    assert len(steps) >= 3
    for command, shown in steps:
        program, *words = shlex.split(command)
        if program == "python":
            runpy.run_path(*words, run_name="__main__")
            continue
        assert program == "retention"
        local = ["--no-prefect", "--workers", 1] if words[0] == "sweep" else []
        code, printed, notes = cli(*words, *local)
        assert code == 0, notes
        assert not shown or shows(shown, printed), f"{command}\n{printed}"
    for code in blocks("python", text):
        exec(code, {})
    pictures = re.findall(r"\]\(images/(.*)\)", text)
    assert sorted(pictures) == sorted(path.name for path in tmp_path.glob("*.png"))


def test_the_analysts_study_is_the_example():
    (shown,) = blocks("toml", page("analyst"))
    example = (ROOT / "examples/call-centre.toml").read_text(encoding="utf-8")
    assert tomllib.loads(shown) == tomllib.loads(example)


def test_the_readmes_example_is_the_analysts():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    ((command, shown),) = (step for step in STEP.findall(readme) if step[1])
    assert shows(shown, dict(STEP.findall(page("analyst")))[command])
