"""Volumes, conditions and individual rates: against whole matrices, and over repeated logs."""

from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from retention import InputError, Scenario
from retention.beliefs import Posterior
from retention.estimation import (
    Design,
    Lots,
    Panel,
    diagnose,
    draw_calls,
    draw_histories,
    evidence,
    fit_curve,
    totals,
)

RATES = Scenario(
    prior_variance=0.3, noise_variance=0.1, learning_rate_variance=0.04, learning_correlation=-0.5
)
CALLS = Scenario(prior_mean=5, prior_variance=0.04, noise_variance=0.02, learning_rate=-0.1)


def uneven_design(seed, workers=14, days=9, scenario=RATES, most=200):
    rng = np.random.default_rng(seed)
    watched = rng.integers(3, days + 1, workers)
    panel, _, _ = draw_histories(scenario, np.full(days, np.inf), watched, rng)
    volume = np.exp(rng.uniform(0, np.log(most), len(panel.day)))
    return Design(Panel(panel.worker, panel.day, rng.normal(panel.value, volume**-0.5)), volume)


def with_kinds(design, **columns):
    """One lot a day. A column of whole numbers is kinds, and any other is an amount."""
    conditions = [
        SimpleNamespace(
            name=k, values=v, levels=None if v.dtype == float else list("abc")[: v.max() + 1]
        )
        for k, v in columns.items()
    ]
    rows = np.arange(len(design.volume))
    return Design(
        design.panel, design.volume, Lots.of(rows, design.panel.value, design.volume, conditions, 0)
    )


def dense(design, p, restricted=True, columns=(), effects=()):
    """-2 ln L from the whole covariance matrix. Any effects of ``columns`` are as given."""
    panel = design.panel
    z = np.column_stack([np.ones(len(panel.day)), np.log(panel.day)])
    sd = np.sqrt(np.abs([p["prior_variance"], p["learning_rate_variance"]]))
    tie = p["learning_correlation"]
    covariance = z @ (np.outer(sd, sd) * [[1, tie], [tie, 1]]) @ z.T
    covariance *= panel.worker[:, None] == panel.worker
    covariance += np.diag(p["day_variance"] + p["task_variance"] / design.volume)
    x = np.column_stack([z, *columns])
    left = panel.value - x @ [p["prior_mean"], p["learning_rate"], *effects]
    solved = np.linalg.solve(covariance, np.column_stack([left, x]))
    deviance = (
        len(left) * np.log(2 * np.pi) + np.linalg.slogdet(covariance)[1] + left @ solved[:, 0]
    )
    return deviance + restricted * np.linalg.slogdet(x.T @ solved[:, 1:])[1]


def least(deviance, start):
    """The least of a deviance of named parameters."""
    limits = {"variance": (1e-9, None), "correlation": (-1, 1)}
    bounds = [limits.get(name.rpartition("_")[2], (None, None)) for name in start]
    return optimize.minimize(
        lambda x: deviance(dict(zip(start, x, strict=True))),
        list(start.values()),
        bounds=bounds,
        method="SLSQP",
        tol=1e-10,
    )


def free(values, *held):
    return {k: v for k, v in values.items() if k not in ("noise_variance", *held)}


@pytest.mark.parametrize("most", [3, 200, 1e6])
def test_estimates_and_effects_maximise_the_dense_likelihood(most):
    design = uneven_design(1, most=most)
    rng = np.random.default_rng(2)
    kind, load = rng.integers(0, 2, len(design.volume)), rng.normal(50, 10, len(design.volume))
    fit = fit_curve(with_kinds(design, kind=kind, load=load), "power", individual_rates=True)
    first, second = fit.adjustment.effects
    columns = [kind == "ab".index(first.level), load]
    start = free(fit.values) | {"kind": 0.0, "load": 0.0}
    found = least(lambda p: dense(design, p, True, columns, [p["kind"], p["load"]]), start)
    ours = [*free(fit.values).values(), first.value, second.value]
    assert ours[1:] == approx(found.x[1:], rel=2e-3, abs=2e-5)
    found = least(lambda p: dense(design, p, False, columns, [p["kind"], p["load"]]), start)
    assert fit.deviance == approx(found.fun, abs=1e-3)
    weights = 1 / (fit.values["day_variance"] + fit.values["task_variance"] / design.volume)
    assert fit.values["noise_variance"] == approx(1 / weights.mean(), rel=1e-5)
    adjusted = fit.adjust(fit.design)
    assert adjusted.weight == approx(weights / weights.mean(), rel=1e-5)
    assert weights @ adjusted.value == approx(weights @ design.panel.value, rel=1e-5)


