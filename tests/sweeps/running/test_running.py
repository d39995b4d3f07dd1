"""The answer over time, from Python: the standing rule, shorter logs, the history and events."""

import json
import sys

import psutil
import pytest

import storage
import sweeps
from retention import InputError, Rule, Scenario, evaluate
from sweeps import HeldBack, RunError, Study, history
from sweeps.running import notify
from sweeps.running.history import Journal, entry_of
from sweeps.running.shorter_log import shorter_log
from tests.sweeps.engine.harness import is_gone, wait_until
from tests.sweeps.running.logs import STUDY, write_log
from wording import AS_FLAG, quoted

AXES = {"hiring_cost": (1,)}
TERMS = {"mean_tenure": 50, "hiring_cost": 2}


def plain(prior_mean=0.0, **tables):
    """One scenario, with no log."""
    study = {"scenario": TERMS, "axes": {"prior_mean": [prior_mean]}, "validation": {"hires": 0}}
    return Study.from_dict(study | {"decision": {"reviews": [5], "tolerance": 0.1}} | tables)


@pytest.fixture
def events():
    return []


@pytest.fixture
def sweep(tmp_path, client, events):
    def run(study=tmp_path / "study.toml", **options):
        return sweeps.run(study, tmp_path / "out", client, **{"notify": events.append} | options)

    return run


def test_a_small_drift_is_no_news_but_drifts_add_up(sweep, events, tmp_path, cli):
    means = [0.0, 0.02, 0.04, 0.06, 0.08, 0.1]
    runs = [sweep(plain(mean)) for mean in means]
    standing, expected = None, []
    for mean, found in zip(means, (each.recommendation for each in runs), strict=True):
        scenario = Scenario(**TERMS, prior_mean=mean)
        cost = evaluate(scenario, Rule(found.cutoffs)).cost
        loss = standing and 100 * (evaluate(scenario, standing).cost / cost - 1)
        expected.append((loss, loss is None or loss > 0.1))
        standing = Rule(found.cutoffs) if expected[-1][1] else standing
    changes = [changed for _, changed in expected]
    assert changes[:3] == [True, False, False]
    assert any(changes[3:]), "steps of one size, none of which is news by itself"

    sweeps.report(tmp_path / "out", tmp_path / "report.html", version=2)
    first = runs[0].recommendation.rows[0][1]
    rule = f"in use, which is to let a hire go if their geometric mean is above {first}"
    assert rule in (tmp_path / "report.html").read_text(encoding="utf-8")

    storage.prune(tmp_path / "out", 1)
    entries = history(tmp_path / "out")
    assert [each["changed"] for each in entries] == [each.changed for each in runs] == changes
    losses = [(each["replaced"] or each["standing"])["loss_pct"] for each in entries[1:]]
    assert losses == pytest.approx([loss for loss, _ in expected[1:]], abs=1e-3)
    assert [each["version"] for each in events] == [n + 1 for n in range(6) if changes[n]]
    assert "beyond the tolerance of 0.1%" in events[1]["message"]
    assert "rule of version 1 still stands" in runs[1].news
    assert runs[-1].recommendation.cutoffs == sweeps.recommend(tmp_path / "out").cutoffs

    again = sweep(plain(means[-1]))
    assert (again.changed, again.recommendation) == (False, runs[-1].recommendation)
    assert history(tmp_path / "out") == entries
    code, text, _ = cli("history", tmp_path / "out")
    assert (code, text.count("CHANGED")) == (0, sum(changes) - 1)
    assert max(map(len, text.splitlines())) <= 100
    rows = cli("history", tmp_path / "out", "--format", "csv")[1].splitlines()
    assert float(rows[1].split(",")[7]) == runs[0].recommendation.cutoffs[5]


def test_a_decision_advises_the_studys_key_and_no_flag_that_a_sweep_lacks(sweep):
    notes = sweep(plain(decision={"tolerance": 1})).notes
    assert notes[-1].spelt(AS_FLAG).endswith("and 60. decision.reviews gives others.")


