"""A cube's cut-offs are in the units of its measure, and its cautions come with every answer."""

import json

import numpy as np
import pytest
import xarray as xr

import sweeps
from retention import InputError, Measure, Scenario, evaluate, solve
from sweeps import Query, boundary_envelope, break_even, diff, elasticities, notes_of, query, regret
from sweeps.analysis.rules.phrases import condition_words
from sweeps.analysis.selection.conditions import condition_for
from sweeps.analysis.selection.cubes import scenarios
from sweeps.analysis.selection.selection import Selection
from tests.helpers import ROOT
from tests.sweeps.cubes import computed, scenarios_of
from tests.sweeps.synthetic import fail, make_cube

CRATES = {"name": "crates an hour", "higher_is_better": True, "average": "plain"}
FIXED = {"prior_mean": -2, "noise_variance": 0.3, "mean_tenure": 30, "unit_cost": 50}
CURVE = {"days": [1, 10, 60], "values": [0, -0.2, -0.3]}
HAZARD = {"days": [1, 31], "values": [0.05, 0.02]}


@pytest.fixture(scope="module")
def crates():
    return computed(scenario=FIXED, axes={"prior_variance": [0.05, 0.2]}, measure=CRATES)


@pytest.fixture(scope="module")
def tabled():
    cases = [
        {"name": "named", "curve": "hyperbolic", "curve_scale": 4, "learning_rate": -0.5},
        {"name": "tabled", "curve": CURVE, "quit_hazard": HAZARD},
        {"name": "other", "curve": CURVE | {"values": [0, -0.1, -0.5]}},
    ]
    axes = {"design_effect": [1, 3], "hiring_cost": [0, 40]}
    return computed(scenario=FIXED, axes=axes, cases=cases, measure={"average": "plain"})


@pytest.mark.parametrize("average", ["plain", None])
@pytest.mark.parametrize("higher", [True, False])
def test_the_first_cutoff_lets_go_the_stored_share_of_workers_drawn_afresh(higher, average):
    measure = Measure("figure", higher, average)
    fixed = FIXED | {"first_review": 5}
    cube = computed(scenario=fixed, axes={"link": ["identity", "log"]}, measure=measure.to_dict())
    rows = query(cube, "tenure=5", "cutoff,fired_by")
    rng = np.random.default_rng(0)
    for row, s in zip(rows.itertuples(), scenarios_of(cube), strict=True):
        days = rng.normal(s.prior_mean, s.prior_variance**0.5, (100_000, 1)) + s.learning(
            range(1, 6)
        )
        days = (days + rng.normal(0, s.noise_variance**0.5, days.shape)) * (-1 if higher else 1)
        if s.link == "identity":
            means = days.mean(axis=1)
        else:
            means = np.exp(days).mean(axis=1) if average else np.exp(days.mean(axis=1))
        beyond = means < row.cutoff if row.direction == "below" else means > row.cutoff
        assert beyond.mean() * (1 - s.quit_probability) ** 5 == pytest.approx(
            row.fired_by, abs=0.007
        )


def test_cutoffs_say_what_they_are_in_every_form(crates, tmp_path):
    labels = {"direction": "below", "average": "plain", "measure": "crates an hour"}
    Query(crates, "tenure=5", "cutoff").export(tmp_path / "rows.json")
    assert json.loads((tmp_path / "rows.json").read_text())[0].items() >= labels.items()
    Query(crates, "tenure=5", "cutoff").export(tmp_path / "grid.nc")
    for saved in (xr.load_dataset(tmp_path / "grid.nc"), sweeps.open_results(crates)):
        assert saved.cutoff.attrs.items() >= (labels | {"units": "crates an hour"}).items()
    for answer in (
        query(crates, "cutoff<6"),
        query(crates, None, "cutoff", agg="median"),
        boundary_envelope(crates, "cutoff"),
        sweeps.sensitivity(crates, "cutoff"),
        elasticities(crates, "cutoff", "tenure=5", exact=False),
    ):
        (note,) = (note for note in notes_of(answer) if note.code == "measure")
        assert "average crates an hour" in note
        assert "below the cut-off" in note
    assert notes_of(boundary_envelope(crates))[0].code == "model_scale"


