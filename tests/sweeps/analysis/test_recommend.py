import html
import json
import tomllib
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from pytest import approx

from retention import PARAMETERS, InputError, Rule, Scenario, evaluate, solve
from storage import to_json
from sweeps import Recommendation, Study, information, plot_recommendation, query, recommend
from sweeps.analysis.rules.phrases import caution_lines, condition_words, parameter_words
from sweeps.analysis.rules.regions import find_regions
from sweeps.running.decision import decide
from tests.sweeps.cubes import computed, scenarios_of
from tests.sweeps.synthetic import fail
from wording import AS_FLAG, caution, cutoff_text, money, share

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

DAYS = [5, 20, 60]
PRESENT = {"present": {"fire_above": {"20": 0.9}}}


@pytest.fixture(scope="module")
def grid():
    return computed(
        axes={"prior_variance": [0.025, 0.1, 0.2], "hiring_cost": [2, 10, 40]},
        cases=[{"name": "day"}, {"name": "night", "annual_discount_rate": 0.2, "mean_tenure": 60}],
        policies=PRESENT,
        output={"compare_with": "present", "currency": "£", "positions": 120},
    )


@pytest.fixture(scope="module")
def sample():
    return computed(
        scenario={"firing_cost": 5, "probation_days": 20, "vacancy_days": 3, "vacancy_cost": 2},
        uncertain={
            "prior_mean": {"distribution": "normal", "mean": -0.4, "sd": 0.1},
            "prior_variance": {"distribution": "log-uniform", "low": 0.03, "high": 0.3},
        },
        sampling={"draws": 128},
    )


def costs(cube, rule):
    return np.array([evaluate(scenario, rule).cost for scenario in scenarios_of(cube)])


def nudged(rule):
    cutoffs = dict(rule.cutoffs)
    return [Rule(cutoffs | {day: cutoffs[day] * by}) for day in cutoffs for by in (0.98, 1.02)]


@pytest.mark.parametrize("name", ["grid", "sample"])
def test_no_change_of_two_per_cent_in_a_cutoff_lowers_the_mean_cost(name, request):
    cube = request.getfixturevalue(name)
    found = recommend(cube, reviews=DAYS)
    assert list(found.fire_above) == DAYS
    assert found.mean_cost == approx(costs(cube, found.rule).mean(), rel=1e-6)
    assert all(costs(cube, rule).mean() > found.mean_cost for rule in nudged(found.rule))


@pytest.mark.parametrize("relative", [True, False])
def test_no_change_of_two_per_cent_lowers_the_worst_regret(grid, relative):
    optimum = grid.gittins_index.values.ravel()

    def worst(rule):
        return ((costs(grid, rule) - optimum) / (optimum / 100 if relative else 1)).max()

    found = recommend(grid, reviews=DAYS, criterion="regret", relative=relative)
    least = found.worst_regret_pct if relative else found.worst_regret
    assert least == approx(worst(found.rule), rel=1e-4)
    assert all(worst(rule) > least for rule in nudged(found.rule))
    assert worst(recommend(grid, reviews=DAYS).rule) > 1.1 * least


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"link": "identity", "prior_mean": 300, "prior_variance": 4, "noise_variance": 9},
        {"noise_variance": 0.01, "quit_shape": 0.7, "quitting_cost": 3, "firing_cost": 8},
        {"learning_rate": 0.05, "vacancy_days": 10, "vacancy_cost": 2},
    ],
    ids=str,
)
def test_one_scenario_gets_its_own_optimum(values):
    found = recommend(computed(scenario=values, axes={"hiring_cost": [10]}), reviews=DAYS)
    best = solve(Scenario(**values, hiring_cost=10), reviews=DAYS)
    assert found.mean_cost == approx(best.gittins_index, rel=1e-6)
    assert [review.cutoff for review in found.reviews] == approx(best.cutoff(DAYS), rel=1e-3)
    assert "nothing of how sure" in found.chance_words