def test_a_rule_that_can_no_longer_be_run_is_replaced(sweep, cli, tmp_path):
    sweep(plain())
    assert "review days have changed" in sweep(plain(decision={"reviews": [6]})).news
    other = {"decision": {"reviews": [6], "tolerance": 100}, "measure": {"higher_is_better": True}}
    last = sweep(plain(**other))
    assert last.changed
    assert "another measure" in last.news
    assert "Unlike the newest" not in cli("history", tmp_path / "out")[1]
    sweep(plain(measure={"name": "crates", "average": "plain"}))
    assert "this one has cut-offs on the geometric mean." in cli("history", tmp_path / "out")[1]
    rows = cli("history", tmp_path / "out", "--format", "csv")[1].splitlines()
    assert rows[-1].endswith("crates,plain,,never")


@pytest.mark.parametrize(
    ("rows", "last_date", "expected"),
    [
        (801, "2026-05-02", None),
        (2000, None, None),
        (800, "2026-05-03", "has 800 rows where it had 1,000."),
        (1200, "2026-05-01", "ends on 2026-05-01 where it ended on 2026-05-02."),
    ],
)
def test_a_log_is_shorter_by_a_fifth_of_its_rows_or_by_its_last_date(rows, last_date, expected):
    before = {"fitted": {"extent": {"rows": 1000, "last_date": "2026-05-02"}}}
    study = Study(axes=AXES, fit={"extent": {"rows": rows, "last_date": last_date}})
    found = shorter_log(study, {"version": 1, "study": before})
    assert found.endswith(expected) if expected else found is None


def test_a_store_of_an_earlier_release_is_compared_by_its_days_worked():
    study = Study(axes=AXES, fit={"extent": {"rows": 30}, "counts": {"days": 25}})
    before = {"version": 1, "study": {"fitted": {"counts": {"days": 100}}}}
    assert "25 days worked where it had 100" in shorter_log(study, before)


def test_a_shorter_log_is_a_caution_and_holds_a_decision_back(sweep, events, tmp_path, cli):
    study, store = tmp_path / "study.toml", tmp_path / "out"
    study.write_text(STUDY.partition("[decision]")[0])
    for days in (40, 30):
        write_log(tmp_path, days)
        assert sweep().published
    assert not sweep().published
    assert "shorter_log" in [each.code for each in sweeps.recommend(store).cautions]
    assert "shorter_log" in [each.code for each in history(store)[1]["cautions"]]

    assert "Caution: In version 2: The log is shorter" in cli("diff", store)[2]

    study.write_text(STUDY)
    write_log(tmp_path, 29)
    with pytest.raises(HeldBack, match=r"ends on 2026-03-29(.|\n)*`accept_shorter_log=True`"):
        sweep()
    words = ("sweep", study, "--out", store, "--no-prefect")
    assert json.loads(cli(*words, "--dry-run", "--format", "json")[1])["held"]
    code, _, notes = cli(*words)
    assert (code, "--accept-shorter-log" in notes) == (1, True)
    assert "2 in a row" in cli("status", store)[1]

    assert "shorter_log" in [x.code for x in sweep(accept_shorter_log=True).recommendation.cautions]
    assert [each["event"] for each in events] == [
        "retention.version.held",
        "retention.answer.changed",
    ]
    assert "Part of the log may be missing" in events[1]["message"]
    assert "Caution: Part of the log may be missing" in cli("status", store)[1]
    assert "Caution: The log is shorter" in cli("history", store)[1]
    printed = (json.loads(cli(x, store, "--format", "json")[1]) for x in ("status", "history"))
    for document in (events[1], next(printed), next(printed)[-1]):
        assert "shorter_log" in [each["code"] for each in document["cautions"]]
    assert [each["version"] for each in history(store)] == [1, 2, None, None, 3]
    code, text, _ = cli(*words)
    assert (code, "is up to date" in text, "after day" in text) == (0, True, True)


def test_status_prints_a_table_of_the_study_in_words(sweep, tmp_path, cli):
    sweep(Study("curve", {"curve": {"days": [1, 10], "values": [0, -0.2]}}, AXES))
    assert "curve=(days (1; 10), values (0; -0.2))" in cli("status", tmp_path / "out")[1]


