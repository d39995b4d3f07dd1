import numpy as np
import pytest
import xarray as xr
from pytest import approx
from scipy.stats import norm

from retention import InputError, Rule, Scenario, evaluate
from sweeps import information, recommend
from tests.sweeps.cubes import computed
from tests.sweeps.synthetic import make_cube

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

RULES = {"strict": {5: 1.0, 20: 0.7}, "lenient": {20: 1.0}}
POLICIES = {k: {"fire_above": {str(n): c for n, c in v.items()}} for k, v in RULES.items()}


def with_benefit(benefit, axes=None, **study):
    """A cube in which the policy `strict` has that net benefit over never screening."""
    return make_cube(
        axes or {},
        study=study | {"policies": POLICIES},
        policy_cost=lambda c: 100 - benefit(c) * (c.policy == "strict"),
    )


def two_normals(draws, seed=1, **sampling):
    uncertain = {
        "prior_mean": {"distribution": "normal", "mean": 1, "sd": 1},
        "learning_rate": {"distribution": "normal", "mean": 0, "sd": 2},
        "hiring_cost": {"distribution": "uniform", "low": 0, "high": 1},
    }
    cube = with_benefit(
        lambda c: c.prior_mean - c.learning_rate,
        uncertain=uncertain,
        sampling={"draws": draws, "seed": seed} | sampling,
    )
    return information(cube, among=["never", "strict"])


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_two_normal_benefits_give_the_closed_forms(seed):
    found = two_normals(4096, seed)
    exact = {"all": 0.4798, "learning_rate": 0.3956, "prior_mean": 0.0833, "hiring_cost": 0}
    assert list(found.values.parameter) == list(exact)
    errors = abs(found.values.value - list(exact.values()))
    assert (errors <= found.values.standard_error).all()
    assert found.values.standard_error.max() < 0.02
    assert list(found.policies.chance_best) == approx([0.6726, 0.3274], abs=0.003)
    assert found.verdict.startswith("Measure learning_rate next")


def test_a_correlated_parameter_is_worth_what_it_tells_of_the_other():
    link = {"between": ["learning_rate", "hiring_cost"], "rank": 0.8}
    deviation = 2 * 2 * np.sin(np.pi * 0.8 / 6)
    exact = deviation * norm.pdf(1 / deviation) - norm.sf(1 / deviation)
    assert two_normals(4096, correlations=[link]).evppi["hiring_cost"] == approx(exact, abs=0.01)


def test_a_grid_is_exact_and_has_no_error():
    axes = {"prior_mean": [-3, 1, 5], "hiring_cost": [0, 1], "firing_cost": list(range(20))}
    cube = with_benefit(lambda c: c.prior_mean - 3 * c.hiring_cost, axes)
    found = information(cube, among="never,STRICT")
    assert found.evpi == approx((1 + 5 + 2) / 6)
    assert found.evppi == approx({"prior_mean": 3.5 / 3, "hiring_cost": 0.5, "firing_cost": 0})
    assert not found.values.standard_error.any()
    assert found.values.annual_value[0] == approx(Scenario().annual(found.evpi))


def test_cases_crossed_with_draws_are_one_more_thing_to_know():
    cube = with_benefit(
        lambda c: c.prior_mean + xr.where(c.case == "day", 2, -2),
        cases=[{"name": "day"}, {"name": "night", "hiring_cost": 1}],
        uncertain={"prior_mean": {"distribution": "uniform", "low": -1, "high": 1}},
        sampling={"draws": 256},
    )
    found = information(cube, among=["never", "strict"])
    assert found.evppi == approx({"case": 1, "prior_mean": 0.25}, abs=0.005)
    assert found.verdict.startswith("Tell the cases apart")


def test_a_parameter_of_the_cases_has_a_value_only_if_it_could_be_known_alone():
    def worth(rows):
        cases = [
            {"name": f"site {h}{f}{q}", "hiring_cost": h, "firing_cost": f, "quitting_cost": q}
            for h, f, q in rows
        ]
        cube = with_benefit(lambda c: 2 - 4 * c.hiring_cost, cases=cases)
        return information(cube, among=["never", "strict"])

    tied = worth([(0, 1, 0), (1, 2, 0), (1, 2, 1), (0, 1, 2)])
    assert tied.evppi == approx({"case": 1})
    assert "The cases set hiring_cost, firing_cost and quitting_cost" in tied.notes[0]
    crossed = worth([(0, 1, 0), (1, 1, 0), (0, 2, 0), (1, 2, 0)])
    assert crossed.evppi == approx({"case": 1, "hiring_cost": 1, "firing_cost": 0})