def test_the_saving_a_year_and_its_chance_follow_from_each_scenario(grid):
    found, scenarios = recommend(grid, reviews=DAYS), scenarios_of(grid)
    saved = costs(grid, Rule({20: 0.9})) - costs(grid, found.rule)
    annual = np.array([120 * s.annual(x) for s, x in zip(scenarios, saved, strict=True)])
    assert found.annual_saving == approx(annual.mean(), rel=1e-4)
    assert [found.annual_saving_low, found.annual_saving_high] == approx(
        [annual.min(), annual.max()], rel=1e-4
    )
    assert found.chance_better == (saved > 0).mean() < 1
    fired = np.mean([evaluate(s, found.rule).fired_fraction for s in scenarios])
    assert found.fired_fraction == approx(fired, abs=1e-6)
    today = np.mean([evaluate(s, Rule({20: 0.9})).fired_fraction for s in scenarios])
    assert found.firing_words.endswith(f"“present” lets go {share(today)} of hires.")
    assert "“present”" in found.saving_words
    assert recommend(grid, reviews=DAYS, compare_with="never").annual_saving != found.annual_saving


def test_the_ranges_in_which_it_loses_select_those_scenarios(grid):
    found = recommend(grid, reviews=DAYS, compare_with="never")
    saved = grid.policy_cost.sel(policy="never").values.ravel() - costs(grid, found.rule)
    marked = grid.assign(gittins_index=grid.status.copy(data=saved.reshape(grid.status.shape)))
    assert found.not_better_where
    for region in found.not_better_where:
        inside = query(marked, region.conditions, "gittins_index").gittins_index
        assert (len(inside), (inside <= 0).sum()) == (region.scenarios, region.failing)


def test_a_known_box_is_found_among_irrelevant_parameters():
    x = dict(zip("abcd", np.random.default_rng(1).random((4, 4000)), strict=True))
    (region,) = find_regions(x, (x["b"] > 0.7) & (x["d"] < 0.4))
    bounds = {text[:3]: float(text[3:]) for text in region.conditions}
    assert bounds == approx({"b>=": 0.7, "d<=": 0.4}, abs=0.02)
    assert find_regions(x, np.arange(4000) % 50 == 0) == []
    assert find_regions(x, np.arange(4000) < 3, least=10) == []


@pytest.mark.parametrize("criterion", ["mean", "regret"])
def test_it_says_when_no_rule_is_worth_having(criterion):
    cube = computed(scenario={"hiring_cost": 80}, axes={"prior_variance": [0, 0.02]})
    found = recommend(cube, reviews=DAYS, criterion=criterion)
    assert found.verdict.startswith("No rule on days 5, 20 and 60 is worth having")
    assert (found.fire_above, found.annual_saving, found.rows) == ({}, 0, [])
    assert found.mean_cost == approx(cube.policy_cost.sel(policy="never").mean().item())
    assert tomllib.loads(found.to_toml()) == {}


@pytest.mark.parametrize("link", ["log", "identity"])
def test_workers_who_are_alike_and_get_worse_are_all_let_go(link):
    values = {"link": link, "prior_variance": 0, "learning_rate": 0.3}
    cube = computed(scenario=values, axes={"hiring_cost": [0.5, 1]})
    found = recommend(cube, reviews=[5, 20])
    assert [row[1] for row in found.rows] == ["everybody", "nobody"]
    assert found.mean_cost == approx(costs(cube, Rule({5: -np.inf})).mean())
    again = computed(
        scenario=values, axes={"hiring_cost": [0.5, 1]}, **tomllib.loads(found.to_toml())
    )
    assert again.policy_cost.sel(policy="recommended").mean() == approx(found.mean_cost)


def test_a_review_that_nobody_reaches_does_not_stop_the_search():
    axes = {
        "prior_mean": [2.16283790559, 2.28017792657, 2.39735582059],
        "learning_rate": [-0.607164337669, -0.570562833465, -0.533987184757],
        "prior_variance": [0.0220132761226, 0.0426082035599, 0.0925728505293],
        "noise_variance": [0.0337788847967, 0.040730821747, 0.0497286756079],
    }
    cube = computed(axes=axes)
    found = recommend(cube, reviews=DAYS)
    assert list(found.fire_above) == [5, 20]
    assert all(costs(cube, rule).mean() > found.mean_cost for rule in nudged(found.rule))