def test_a_version_that_todays_checks_would_refuse_still_has_a_history():
    study = plain().to_dict() | {"scenario": {"hiring_cost": -1}}
    assert entry_of({"version": 1, "published": "2026-01-01", "study": study})["version"] == 1


def test_status_shows_failures_until_a_run_succeeds(sweep, tmp_path, cli):
    study, store = tmp_path / "study.toml", tmp_path / "out"
    study.write_text("[axes]\nhiring_cost = [1]")
    sweep()
    study.rename(tmp_path / "away")
    for _ in range(3):
        assert cli("sweep", study, "--out", store, "--no-prefect")[0] == 2
    assert cli("sweep", study, "--out", store, "--dry-run")[0] == 2
    status = json.loads(cli("status", store, "--format", "json")[1])
    assert status["failures_in_a_row"] == 3
    assert 0 <= status["age_seconds"] < 600
    assert "no such file" in status["last_failure"]["reason"]
    assert "failed, 3 runs" in cli("history", store)[1]
    (tmp_path / "away").rename(study)
    sweep()
    assert "a later one has succeeded" in cli("status", store)[1]
    assert [each["version"] for each in history(store)] == [1, None, None, None]


def test_a_run_that_died_after_publishing_leaves_its_news_to_the_next(
    sweep, events, monkeypatch, tmp_path
):
    with monkeypatch.context() as patch:
        patch.setattr(Journal, "record_versions", lambda journal: None)
        sweep(plain())
    with storage.Lock(storage.Store(tmp_path / "out")):  # as if it were still at work
        sweep(plain())
    assert not events
    sweep(plain())
    sweep(plain())
    assert [each["version"] for each in events] == [1]


def test_a_report_that_cannot_be_written_is_a_failure_and_hides_no_news(sweep, events, tmp_path):
    study = plain(decision={"report": str(tmp_path / "folder" / "report.html")})
    with pytest.raises(RunError, match="Version 1 is published, but its report was not written"):
        sweep(study, progress=lambda _: (tmp_path / "folder").touch())
    assert [each["outcome"] for each in events] == ["published", "failed"]
    with pytest.raises(InputError, match=r"decision\.report .* cannot be written"):
        sweep(plain(0.1, decision={"report": str(tmp_path / "folder" / "report.html")}))


def test_a_librarys_error_is_not_quoted_and_an_interruption_is_no_event(sweep, events, tmp_path):
    for error in (ValueError("PRIVATE-7"), KeyboardInterrupt()):

        def fail(progress, error=error):
            raise error

        with pytest.raises(type(error)):
            sweep(plain(), progress=fail)
    assert [each["outcome"] for each in history(tmp_path / "out")] == ["failed", "stopped"]
    assert "ValueError" in events[0]["reason"]
    assert (len(events), "PRIVATE" in str(events)) == (1, False)


def python(code):
    return f"{quoted(sys.executable)} -c {quoted(code)}"


def test_users_text_reaches_a_command_only_as_json(sweep, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = "$(echo x > made) & echo y > made"
    command = python("import sys; print(sys.stdin.read())") + " > event.json"
    sweep(plain(measure={"name": name}), notify=command)
    assert json.loads((tmp_path / "event.json").read_text())["measure"] == name
    assert not (tmp_path / "made").exists()
    with pytest.raises(InputError, match="must be a command"):
        sweep(plain(), notify=" ")


def test_a_command_that_fails_or_hangs_is_reported_and_undoes_nothing(sweep, tmp_path, monkeypatch):
    with pytest.warns(UserWarning, match="exit code 1. It said: no route") as told:
        assert sweep(plain(), notify=python("raise SystemExit('no route')  # SECRET")).published
    assert "SECRET" not in str(told[0].message)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(notify, "_SECONDS_TO_END", 2)
    hang = python("import os, time; print(os.getpid(), flush=True); time.sleep(600)")
    with pytest.warns(UserWarning, match="stopped after 2 s"):
        assert sweep(plain(1.0), notify=f"{hang} > pid && echo done").published
    for pid in map(int, (tmp_path / "pid").read_text().split()):
        wait_until(lambda pid=pid: not psutil.pid_exists(pid) or is_gone(psutil.Process(pid)), 10)
    assert [each["version"] for each in history(tmp_path / "out")] == [1, 2]