def test_a_cutoff_is_read_in_measured_units(crates):
    level = query(crates, "tenure=5", "cutoff")["cutoff"].mean()
    (row,) = break_even(crates, "prior_variance", f"cutoff>{level}", "tenure=5").itertuples()
    found = solve(Scenario(**FIXED, prior_variance=row.break_even)).cutoff(5, Measure(**CRATES))
    assert (found, row.exact) == (pytest.approx(level, rel=1e-4), True)


def test_a_wrong_belief_is_acted_on_by_its_measured_cutoffs():
    cube = computed(scenario={"mean_tenure": 30}, axes={"noise_variance": [0.1, 1]}, measure=CRATES)
    (belief, truth), measure = scenarios_of(cube), Measure(**CRATES)
    days = np.arange(1, 1025)
    cutoffs = dict(
        zip(days.tolist(), solve(belief, horizon=1024).cutoff(days, measure), strict=True)
    )
    answer = regret(cube)
    assert answer.cost[0, 1] == pytest.approx(evaluate(truth, measure.rule(cutoffs, "log")).cost)
    assert answer.regret.values.diagonal() == pytest.approx([0, 0], abs=1e-4)


def test_cutoffs_on_different_measures_are_not_compared(crates):
    other = crates.assign_attrs(study=crates.attrs["study"] | {"measure": {"average": "plain"}})
    assert diff(crates, crates).summary["result"].str.contains("cutoff").any()
    assert not diff(crates, other).summary["result"].str.contains("cutoff").any()


def test_a_store_of_the_last_release_means_what_it_meant():
    rows = query(ROOT / "tests/storage/format2", "learning_rate_variance=0", "cutoff")
    assert rows.columns[-1] == "cutoff"
    cells = Selection(ROOT / "tests/storage/format2", "learning_rate_variance=0").cells(["cutoff"])
    expected = [solve(s).cutoff(cells.tenure.values) for s in scenarios(cells)]
    np.testing.assert_allclose(cells.cutoff, expected, rtol=2e-3)


@pytest.mark.parametrize(
    "ask",
    [
        query,
        sweeps.policy_costs,
        sweeps.boundary_shapes,
        sweeps.boundary_envelope,
        sweeps.sensitivity,
        sweeps.main_effects,
        sweeps.open_results,
        elasticities,
        lambda cube: sweeps.minimax_regret(regret(cube)),
        lambda cube: sweeps.cup_region(cube, "prior_variance"),
    ],
)
def test_a_studys_cautions_come_with_every_answer(crates, ask):
    stated = {"code": "slumps", "text": "Days are correlated.", "meaning": "The saving is less."}
    cube = crates.assign_attrs(study=crates.attrs["study"] | {"cautions": [stated]})
    first = notes_of(ask(cube))[0]
    assert (first.code, first.weight, first.meaning) == ("slumps", "caution", "The saving is less.")
    unsound = crates.assign_attrs(validation={"disagreeing": 1})
    assert notes_of(ask(unsound))[0].code == "validation_failed"


@pytest.mark.parametrize(("noise", "cautions"), [(0.1, 0), (1, 1)])
def test_cutoffs_on_a_plain_mean_of_noisy_days_come_with_a_caution(noise, cautions):
    cube = make_cube({"noise_variance": [0.1, 0.2, 1]}, study={"measure": Measure(average="plain")})
    for ask in (query, boundary_envelope):
        notes = notes_of(ask(cube, f"noise_variance={noise}", "cutoff"))
        assert [note.code for note in notes].count("plain-average-rough") == cautions


