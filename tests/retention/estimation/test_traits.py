"""Slumps, the calendar and specialists: against whole matrices, and over repeated logs."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

from retention import InputError, Scenario
from retention.beliefs import Posterior
from retention.estimation import (
    Design,
    Lots,
    Panel,
    Periods,
    Slumps,
    diagnose,
    evidence,
    fit_curve,
    fit_traits,
    reml,
    totals,
)

TRUTH = Scenario(prior_mean=1, prior_variance=0.03, noise_variance=0.05, learning_rate=-0.1)


def careers(seed, workers=100, days=30, correlation=0.0, spread=300):
    """Staggered hires, of whom those who did worst through day 5 were let go."""
    rng, tenure = np.random.default_rng(seed), np.arange(1, days + 1)
    covariance = TRUTH.noise_variance * correlation ** np.abs(tenure[:, None] - tenure)
    ability = rng.normal(0, TRUTH.prior_variance**0.5, workers)
    lead = ability[:, None] + rng.multivariate_normal(
        0 * tenure, covariance, workers, method="cholesky"
    )
    last = np.where(lead[:, :5].mean(axis=1) > 0.15, 5, rng.integers(6, days + 1, workers))
    worker, day = np.nonzero(tenure <= last[:, None])
    date = 20_000 + rng.integers(0, spread + 1, workers)[worker] + day
    value = TRUTH.prior_mean + TRUTH.learning(day + 1) + lead[worker, day]
    return Panel(worker, day + 1, value, date=date), ability, rng


def plus(panel, change):
    return replace(panel, value=panel.value + change)


def with_kinds(panel, kinds):
    kind = SimpleNamespace(name="kind", levels=list("abc")[: kinds.max() + 1], values=kinds)
    rows = np.arange(len(kinds))
    return Design(panel, lots=Lots.of(rows, panel.value, np.ones(len(rows)), [kind], 0))


def restricted_deviance(panel, covariance, columns, coefficients=None):
    """From each worker's whole matrix, at the best coefficients unless they are given."""
    m = np.column_stack([*columns, panel.value])
    products, deviance = 0, 0
    for rows in np.split(np.arange(len(m)), panel.starts[1:]):
        products += m[rows].T @ np.linalg.solve(v := covariance(rows), m[rows])
        deviance += np.linalg.slogdet(v)[1]
    best = np.linalg.solve(products[:-1, :-1], products[:-1, -1])
    left = np.append(-best if coefficients is None else np.negative(coefficients), 1)
    return deviance + left @ products @ left + np.linalg.slogdet(products[:-1, :-1])[1], best


def test_with_volumes_and_missing_days_slumps_maximise_the_dense_likelihood():
    panel, _, rng = careers(1, workers=25, correlation=0.7)
    panel = panel.select(rng.random(len(panel.day)) < 0.85)
    volume = rng.integers(2, 40, len(panel.day)).astype(float)
    panel = plus(panel, rng.normal(0, (0.2 / volume) ** 0.5))
    fit = fit_traits(Design(panel, volume), "power")

    def deviance(x):
        def covariance(rows):
            apart = np.abs(panel.day[rows, None] - panel.day[rows])
            return x[0] + x[1] * x[3] ** apart + np.diag(x[2] / volume[rows])

        return restricted_deviance(panel, covariance, [panel.day**0, np.log(panel.day)])

    def least(start, bounds):
        return optimize.minimize(
            lambda x: deviance(x)[0], start, bounds=bounds, tol=1e-9, method="SLSQP"
        )

    bounds = [(1e-4, 1)] * 3 + [(0, 0.98)]
    best = least([0.03, 0.05, 0.2, 0.7], bounds)
    names = "prior_variance", "day_variance", "task_variance", "slump_correlation"
    assert [fit.values[name] for name in names] == approx(best.x, rel=3e-3)
    assert list(fit.values.values())[:2] == approx(deviance(best.x)[1], rel=1e-3)
    for end in fit.estimates["slump_correlation"][1:]:
        held = least([*best.x[:3], end], [*bounds[:3], (end, end)])
        assert held.fun - best.fun == approx(3.8415, abs=0.02)
    five = best.x[1] * best.x[3] ** np.abs(np.subtract.outer(range(5), range(5)))
    np.fill_diagonal(five, noise := fit.values["noise_variance"])
    assert fit.values["design_effect"] == approx(five.mean() / (noise / 5), rel=2e-3)


