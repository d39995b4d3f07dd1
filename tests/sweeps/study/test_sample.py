"""Draws of uncertain parameters, against SciPy's own sequence and distributions."""

import json
import pickle
import re

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from sweeps import Study

UNIFORM = {"distribution": "uniform", "low": 0.5, "high": 1.5}
THREE = dict.fromkeys(("unit_cost", "hiring_cost", "prior_mean"), UNIFORM)
Z = stats.norm.ppf(0.975)


def drawn(name, draws=4096, **table):
    study = Study(uncertain={name: table}, sampling={"draws": draws})
    return study.coordinates()[name][1]


def test_the_points_are_scipys_scrambled_sobol_sequence_at_any_index():
    sample = Study(uncertain=THREE, sampling={"draws": 100, "seed": 7}).sample
    points = stats.qmc.Sobol(3, rng=7).random(4096)[:, [2, 0, 1]]
    order = np.random.default_rng(1).permutation(4096)
    np.testing.assert_array_equal(sample.units(order), points[order] + 2.0**-31)


def test_a_draw_depends_on_neither_the_count_nor_the_order_of_the_keys():
    correlations = [{"between": ["unit_cost", "prior_mean"], "rank": 0.6}]
    few = Study(uncertain=THREE, sampling={"draws": 1030, "correlations": correlations})
    many = Study(
        uncertain=dict(reversed(THREE.items())),
        sampling={"draws": 10**6, "correlations": correlations},
    )
    for index in (0, 1029, 5, 1024):
        assert few.scenario([index]) == many.scenario([index])
        assert few.values([index]) == {n: x[0] for n, x in many.sample.values(index).items()}
    assert Study.from_dict(json.loads(json.dumps(few.to_dict(), sort_keys=True))) == few
    assert pickle.loads(pickle.dumps(few)).scenario([7]) == few.scenario([7])


@pytest.mark.parametrize(
    ("kind", "table", "law"),
    [
        ("uniform", {"low": -1, "high": 3}, stats.uniform(-1, 4)),
        ("Log Uniform", {"low": 0.01, "high": 3}, stats.loguniform(0.01, 3)),
        ("normal", {"low": -1, "high": 3}, stats.norm(1, 2 / Z)),
        ("normal", {"mean": 2, "sd": 3}, stats.norm(2, 3)),
        ("log-normal", {"low": 1, "high": 9}, stats.lognorm(np.log(3) / Z, scale=3)),
        ("lognormal", {"median": 2, "sigma": 0.5}, stats.lognorm(0.5, scale=2)),
        ("triangular", {"low": 1, "mode": 2, "high": 5}, stats.triang(0.25, 1, 4)),
        ("triangular", {"low": 1, "mode": 1, "high": 5}, stats.triang(0, 1, 4)),
        ("beta", {"alpha": 2, "beta": 5}, stats.beta(2, 5)),
        ("beta", {"alpha": 0.5, "beta": 2, "low": -3, "high": 1}, stats.beta(0.5, 2, -3, 4)),
        ("quantiles", {"at": [0.025, 0.5], "values": [0, 1]}, stats.norm(1, 1 / Z)),
        (
            "quantiles",
            {"at": [0.025, 0.5, 0.975], "values": [1, 3, 9], "scale": "log"},
            stats.lognorm(np.log(3) / Z, scale=3),
        ),
    ],
)
def test_each_distribution_is_the_one_of_its_name(kind, table, law):
    sample = Study(uncertain={"prior_mean": {"distribution": kind} | table}).sample
    expected = law.ppf(sample.units(range(1024))[:, 0])
    assert sample.values(range(1024))["prior_mean"] == approx(expected, rel=1e-9, abs=1e-12)


def test_a_distribution_is_cut_to_the_range_and_not_piled_at_its_end():
    values = drawn("quit_probability", distribution="normal", mean=0.3, sd=0.5)
    assert stats.kstest(values, stats.truncnorm(-0.6, 1.4, 0.3, 0.5).cdf).statistic < 3e-4
    edges = {"discount_factor": {"distribution": "uniform", "low": 0.9999, "high": 1}}
    assert Study(uncertain=edges).sample.values_at([[1.0]])["discount_factor"] < 1


def test_choices_and_whole_numbers_get_their_shares():
    curves = drawn("curve", distribution="choice", values=["Power", "linear"], weights=[3, 1])
    assert (curves == "power").mean() == 0.75
    days = drawn("review_every", distribution="uniform", low=1, high=4)
    assert np.bincount(days).tolist() == [0, 1024, 1024, 1024, 1024]
    assert drawn("review_every", distribution="normal", mean=2, sd=2).min() == 1


