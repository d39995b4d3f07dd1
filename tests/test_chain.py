"""From a raw log through a study to the printed rule, which is then tried on fresh workers."""

import html
import re
import tomllib

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from benchmarks.averages import figures_of, outcome
from retention import Measure, Scenario
from sweeps import recommend, report
from tests.sweeps.cubes import computed

HIRES, DAYS = 4000, 12
COSTS = {"mean_tenure": 60, "unit_cost": 1.0}


def truth(link, higher):
    """About 50 units an hour or 7 minutes a call, with days noisy enough to part the means."""
    if link == "identity":
        values = {"prior_mean": -50 if higher else 50, "prior_variance": 36, "noise_variance": 64}
        return Scenario(link=link, **values, learning_rate=-2, hiring_cost=100, **COSTS)
    values = {"prior_mean": -3.9 if higher else 2, "prior_variance": 0.05, "noise_variance": 0.12}
    scenario = Scenario(**values, learning_rate=-0.1, **COSTS)
    return scenario.replace(hiring_cost=3 * np.exp(scenario.prior_mean))


def as_printed(text):
    """The rule that a manager would take from the words and the table alone."""
    side = re.search(r"let go (above|below)", text, re.IGNORECASE)[1]
    average = re.search(r"apply to the (plain|geometric)", text)[1]
    rows = re.findall(r"^\s*(\d+)\s+(\d[\d.]*)\s+\S+%$", text, re.MULTILINE)
    return Measure("", side == "below", average), {int(day): float(x) for day, x in rows}


def in_report(path):
    page = path.read_text(encoding="utf-8")
    first = re.search(r'<section id="decision".*?</section>', page, re.DOTALL)[0]
    first = re.sub(r"</tr>|</p>", "\0", first).replace("\n", " ").replace("\0", "\n")
    lines = html.unescape(re.sub(r"<[^>]*>", " ", first)).splitlines()
    return "\n".join(" ".join(line.split()) for line in lines)


@pytest.mark.parametrize("higher", [False, True])
@pytest.mark.parametrize(
    ("link", "average"), [("log", "plain"), ("log", "geometric"), ("identity", "plain")]
)
def test_the_printed_rule_and_the_firms_own_do_what_is_promised(link, average, higher, tmp_path):
    s, measure = truth(link, higher), Measure("", higher, average)
    figures = figures_of(s, measure, DAYS, HIRES, np.random.default_rng(1))[1]
    worker, day = np.indices(figures.shape).reshape(2, -1)
    log = pd.DataFrame({"agent": worker, "day": day + 1, "crates": figures.ravel().round(4)})
    log.to_csv(tmp_path / "log.csv", index=False)
    # The firm's own rule is a round figure from its dashboard, which one hire in eight misses.
    own = round(float(np.quantile(figures[:, :10].mean(axis=1), 0.12 if higher else 0.88)), 1)
    fit = {"log": str(tmp_path / "log.csv"), "worker": "agent", "tenure": "day"}
    cube = computed(
        fit=fit
        | {"performance": "crates", "higher_is_better": higher, "link": link, "curve": "power"},
        measure={"average": average},
        scenario=COSTS,
        axes={"hiring_cost": [s.hiring_cost]},
        policies={"present": {measure.keyword: {"10": own}}},
        output={"compare_with": "present"},
    )
    found = recommend(cube, reviews=[5, 10])
    printed, cutoffs = as_printed(str(found))
    assert (printed, list(cutoffs)) == (measure, [5, 10])
    assert "crates" in found.verdict
    entry = tomllib.loads(found.to_toml())["policies"]["recommended"]
    assert entry == {measure.keyword: {str(day): x for day, x in cutoffs.items()}}
    report(cube, tmp_path / "report.html", reviews=[5, 10])
    assert as_printed(in_report(tmp_path / "report.html")) == (printed, cutoffs)

    cost, let_go = outcome(s, printed, cutoffs, hires=60_000, seed=2)
    today, let_go_today = outcome(s, printed, {10: own}, hires=60_000, seed=2)
    assert 0.2 < let_go == approx(found.fired_fraction, abs=0.02)
    assert 0.05 < let_go_today == approx(found.baseline_fired_fraction, abs=0.02)
    assert 0.5 < 100 * (today - cost) / abs(today) == approx(found.saving_pct, rel=0.15)
    never = outcome(s, printed, {10: -np.inf if higher else np.inf}, hires=60_000, seed=2)[0]
    promised = cube.policy_cost.sel(policy="never") - cube.policy_cost.sel(policy="present")
    assert never - today == approx(promised.item(), rel=0.1)
