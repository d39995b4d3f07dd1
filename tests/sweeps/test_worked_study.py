import re
import shlex
import shutil
from functools import partial

import pytest

from sweeps import run
from tests.helpers import ROOT


def test_the_worked_study_prints_what_its_page_shows(cli, client, tmp_path, monkeypatch):
    page = (ROOT / "docs/worked-study.md").read_text(encoding="utf-8").replace("\\\n", "")
    steps = re.findall(r"^\$ retention (.*)\n((?:(?![$`]).*\n)*)", page, re.MULTILINE)
    assert [command.split()[0] for command, _ in steps[:3]] == ["fit", "sweep", "recommend"]
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    for command, shown in steps:
        name, *words = shlex.split(command)
        if name == "sweep":
            run(words[0], words[2], client)
            continue
        code, out, _ = cli(name, *words)
        assert code == 0, command
        if shown:
            assert _words(out, float) == _words(shown, partial(pytest.approx, rel=1e-3)), command
    pictures = re.findall(r"\]\(images/(.*)\)", page)
    assert sorted(pictures) == sorted(path.name for path in tmp_path.glob("*.png"))


def _words(table, number):
    words = table.split()
    return [number(float(w)) if re.fullmatch(r"-?\d+(\.\d+)?(e[+-]\d+)?", w) else w for w in words]