def test_rounding_is_worth_nothing():
    cube = with_benefit(lambda c: 1e-13 * (c.hiring_cost - 1), {"hiring_cost": [0, 1, 2]})
    assert information(cube, among=["never", "strict"]).evpi == 0


def test_choices_are_in_the_measures_units_and_an_own_recommended_is_pointed_out():
    cube = computed(
        scenario={"prior_mean": -4, "noise_variance": 0.1},
        axes={"hiring_cost": [0.01, 0.3]},
        measure={"name": "crates", "higher_is_better": True, "average": "plain"},
        policies={"recommended": {"fire_below": {"10": 48.5}}},
    )
    own = information(cube, among=["recommended", "never"])
    assert "recommended (new)" in own.notes[0]
    assert "their average crates is below" in own.cutoff_words
    both = information(cube, among=["recommended", "Recommended (new)"])
    cutoffs = both.policies.set_index("policy").cutoffs
    assert cutoffs["recommended"] == "10=48.5"
    assert cutoffs["recommended (new)"] == f"10={recommend(cube).rows[0][1]}"
    plain = information(cube)
    assert "hiring_cost" not in str([plain.advice, plain.shown(plain=True)])


@pytest.fixture(scope="module")
def sample():
    uncertain = {
        "prior_variance": {"distribution": "uniform", "low": 0.02, "high": 0.2},
        "hiring_cost": {"distribution": "uniform", "low": 0, "high": 40},
    }
    return computed(uncertain=uncertain, sampling={"draws": 256}, policies=POLICIES)


def test_the_model_agrees_with_nested_quadrature(sample):
    nodes, weights = np.polynomial.legendre.leggauss(20)
    nodes, weights = (nodes + 1) / 2, weights / 2
    rules = [Rule({}), *map(Rule, RULES.values())]
    costs = np.array(
        [
            [evaluate(Scenario(prior_variance=0.02 + 0.18 * u, hiring_cost=40 * v), rule).cost]
            for u in nodes
            for v in nodes
            for rule in rules
        ]
    ).reshape(20, 20, 3)
    now = np.einsum("i,j,ijk->k", weights, weights, costs).min()
    evpi = now - weights @ costs.min(axis=2) @ weights
    evppi = {
        "prior_variance": now - weights @ np.einsum("j,ijk->ik", weights, costs).min(axis=1),
        "hiring_cost": now - weights @ np.einsum("i,ijk->jk", weights, costs).min(axis=1),
    }
    found = information(sample, among=["never", *RULES])
    assert min(evppi.values()) > 0.05 * evpi  # So an answer of 0 would fail.
    assert found.evpi == approx(evpi, rel=0.05)
    assert found.evppi == approx(evppi, abs=0.05 * evpi)


def test_the_default_choices_are_fixed_rules_and_rules_that_it_finds(sample):
    found = information(sample, reviews=[5, 20])
    policies = found.policies.set_index("policy")
    assert {"never", *RULES, "for low hiring_cost"} < set(policies.index)
    assert "optimal" not in policies.index
    assert policies.index[0] == "recommended"
    assert policies.mean_cost.iloc[0] == approx(recommend(sample, reviews=[5, 20]).mean_cost)
    assert policies.chance_best.sum() == approx(1)
    assert 0 < max(found.evppi.values()) < found.evpi
    assert found.evpi < policies.mean_cost.iloc[0] - sample.gittins_index.mean()
    assert "<td>hiring_cost</td>" in found._repr_html_()


def test_a_rule_for_a_few_scenarios_is_found_when_none_pays_for_all():
    cube = computed(cases=[{"name": "cheap"}, {"name": "dear", "hiring_cost": 1e6}])
    found = information(cube, reviews=[20])
    own = recommend(cube, "case=cheap", reviews=[20])
    assert list(found.policies.policy) == ["never", "for case=cheap"]
    assert found.evpi == approx(own.saving / 2)


def test_a_policy_that_knows_its_scenario_is_pointed_out(sample):
    found = information(sample, among=["optimal", "recommended"], reviews=[5])
    assert found.verdict.startswith("Nothing is worth measuring")
    assert "optimal: solved for each scenario" in found.notes[0]


@pytest.mark.parametrize(
    ("among", "message"), [("never", "Give two"), (["never", "strikt"], "Did you mean strict")]
)
def test_bad_choices_are_refused(sample, among, message):
    with pytest.raises(InputError, match=message):
        information(sample, among=among)
