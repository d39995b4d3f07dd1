"""Answers that are the model's and not the grid's, against the solver called directly."""

import numpy as np
import pytest
from scipy.optimize import brentq

from retention import Policy, Scenario, evaluate, solve
from storage import open_cube
from sweeps import Settings, Study, break_even, elasticities, query, regret, run, screening_value
from sweeps.analysis.selection import selection, subset
from sweeps.analysis.selection.cubes import scenarios
from tests.helpers import ROOT
from tests.sweeps.synthetic import make_cube

PERIODS = (1, 5, 10, 20, 50)


@pytest.fixture(scope="module")
def sweep(tmp_path_factory, client):
    def cube(axes, **fixed):
        path = tmp_path_factory.mktemp("exact") / "store"
        run(Study("coarse", fixed, axes, Settings(hires=0, screen_until=PERIODS)), path, client)
        return open_cube(path).load()

    return cube


@pytest.fixture(scope="module")
def coarse(sweep):
    axes = {"hiring_cost": [0, 10, 400], "prior_variance": [0.03, 0.1, 0.2]}
    return sweep(axes | {"learning_rate": [-0.25, 0]})


def saving_pct(**values):
    scenario = Scenario(**values)
    index = solve(scenario, refine=2).gittins_index  # day by day, and so smooth in each parameter
    return 100 * (1 - index / evaluate(scenario, Policy.never()).cost)


def test_break_evens_are_the_true_roots(coarse):
    rows = break_even(coarse, "hiring_cost", "saving_pct<1", "learning_rate=0")
    assert rows["exact"].all()
    for row in rows.itertuples():
        given = {"prior_variance": row.prior_variance, "learning_rate": 0}
        root = brentq(lambda x, given=given: saving_pct(hiring_cost=x, **given) - 1, 0, 400)
        assert row.break_even == pytest.approx(root, abs=1e-3)


def test_a_break_even_of_a_result_by_tenure_is_solved_at_each(coarse):
    where = {"hiring_cost": 0, "prior_variance": 0.1, "tenure": [3, 5]}
    for row in break_even(coarse, "learning_rate", "cutoff<0.6", where).itertuples():
        cutoff = solve(Scenario(learning_rate=row.break_even)).cutoff(row.tenure)
        assert (cutoff, row.exact) == (pytest.approx(0.6, rel=1e-4), True)


def test_each_draw_has_its_own_break_even(mixed_store):
    rows = break_even(mixed_store, "hiring_cost", "increase_pct<3", ["sample=1", "policy=never"])
    study = Study.from_dict(open_cube(mixed_store).attrs["study"])
    for case, cost in enumerate(rows["break_even"]):
        scenario = study.scenario((0, case, 1)).replace(hiring_cost=cost)
        ratio = evaluate(scenario, Policy.never()).cost / solve(scenario).gittins_index
        assert ratio == pytest.approx(1.03, abs=1e-5)


def test_a_parameter_in_whole_days_breaks_even_on_a_day(sweep):
    cube = sweep({"first_review": [1, 200]})
    day = break_even(cube, "first_review", "saving_pct<10")["break_even"].item()
    assert saving_pct(first_review=day) < 10 <= saving_pct(first_review=day - 1)
    slope = saving_pct(first_review=2) - saving_pct(first_review=1)
    assert elasticities(cube, "saving_pct")["slope"].item() == pytest.approx(slope, rel=1e-3)


@pytest.mark.parametrize("cost", [0, 10])
def test_slopes_are_the_models_own(coarse, cost):
    point = {"hiring_cost": cost, "prior_variance": 0.1, "learning_rate": 0}
    rows = elasticities(coarse, "saving_pct", point)
    assert rows.equals(elasticities(coarse, point, "saving_pct"))
    assert rows["exact"].all()
    for row in rows.itertuples():
        moved = saving_pct(**point | {row.parameter: row.value + 1e-4})
        assert row.slope == pytest.approx((moved - saving_pct(**point)) / 1e-4, rel=3e-3)