def test_each_interval_ends_where_the_dense_profile_has_risen_by_3_84_or_at_a_bound():
    design = uneven_design(3, workers=16, days=8)
    fit = fit_curve(design, "power", individual_rates=True)
    best, crossings = dense(design, fit.values), 0
    for name in free(fit.values):
        for end in fit.estimates[name][1:]:
            held = least(lambda p: dense(design, p | {name: end}), free(fit.values, name))  # noqa: B023
            if end == 0 or (abs(end) > 0.9999 and name == "learning_correlation"):
                assert held.fun - best < 3.85, name
            else:
                assert held.fun - best == approx(3.8415, abs=0.01), name
                crossings += 1
    assert crossings >= 10


@pytest.mark.parametrize("seed", [45, 72, 125])
def test_a_small_logs_intervals_hold_every_point_that_a_random_walk_finds_admitted(seed):
    rng = np.random.default_rng(seed)
    truth = RATES.replace(
        prior_variance=rng.choice([0, 0.03, 0.3]),
        learning_rate_variance=rng.choice([0, 0.01, 0.2]),
        learning_correlation=rng.choice([0, -0.9]),
    )
    design = uneven_design(
        seed, rng.choice([6, 15, 40]), rng.choice([5, 15]), truth, rng.choice([2, 50])
    )
    fit = fit_curve(design, "power", individual_rates=True)
    model, optimum = fit.best, fit.best.restricted
    point, admitted = optimum.best, []
    for _ in range(2500):
        found = model.regress(trial := point + optimum.axes @ rng.normal(0, 0.6, len(point)))
        if found.deviance + found.log_information < optimum.least + 3.8415:
            point = trial
            admitted.append(model._parameters(point, found, np.zeros(2)))
    _, low, high = np.transpose(list(fit.estimates.values()))
    assert len(admitted) > 100
    assert (np.maximum(low - admitted, admitted - high) < 0.01 * (high - low)).all()


def test_a_common_rate_gives_an_interval_that_reaches_zero():
    design = uneven_design(
        5, workers=60, scenario=RATES.replace(learning_rate_variance=0, learning_correlation=0)
    )
    estimates = fit_curve(design, "power", individual_rates=True).estimates
    assert estimates["learning_rate_variance"].low == 0 < estimates["learning_rate_variance"].high
    assert estimates["learning_correlation"][1:] == (-1, 1)


@pytest.mark.parametrize("curve", ["power", "hyperbolic"])
def test_with_nothing_to_add_the_general_model_is_the_random_intercept_model(curve):
    truth = Scenario(curve="hyperbolic", learning_rate=-2, curve_scale=3, noise_variance=0.05)
    panel, _, _ = draw_histories(
        truth, np.full(20, np.inf), np.full(20, 20), np.random.default_rng(4)
    )
    even = Design(panel, np.full(len(panel.day), 7.0))
    general = fit_curve(with_kinds(even, kind=np.zeros(len(panel.day), int)), curve)
    plain = fit_curve(panel, curve)
    assert fit_curve(even, curve).estimates == plain.estimates
    assert general.deviance == approx(plain.deviance, abs=1e-5)
    for name, estimate in plain.estimates.items():
        assert general.estimates[name] == approx(tuple(estimate), rel=1e-4)


def test_conditions_that_the_log_cannot_separate_are_marked():
    design = uneven_design(6, workers=30)
    panel, turns = design.panel, np.arange(len(design.volume)) % 2
    columns = {
        "shift": turns,
        "twin": 1 - turns,
        "team": panel.worker % 2,
        "age": np.log(panel.day),
    }
    shift, twin, team, age = fit_curve(with_kinds(design, **columns), "power").adjustment.effects
    assert (shift.confounded, team.confounded) == (False, True)
    assert team.high - team.low > 1.5 * (shift.high - shift.low)
    assert np.isnan([twin.value, age.value]).all()


def test_too_little_for_rates_is_refused():
    panel = Panel(np.repeat(np.arange(5), 2), np.tile([1, 2], 5), np.sin(np.arange(10.0)))
    with pytest.raises(InputError, match="Leave out `individual_rates=True`"):
        fit_curve(panel, "power", individual_rates=True)


def test_a_belief_about_ability_and_rate_is_the_dense_conditional():
    day, value, weight = np.array([1, 2, 7]), np.array([0.3, -1.2, 0.5]), np.array([1, 0.2, 3])
    panel = Panel(np.zeros(3, int), day, value, weight)
    z, tie = np.column_stack([np.ones(3), np.log(day)]), -0.5 * (0.3 * 0.04) ** 0.5
    prior = np.array([[0.3, tie], [tie, 0.04]])
    gain = prior @ z.T @ np.linalg.inv(z @ prior @ z.T + np.diag(0.1 / weight))
    mean, left = gain @ (value - RATES.prior_mean - RATES.learning(day)), prior - gain @ z @ prior
    belief = Posterior.after(totals(panel, evidence(panel, RATES), 1), RATES.prior_covariance)
    assert np.ravel(belief) == approx([mean[0], left[0, 0], mean[1], left[0, 1], left[1, 1]])