def test_it_says_when_the_present_rule_is_better(grid):
    assert "beats the policy “present”" in recommend(grid, "hiring_cost=10", reviews=[500]).verdict


def test_its_policies_entry_costs_what_it_says(grid):
    found = recommend(grid, reviews=DAYS)
    entry = tomllib.loads(found.to_toml('our "best"'))
    (own,) = Study.from_dict({"axes": {"hiring_cost": [1]}} | entry).settings.own
    assert own.name == 'our "best"'
    assert costs(grid, own.rule_under("log")).mean() == approx(found.mean_cost, rel=1e-6)


def test_its_policies_entry_is_printed_under_a_name_that_the_study_lacks(grid, cli, monkeypatch):
    found = recommend(grid, reviews=DAYS)
    assert "present" in found.study_policies
    again = replace(found, study_policies=("Recommended", "recommended_2"))
    monkeypatch.setattr("sweeps.recommend", lambda *_, **__: again)
    entry = tomllib.loads(cli("recommend", "any", "--format", "toml")[1])
    assert list(entry["policies"]) == ["recommended_3"]


def restated(cube, **tables):
    """The same cells, under a study that says more."""
    study = Study.from_dict(cube.attrs["study"]).to_dict() | tables
    return cube.assign_attrs(study=study)


def test_no_rule_is_advised_if_the_records_cannot_tell_workers_apart(grid, tmp_path):
    alike = {"code": "alike_workers", "text": "All may be alike."}
    cube = restated(grid, cautions=[alike]).assign_attrs(version=2)
    assert recommend(grid, reviews=DAYS).cutoffs
    for criterion in "mean", "regret":
        found = recommend(cube, reviews=DAYS, criterion=criterion)
        assert (found.cutoffs, found.fired_fraction) == ({}, approx(0, abs=1e-9))
        assert found.verdict.startswith("No rule is recommended")
        assert "£" not in found.text()
    weighed = information(cube, reviews=DAYS)
    assert "none of these rules is recommended" in weighed.verdict
    assert {"best if workers differ", "recommended"} & {*weighed.policies.policy} == {
        "best if workers differ"
    }
    rule = {"version": 1, "cutoffs": {"20": 0.9}, "judged_by": "the same"}
    with patch("sweeps.running.decision.history", lambda _: [{"standing": rule}]):
        decided = decide(cube, tmp_path, tolerance=100)
    assert decided["standing"]["rule"] == "let nobody go"
    assert decided["replaced"]["why"] == "the records cannot tell workers apart"


def test_costs_that_a_log_cannot_tell_get_a_caution_until_they_are_given():
    tables = {"measure": {"name": "minutes"}, "output": {"currency": "£"}}
    for scenario, codes in [
        ({}, ["free_hires", "unpriced_measure"]),
        ({"hiring_cost": 0, "unit_cost": 1}, []),
    ]:
        cube = computed(scenario=scenario, axes={"prior_variance": [0.1]}, **tables)
        assert [each.code for each in recommend(cube).cautions] == codes


def test_a_caution_whose_text_holds_its_meaning_is_said_once():
    doubt = caution("The units are wrong. Use seconds.", code="x", meaning="The units are wrong.")
    assert list(caution_lines([doubt], AS_FLAG)) == [f"Caution: {doubt}"]


def test_notes_say_what_was_assumed_or_left_out(grid, sample):
    assert recommend(grid).notes == (
        "The review days are those of present. `reviews` gives others.",
    )
    weekly = computed(scenario={"review_every": 7}, axes={"hiring_cost": [1]})
    assert [review.day for review in recommend(weekly).reviews] == [7, 21, 63]
    assert "allow letting go after day 5." in recommend(weekly, reviews=[5, 7]).notes[0]
    decided = computed(axes={"hiring_cost": [1]}, decision={"reviews": [3, 9]}, policies=PRESENT)
    assert (list(recommend(decided).cutoffs), recommend(decided).notes) == ([3, 9], ())
    holed = recommend(fail(grid, hiring_cost=40), reviews=DAYS)
    assert (holed.scenarios, "6 failed" in holed.notes[0]) == (12, True)
    assert "first 32 of the 128 draws" in recommend(sample, reviews=[5], scenarios=40).notes[0]
    assert "solved for each" in recommend(grid, reviews=[5], compare_with="screen_10").notes[0]
    stale = grid.assign(policy_cost=1.01 * grid.policy_cost)
    assert "Sweep again" in recommend(stale, reviews=[5]).notes[0]


