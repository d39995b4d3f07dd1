import json
import re

import numpy as np
import pytest

import sweeps
from flows.cli.diff import _sections
from sweeps import diff
from sweeps.analysis.selection import selection
from tests.helpers import ROOT
from tests.sweeps.synthetic import fail, make_cube
from wording import caution


def test_real_versions_share_the_cells_at_the_old_defaults(store):
    inputs, results, notes = diff(store, 1, 2)
    assert dict(zip(inputs["input"], inputs["change"], strict=True)) == {
        "name": "changed",
        "learning_rate": "added -0.1255",
        "prior_variance": "now swept",
        "quit_probability": "removed",
        "mean_tenure": "added",
    }
    assert results.set_index("variable").loc["policy_cost", "compared"] == 10
    assert results["changed"].sum() == 0
    assert "compared: 2, of 2 in version 1 and 12" in notes[0]


@pytest.mark.parametrize("piece", [30, selection.PIECE])
def test_the_largest_change_is_found_whatever_the_axes_order(monkeypatch, piece):
    monkeypatch.setattr(selection, "PIECE", piece)
    old = make_cube(
        {"hiring_cost": [1, 2, 3], "firing_cost": [1, 2, 3, 4]},
        gittins_index=lambda c: c.hiring_cost + 10 * c.firing_cost,
        boundary=lambda c: np.inf,
    )
    new = make_cube(
        {"firing_cost": [0, 1, 2, 3], "hiring_cost": [1, 2, 3]},
        {"unit_cost": 2},
        gittins_index=lambda c: 2 * c.hiring_cost + 20 * c.firing_cost,
        boundary=lambda c: np.inf,
    )
    inputs, results, _ = diff(old, fail(new, firing_cost=3, hiring_cost=3))
    assert inputs.set_index("input")["change"].to_dict() == {
        "unit_cost": "changed",
        "firing_cost": "added 0; removed 4",
    }
    rows = results.set_index("variable")
    assert rows.loc["gittins_index"].tolist() == [9, 9, 32, 32, 64, "firing_cost=3, hiring_cost=2"]
    assert rows.loc["boundary", ["compared", "changed"]].tolist() == [45, 5]


@pytest.mark.parametrize("new", [{"hiring_cost": [5]}, {"hiring_cost": [1], "mean_tenure": [7]}])
def test_versions_with_no_scenario_in_common_say_so(new):
    _, results, notes = diff(make_cube({"hiring_cost": [1, 2]}), make_cube(new))
    assert results.empty
    assert "compared: 0," in notes[0]


def test_other_draws_are_not_compared():
    uncertain = {"hiring_cost": {"distribution": "uniform", "low": 0, "high": 1}}
    designs = ({"uncertain": uncertain, "sampling": {"draws": 16, "seed": s}} for s in (1, 2))
    old, new = (make_cube({}, study=design) for design in designs)
    for other in (new, make_cube({"firing_cost": [0]})):
        _, results, notes = diff(old, other)
        assert results.empty
        assert "same values" in notes[1]


def test_cases_are_matched_by_name_or_by_what_the_other_version_fixes():
    def cube(**costs):
        cases = [{"name": name, "hiring_cost": cost} for name, cost in costs.items()]
        return make_cube({}, study={"cases": cases}, gittins_index=lambda c: c.hiring_cost)

    inputs, results, _ = diff(cube(a=1, b=2), cube(c=9, b=5, a=1))
    assert inputs["input"].tolist() == ["cases.b.hiring_cost", "cases.c.hiring_cost"]
    assert results.iloc[0].tolist() == ["gittins_index", 2, 1, 3, 2, 5, "case=b"]
    fixed = make_cube({"firing_cost": [0]}, {"hiring_cost": 2})
    assert diff(fixed, cube(a=1, b=2)).results.iloc[0, -2:].tolist() == [2, "case=b"]


def drawn(high, seed, decision=None):
    """A cube whose index is its drawn hiring cost."""
    uncertain = {"hiring_cost": {"distribution": "uniform", "low": 0, "high": high}}
    design = {"uncertain": uncertain, "sampling": {"draws": 256, "seed": seed}}
    cube = make_cube({}, study=design, gittins_index=lambda c: c.hiring_cost)
    return cube.assign_attrs(decision={"recommendation": decision}) if decision else cube


