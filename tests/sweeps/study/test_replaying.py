"""A fitted study's recommendation, replayed on its log."""

import json
import shutil
from dataclasses import asdict

import pytest
from pytest import approx

import sweeps
from benchmarks.replay import COSTS, SLUMPS
from storage import open_cube
from tests.helpers import shared_file

STUDY = """
[fit]
log = "data/log.csv"
worker = "worker"
tenure = "day"
performance = "figure"
exit = "status"
where = ["worker!=Secret-7"]
slumps = "none"

[measure]
average = "plain"

[scenario]
unit_cost = 20

[axes]
hiring_cost = [100, 200]

[validation]
hires = 0
"""
GARMENTS = """
[fit]
log = "garments.csv"
worker = "team"
date = "year"
performance = "actual_productivity"
higher_is_better = true
where = "department=sweing"
slumps = "none"

[scenario]
unit_cost = 1000

[axes]
hiring_cost = [1400]
"""
REVIEWS = [5, 20]


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    """A firm whose slumps the fit takes for ability, so that it promises too much."""
    root = tmp_path_factory.mktemp("firm")
    (root / "studies/data").mkdir(parents=True)
    log = SLUMPS.log(1, workers=600, span=150)
    log.assign(worker="Secret-" + log["worker"].astype(str)).to_csv(
        root / "studies/data/log.csv", index=False
    )
    (root / "studies/firm.toml").write_text(STUDY)
    sweeps.run(sweeps.Study.load(root / "studies/firm.toml"), root / "results/firm", workers=1)
    return root


@pytest.fixture
def moved(swept, tmp_path):
    return shutil.copytree(swept, tmp_path / "moved", symlinks=True)


def recommend(root, **options):
    return sweeps.recommend(root / "results/firm", reviews=REVIEWS, **options)


def test_the_recommendation_is_replayed_at_its_mean_costs_and_the_headline_says_so(swept):
    found = recommend(swept)
    options = SLUMPS.options | {"average": "plain", "where": "worker!=Secret-7", "slumps": "none"}
    own = sweeps.backtest_log(swept / "studies/data/log.csv", fire_above=found.cutoffs, **options)
    assert COSTS["hiring_cost"] == 150
    assert asdict(found.replay) == approx(asdict(own.replay), rel=2e-3)
    assert found.replay.forecast_saving_pct == approx(found.saving_pct)
    assert "History does not bear out the forecast" in found.verdict
    assert "replay_disagrees" in [note.code for note in found.cautions]
    stored = json.dumps(found.to_dict())
    assert sweeps.Recommendation.from_dict(json.loads(stored)).replay == found.replay
    files = [path.read_bytes() for path in (swept / "results").rglob("*.json")]
    assert not any(b"Secret" in text for text in [stored.encode(), *files])


def test_the_report_shows_the_replay_and_no_worker(swept, tmp_path):
    sweeps.report(swept / "results/firm", page := tmp_path / "report.html", reviews=REVIEWS)
    assert "History does not bear out the forecast" in page.read_text()
    assert "Secret" not in page.read_text()
    saving = recommend(swept).replay.saving_pct
    assert f"%</span> {'saved' if saving >= 0 else 'lost'}</strong>" in page.read_text()


def test_the_log_is_found_after_a_move_or_from_the_studys_folder(swept, moved, monkeypatch):
    replay = recommend(swept).replay
    (moved / "studies/data").rename(moved / "studies/exports")
    (moved / "studies/firm.toml").write_text(STUDY.replace("data/", "exports/"))
    assert recommend(moved).replay == replay
    cube = open_cube(moved / "results/firm")
    assert sweeps.recommend(cube, reviews=REVIEWS).replay is None
    told = cube.assign_attrs(study_folder=str(moved / "studies"))
    assert sweeps.recommend(told, reviews=REVIEWS).replay == replay
    monkeypatch.chdir(moved / "studies")
    assert sweeps.recommend(cube, reviews=REVIEWS).replay == replay


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda log: log.write_text(log.read_text() + "Secret-new,1,9,\n"), "has changed"),
        (lambda log: log.write_text("Secret\n"), "can no longer be read"),
        (lambda log: log.unlink(), "is not where it was"),
    ],
)
def test_a_log_that_is_not_the_same_is_not_replayed_and_that_is_said(swept, moved, change, cause):
    change(moved / "studies/data/log.csv")
    found = recommend(moved)
    (said,) = [note for note in found.cautions if note.code == "not_replayed"]
    assert (found.replay, cause in said, "Secret" in said) == (None, True, False)
    # A version that stored its replay with its decision keeps it.
    before = recommend(swept)
    decision = {"recommendation": json.loads(json.dumps(before.to_dict()))}
    cube = open_cube(moved / "results/firm").assign_attrs(decision=decision)
    kept = sweeps.recommend(cube, reviews=REVIEWS)
    assert (kept.replay, kept.verdict) == (before.replay, before.verdict)
    assert sweeps.recommend(cube, {"hiring_cost": 100}, reviews=REVIEWS).replay is None


def test_garments_get_no_confident_recommendation(tmp_path):
    shutil.copy(shared_file("data/garments.csv"), tmp_path)
    (file := tmp_path / "garments.toml").write_text(GARMENTS)
    sweeps.run(sweeps.Study.load(file), tmp_path / "store", workers=1)
    found = sweeps.recommend(tmp_path / "store", reviews=[5, 20, 60])
    assert found.replay.saving_pct_low < 0 < found.replay.saving_pct_high
    assert "History does not" in found.verdict
