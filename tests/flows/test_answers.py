"""A real schedule over a log that grows a little, shifts, is cut short and vanishes."""

import json
import re
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import groupby

import pytest

from storage import Store
from tests.helpers import ROOT
from tests.sweeps.engine.harness import wait_until
from tests.sweeps.running.logs import STUDY, write_log
from wording import money

from .harness import assert_quiet, press_ctrl_c, start

CHANGED = "retention.answer.changed"
EVENTS = [CHANGED, CHANGED, "retention.version.held", "retention.run.failed"]


@contextmanager
def webhook():
    """A chat service on loopback: its address, and the texts that it has been sent."""
    texts = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            texts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"])))["text"])
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/", texts
        finally:
            server.shutdown()


def add_the_manuals_automation(env):
    page = (ROOT / "docs" / "scheduling.md").read_text(encoding="utf-8")
    (code,) = (x for x in re.findall(r"```python\n(.*?)```", page, re.S) if "Automation(" in x)
    subprocess.run([sys.executable, "-Pc", code], env=env, check=True)


def once(items, key):
    """A fault that lasts is met by every run, and how many those are depends on the clock."""
    return [next(alike) for _, alike in groupby(items, key)]


def test_each_turn_of_a_log_gives_its_events_its_history_and_its_report(prefect, folder, cli):
    store, report, told = folder / "out", folder / "report.html", folder / "told.jsonl"
    (folder / "study.toml").write_text(STUDY + 'report = "report.html"', encoding="utf-8")
    (folder / "tell.py").write_text("print(input(), file=open('told.jsonl', 'a'))")
    write_log(folder)
    words = ("--out", "out", "--workers", 1, "--port", 0, "--keep", 1, "--cron", "* * * * * */2")
    words += ("--notify", f'"{sys.executable}" -P tell.py SECRET-TOKEN')
    env = prefect.embedded | {"PREFECT_RUNNER_POLL_FREQUENCY": "1", "no_proxy": "127.0.0.1"}

    def after(ending):
        """The report, and the artifact of the first run whose name has that ending."""

        def runs():
            time.sleep(0.5)
            ended = prefect.runs(store, "COMPLETED", "FAILED")
            return [run for run in ended if run["name"] == f"sweep study.toml into out: {ending}"]

        wait_until(runs, seconds=400)
        artifact = " ".join(prefect.artifacts(runs()[0])["markdown"].split())
        return report.read_text(encoding="utf-8"), artifact

    with webhook() as (url, posted), start("schedule", "study.toml", *words, env=env) as command:
        api = command.stdout.readline().removeprefix("Prefect UI: ").strip() + "/api"
        add_the_manuals_automation(env | {"PREFECT_API_URL": api, "WEBHOOK_URL": url})
        turns = [after("version 1, new answer")]
        write_log(folder, days=41)
        turns.append(after("version 2, same answer"))
        write_log(folder, days=42, slower=1.3)
        turns.append(after("version 3, new answer"))
        write_log(folder, days=15, slower=1.3)
        turns.append(after("held back"))
        (folder / "log.csv").unlink()
        turns.append(after("failed"))
        wait_until(lambda: posted and "log.csv" in posted[-1])
        press_ctrl_c(command)
        _, notes = command.communicate(timeout=120)
    assert command.returncode == 0
    assert_quiet(notes)

    entries = json.loads(cli("history", store, "--format", "json", "--plot", "history.png")[1])
    entries = [each for each in entries if each["outcome"] != "stopped"]
    entries = once(entries, lambda each: (each["version"], each["outcome"]))
    assert [(each["version"], each["outcome"], each["changed"]) for each in entries] == [
        (1, "published", True),
        (2, "published", False),
        (3, "published", True),
        (None, "held", False),
        (None, "failed", False),
    ]
    assert Store(store).versions() == [3]
    assert entries[2]["cutoffs"]["5"] / entries[1]["cutoffs"]["5"] == pytest.approx(1.3, rel=0.05)
    for entry, (page, artifact) in zip(entries[:3], turns, strict=False):
        cutoff = re.search(r"above ([\d.]+) after day 5", entry["rule"])[1]
        for figure in (cutoff, money(entry["annual_saving"], "£")):
            assert figure in page
            assert figure in artifact
    assert len({page for page, _ in turns}) == 3
    assert "--accept-shorter-log" in turns[3][1]
    assert "log.csv" in cli("status", store)[1]

    def kind(event):
        return event["event"], event["version"]

    lines = once(map(json.loads, told.read_text().splitlines()), kind)
    assert [each["event"] for each in lines] == EVENTS
    assert once(prefect.events(store), kind) == lines
    # The first run may have ended before the automation was there.
    assert once(posted, None)[-3:] == [each["message"] for each in lines[1:]]

    stored = b"".join(path.read_bytes() for path in store.rglob("*") if path.is_file())
    for secret in (b"PRIVATE-", b"SECRET-TOKEN"):
        assert secret not in stored + prefect.everything_stored() + told.read_bytes()