def assert_unbiased_and_covering(estimates, truth):
    value, low, high = np.transpose(estimates)
    true, runs = np.array(truth)[:, None], len(estimates)
    assert (np.abs((value - true).mean(axis=1)) < 3.5 * value.std(axis=1) / runs**0.5).all()
    covered = (low <= true) & (true <= high)
    assert covered.mean(axis=1).min() > 0.95 - 3 * (0.95 * 0.05 / runs) ** 0.5
    assert covered.mean() == approx(0.95, abs=2 * (0.95 * 0.05 / runs) ** 0.5)


def test_with_firing_individual_rates_are_unbiased_and_their_intervals_cover():
    estimates, alarms, fired = [], [], []
    for seed in range(100):
        rng, thresholds = np.random.default_rng(seed), np.full(30, RATES.prior_mean + 0.2)
        panel, _spells, was_fired = draw_histories(RATES, thresholds, rng.integers(5, 31, 250), rng)
        fit = fit_curve(panel, "power", individual_rates=True)
        estimates.append(list(fit.estimates.values()))
        checks = diagnose(panel, Scenario(**fit.values)).checks
        alarms.append([not check.passed for check in checks])
        fired.append(was_fired.mean())
    assert np.mean(fired) > 0.35
    assert_unbiased_and_covering(estimates, [getattr(RATES, name) for name in fit.estimates])
    assert np.mean(alarms, axis=0).max() <= 0.04


def test_call_by_call_estimates_are_unbiased_and_workers_intervals_cover_at_any_volume_and_mix():
    workers = np.arange(150)
    pace, mix = np.array([2.0, 8, 40])[workers % 3], np.where(workers % 5, 0.15, 0.85)
    estimates, scores, alarms = [], [], []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        calls = draw_calls(CALLS, (10, 200), rng.integers(5, 40, len(workers)), pace, mix, rng)
        _, first, day = np.unique(calls.worker * 100 + calls.day, True, True)
        volume = np.bincount(day).astype(float)
        panel = Panel(
            calls.worker[first], calls.day[first], np.log(np.bincount(day, calls.value) / volume)
        )
        kind = SimpleNamespace(
            name="queue", levels=["short", "long"], values=calls.long.astype(int)
        )
        lots = Lots.of(day, np.log(calls.value), np.ones(len(day)), [kind], 1.0)
        fit = fit_curve(Design(panel, volume, lots, 1.0), "power")
        (effect,) = fit.adjustment.effects
        estimates.append(
            [fit.estimates["learning_rate"], fit.estimates["prior_variance"], effect[3:6]]
        )
        scenario, panel = Scenario(**dict(list(fit.values.items())[:4])), fit.adjust(fit.design)
        belief = Posterior.after(
            totals(panel, evidence(panel, scenario), len(workers)), scenario.prior_covariance
        )
        scores.append((belief.ability - (calls.ability - 5)) / belief.variance**0.5)
        alarms.append([not check.passed for check in diagnose(panel, scenario).checks])
    assert_unbiased_and_covering(estimates, [-0.1, 0.04, 0.8])
    for group in (pace == 2, pace == 8, pace == 40, mix > 0.5, mix < 0.5):
        within = np.abs(np.array(scores)[:, group]) < stats.norm.ppf(0.975)
        assert within.mean() == approx(0.95, abs=0.02)
        assert np.array(scores)[:, group].mean() == approx(0, abs=0.1)
    assert np.mean(alarms, axis=0).max() <= 0.05


def test_a_rare_kind_that_varies_far_more_has_the_interval_of_its_own_pairs():
    rng, (worker, day) = np.random.default_rng(0), np.divmod(np.arange(2000), 50)
    rows, kinds = np.repeat(np.arange(2000), 2), np.tile([0, 1], 2000)
    kinds[1::20] = 2
    value = rng.normal(rng.normal(0, 10, 2000)[rows], 0.2 + (kinds == 2))
    panel = Panel(worker, day + 1, value.reshape(-1, 2).mean(axis=1))
    kind = SimpleNamespace(name="kind", levels=list("abc"), values=kinds)
    fit = fit_curve(Design(panel, lots=Lots.of(rows, value, np.ones(4000), [kind], 0)), "power")
    pairs = stats.ttest_rel(value[1::20], value[::20]).confidence_interval()
    assert fit.adjustment.effects[1][4:6] == approx(tuple(pairs), abs=0.005)


def test_a_volume_that_falls_with_a_workers_slowness_is_left_with_them():
    rng = np.random.default_rng(9)
    panel, _, _ = draw_histories(CALLS, np.full(30, np.inf), np.full(80, 30), rng)
    volume = np.round(6000 / np.exp(panel.value))
    fit = fit_curve(Design(panel, volume, rate=1.0), "power")
    assert not fit.adjustment.skewed
    assert fit.adjust(fit.design).value == approx(panel.value)