def test_failed_cells_are_a_caution_about_the_whole_selection():
    cube = fail(make_cube({"hiring_cost": [0, 1, 2], "firing_cost": [0, 1]}), hiring_cost=2)
    selection = Selection(cube, "gittins_index>0")
    list(selection.at({"firing_cost": np.array([0.0])}).pieces([]))
    (caution,) = selection.cautions
    assert caution.meaning.startswith("2 of the 6 scenarios (33%)")
    assert Selection(cube, "hiring_cost<2").cautions == ()


def test_cutoffs_and_crossings_follow_tables_and_the_design_effect(tabled):
    results, days = sweeps.open_results(tabled).stack(cell=tabled.status.dims), tabled.tenure.values
    cutoffs, crossings = results.cutoff.values.T, results.crossing_day.values
    for s, cutoff, crossing in zip(scenarios_of(tabled), cutoffs, crossings, strict=True):
        solution = solve(s, horizon=60)
        np.testing.assert_allclose(
            cutoff, solution.cutoff(days, Measure(average="plain")), rtol=1e-3
        )
        below = days[solution.performance_boundary(days) < solution.average_performance(days)]
        assert (
            below.max(initial=1)
            <= crossing
            <= min(days[days > below.max(initial=0)], default=np.inf)
        )


def test_every_analysis_takes_tables_and_the_design_effect(tabled):
    point = {"case": "tabled", "design_effect": 3, "hiring_cost": 0}
    values = {k: v for k, v in FIXED.items() if k != "mean_tenure"}
    scenario = Scenario(**values, curve=CURVE, quit_hazard=HAZARD, design_effect=3)
    slope = elasticities(tabled, point).set_index("parameter").loc["design_effect"]
    low, high = (solve(scenario.replace(design_effect=d)).gittins_index for d in (2.99, 3.01))
    assert (slope["slope"], slope["exact"]) == (pytest.approx((high - low) / 0.02, rel=0.01), True)
    assert break_even(tabled, "hiring_cost", "saving_pct<5")["exact"].all()
    assert sweeps.screening_value(tabled)["exact"].all()
    regrets = regret(tabled, "hiring_cost=0")
    assert ((regrets.regret > 1e-3) == ~np.eye(6, dtype=bool)).all()
    assert notes_of(regrets) == []
    indices = sweeps.sensitivity(tabled)
    assert indices.parameter.values.tolist() == list(tabled.status.dims)
    assert "curve, quit_hazard." in indices.notes[0]
    assert len(query(tabled, None, "annual_saving", by="case,curve_scale")) == 3
    with pytest.raises(InputError, match="select by case"):
        query(tabled, "curve=power")
    study = json.loads(json.dumps(tabled.attrs["study"]).replace("0.02]", "0.03]"))
    (change,) = diff(tabled, tabled.assign_attrs(study=study)).inputs.values.tolist()
    assert change == ["cases.tabled.quit_hazard.values", "0.05, 0.02", "0.05, 0.03", "changed"]


@pytest.mark.parametrize("name", ["day", "Night, 22:00", "9..5", "[a]", "'late'", 'the "A" team'])
def test_a_printed_condition_selects_its_case(name):
    cube = make_cube({}, study={"cases": [{"name": name}, {"name": "b", "hiring_cost": 1}]})
    assert query(cube, condition_for("case", name))["case"].tolist() == [name]


def test_a_rule_that_keeps_everybody_saves_exactly_nothing():
    policies = {"idle": {"fire_above": {"10": 1e6}}}
    cube = computed(axes={"hiring_cost": [1, 20, 40]}, policies=policies)
    assert (
        query(cube, "policy=idle", "annual_policy_saving").annual_policy_saving.tolist() == [0] * 3
    )


@pytest.mark.parametrize("name", ["<30 days", ">1 year", "=same", "a, b", '"x"'])
def test_a_case_can_be_selected_and_told_whatever_its_name_starts_with(name):
    cube = make_cube({}, study={"cases": [{"name": name}, {"name": "z", "hiring_cost": 2}]})
    condition = condition_for("case", name)
    assert query(cube, condition).case.tolist() == [name]
    assert condition_words(condition) == f"the case is “{name}”"