def stored_and_read(found):
    return Recommendation.from_dict(json.loads(json.dumps(to_json(found.to_dict()))))


@pytest.mark.parametrize("link", ["log", "identity"])
@pytest.mark.parametrize("rate", [-0.1, 0.3], ids=["some", "everybody"])
def test_where_higher_is_better_the_rule_is_below_and_can_be_pasted_back(link, rate, cli):
    values = {
        "link": link,
        "prior_mean": -4,
        "learning_rate": rate,
        "prior_variance": 0.1 * (rate < 0),
    }
    study = {
        "scenario": values | {"noise_variance": 0.2},
        "axes": {"hiring_cost": [0.02]},
        "measure": {"name": "crates", "higher_is_better": True, "average": "plain"},
    }
    cube = computed(**study)
    found = recommend(cube, reviews=[5, 20])
    assert "their average crates is below" in found.verdict
    assert "no_log_to_replay" in [note.code for note in found.notes]
    assert found.fire_above == dict(found.rule.cutoffs) != found.cutoffs
    assert costs(cube, found.rule).mean() == approx(found.mean_cost, rel=1e-5)
    again = computed(**study, **tomllib.loads(found.to_toml()))
    assert again.policy_cost.sel(policy="recommended").item() == approx(found.mean_cost, rel=1e-5)
    flags = [f"--{k.replace('_', '-')}={x}" for k, x in study["scenario"].items()]
    rule = found.options.spelt(AS_FLAG).split()
    code, out, _ = cli(
        "solve", *flags, "--hiring-cost=0.02", *rule, "--hires=0", "--format", "json"
    )
    assert code == 0
    priced = {each["policy"]: each["cost"] for each in json.loads(out)["policies"]}
    assert priced["your rule"] == approx(found.mean_cost, rel=1e-5)
    assert str(stored_and_read(found)) == str(found)
    assert stored_and_read(found).cutoffs == found.cutoffs


def test_a_standing_rule_is_priced_on_the_same_scenarios_whatever_its_days(grid):
    found = recommend(grid, reviews=[5, 20], standing={"7": 1.1})
    assert found.standing_cost == approx(costs(grid, Rule({7: 1.1})).mean(), rel=1e-6)
    assert found.standing_loss_pct == approx(100 * (found.standing_cost / found.mean_cost - 1))
    same = recommend(grid, reviews=[5, 20], standing=found.cutoffs)
    assert same.standing_loss_pct == approx(0, abs=1e-6)
    never = grid.policy_cost.sel(policy="never").mean().item()
    assert recommend(grid, reviews=[5], standing={}).standing_cost == approx(never, rel=1e-6)
    assert stored_and_read(found).to_dict() == found.to_dict() | {"notes": found.notes}


def test_cautions_stand_beside_the_headline_in_every_form():
    stated = {"text": "The <log> is short.", "meaning": "Take $2 off $3."}
    cube = computed(
        scenario={"review_every": 5},
        axes={"hiring_cost": [1, 2, 3]},
        policies={"present": {"fire_above": {"7": 500}}},
        cautions=[stated],
        output={"compare_with": "present"},
    )
    found = recommend(fail(cube, hiring_cost=3), reviews=[5, 6])
    assert {each.code for each in found.cautions} == {
        *("stated", "rule-keeps-all", "failed_cells", "rule_on_barred_days"),
        "baseline_on_barred_days",
    }
    assert found.verdict.startswith("If the model holds")
    assert found.verdict.endswith("Read the 5 cautions before acting.")
    assert (found.chance_better, "100%" in found.chance_words) == (1, False)
    figure = plot_recommendation(found)
    figure.draw_without_rendering()
    forms = [
        str(found).partition("after day  ")[0],
        str(stored_and_read(found)),
        found.to_toml().replace("\n# ", " "),
        " ".join(f"{x['text']} {x['meaning']}" for x in found.to_dict()["cautions"]),
        html.unescape(found._repr_html_().partition("<table>")[0]),
        figure.get_suptitle(),
    ]
    for form in forms:
        assert all(each.meaning in " ".join(form.split()) for each in found.cautions)
    assert "<log>" not in found._repr_html_()


