"""Indices from a sample, against closed forms and against quadrature of the model."""

from math import pi

import numpy as np
import pytest
from scipy.special import ndtri
from scipy.stats import qmc

from retention import InputError, Scenario, solve
from sweeps import main_effects, sensitivity
from sweeps.analysis.sobol.bases import basis
from sweeps.analysis.sobol.shares import Shares
from tests.sweeps.synthetic import by, fail, make_cube

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

NAMES = ["hiring_cost", "firing_cost", "quitting_cost", "unit_cost", "noise_variance"]
NAMES += ["prior_variance", "prior_mean", "learning_rate"]
UNIT = {"distribution": "uniform", "low": 1, "high": 2}
NORMAL = {"distribution": "normal", "mean": 0, "sd": 1}


def sampled(uncertain, draws=4096, axes=None, correlations=(), cases=(), **results):
    sampling = {"draws": draws, "correlations": list(correlations)}
    design = {"uncertain": uncertain, "sampling": sampling, "cases": list(cases)}
    return make_cube(axes or {}, study=design, **results)


def of_product(spreads):
    """The indices of a product whose factors have those variances, over their squared means."""
    v = np.array(spreads)
    whole = np.prod(1 + v)
    return v / (whole - 1), v * whole / (1 + v) / (whole - 1)


def check(indices, first, total, tolerance=0.003):
    for order, exact in (("first_order", first), ("total_order", total)):
        np.testing.assert_allclose(indices[order], exact, atol=tolerance)
        assert (indices[f"{order}_high"] - indices[f"{order}_low"] < 0.02).all()
        assert (indices[f"{order}_low"] <= indices[order]).all()
        assert (indices[order] <= indices[f"{order}_high"] + 1e-12).all()


def test_the_ishigami_function():
    def ishigami(cube):
        x1, x2, x3 = (2 * pi * (cube[name] - 1.5) for name in NAMES[:3])
        return np.sin(x1) + 7 * np.sin(x2) ** 2 + 0.1 * x3**4 * np.sin(x1)

    indices = sensitivity(sampled(dict.fromkeys(NAMES[:3], UNIT), gittins_index=ishigami))
    parts = np.array([(1 + 0.1 * pi**4 / 5) ** 2 / 2, 49 / 8, 0.08 * pi**8 / 225])
    s1, s2, s13 = parts / parts.sum()
    check(indices, [s1, s2, 0], [s1 + s13, s2, s13])
    np.testing.assert_allclose(indices.second_order[0, 1:], [0, s13], atol=0.003)


def test_sobols_g_function():
    a = np.array([0, 1, 4.5, 9, 99, 99, 99, 99])

    def g(cube):
        return by(
            "sample",
            *np.prod((abs(4 * np.array([cube[n] for n in NAMES]).T - 6) + a) / (1 + a), axis=1),
        )

    cube = sampled(dict.fromkeys(NAMES, UNIT), gittins_index=g)
    check(sensitivity(cube), *of_product(1 / 3 / (1 + a) ** 2))


def test_the_model_against_quadrature():
    ranges = {
        "learning_rate": (-0.25, -0.05),
        "prior_variance": (0.03, 0.3),
        "hiring_cost": (0, 20),
    }

    @np.vectorize
    def boundary(*values):
        scenario = Scenario(mean_tenure=20, **dict(zip(ranges, values, strict=True)))
        return float(solve(scenario, horizon=5).boundary(5))

    nodes, w = np.polynomial.legendre.leggauss(7)
    w /= 2
    y = boundary(*np.ix_(*(np.interp(nodes, (-1, 1), ends) for ends in ranges.values())))
    y -= y @ w @ w @ w
    variance, lines = y**2 @ w @ w @ w, [np.moveaxis(y, i, 0) for i in range(3)]
    first = [(line @ w @ w) ** 2 @ w / variance for line in lines]
    total = [1 - np.tensordot(w, line, 1) ** 2 @ w @ w / variance for line in lines]
    uncertain = {name: UNIT | {"low": low, "high": high} for name, (low, high) in ranges.items()}
    cube = sampled(
        uncertain, 512, gittins_index=lambda c: by("sample", *boundary(*map(c.get, ranges)))
    )
    check(sensitivity(cube), first, total)


def test_the_intervals_cover_about_95_times_in_100():
    a, covered = np.array([0, 0.5, 3, 9]), []
    exact = np.array(of_product(1 / 3 / (1 + a) ** 2))
    for seed in range(20):
        x = qmc.Sobol(4, rng=seed).random(256)
        shares = Shares(
            np.prod((abs(4 * x - 2) + a) / (1 + a), axis=1), [basis(np.array, u) for u in x.T]
        )
        found = np.array(
            [[order(i) for i in range(4)] for order in (shares.first_order, shares.total_order)]
        )
        covered.append((found[..., 1] <= exact) & (exact <= found[..., 2]))
    assert 0.9 <= np.mean(covered) < 1