def test_results_and_decisions_are_compared_when_the_draws_differ_too():
    rule = {"direction": "below", "annual_saving": 450.0, "cutoffs": {"5": 8.6, "20": 7.6}}
    shorter = {"code": "shorter_log", "weight": "caution", "text": "The log is shorter."}
    rule["chance_better"] = 1.0  # Beside a caution, that would read as certainty.
    moved = rule | {"annual_saving": 174.0, "cutoffs": {"5": 9.1}, "note_details": [shorter]}
    found = diff(drawn(10, 1, rule), drawn(20, 2, moved))
    index = found.summary.set_index("result").loc["mean gittins_index"]
    assert index.tolist() == pytest.approx([5, 10, 5, 0.5, 9.5, 1, 19], abs=0.1)
    assert found.decision.values.tolist() == [
        ["direction", "below", "below"],
        ["cutoff, day 5", 8.6, 9.1],
        ["cutoff, day 20", 7.6, None],
        ["annual_saving", 450, 174],
    ]
    assert found.main_inputs.values[0, 1:3].tolist() == ["5 (0.25 to 9.75)", "10 (0.5 to 19.5)"]
    assert found.notes[-1] == "In the second: The log is shorter."
    assert found.notes[-1].code == "shorter_log"
    assert "two_policies" in [note.code for note in found.notes]
    assert "compared: 0" not in found._repr_html_()


def test_figures_are_printed_in_their_units_and_cautions_are_marked(cli, monkeypatch):
    def side(saving, currency, **more):
        rule = {"annual_saving": saving, "fired_fraction": 0.31234, "saving_pct": 2.34567}
        cube = drawn(10, 1, rule | {"cutoffs": {"5": 9.123456, "20": 1e-300}} | more)
        study = cube.attrs["study"]
        return cube.assign_attrs(study=study | {"output": study["output"] | {"currency": currency}})

    doubt = caution("The log is shorter.", code="shorter_log", meaning="Rows may be missing.")
    found = diff(side(34123.456, "£"), side(34567.891, "CHF", note_details=[doubt.to_dict()]))
    monkeypatch.setattr(sweeps, "diff", lambda *_: found)
    _, out, err = cli("diff", "any")
    for text in " ".join(out.split()), re.sub(r"(<.*?>)+", " ", found._repr_html_()):
        assert "day 5 9.123 9.123 cutoff, day 20 everybody everybody fired_fraction 31.2%" in text
        assert "annual_saving £34,100 34,600 CHF saving_pct 2.35% 2.35%" in text
    assert "Caution: In the second: The log is shorter. Rows may be missing." in err
    (stated,) = json.loads(cli("diff", "any", "--format", "json")[1])["cautions"]
    assert stated["meaning"] == doubt.meaning


def test_a_result_that_one_cube_lacks_is_printed_as_missing():
    old = make_cube({"hiring_cost": [1, 2]}, gittins_index=lambda c: c.hiring_cost)
    new = old.assign(gittins_index=old.gittins_index * float("nan"))
    text = "\n".join(_sections(diff(old, new), 100))
    assert "mean gittins_index 1.5 - - -" in " ".join(text.split())
    assert "nan" not in text


def test_the_two_latest_versions_are_the_default(cli, store):
    assert cli("diff", store) == cli("diff", store, 1) == cli("diff", store, 1, 2)
    code, _, err = cli("diff", ROOT / "tests/storage/format1")
    assert (code, "no version before 1" in err) == (2, True)


@pytest.mark.parametrize("width", [60, 100])
def test_two_stores_are_compared_within_the_terminals_width(
    cli, store, mixed_store, monkeypatch, width
):
    monkeypatch.setenv("COLUMNS", str(width))
    code, out, err = cli("diff", store, mixed_store)
    assert code == 0
    assert max(map(len, (out + err).splitlines())) <= width
    assert "uncertain.prior_variance" in out
    assert "mean saving_pct" in out


def test_two_stores_share_their_cells_like_two_versions(cli, store):
    document = json.loads(cli("diff", store, store, "--format", "json")[1])
    assert document["inputs"] == document["decision"] == []
    assert {row["changed"] for row in document["results"]} == {0}
    assert {row["change"] for row in document["summary"]} == {0}
