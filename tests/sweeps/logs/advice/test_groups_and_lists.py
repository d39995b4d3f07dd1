"""`assess --groups` and `assess --out`."""

import csv
import io
import json
from html.parser import HTMLParser
from math import comb

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

from retention import InputError
from sweeps import assess_log
from sweeps.logs.advice.groups import beside_totals, compare_groups
from tests.sweeps.logs.made_up import COLUMNS, day_log, written

FLAGS = ("--worker", "agent", "--tenure", "day", "--performance", "z", "--hiring-cost", 1000)
IDS = {"0000": "=1+1", "0001": "Zoë & <b", "0002": "#REF", "0003": "1e5x", "0004": "+SUM(A1)"}


@pytest.fixture(scope="module")
def staff():
    """Thirty in the north, twenty-seven slower ones in the south, and three on an island."""
    log = day_log(1)
    site = pd.cut(log["agent"].astype(int), [-1, 29, 56, 59], labels=["north", "south", "island"])
    slower = log["z"] * np.where(site == "south", 1.35, 1)
    return log.assign(agent=log["agent"].replace(IDS), site=site.astype(str), z=slower)


def fisher(marked, workers, other_marked, others):
    def chance(k):
        return comb(workers, k) * comb(others, marked + other_marked - k)

    tables = [chance(k) for k in range(marked + other_marked + 1)]
    return sum(x for x in tables if x <= chance(marked)) / sum(tables)


def test_groups_are_counted_and_tested_and_change_no_advice(tmp_path, staff):
    path, options = written(staff, tmp_path), COLUMNS | {"hiring_cost": 1000}
    plain, result = assess_log(path, **options), assess_log(path, **options, groups="site")
    pd.testing.assert_frame_equal(plain.workers, result.workers)
    assert plain.fit.to_dict() == result.fit.to_dict()
    sites = staff.groupby("agent")["site"].first()
    marked = (plain.workers.set_index("worker")["advice"] == "review").groupby(sites).sum()
    north, south = result.groups.itertuples(index=False)
    assert north == approx(("north", 30, marked["north"], 1 - marked["north"] / 30, 1, 1))
    assert south[:4] == approx(("south", 27, marked["south"], 1 - marked["south"] / 27))
    assert south.ratio == approx(south.keep_rate / north.keep_rate)
    assert south.p_value == approx(fisher(south.marked, 27, north.marked, 30))
    assert "four_fifths" in {note.code for note in result.cautions}

    sites.reset_index().to_csv(roster := tmp_path / "roster.csv", index=False)
    path = written(staff.drop(columns="site"), tmp_path)
    listed = assess_log(path, **options, groups="site", roster=roster)
    pd.testing.assert_frame_equal(listed.groups, result.groups)


def test_a_group_of_under_five_is_neither_shown_nor_left_to_subtraction():
    labels = ["a"] * 20 + ["b"] * 10 + ["c"] * 6 + ["d"] * 3
    marked = np.arange(39) % 4 == 0
    groups = compare_groups(labels, marked)
    assert sorted(groups["group"]) == ["a", "b", "c"]
    whole = beside_totals(groups, 39, marked.sum()).set_index("group")
    assert whole["workers"].to_dict() == {"a": 20, "b": 10, "(other groups)": 9}
    assert whole["marked"].sum() == marked.sum()
    pooled = compare_groups(["a"] * 30 + ["b", "c", ""] * 3, marked)
    assert pooled[["group", "workers"]].values.tolist() == [["a", 30], ["(other groups)", 9]]
    assert compare_groups(["a", "b"], marked[:2]).empty


def test_the_command_prints_the_groups_and_no_total(cli, tmp_path, staff):
    words = ("assess", written(staff, tmp_path), *FLAGS, "--groups", "site")
    table, rows, document = (cli(*words, "--format", x) for x in ("table", "csv", "json"))
    assert rows[1].startswith("group,workers,marked,keep_rate,ratio,p_value,")
    assert [row["group"] for row in json.loads(document[1])["groups"]] == ["north", "south"]
    assert "four fifths" in " ".join(table[1].split())
    assert "not legal advice" in table[2]
    for _, out, notes in table, rows, document:
        assert "island" not in out + notes
        assert "of 60" not in out + notes
    assert "workers" not in json.loads(document[1])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"groups": "Site", "adjust_for": ["site"]}, "no part in the fit"),
        ({"groups": "sight"}, "sight"),
        ({"groups": ["site"]}, "a column's name"),
    ],
)
def test_a_column_that_cannot_be_groups_is_refused(tmp_path, staff, options, cause):
    with pytest.raises(InputError, match=cause):
        assess_log(written(staff, tmp_path), **COLUMNS, **options)


def cells_of(path):
    if path.suffix == ".csv":
        return list(csv.reader(io.StringIO(path.read_text("utf-8-sig"))))
    if path.suffix == ".xlsx":
        rows = [row for sheet in openpyxl.load_workbook(path) for row in sheet.iter_rows()]
        assert {cell.data_type for row in rows for cell in row} == {"s", "n"}
        return [[cell.value for cell in row if cell.value is not None] for row in rows]
    rows, parser = [[]], HTMLParser()
    parser.handle_starttag = lambda tag, _: rows.append([]) if tag == "tr" else None
    parser.handle_data = lambda text: rows[-1].append(text) if text.strip() else None
    parser.feed(path.read_text("utf-8"))
    return rows


@pytest.mark.parametrize("suffix", [".xlsx", ".csv", ".html"])
def test_a_list_has_each_id_as_text_with_the_cautions_and_the_meanings(tmp_path, staff, suffix):
    options = {"higher_is_better": True, "average": "plain", "measure": "=crates", "groups": "site"}
    result = assess_log(written(staff, tmp_path), **COLUMNS, **options, hiring_cost=0.002)
    result.save(path := tmp_path / f"staff{suffix}")
    cells = cells_of(path)
    rows = {row[0].removeprefix("'" * (suffix == ".csv")): row for row in cells if row}
    for name, mean in staff.groupby("agent")["z"].mean().items():
        assert float(rows[name][3]) == approx(mean, rel=5e-4)
    text = " ".join(str(cell) for row in cells for cell in row)
    assert result.cautions
    assert all(note.meaning in text for note in result.cautions)
    if suffix == ".csv":
        assert len({row[-2] for row in cells[1:]}) == 1, "no caution singles a worker out"
    for words in "average =crates", "The average below which", "(other groups)", "not legal advice":
        assert words in text
    assert "island" not in text
    assert "posterior" not in text


def test_the_command_writes_a_list_but_never_over_the_log(cli, tmp_path, staff):
    words = ("assess", path := written(staff, tmp_path), *FLAGS, "--out")
    before = path.read_bytes()
    for out, cause in (path, "which is read"), (tmp_path / "staff.pdf", ".xlsx, .csv or .html"):
        code, _, notes = cli(*words, out)
        assert (code, cause in notes) == (2, True)
    assert path.read_bytes() == before
    assert cli(*words, tmp_path / "staff.csv")[0] == 0
    assert len(pd.read_csv(tmp_path / "staff.csv")) == 60
