import numpy as np
import pytest

from retention import InputError, Scenario, convert_policy, evaluate, solve
from storage import open_cube
from sweeps import minimax_regret, notes_of, regret
from sweeps.analysis import regret_pairs
from tests.sweeps.cubes import computed
from tests.sweeps.synthetic import fail, make_cube


@pytest.fixture(scope="module")
def regrets(store):
    return regret(store)


def test_regret_is_never_negative_and_is_zero_on_the_diagonal(store, regrets):
    optimum = open_cube(store).gittins_index.values.ravel()
    right = np.eye(optimum.size, dtype=bool)
    assert (regrets.regret.values[right] == 0).all()
    assert (regrets.regret.values[~right] > 0).all()
    np.testing.assert_allclose(regrets.cost.values[right], optimum, rtol=1e-5)
    np.testing.assert_allclose(regrets.cost - regrets.regret, right * 0 + optimum, rtol=1e-5)


def test_a_wrong_managers_cost_matches_a_simulation_of_what_is_done(store):
    believed = {"learning_rate": -0.2511, "prior_variance": 0.05, "mean_tenure": 100}
    actual = {"learning_rate": -0.0521, "prior_variance": 0.1, "mean_tenure": 50}
    wrong, truth, rng = Scenario(**believed), Scenario(**actual), np.random.default_rng(1)
    policy, theta, hires = solve(wrong).policy, truth.discount_factor, 200_000
    ability = rng.normal(truth.prior_mean, truth.prior_variance**0.5, hires)
    seen, cost, days, at_work = np.zeros(hires), np.zeros(hires), np.zeros(hires), np.arange(hires)
    for day in range(1, 1000):
        level = ability[at_work] + truth.learning(day) + rng.normal(size=at_work.size)
        cost[at_work] += theta ** (day - 1) * np.exp(level)
        days[at_work] = day
        seen[at_work] += level - wrong.learning(day) - wrong.prior_mean
        belief = wrong.prior_mean + seen[at_work] / (day + 1 / wrong.prior_variance)
        stays = rng.random(at_work.size) > truth.quit_probability
        at_work = at_work[stays & (belief <= policy.threshold(day))]
    time = 1 - theta**days
    simulated = cost.sum() / time.sum()
    error = (cost - simulated * time).std() / time.mean() / hires**0.5

    answer = regret(store, believed=believed, actual=actual)
    assert answer.cost.item() == pytest.approx(simulated, abs=4 * error)
    assert answer.regret.item() > 8 * error  # so the right policy would not have passed


def test_screening_identical_workers_costs_the_limit_of_screening_near_identical_ones():
    cube = make_cube({"prior_variance": [0, 1e-7, 0.1]})
    costs = regret(cube, believed="prior_variance=0.1", actual="prior_variance<0.1").cost
    assert costs[0, 0].item() == pytest.approx(costs[0, 1].item(), rel=1e-5)


def test_a_believed_rule_goes_on_for_workers_who_stay_longer_than_believed():
    believed, actual = (
        {"mean_tenure": 5, "learning_rate": -0.25},
        {"mean_tenure": 2000, "learning_rate": 0.1},
    )
    wrong, truth = Scenario(**believed), Scenario(**actual)
    full = evaluate(truth, convert_policy(solve(wrong, horizon=50_000).policy, wrong, truth))
    cube = make_cube({name: [believed[name], actual[name]] for name in believed})
    assert regret(cube, believed=believed, actual=actual).cost.item() == pytest.approx(full.cost)


def test_the_safest_policy_has_the_least_worst_regret(regrets):
    for relative, name in ((True, "regret_pct"), (False, "regret")):
        table = regrets[name].values
        best, row = minimax_regret(regrets, relative=relative).iloc[0], table.max(1).argmin()
        assert best[f"worst_{name}"] == table[row].max()
        assert best["learning_rate"] == regrets.believed_learning_rate[row]
        assert best["worst_prior_variance"] == regrets.actual_prior_variance[table[row].argmax()]


def test_dask_gives_the_same_values(store, regrets, client):
    assert regret(store, client=client).equals(regrets)


def test_the_blocks_fit_together(store, regrets, monkeypatch):
    monkeypatch.setattr(regret_pairs, "_BLOCK_PAIRS", 7)
    assert regret(store).equals(regrets)


def test_failed_cells_and_stale_results_are_noted():
    answer = regret(fail(make_cube({"hiring_cost": [0, 1]}), hiring_cost=1))
    assert answer.cost.shape == (1, 1)
    assert [note[:6] for note in answer.attrs["notes"]] == ["Of the", "Today'"]


def test_a_cost_near_zero_is_not_taken_for_a_changed_solver():
    scenario = Scenario(link="identity", prior_mean=0)
    level = -solve(scenario).gittins_index * (1 - scenario.discount_factor)
    cube = computed(scenario={"link": "identity"}, axes={"prior_mean": [level]})
    assert abs(cube.gittins_index.item()) < 1e-3
    # Another processor, or a later release, may differ by the solver's accuracy.
    for error, codes in ((1e-6, []), (1e-3, ["solver_changed"])):
        moved = cube.assign(gittins_index=cube.gittins_index + error * scenario.cost_scale)
        assert [note.code for note in notes_of(regret(moved))] == codes


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ({"link": ["log", "identity"]}, "between links"),
        ({"discount_factor": [0.9, 1 - 1e-9], "quit_probability": [0]}, "cannot be evaluated at"),
        ({"hiring_cost": list(range(1001))}, "1,001 believed and 1,001 actual"),
    ],
)
def test_what_cannot_be_priced_is_refused_by_name(axes, message):
    with pytest.raises(InputError, match=message):
        regret(make_cube(axes))