def test_rank_correlations_hold_and_leave_the_rest_alone():
    names = ("unit_cost", "hiring_cost", "prior_mean", "firing_cost")
    uncertain = {name: {"distribution": "lognormal", "low": 1, "high": 50} for name in names}
    pairs = [{"between": names[:2], "rank": 0.6}, {"between": names[2:0:-1], "rank": -0.5}]
    sample = Study(uncertain=uncertain, sampling={"correlations": pairs}).sample
    values = sample.values(range(8192))
    expected = np.array([[1, 0.6, 0, 0], [0.6, 1, -0.5, 0], [0, -0.5, 1, 0], [0, 0, 0, 1]])
    assert stats.spearmanr(list(values.values()), axis=1).statistic == approx(expected, abs=3e-3)
    assert np.quantile(values["prior_mean"], [0.025, 0.975]) == approx([1, 50], rel=0.02)
    assert (sample.groups, sample.independent) == ((names[:3], names[3:]), False)


def entry(kind, keys, name="prior_mean"):
    return f"[uncertain]\n{name} = {{ distribution = '{kind}', {keys} }}\n"


def correlated(*entries):
    listed = ", ".join(f"{{ between = {list(pair)}, rank = {rank} }}" for *pair, rank in entries)
    lines = "".join(
        f"{name} = {{ distribution = 'beta', alpha = 2, beta = 2 }}\n" for name in THREE
    )
    return f"[uncertain]\n{lines}[sampling]\ncorrelations = [{listed}]"


A, B, C = THREE
ONE = entry("uniform", "low = 1, high = 2")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("[uncertain]\nprior_mean = [1, 2]", "uncertain.prior_mean .* must be a distribution"),
        ("[uncertain]\nprior_mean = { low = 1, high = 2 }", "uncertain.* has no distribution"),
        (ONE.replace("uncertain", "axes"), r"axes.prior_mean has a distribution.*\[uncertain\]"),
        (entry("unifrom", "low = 1, high = 2"), "uncertain.prior_mean .* mean uniform"),
        (entry("normal", "mean = 1, high = 2"), "uncertain.* needs low and high, or mean and sd"),
        (entry("normal", "mean = 1, sd = 0"), "uncertain.prior_mean has sd = 0"),
        (entry("normal", "mean = nan, sd = 1"), "uncertain.prior_mean has mean = nan"),
        (entry("uniform", "low = 2, high = 1"), "uncertain.* low must be below high"),
        (entry("lognormal", "low = 0, high = 1"), "uncertain.* reach 0"),
        (entry("triangular", "low = 0, mode = 2, high = 1"), "uncertain.* its mode, 2"),
        (entry("choice", "values = [1, 2], weights = [1]"), "uncertain.* weights has 1"),
        (entry("choice", "values = [1, 2], weights = [1, -1]"), "uncertain.* weight of -1"),
        (entry("choice", "values = [1, 1]"), "uncertain.* repeats a value"),
        (entry("choice", "values = [1, -1]", "unit_cost"), "uncertain.unit_cost has -1"),
        (entry("quantiles", "at = [5, 95], values = [1, 2]"), "uncertain.* between 0 and 1"),
        (entry("quantiles", "at = [0.1, 0.9], values = [2, 1]"), "uncertain.* never fall"),
        (entry("uniform", "low = 0, high = 1", "link"), "uncertain.link is text"),
        (entry("uniform", "low = 1.5, high = 3", "review_every"), "uncertain.* whole numbers"),
        (entry("normal", "mean = -1, sd = 2", "prior_variance"), "uncertain.* mostly outside"),
        (entry("normal", "mean = 0.5, sd = 2", "quit_probability"), "uncertain.* mostly outside"),
        (entry("uniform", "low = 5, high = 15", "annual_discount_rate"), ".*For 10%, write 0.1"),
        (entry("uniform", "low = 1, high = 9", "vacancy_days"), "uncertain.vacancy_days .* given"),
        (ONE + "[scenario]\nprior_mean = 1", "scenario.prior_mean and uncertain.prior_mean"),
        (ONE + "[sampling]\ndraws = 0", "sampling.draws has 0"),
        (ONE + "[sampling]\ndraws = 1e7\n[axes]\nunit_cost = {start=1, stop=11, step=1}", "the st"),
        (ONE + "from_fit = true", r"uncertain.from_fit .* no \[fit\]"),
        ("[axes]\nunit_cost = [1]\n[sampling]\ndraws = 8", "sampling has no effect"),
        (correlated((A, B, 1)), "sampling.correlations has rank = 1"),
        (correlated((A, A, 0.5)), "sampling.correlations .* two parameters"),
        (correlated((A, "firing_cost", 0.5)), "sampling.correlations has 'firing_cost'"),
        (correlated((A, B, 0.5), (B, A, 0.5)), "sampling.correlations gives .* twice"),
        (correlated((A, B, 0.9), (B, C, 0.9)), "sampling.correlations cannot all hold"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_fault_is_named(faults, content, expected):
    (fault,) = faults(content)
    assert re.match(expected, fault), fault