def test_slopes_cover_drawn_and_listed_parameters(mixed_store):
    rows = elasticities(mixed_store, {"case": "Day", "hiring_cost": 0}).set_index("parameter")
    values = {"annual_discount_rate": 0.2, "periods_per_year": 200, **rows["value"]}
    assert len(rows) == 4
    for name, row in rows.iterrows():
        costs = [solve(Scenario(**values | {name: row.value + h})).gittins_index for h in (0, 1e-5)]
        assert row.slope == pytest.approx(np.diff(costs).item() / 1e-5, rel=3e-3)


def test_the_shortest_screening_has_the_best_boundary_for_its_period(coarse):
    rows = query(coarse, None, ["shortest_screening", "screening_exact", "fewest_screening_days"])
    assert rows["screening_exact"].all()
    for row in rows.to_dict("records"):
        scenario = Scenario(**{axis: row[axis] for axis in coarse.status.dims})
        limit, fewest = 1.01 * solve(scenario).gittins_index, int(row["fewest_screening_days"])
        assert solve(scenario, screen_until=fewest).gittins_index <= limit
        assert not fewest or solve(scenario, screen_until=fewest - 1).gittins_index > limit
        assert row["shortest_screening"] == min(d for d in (0, *PERIODS, np.inf) if d >= fewest)


def test_what_is_not_solved_again_is_marked(coarse, monkeypatch):
    point = {"hiring_cost": 0, "prior_variance": 0.1, "learning_rate": -0.25}
    stale = coarse.assign(policy_cost=coarse.policy_cost * 1.1)
    monkeypatch.setattr(subset, "MOST_SOLVED", 0)
    monkeypatch.setattr(subset, "MOST_SOLVED_WITH_RATES", 0)
    for cube, exact, expected in [
        (coarse, True, [10, True]),
        (coarse, None, [20, False]),
        (stale, True, [20, False]),
    ]:
        rows = screening_value(cube, point, exact=exact)
        assert rows[["shortest_screening", "exact"]].values.tolist() == [expected]
        assert ("may be too long" in rows.attrs["notes"][-1]) != expected[1]
    rows = break_even(stale, "hiring_cost", "saving<100", "prior_variance=0.2", exact=True)
    assert rows["break_even"].notna().all()
    assert not rows["exact"].any()
    assert not elasticities(stale, "saving", exact=True)["exact"].any()


def test_a_believed_policy_keeps_to_the_actual_review_days():
    cube = make_cube({"review_every": [1, 20]}, {"probation_days": 30, "firing_cost": 5})
    daily, monthly = (Scenario(review_every=n, probation_days=30, firing_cost=5) for n in (1, 20))
    thresholds = solve(daily).policy.thresholds
    allowed = Policy(np.where(np.arange(1, thresholds.size + 1) % 20, np.inf, thresholds))
    expected = [
        [solve(daily).gittins_index, evaluate(monthly, allowed).cost],
        [solve(monthly).gittins_index] * 2,
    ]
    np.testing.assert_allclose(regret(cube).cost, expected, rtol=1e-5)


def test_a_store_of_the_first_format_has_cutoffs_and_exact_slopes():
    store = ROOT / "tests/storage/format1"
    cells = selection.Selection(store).cells(["cutoff"])
    for scenario, cutoffs in zip(scenarios(cells), cells.cutoff, strict=True):
        np.testing.assert_allclose(cutoffs, solve(scenario).cutoff(cells.tenure.values), rtol=2e-3)
    assert elasticities(store, {"curve": "power"})["exact"].all()


def test_a_break_even_at_no_saving_at_all_has_a_warning(coarse):
    rows = break_even(coarse, "hiring_cost", "saving>0", exact=False)
    assert "without reaching 0" in rows.attrs["notes"][-1]
