"""docs/learning-rates.md says what the product does."""

import re

import numpy as np
import pytest
from pytest import approx

from retention import InputError, Scenario, solve
from sweeps import Study, plot_plane, query, run
from sweeps.engine.planning.effort import Effort
from tests.helpers import ROOT

PAGE = (ROOT / "docs/learning-rates.md").read_text(encoding="utf-8")


def test_the_python_runs_and_draws_the_boundary(capsys):
    (code,) = re.findall(r"```python\n(.*?)```", PAGE, re.S)
    exec(code, names := {})
    assert abs(float(capsys.readouterr().out.split()[-1])) < 4
    lines = {line.get_label(): line.get_data() for line in names["figure"].axes[0].lines}
    rates, heights = lines["after day 20"]
    assert heights == approx(names["solution"].boundary(20, learning_rate=rates))


def test_one_rate_has_no_plane():
    with pytest.raises(InputError, match="Give a learning_rate_variance"):
        plot_plane(solve(Scenario()))


def test_the_study_gives_its_table_and_its_worst_scenario(cli, tmp_path):
    run(ROOT / "examples/rates.toml", tmp_path / "rates", workers=1)
    cells = query(tmp_path / "rates", [], ["gittins_index", "ignoring_rates_cost", "saving"])
    shares = (100 * cells["ignoring_rates_cost"] / cells["gittins_index"]).to_numpy()
    shares = shares.reshape(3, 5, 2)
    table = [row.split("|") for row in re.findall(r"^\| 0\.0\d+ \|(.*)\|$", PAGE, re.M)]
    assert shares[..., 0] == approx(np.array(table, float), abs=0.06)
    assert f"{shares[2, 0, 0]:.1f}% becomes {shares[2, 0, 1]:.1f}%" in PAGE
    worst = cells.iloc[shares.argmax()]
    assert worst["ignoring_rates_cost"] > worst["saving"]

    (command,) = re.findall(r"^retention (solve --prior.*)", PAGE.replace("\\\n", ""), re.M)
    code, out, _ = cli(*command.split())
    losses = re.findall(r"^(?:by the cut-offs|as if all).* ([\d.]+)%", out, re.M)
    assert (code, float(losses[1])) == (0, approx(shares.max(), abs=0.02))
    assert f"the average loses {float(losses[0]):.1f}%" in PAGE


@pytest.mark.parametrize("long", [{"mean_tenure": 1000}, {"quit_shape": 0.7}])
def test_long_careers_make_smaller_blocks(long):
    usual, slow = (
        Effort.of(Study("s", {"learning_rate_variance": 0.0025} | more, {"unit_cost": (1, 2)}))
        for more in ({}, long)
    )
    assert usual.cells_within(1.5) > 4 * slow.cells_within(1.5) > 0
