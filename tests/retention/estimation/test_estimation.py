"""The estimates against independent answers, and their behaviour when poor workers are fired."""

import numpy as np
import pytest
from scipy import optimize, stats

from retention import InputError, Scenario, solve
from retention.beliefs import Posterior
from retention.estimation import (
    Panel,
    Spells,
    diagnose,
    draw_histories,
    evidence,
    fit_curve,
    fit_hazard,
    totals,
)

NAMES = ("prior_mean", "learning_rate", "prior_variance", "noise_variance")
HYPERBOLIC = Scenario(curve="hyperbolic", learning_rate=-1, curve_scale=5, noise_variance=0.2)


def histories(scenario, workers, days, seed, thresholds=None):
    rng = np.random.default_rng(seed)
    thresholds = np.full(days, np.inf) if thresholds is None else thresholds
    return draw_histories(scenario, thresholds, rng.integers(1, days + 1, workers), rng)


def optimal(scenario, days):
    return solve(scenario).boundary(np.arange(1, days + 1))


def dense_deviance(panel, scenario, restricted):
    """-2 ln L from the whole covariance matrix."""
    same = panel.worker[:, None] == panel.worker
    covariance = scenario.prior_variance * same + scenario.noise_variance * np.eye(len(same))
    mean = scenario.prior_mean + scenario.learning(panel.day)
    deviance = -2 * stats.multivariate_normal.logpdf(panel.value, mean, covariance)
    design = np.column_stack([np.ones(len(same)), np.log(panel.day)])
    information = design.T @ np.linalg.solve(covariance, design)
    return deviance + restricted * np.linalg.slogdet(information)[1]


def values(estimates):
    return {name: estimate.value for name, estimate in estimates.items()}


def test_reml_agrees_with_statsmodels():
    from statsmodels.regression.mixed_linear_model import MixedLM

    panel, _, _ = histories(Scenario(prior_variance=0.5), 40, 20, seed=1)
    design = np.column_stack([np.ones(len(panel.day)), np.log(panel.day)])
    theirs = MixedLM(panel.value, design, panel.worker).fit(gtol=1e-8)
    ours = values(fit_curve(panel, "power").estimates)
    expected = [*theirs.fe_params, theirs.cov_re[0, 0], theirs.scale]
    assert [ours[name] for name in NAMES] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("name", NAMES)
def test_an_interval_ends_where_the_dense_profile_deviance_has_risen_by_3_84(name):
    panel, _, _ = histories(Scenario(prior_variance=1, noise_variance=0.3), 8, 8, seed=2)
    estimates = fit_curve(panel, "power").estimates
    best = Scenario(**values(estimates))
    others = [other for other in NAMES if other != name]
    bounds = [(1e-3 if "variance" in other else None, None) for other in others]

    def deviance(x, end):
        changed = best.replace(**dict(zip(others, x, strict=True)), **{name: end})
        return dense_deviance(panel, changed, restricted=True)

    for end in estimates[name][1:]:
        start = [getattr(best, other) for other in others]
        least = optimize.minimize(deviance, start, args=(end,), bounds=bounds).fun
        assert least - dense_deviance(panel, best, True) == pytest.approx(3.8415, abs=3e-3)


def test_the_curves_scale_maximises_the_dense_likelihood():
    panel, _, _ = histories(HYPERBOLIC.replace(noise_variance=0.01), 8, 16, seed=3)
    fit = fit_curve(panel, "hyperbolic")
    names = [*NAMES, "curve_scale"]

    def deviance(x):
        return dense_deviance(panel, HYPERBOLIC.replace(**dict(zip(names, x, strict=True))), False)

    start = [getattr(HYPERBOLIC, name) for name in names]
    bounds = [(None, None)] * 2 + [(1e-3, None)] * 3
    found = optimize.minimize(deviance, start, bounds=bounds, tol=1e-12)
    assert fit.deviance == pytest.approx(found.fun, abs=1e-5)
    assert fit.estimates["curve_scale"].value == pytest.approx(found.x[-1], rel=2e-3)