def test_default_reviews_are_not_those_of_a_policy_on_barred_days():
    policies = {name: {"fire_above": {day: 0.9}} for name, day in (("old", "5"), ("new", "20"))}
    cube = computed(
        scenario={"review_every": 20},
        axes={"hiring_cost": [1]},
        policies=policies,
        output={"compare_with": "old"},
    )
    assert list(recommend(cube).cutoffs) == [20]
    assert "barred days: old." in information(cube).cautions[0]


def test_a_case_that_it_names_can_be_selected_and_its_words_are_a_managers():
    cases = [{"name": "Leeds, days"}, {"name": "22:00 shift", "hiring_cost": 400}]
    cube = computed(cases=cases, axes={"prior_variance": [0.1, 0.2]})
    found = recommend(cube, reviews=[20], compare_with="never", criterion="regret")
    assert found.not_better_where
    for region in found.not_better_where:
        assert len(query(cube, region.conditions, "gittins_index")) == region.scenarios
    assert "_" not in " ".join(found.sentences)
    assert all("_" not in parameter_words(name) != name for name in PARAMETERS if "_" in name)
    assert "higher" not in parameter_words("prior_mean")
    assert condition_words("prior_mean>=2").endswith("(higher is worse) is 2 or more")


def test_any_whole_number_counts_scenarios_and_days(grid):
    found = recommend(grid, reviews=np.array([5]), scenarios=np.int64(10))
    assert (found.scenarios, list(found.fire_above)) == (10, [5])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reviews": []}, "1 to 24"),
        ({"reviews": range(1, 100)}, "1 to 24"),
        ({"reviews": [2.5]}, "A review day"),
        ({"criterion": "means"}, "Did you mean mean"),
        ({"relative": False}, "`relative=False` says .* Add `criterion=.regret.`"),
        ({"compare_with": "presnt"}, "Did you mean present"),
        ({"scenarios": True}, "`scenarios` has True"),
        ({"scenarios": 0}, "1 or more"),
        ({"where": "policy=never"}, "whole scenarios"),
    ],
)
def test_bad_options_are_refused(grid, options, message):
    with pytest.raises(InputError, match=message):
        recommend(grid, **options)


def test_a_notebook_shows_the_rule_and_markup_stays_text():
    cube = computed(
        axes={"hiring_cost": [1, 5]},
        policies={"<b>ours</b>": PRESENT["present"]},
        output={"compare_with": "<b>ours</b>"},
    )
    found = recommend(cube)
    page = found._repr_html_()
    assert f"<td>{found.rows[0][1]}</td>" in page
    assert "&lt;b&gt;ours" in page
    assert "<b>ours" not in page


def test_figures_have_the_digits_that_they_deserve():
    assert [money(123456, "£"), money(-0.012345, "CHF"), money(99.96)] == [
        "£123,000",
        "-0.0123 CHF",
        "100",
    ]
    assert [share(x) for x in (0, 4e-4, 0.034, 0.5, 0.996, 1)] == [
        *("0%", "<0.1%", "3.4%", "50%", "99.6%", "100%")
    ]
    assert [cutoff_text(9.512345, 1), cutoff_text(30001.2345, 2)] == ["9.512", "30001.234"]


@pytest.mark.parametrize("correlation", [-0.9, 0.3])
def test_workers_with_rates_of_their_own_are_priced_as_the_second_solver_does(correlation):
    values = {"learning_rate_variance": 0.0025, "learning_correlation": correlation}
    cube = computed(scenario=values | {"review_every": 20}, axes={"hiring_cost": [2, 10]})
    found = recommend(cube, reviews=[20, 60])
    assert found.mean_cost == approx(costs(cube, found.rule).mean(), rel=1e-5)
    assert all(costs(cube, rule).mean() > found.mean_cost for rule in nudged(found.rule))
    (note,) = found.notes
    assert "rates of their own" in note