@pytest.mark.parametrize("rates", [0, 0.04])
def test_a_belief_with_slumps_is_the_dense_conditional_on_the_days_so_far(rates):
    s = TRUTH.replace(learning_rate_variance=rates)
    day, value = np.array([1, 2, 5, 6]), np.array([0.3, 1.2, 0.5, 0.9])
    weight = np.array([1, 0.2, 1.4, 0.7])
    two = Panel(np.repeat([0, 1], 4), *(np.tile(x, 2) for x in (day, value, weight)))
    terms = evidence(replace(two, slumps=Slumps(0.8, 0.6)), s)
    noise = 0.6 * 0.8 ** np.abs(day[:, None] - day)
    np.fill_diagonal(noise, 1 / weight)
    z, prior = np.column_stack([np.ones(3), np.log(day[:3])]), np.diag([s.prior_variance, rates])
    gain = prior @ z.T @ np.linalg.inv(z @ prior @ z.T + s.noise_variance * noise[:3, :3])
    mean, left = gain @ (value - s.prior_mean - s.learning(day))[:3], prior - gain @ z @ prior
    belief = Posterior.after(terms[:, 4:7].sum(axis=1), s.prior_covariance)
    assert np.ravel(belief) == approx([mean[0], left[0, 0], mean[1], left[0, 1], left[1, 1]])


def test_a_large_logs_interpolated_sums_give_what_exact_ones_do(monkeypatch):
    panel, _, rng = careers(2, workers=400, correlation=0.7)
    design = Design(plus(panel, rng.normal(0, 0.1, len(panel.day))))
    exact = fit_traits(design, "power").estimates
    monkeypatch.setattr(reml, "_MOST_EXACT", 0)
    for name, estimate in fit_traits(design, "power").estimates.items():
        assert estimate == approx(tuple(exact[name]), abs=0.005 * np.ptp(exact[name]))
    assert exact["slump_variance"].low < TRUTH.noise_variance < exact["slump_variance"].high


def test_with_slumps_estimates_are_unbiased_and_workers_intervals_cover():
    values, scores = [], []
    for seed in range(12):
        panel, ability, _ = careers(seed, correlation=0.6)
        fit = fit_traits(Design(replace(panel, date=None)), "power")
        s = Scenario(**fit.parameters)
        belief = Posterior.after(
            totals(panel, evidence(fit.adjust(fit.design), s), 100), s.prior_covariance
        )
        scores.append((belief.ability - ability) / belief.variance**0.5)
        values.append(list(fit.values.values())[:5])
    errors = np.subtract(values, [1, -0.1, 0.03, 0.05, 0.6])
    assert (np.abs(errors.mean(axis=0)) < 3.5 * errors.std(axis=0) / 12**0.5).all()
    assert np.mean(np.abs(scores) < 1.96) == approx(0.95, abs=0.025)


def test_learning_rates_that_differ_are_not_taken_for_slumps():
    panel, _, rng = careers(3)
    panel = plus(panel, rng.normal(0, 0.2, 100)[panel.worker] * np.log(panel.day))
    fit = fit_traits(Design(panel), "power")
    failed = [x.name for x in diagnose(panel, Scenario(**fit.parameters)).checks if not x.passed]
    assert {"autocorrelation", "common_learning_rate"} <= set(failed)
    assert fit.traits.slumps is None


def test_periods_and_gaps_are_generalised_least_squares_and_the_level_is_todays():
    panel, _, rng = careers(4)
    kinds = (rng.random(len(panel.day)) < np.where(panel.worker % 5, 0.1, 0.9)).astype(int)
    mix = panel.means(kinds)[panel.worker]
    panel = plus(panel, 0.8 * mix - 0.3 * kinds + 0.5 * (panel.date > 20_180))
    fit = fit_traits(design := with_kinds(panel, kinds), "power")
    assert [(x.name, x.result) for x in fit.checks] == [
        ("calendar", "allowed for"),
        ("specialists", "allowed for"),
    ]
    periods, found = fit.traits.periods, fit.values
    columns = [np.log(panel.day), kinds - kinds.mean(), mix - mix.mean()]
    columns += list(np.eye(len(periods.starts))[periods.place(panel.date)].T)

    def covariance(rows):
        return found["prior_variance"] + found["noise_variance"] * np.eye(len(rows))

    _, best = restricted_deviance(panel, covariance, columns)
    today = periods.latest(panel) @ best[3:]
    assert (found["prior_mean"], found["learning_rate"]) == approx((today, best[0]))
    assert today == approx(1.5 + 0.5 * kinds.mean(), abs=0.1)
    adjusted = panel.value - best[1:] @ columns[1:] + today
    assert fit.adjust(design).value == approx(adjusted)
    assert fit.adjustment.figures(design) == approx(adjusted)