def test_long_tails_choices_axes_and_cases_together(monkeypatch):
    monkeypatch.setattr("sweeps.analysis.selection.selection.PIECE", 1500)
    uncertain = {
        "unit_cost": {"distribution": "lognormal", "median": 1, "sigma": 0.5},
        "curve": {"distribution": "choice", "values": ["power", "hyperbolic"], "weights": [3, 1]},
    }
    cube = sampled(
        uncertain,
        1024,
        {"hiring_cost": [1, 2, 6]},
        cases=[{"firing_cost": 1}, {"firing_cost": 3}],
        gittins_index=lambda c: (
            c.hiring_cost * c.firing_cost * c.unit_cost * (1 + 4 * (c.curve != "power"))
        ),
    )
    indices = sensitivity(cube)
    assert indices.parameter.values.tolist() == ["hiring_cost", "case", "unit_cost", "curve"]
    check(indices, *of_product([np.var([1, 2, 6]) / 9, 1 / 4, np.expm1(0.25), 3 / 4]))
    check(
        sensitivity(cube, where=["curve=power", "hiring_cost=1"]),
        *of_product([1 / 4, np.expm1(0.25)]),
    )


@pytest.mark.parametrize("seed", range(3))
def test_no_variance_is_claimed_where_there_are_no_draws(seed):
    quantiles = [lambda u: np.exp(0.5 * ndtri(u)), ndtri, lambda u: 6**u, lambda u: 40**u, ndtri]
    powers = [lambda x: 1 / x, lambda x: np.exp(0.3 * x), np.sqrt, np.log1p, lambda x: 1 + 0 * x]
    fine = (np.arange(2**18) + 0.5) / 2**18
    factors = [power(quantile(fine)) for power, quantile in zip(powers, quantiles, strict=True)]
    exact = of_product([factor.var() / factor.mean() ** 2 for factor in factors])
    x = [q(u) for q, u in zip(quantiles, qmc.Sobol(5, rng=seed).random(1024).T, strict=True)]
    y = np.prod([power(values) for power, values in zip(powers, x, strict=True)], axis=0)
    shares = Shares(y, list(map(basis, quantiles, x)))
    found = [[order(i)[0] for i in range(5)] for order in (shares.first_order, shares.total_order)]
    np.testing.assert_allclose(found, exact, atol=0.01)


def test_a_variance_that_rests_on_one_draw_is_flagged():
    cube = sampled({"hiring_cost": UNIT}, 256, gittins_index=lambda c: 1 / (c.hiring_cost - 1))
    assert sensitivity(cube).attrs["notes"][-1].startswith("One draw makes")


def test_a_condition_cuts_a_distribution():
    cube = sampled(
        dict.fromkeys(NAMES[:2], UNIT), 512, gittins_index=lambda c: c.hiring_cost + c.firing_cost
    )
    check(sensitivity(cube, where="hiring_cost<1.5"), [0.2, 0.8], [0.2, 0.8])
    with pytest.raises(InputError, match="do not follow the study's distribution"):
        sensitivity(cube.isel(sample=cube.hiring_cost.values < 1.5))


def test_correlated_parameters_have_their_own_definitions():
    uncertain = {"prior_mean": NORMAL, "learning_rate": NORMAL, "hiring_cost": UNIT}
    joined = [{"between": ["prior_mean", "learning_rate"], "rank": 0.6}]
    cube = sampled(
        uncertain,
        1024,
        correlations=joined,
        gittins_index=lambda c: c.prior_mean + 2 * c.learning_rate + 12**0.5 * c.hiring_cost,
    )
    rho = 2 * np.sin(pi * 0.6 / 6)
    first = np.array([(1 + 2 * rho) ** 2, (2 + rho) ** 2, 1]) / (6 + 4 * rho)
    total = np.array([1 - rho**2, 4 * (1 - rho**2), 1]) / (6 + 4 * rho)
    indices = sensitivity(cube)
    check(indices, first, total)
    assert "correlated: prior_mean, learning_rate" in indices.attrs["notes"][-1]
    assert indices.second_order.isnull().all()
    with pytest.raises(InputError, match="prior_mean is correlated"):
        sensitivity(cube, where="prior_mean>0")


SUMS = sampled(
    dict.fromkeys(NAMES[:2], UNIT),
    256,
    gittins_index=lambda c: 10 * c.hiring_cost,
    boundary=lambda c: (c.hiring_cost + c.tenure * c.firing_cost).where(c.tenure > 1, np.inf),
)


def test_every_tenure_in_one_call():
    indices = sensitivity(SUMS, "boundary").sel(parameter="hiring_cost")
    np.testing.assert_allclose(
        indices.total_order, [np.nan, 1 / 5, 1 / 26, 1 / 101, 1e-4], atol=1e-4
    )


@pytest.mark.parametrize("variable", ["gittins_index", "boundary"])
def test_nothing_is_estimated_around_a_failed_draw(variable):
    with pytest.raises(InputError, match=r"(?s)1 of 256 scenarios, such as sample=200.*1 failed"):
        sensitivity(fail(SUMS, sample=200), variable)


def test_a_few_draws_are_refused():
    with pytest.raises(InputError, match="has 8 draws"):
        sensitivity(SUMS, where="sample<8")


def test_effects_are_means_over_tenths_of_the_draws():
    effects = main_effects(SUMS)
    np.testing.assert_allclose(effects.hiring_cost, np.arange(1.05, 2, 0.1), atol=0.005)
    np.testing.assert_allclose(effects.by_hiring_cost, 10 * effects.hiring_cost)
    np.testing.assert_allclose(effects.by_firing_cost, 15, atol=0.3)
