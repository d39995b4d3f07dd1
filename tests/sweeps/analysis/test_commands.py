import csv
import io
import json
import re
import subprocess
import sys

import numpy as np
import pytest

import sweeps
from retention import Scenario, solve

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::FutureWarning")

PAPER = ["--where", "mean_tenure=100", "prior_variance=0.1"]
TABLES = [
    "query",
    "query --var boundary policy_cost --top 3",
    "query --var saving_pct --by prior_variance --agg mean q05 count",
    "costs",
    "costs --screening --within 2",
    "costs --break-even prior_variance --when saving_pct<15",
    "boundaries",
    "boundaries --envelope --var cutoff",
    "boundaries --cup-along learning_rate",
    "regret --where mean_tenure=50",
    "regret --where mean_tenure=50 --pairs",
    "sensitivity",
    "sensitivity --pairs",
    "sensitivity --var cutoff --where tenure=5,20",
    "sensitivity --effects --var saving_pct",
    "sensitivity --elasticities",
]


def on(store, command):
    name, *flags = command.split()
    return name, store, *flags


def test_a_query_gives_the_papers_indices_from_any_version(cli, store):
    for flags, indices in [
        (PAPER, [926.5602, 1359.1483, 1686.9400]),
        (["--version", 1], [926.5602, 1686.9400]),
    ]:
        _, out, _ = cli("query", store, *flags, "--var", "gittins_index", "--format", "json")
        assert [row["gittins_index"] for row in json.loads(out)] == pytest.approx(indices, rel=1e-6)


def test_the_papers_cup_and_crossing(cli, store):
    fast, middle, slow = json.loads(cli("boundaries", store, *PAPER, "--format", "json")[1])
    assert 0 == fast["cup_depth"] < middle["cup_depth"] < slow["cup_depth"]
    solution, days = solve(Scenario()), np.arange(1, 501)
    for name, factor in (("crossing_day", 1), ("pool_crossing_day", np.exp(0.1 / 2))):
        below = solution.performance_boundary(days) < solution.average_performance(days) * factor
        assert middle[name] == pytest.approx(days[below].max() + 0.5, abs=1.5)


@pytest.mark.parametrize("command", TABLES)
def test_every_table_is_the_same_in_each_format(cli, store, tmp_path, command):
    table, text, document = (
        cli(*on(store, command), "--format", form)[1] for form in ("table", "csv", "json")
    )
    records, rows = json.loads(document), list(csv.DictReader(io.StringIO(text)))
    assert table.splitlines()[0].split() == list(rows[0])
    assert rows == [{k: "" if v is None else str(v) for k, v in r.items()} for r in records]
    assert cli(*on(store, command), "--out", tmp_path / "rows.csv")[:2] == (0, "")
    assert (tmp_path / "rows.csv").read_text() == text


@pytest.mark.parametrize("command", TABLES)
def test_every_command_takes_cases_and_draws(cli, mixed_store, command):
    command = re.sub("learning_rate|prior_variance", "hiring_cost", command)
    few = "sample<32" if command.startswith("sensitivity") else "sample<2"
    command = command.replace("mean_tenure=50", "case=day")
    code, out, _ = cli(*on(mixed_store, command), "--where", few, "--format", "json")
    assert code == 0
    assert {"sample", "parameter", "saving_pct_mean", "scenarios", "actual_sample"} & set(
        json.loads(out)[0]
    )


@pytest.mark.parametrize(
    "name", ["query", "sensitivity", "main_effects", "elasticities", "boundary_envelope"]
)
def test_conditions_and_a_result_come_in_either_order(store, name):
    ask, where = getattr(sweeps, name), ["mean_tenure=100", "tenure=5"]
    answer = ask(store, "cutoff", where=where)
    assert answer.equals(ask(store, "cutoff", where))
    assert answer.equals(ask(store, {"mean_tenure": 100, "tenure": 5}, "cutoff"))
    assert not answer.equals(ask(store, where))