def test_a_gap_in_the_commonest_of_three_kinds_is_one_gap():
    panel, _, rng = careers(5)
    only = rng.random(len(panel.day)) < np.where(panel.worker % 2, 0.2, 0.95)
    kinds = np.where(only, 0, rng.integers(1, 3, len(only)))
    fit = fit_traits(with_kinds(plus(panel, panel.means(only)[panel.worker]), kinds), "power")
    assert fit.traits.mixes.tolist() == [[1], [1]]
    assert fit.values["prior_variance"] == approx(TRUTH.prior_variance, rel=0.35)


def test_easy_tasks_for_beginners_are_no_gap_although_those_let_go_had_only_those():
    panel, _, rng = careers(6, workers=400)
    kinds = (rng.random(len(panel.day)) < np.where(panel.day > 5, 0.8, 0.1)).astype(int)
    assert fit_traits(with_kinds(plus(panel, 0.4 * kinds), kinds), "power").traits.mixes is None


def test_logs_without_traits_get_the_plain_fit_and_no_alarm():
    for seed in range(25):
        panel, _, rng = careers(seed)
        kinds = (rng.random(len(panel.day)) < rng.random(100)[panel.worker]).astype(int)
        design = with_kinds(plus(panel, 0.5 * kinds), kinds)
        fit = fit_traits(design, "power")
        assert fit.values == fit_curve(design, "power").values
        assert [check.result for check in fit.checks] == ["ok", "ok"]


def test_a_wrong_curve_in_a_growing_firm_is_not_taken_for_the_calendar():
    panel, _, _ = careers(7, workers=400, spread=20)
    fit = fit_traits(Design(plus(panel, -0.02 * panel.day)), "power", slumps="none")
    assert fit.traits.periods is None


def test_shorter_periods_are_chosen_only_where_they_show_more():
    panel, _, rng = careers(8, workers=200, spread=60)
    daily = rng.normal(0, 0.15, 100)[panel.date - 20_000]
    for shift, unit in (0.01 * (panel.date - 20_000), "week"), (daily, "day"):
        assert fit_traits(Design(plus(panel, shift)), "power").traits.periods.unit == unit


def test_no_period_is_that_of_a_few_workers():
    panel, _, _ = careers(9, workers=40)
    periods = Periods.of(panel, "week")
    pairs = np.unique([periods.place(panel.date), panel.worker], axis=1)
    assert np.bincount(pairs[0]).min() >= 5
    assert {date.weekday() for date in periods.starts.astype("M8[D]").tolist()} == {0}


@pytest.mark.parametrize(
    ("spread", "unit", "cause"), [(0, "week", "start together"), (20, "year", "only one year")]
)
def test_a_calendar_that_the_log_cannot_give_is_refused_by_name(spread, unit, cause):
    with pytest.raises(InputError, match=f"`calendar='{unit}'` cannot be used.*{cause}"):
        fit_traits(Design(careers(10, spread=spread)[0]), "power", calendar=unit)


@pytest.mark.parametrize("rates", [False, True])
def test_two_groups_of_workers_are_noticed(rates):
    panel, _, _ = careers(11)
    for apart, passed in (0, True), (1, False):
        days = plus(panel, apart * (panel.worker % 6 == 0))
        s = Scenario(**fit_curve(days, "power", individual_rates=rates).parameters)
        checks = {check.name: check for check in diagnose(days, s).checks}
        assert checks["two_groups"].passed == passed


def test_skewed_abilities_are_one_group():
    rng, (worker, day) = np.random.default_rng(12), np.divmod(np.arange(6000), 20)
    counts = Panel(worker, day + 1, rng.poisson(rng.gamma(3, 1, 300)[worker]).astype(float))
    checks = diagnose(counts, Scenario(**fit_curve(counts, "power").parameters)).checks
    assert {check.name: check.passed for check in checks}["two_groups"]
