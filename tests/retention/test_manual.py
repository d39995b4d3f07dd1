import re

from tests.helpers import ROOT


def test_the_models_page_runs(capsys):
    for code in re.findall(r"```python\n(.*?)```", (ROOT / "docs/model.md").read_text(), re.S):
        exec(code, {})
    rows = [list(map(float, line.split())) for line in capsys.readouterr().out.splitlines()]
    assert len(rows) == 3
    assert all(increase > -1e-6 and abs(z) < 4 for _, increase, z in rows)