def test_a_printed_table_has_no_more_digits_than_are_right(cli, store):
    words = ("query", store, *PAPER, "learning_rate=-0.1255", "--var", "saving_pct", "validation_z")
    (full,) = json.loads(cli(*words, "--format", "json")[1])
    shown = [f"{full['saving_pct']:.3f}", f"{full['validation_z']:z.2f}"]
    assert cli(*words)[1].split()[-5:] == ["-0.1255", "100", "0.1", *shown]
    # The index is 1359.148, and never screening costs 1686.743.
    assert cli(*words[:-2], "saving")[1].split()[-1] == "327.6"
    words = ("costs", store, *PAPER, "learning_rate=-0.1255")
    table = [line.split() for line in cli(*words)[1].splitlines()[1:]]
    assert [table[0][4:6], table[1][4:6]] == [["1359.1", "0"], ["1686.7", "327.6"]]
    assert all(len(row[5].partition(".")[2]) <= 1 for row in table), "as exact as its cost"


@pytest.mark.parametrize("along", ["prior_variance", "case", "sample"])
def test_a_break_even_needs_an_axis(cli, mixed_store, along):
    code, _, err = cli("costs", mixed_store, "--break-even", along)
    assert code == 2
    assert "under [axes]" in err


def test_diff_prints_inputs_and_results(cli, store):
    assert "No result changed." in cli("diff", store, 1, 2)[1]
    document = json.loads(cli("diff", store, 1, 2, "--format", "json")[1])
    rows = list(csv.DictReader(io.StringIO(cli("diff", store, 1, 2, "--format", "csv")[1])))
    assert len(document["inputs"]) + len(document["results"]) == 17
    assert len(rows) == sum(map(len, document.values()))


@pytest.mark.parametrize(
    ("kind", "name", "mark"),
    [("envelope", "a.png", b"PNG"), ("effects", "a.svg", b"<svg"), ("validation", "a.pdf", b"PDF")],
)
def test_pictures_are_saved_as_their_names_say(cli, store, tmp_path, kind, name, mark):
    assert cli("plot", store, kind, "--out", tmp_path / name)[0] == 0
    assert mark in (tmp_path / name).read_bytes()[:500]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("query --where mean_tenure=70", "Its values are: 50, 100."),
        ("query --version 3", "It has: 1, 2."),
        ("sensitivity --pairs --version 1", "--pairs needs two parameters"),
        ("query --top 0", "--top"),
        ("query --by mean_tenure --agg sum", "--agg has 'sum'"),
        ("sensitivity --elasticities --workers 1", "takes no --workers"),
        ("query --out {}/store.json", "inside the store"),
        ("plot --out {}/latest.zarr/a.png", "inside the store"),
        ("report --out {}/report.html", "inside the store"),
        ("report --where policy=never", "Select by the axes"),
        ("costs --when saving<1", "--break-even"),
        ("costs --within -1", "0 or more"),
        ("query --within -1", "0 or more"),
        ("query --where cupped", "not a condition"),
        ("sensitivity --where cupped", "not a condition"),
        ("boundaries --var cutoff", "Add --envelope"),
        ("diff 1 9", "no version 9"),
    ],
)
def test_bad_input_exits_2_with_its_cause(cli, store, command, message):
    code, out, err = cli(*(str(word).format(store) for word in on(store, command)))
    assert (code, out) == (2, "")
    assert message in err


def test_reading_loads_neither_numba_nor_prefect(store, tmp_path):
    solving = re.compile("regret|--screening|--break-even|--elasticities")
    commands = [c for c in TABLES if not solving.search(c)]
    commands += ["costs --screening --no-exact", "query --var annual_saving", "diff 1 2", "plot"]
    script = f"""
import sys
from flows.cli.main import main
assert not any(main(words) for words in {[on(str(store), c) for c in commands]})
assert not {{"numba", "prefect"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, capture_output=True)