def test_under_optimal_firing_estimates_are_unbiased_intervals_cover_and_checks_stay_quiet():
    truth, runs = Scenario(), 300
    thresholds, estimates, alarms, naive, fired = optimal(truth, 60), [], [], [], []
    for seed in range(runs):
        panel, spells, was_fired = histories(truth, 600, 60, seed, thresholds)
        hazard = fit_hazard(spells)
        fitted = fit_curve(panel, "power").estimates | hazard.estimates
        checks = diagnose(panel, Scenario(**values(fitted)), spells.quit).checks + hazard.checks
        estimates.append(list(fitted.values()))
        alarms.append([not check.passed for check in checks])
        naive.append(panel.means(panel.value - truth.learning(panel.day)).mean())
        fired.append(was_fired.mean())
    value, low, high = np.transpose(estimates)
    true = np.array([[getattr(truth, name)] for name in fitted])
    assert np.mean(fired) > 0.7
    assert np.mean(naive) > truth.prior_mean + 0.3  # what per-worker averages would say
    assert (np.abs((value - true).mean(axis=1)) < 3.5 * value.std(axis=1) / runs**0.5).all()
    coverage = ((low <= true) & (true <= high)).mean(axis=1)
    assert coverage == pytest.approx(0.95, abs=3 * (0.95 * 0.05 / runs) ** 0.5)
    assert np.mean(alarms, axis=0).max() < 0.03


def test_both_shapes_are_recovered_under_optimal_firing():
    truth = HYPERBOLIC.replace(quit_probability=0.04, quit_shape=0.7)
    panel, spells, _ = histories(truth, 6000, 60, 4, optimal(truth, 60))
    estimates = fit_curve(panel, "hyperbolic").estimates | fit_hazard(spells, None).estimates
    for name, (value, low, high) in estimates.items():
        assert abs(value - getattr(truth, name)) < 0.8 * (high - low) < 0.4 * abs(value), name
    assert not fit_hazard(spells).checks[0].passed


def test_a_scale_that_the_data_do_not_limit_has_an_open_interval():
    panel, _, _ = histories(Scenario(noise_variance=0.1), 30, 10, seed=5)  # the limit ζ → ∞
    assert fit_curve(panel, "log-hyperbolic").estimates["curve_scale"].high == np.inf
    assert "curve_scale" not in fit_curve(panel, "log-hyperbolic", scale=3).estimates


def test_workers_with_equal_means_give_a_variance_of_zero_and_least_squares():
    day, value = np.tile([1, 2, 3], 3), np.array([3.0, 2, 0, 2, 3, 0, 3, 1, 1])
    estimates = fit_curve(Panel(np.repeat([0, 1, 2], 3), day, value), "linear").estimates
    line = stats.linregress(day - 1, value)
    assert estimates["prior_variance"][:2] == (0, 0)
    assert estimates["prior_variance"].high > 0
    assert estimates["learning_rate"].value == pytest.approx(line.slope)
    assert estimates["prior_mean"].value == pytest.approx(line.intercept)


@pytest.mark.parametrize(
    ("worker", "day", "value", "curve", "cause"),
    [
        ([0, 0, 0, 0], [1, 2, 3, 4], [1, 3, 2, 5], "power", "Only one worker"),
        ([0, 1, 2, 3], [1, 2, 3, 4], [1, 3, 2, 5], "power", "only one day"),
        ([0, 0, 1], [1, 2, 1], [1, 3, 2], "power", "too few"),
        ([0, 0, 1, 1, 2, 2], [1, 2] * 3, [1, 3, 2, 5, 1, 1], "hyperbolic", "2 different tenures"),
        ([0, 0, 0, 1, 1, 1], [1, 2, 3] * 2, [0.1] * 3 + [0.7] * 3, "power", "no daily noise"),
        ([0, 0, 0, 1, 1, 1], [1, 2, 3] * 2, [1, 2, 3, 5, 6, 7], "linear", "no daily noise"),
    ],
)
def test_data_that_cannot_identify_the_model_are_refused(worker, day, value, curve, cause):
    with pytest.raises(InputError, match=cause):
        fit_curve(Panel(np.array(worker), np.array(day), np.array(value, float)), curve)


