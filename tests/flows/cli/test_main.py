"""The entry point: slips in the arguments, and streams that fail."""

import io
import json
import os
import re
import subprocess
from importlib import import_module

import pytest

from flows.cli.main import COMMANDS, main
from flows.cli.output import note, print_json, print_rows
from flows.messages import spelling_flags
from tests.helpers import RETENTION, ROOT, not_on_windows, retention
from wording import Note, Option

STORE = ROOT / "tests/storage/format1"


@pytest.mark.parametrize(
    ("words", "hint"),
    [
        ("solve --hireing-cost 5", "--hiring-cost"),
        ("solve --mean_tenure=50", "--mean-tenure"),
        ("solve --turnover 0.3", "--quit-probability"),
        ("solve --tenur 5", "--tenure"),
        ("sweep study.toml --ot store", "--out"),
        ("sweeps", "sweep"),
        ("run", "sweep"),
    ],
)
def test_a_misspelling_gets_a_suggestion(cli, words, hint):
    code, _, errors = cli(*words.split())
    assert code == 2
    assert f"Did you mean {hint}?" in errors


def test_negative_numbers_are_values_wherever_they_stand(cli):
    spelt = cli("solve", "--thresholds", "inf", "-3e-1", "-inf", "--prior-mean", "-3e-1")
    assert spelt[0] == 0
    assert spelt == cli("solve", "--prior-mean=-.3", "--thresholds", "inf", "-0.3", "-Infinity")


def test_help_lists_every_command_in_a_group(cli):
    listed = [line.split()[0] for line in cli("--help")[1].splitlines() if line.startswith("  ")]
    assert listed[: len(COMMANDS)] == list(COMMANDS)


def test_a_command_spells_flags_in_every_form_of_output(capsys):
    advice = Note("Give ", Option("date_order", "dmy"), code="dates")
    with spelling_flags():
        note(advice)
        for form in ("table", "csv"):
            print_rows(["finding"], [[advice]], form)
        out, notes = capsys.readouterr()
        assert (out + notes).count("Give --date-order dmy") == 3
        print_json({"notes": (advice,), "cautions": [advice.to_dict()]})
    document = json.loads(capsys.readouterr().out)
    assert document["notes"] == [document["cautions"][0]["text"]] == ["Give --date-order dmy"]
    assert Note.from_dict(document["cautions"][0]) == "Give `date_order='dmy'`"


def test_cmd_exe_reads_every_example_as_a_posix_shell_does():
    texts = [import_module(f"flows.cli.{command}").EXAMPLES for command in COMMANDS]
    texts += [page.read_text("utf-8") for page in (ROOT / "README.md", *ROOT.glob("docs/**/*.md"))]
    commands = re.findall(r"(?:^ *|\$ |`)((?:retention|pip) [^`\n]*)", "\n".join(texts), re.M)
    assert len(commands) > 50
    # It has no single quotes, comments, wildcards or lines that a backslash continues.
    assert [x for x in commands if re.search(r"['#*~$;\\]", re.sub(r'"[^"]*"', "", x))] == []


def unread(*words, errors_too):
    """The exit code of a command whose reader has gone before it starts."""
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe:
        errors = pipe if errors_too else subprocess.DEVNULL
        return subprocess.call([RETENTION, *map(str, words)], stdout=pipe, stderr=errors)


def test_a_lost_reader_changes_neither_a_run_nor_its_exit_code(tmp_path):
    study, flags = tmp_path / "study.toml", ["--no-prefect", "--workers", 1]
    study.write_text("[axes]\nhiring_cost = [1, 2]\n")
    assert unread("sweep", study, "--out", tmp_path / "good", *flags, errors_too=True) == 0
    assert (tmp_path / "good/versions/0001.zarr/zarr.json").exists()
    assert unread("query", tmp_path / "good", errors_too=True) == 0
    assert unread("query", tmp_path / "absent", errors_too=True) == 2
    study.write_text("[scenario]\ncurve = 'linear'\n[axes]\nlearning_rate = [-0.1, 0.5]\n")
    assert unread("sweep", study, "--out", tmp_path / "bad", *flags, errors_too=False) == 1


@not_on_windows("/dev/full, and its shell closes no stream")
def test_a_closed_output_is_no_error_and_a_full_one_is():
    command = f"'{RETENTION}' status '{STORE}'"
    assert subprocess.call(f"{command} >&- 2>&-", shell=True) == 0
    full = subprocess.run(f"{command} >/dev/full", shell=True, capture_output=True, text=True)
    assert (full.returncode, full.stderr) == (1, "[Errno 28] No space left on device\n")


def test_a_narrow_console_shows_what_it_can_and_a_csv_keeps_all(tmp_path):
    narrow = {"env": os.environ | {"PYTHONIOENCODING": "cp1252"}, "encoding": "latin-1"}
    helped = retention("solve", "--help", **narrow)
    assert (helped.returncode, helped.stderr) == (0, "")
    assert "sigma0" in helped.stdout
    rows = (f"Łukasz {w},{d},{5 + w + (w * d) % 3}" for w in range(8) for d in range(1, 9))
    (tmp_path / "log.csv").write_text("\n".join(["who,day,time", *rows]), encoding="utf-8")
    words = ["assess", tmp_path / "log.csv", "--worker", "who", "--tenure", "day"]
    words += ["--performance", "time", "--mean-tenure", 100]
    assert "\\u0141ukasz 3" in retention(*words, **narrow).stdout
    as_csv = retention(*words, "--format", "csv", **narrow).stdout
    assert "Łukasz 3" in as_csv.encode("latin-1").decode()


def test_a_console_without_the_pound_sign_names_it_and_toml_stays_utf8(monkeypatch):
    def printed(*words):
        monkeypatch.setattr("sys.stdout", io.TextIOWrapper(stream := io.BytesIO(), "cp866"))
        assert main(["recommend", "store", *words]) == 0
        return stream.getvalue()

    monkeypatch.setattr("flows.cli.recommend.run", lambda args: print("“present”: £5") or 0)
    assert printed().strip() == b'"present": GBP 5'
    assert printed("--format", "toml").strip() == "“present”: £5".encode()
