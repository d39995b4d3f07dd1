from math import pi

import numpy as np
import pytest

from retention import InputError
from sweeps import elasticities, main_effects, sensitivity
from tests.sweeps.synthetic import fail, make_cube

PRODUCT = make_cube(
    {"hiring_cost": [1, 2, 3], "link": ["identity", "log"], "firing_cost": [0, 1, 2, 5]},
    gittins_index=lambda c: 1e7 + c.hiring_cost * c.firing_cost,
    boundary=lambda c: c.hiring_cost * (c.tenure == 5),
)


def test_the_ishigami_function_has_its_known_indices():
    # Midpoints of equal steps stand for the uniform distribution, with an error of order 1/n².
    sizes = {"prior_mean": 8, "learning_rate": 8, "hiring_cost": 1000}
    axes = {name: (2 * pi * (np.arange(n) + 0.5) / n).tolist() for name, n in sizes.items()}
    a, b = 7, 0.1

    def ishigami(cube):
        x1, x2, x3 = (cube[name] - pi for name in sizes)
        return np.sin(x1) + a * np.sin(x2) ** 2 + b * x3**4 * np.sin(x1)

    indices = sensitivity(make_cube(axes, gittins_index=ishigami))
    v1, v2, v13 = (1 + b * pi**4 / 5) ** 2 / 2, a**2 / 8, 8 * b**2 * pi**8 / 225
    total = v1 + v2 + v13
    np.testing.assert_allclose(indices.first_order, [v1 / total, v2 / total, 0], atol=1e-5)
    np.testing.assert_allclose(
        indices.total_order, np.array([v1 + v13, v2, v13]) / total, atol=1e-5
    )
    np.testing.assert_allclose(indices.second_order[0, 1:], [0, v13 / total], atol=1e-5)


def test_a_product_has_exact_indices_despite_a_large_mean(any_memory):
    x, y = np.array([1, 2, 3]), np.array([0, 1, 2, 5])
    parts = np.array([x.var() * y.mean() ** 2, y.var() * x.mean() ** 2, x.var() * y.var()])
    sx, sy, sxy = parts / parts.sum()
    indices = sensitivity(PRODUCT)
    np.testing.assert_allclose(indices.first_order, [sx, 0, sy], atol=1e-9)
    np.testing.assert_allclose(indices.total_order, [sx + sxy, 0, sy + sxy], atol=1e-9)
    assert indices.second_order.loc["firing_cost", "hiring_cost"] == pytest.approx(sxy)


def test_main_effects_are_the_means_by_level(any_memory):
    effects = main_effects(PRODUCT)
    np.testing.assert_allclose(effects.by_hiring_cost - 1e7, [2, 4, 6])
    np.testing.assert_allclose(effects.by_firing_cost - 1e7, [0, 2, 4, 10], atol=1e-8)


def test_a_result_by_tenure_has_indices_at_each_where_it_varies(any_memory):
    indices = sensitivity(PRODUCT, "boundary")
    np.testing.assert_allclose(indices.total_order[0], [np.nan, np.nan, 1, np.nan, np.nan])
    assert "tenure=1, 2, 10, 100" in indices.attrs["notes"][0]
    assert sensitivity(PRODUCT, "boundary", "tenure=5").first_order[0] == pytest.approx(1)
    with pytest.raises(InputError, match="where='tenure="):
        main_effects(PRODUCT, "boundary")
    with pytest.raises(InputError, match="8 failed"):
        sensitivity(fail(PRODUCT, hiring_cost=1), "boundary")


def test_holes_are_refused_and_can_be_left_out(any_memory):
    cube = fail(PRODUCT, hiring_cost=3, firing_cost=5)
    with pytest.raises(InputError, match=r"(?s)2 of 24 scenarios.*hiring_cost=3.*2 failed"):
        sensitivity(cube)
    assert sensitivity(cube, where="hiring_cost=1").parameter.size == 2


@pytest.mark.parametrize(
    ("variable", "where", "message"),
    [
        ("simulated_cost", None, "is 1 in every selected scenario"),
        ("gittins_index", "gittins_index>0", "full grid"),
        ("gittins_index", {"hiring_cost": 1, "link": "log", "firing_cost": 0}, "one scenario"),
        ("gitins", None, "not a result"),
    ],
)
def test_questions_without_an_answer_are_refused(variable, where, message):
    with pytest.raises(InputError, match=message):
        sensitivity(PRODUCT, variable, where)


@pytest.mark.parametrize(("tenure", "side"), [(50, "one-sided"), (100, "central")])
def test_elasticities_of_a_power_law_and_a_parabola_are_exact(tenure, side):
    cube = make_cube(
        {"mean_tenure": [50, 100, 400], "hiring_cost": [0, 1, 3], "link": ["identity", "log"]},
        gittins_index=lambda c: -(c.mean_tenure**-0.5) * (3 + c.hiring_cost**2),
    )
    rows = elasticities(cube, {"mean_tenure": tenure, "hiring_cost": 1})
    assert rows["elasticity"].tolist() == pytest.approx([-0.5, 0.5])
    assert rows["slope"].tolist() == pytest.approx([2 * tenure**-1.5, -2 * tenure**-0.5])
    assert rows["difference"].tolist() == [side, "central"]
    assert "Held at link=log" in rows.attrs["notes"][0]