def test_a_constant_hazard_is_quits_over_days_at_risk():
    first, last = np.array([1, 1, 21, 1]), np.array([10, 5, 30, 25])
    spells = Spells(first, last, np.array([True, False, True, False]))
    value, *ends = fit_hazard(spells).estimates["quit_probability"]
    assert value == pytest.approx(2 / 50, rel=1e-6)
    drop = stats.binom.logpmf(2, 50, value) - stats.binom.logpmf(2, 50, ends)
    assert 2 * drop == pytest.approx(stats.chi2.ppf(0.95, 1))
    with pytest.raises(InputError, match="2 quits"):
        fit_hazard(spells, shape=None)


def test_no_quits_and_only_quits():
    days = np.ones(50, dtype=int)
    edge = np.exp(-stats.chi2.ppf(0.95, 1) / 2 / 50)
    none, every = (fit_hazard(Spells(days, days, days == flag)) for flag in (0, 1))
    assert none.estimates["quit_probability"] == pytest.approx((0, 0, 1 - edge))
    assert every.estimates["quit_probability"] == pytest.approx((1, edge, 1))


@pytest.mark.parametrize(
    ("check", "distort"),
    [
        ("residuals_by_tenure", lambda panel, rng: 0.4 * np.cos(panel.day / 4)),
        ("normality", lambda panel, rng: rng.exponential(1, len(panel.day))),
        ("autocorrelation", lambda panel, rng: 0.3 * np.roll(panel.value, 1)),
        ("equal_noise", lambda panel, rng: rng.normal(0, panel.worker % 5 == 0)),
        (
            "common_learning_rate",
            lambda panel, rng: rng.normal(0, 0.3, 300)[panel.worker] * np.log(panel.day),
        ),
    ],
)
def test_each_check_catches_its_fault(check, distort):
    panel, _, _ = histories(Scenario(), 300, 40, seed=6)
    panel = Panel(panel.worker, panel.day, panel.value + distort(panel, np.random.default_rng(7)))
    fitted = Scenario(**values(fit_curve(panel, "power").estimates))
    assert check in [each.name for each in diagnose(panel, fitted).checks if not each.passed]


@pytest.mark.parametrize(("side", "who"), [(1, "poorer"), (-1, "better")])
def test_quitting_that_depends_on_ability_is_caught(side, who):
    scenario, rng = Scenario(quit_probability=0, noise_variance=0.2), np.random.default_rng(8)
    panel, _, _ = draw_histories(scenario, np.full(40, np.inf), np.full(300, 40), rng)
    ability = panel.means(panel.value)
    last = rng.geometric(np.where(side * (ability - ability.mean()) > 0, 0.04, 0.01))
    check = diagnose(panel.select(panel.day <= last[panel.worker]), scenario, last <= 40).checks[-1]
    assert (check.name, check.passed, who in check.warning) == ("quitting_and_ability", False, True)


def test_the_joint_correlations_are_those_of_repeated_logs():
    truth = Scenario(noise_variance=0.5, quit_probability=0.05, quit_shape=0.8)
    fits, correlations = [], []
    for seed in range(600):
        panel, spells, _ = histories(truth, 150, 30, seed, np.full(30, truth.prior_mean + 0.1))
        fit = fit_curve(panel, "power")
        fits.append(list(fit.values.values()))
        correlations += [fit.joint.correlation] if seed < 20 else []
    repeated = np.corrcoef(np.transpose(fits))
    assert np.mean(correlations, axis=0) == pytest.approx(repeated, abs=3 / 600**0.5)
    joint = fit.joint.beside(fit_hazard(spells, None).joint)
    assert joint.correlation[0, 1] < -0.4
    assert joint.only(["quit_probability", "quit_shape"]).correlation[0, 1] < -0.6


def test_the_posterior_is_bayes_rule_applied_day_by_day():
    scenario = Scenario()
    panel = Panel(np.array([1, 1, 1]), np.array([1, 2, 7]), np.array([0.3, -1.2, 0.5]))
    mean, variance = scenario.prior_mean, scenario.prior_variance
    for day, value in zip(panel.day, panel.value, strict=True):
        gain = variance / (variance + scenario.noise_variance)
        mean += gain * (value - scenario.learning_rate * np.log(day) - mean)
        variance *= 1 - gain
    belief = Posterior.after(
        totals(panel, evidence(panel, scenario), workers=2), scenario.prior_covariance
    )
    assert belief.ability == pytest.approx([0, mean - scenario.prior_mean])
    assert belief.variance == pytest.approx([scenario.prior_variance, variance])
