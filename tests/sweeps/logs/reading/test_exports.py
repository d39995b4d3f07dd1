"""Logs in several files, in archives, by the column or with a roster read like the clean file."""

import bz2
import gzip
import io
import lzma
import tarfile
import uuid

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest

from retention import InputError
from storage.tables import TableError, limits
from sweeps import LogOptions
from sweeps.logs.reading.exits import CURRENT, LEFT, QUIT
from tests.sweeps.logs.reading.staff import (
    BY_ROSTER,
    COLUMNS,
    EARLY,
    LATE,
    LOG,
    ROSTER,
    csv,
    facts,
    said,
    xlsx,
    zipped,
)

BARE = LOG.drop(columns="status")
WIDE = LOG.pivot(index="agent", columns="date", values="aht").rename(columns=lambda x: x.date())


def tarred(files):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w:gz") as archive:
        for name, content in files.items():
            (member := tarfile.TarInfo(name)).size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return file.getvalue()


HALVES = {"./march/a.csv": csv(EARLY), "b.xlsx": xlsx(LATE), "__MACOSX/._b.xlsx": b"\0\5"}
PACKED = {
    "gzip": gzip.compress(csv()),
    "two gzip members": gzip.compress(csv(EARLY)) + gzip.compress(csv(LATE)),
    "bzip2": bz2.compress(csv()),
    "xz": lzma.compress(csv()),
    "zstd": pa.compress(csv(), "zstd", asbytes=True),
    "compressed workbook": gzip.compress(xlsx(LOG)),
    "zip": zipped(HALVES),
    "tar": tarred(HALVES),
    "nested": zipped(
        {"a.gz": gzip.compress(csv(EARLY)), "b.zip": zipped({"b": LATE.to_parquet()})}
    ),
}


@pytest.mark.parametrize("form", PACKED)
def test_packed_files(read, clean, form):
    assert facts(read(PACKED[form])) == clean


@pytest.mark.parametrize("form", ["gzip", "bzip2", "xz", "zstd", "zip", "tar"])
def test_a_packed_file_that_is_cut_short_is_refused(read, form):
    with pytest.raises(TableError, match="damaged"):
        read(PACKED[form][:-30])


def test_files_of_different_forms_make_one_log(read, clean):
    other = csv(LATE[["aht", "status", "date", "agent"]], sep=";", date_format="%d.%m.%Y")
    log = read({"a": xlsx(EARLY), "b": other})
    assert (facts(log), log.notes) == (clean, read(LOG).notes)
    assert [file[-1] for file in log.files] == ["a", "b"]


def test_each_separator_has_its_own_decimal_mark(read):
    early, late = (x.assign(aht=x["aht"] / 100) for x in (EARLY, LATE))
    log = read({"a": early, "b": csv(late, sep=";", decimal=",", float_format="%.3f")})
    assert facts(log) == facts(read(pd.concat([early, late])))


def test_a_folder_may_hold_its_roster_and_other_things(read, clean):
    files = {"in/a.csv": BARE[:50], "in/more/b.csv": BARE[50:], "in/staff.csv": ROSTER}
    files |= {"in/read me.txt": b"Hello", "in/.hidden": BARE, "in/~$a.xlsx": b"x"}
    log = read(files, ["in"], **BY_ROSTER | {"roster": "in/staff.csv"})
    assert facts(log) == clean
    assert "were not read: read me.txt." in said(log)
    assert len(log.files) == 4


def test_a_fault_names_its_file(read):
    with pytest.raises(TableError, match=r"^b\.csv: No column is called 'status'"):
        read({"in/a.csv": EARLY, "in/b.csv": LATE.drop(columns="status")}, ["in"])
    with pytest.raises(TableError, match=r"none: No such file"):
        read(LOG, ["log", "none"])
    spoilt = zipped({"a.csv": csv(EARLY), "b.csv": csv(LATE).replace(b",2026-03-18", b",x", 1)})
    assert "not being a date: line 2 of b.csv." in said(read(spoilt))


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda x: zipped({"a": x})])
@pytest.mark.parametrize(
    ("limit", "size"), [("MAX_BYTES", len(csv()) - 1), ("MAX_ROWS", len(LOG) - 1)]
)
def test_the_limits_hold_for_the_whole_once_unpacked(read, monkeypatch, pack, limit, size):
    monkeypatch.setattr(limits, limit, size)
    assert read(pack(csv(EARLY))).ids
    with pytest.raises(TableError, match=f"before it is past the limit of {size:,}"):
        read({"a": pack(csv(EARLY)), "b": pack(csv(LATE))})


def test_an_archive_cannot_nest_without_end(read):
    content = csv()
    for _ in range(5):
        content = gzip.compress(content)
    with pytest.raises(TableError, match="deep in one another"):
        read(content)


def test_all_sheets_but_those_that_are_hidden_or_about_other_things(read, clean):
    def hide(book):
        book.worksheets[3].sheet_state = "hidden"

    book = xlsx(EARLY, ROSTER, LATE, LOG.assign(aht=1), edit=hide)
    log = read(book, all_sheets=True)
    assert facts(log) == clean
    assert "are hidden were not read: number 4" in said(log)
    assert "lack some of the columns were not read: number 2" in said(log)
    with pytest.raises(TableError, match="`all_sheets=True`"):
        read(book)
    assert facts(read(xlsx(BARE, ROSTER), **BY_ROSTER | {"roster": "log"})) == clean


@pytest.mark.parametrize(
    "wide",
    [
        csv(WIDE.reset_index()),
        xlsx(WIDE.assign(Total=WIDE.sum(axis=1), team="north").reset_index()),
        csv(
            WIDE.rename(columns=lambda x: f"{x:%a %d/%m/%Y}")
            .astype(object)
            .fillna("off")
            .reset_index()
        ),
        csv(WIDE.add_prefix("aht_").fillna(0).reset_index()),
        csv(WIDE.iloc[:, :12].reset_index()) + csv(WIDE.iloc[:, 12:].reset_index()),
        WIDE.rename(columns=str).reset_index().to_parquet(),
    ],
    ids=["plain", "workbook", "days off", "zeros", "two blocks", "parquet"],
)
def test_a_column_for_each_day(read, clean, wide):
    assert facts(read(wide, staff=ROSTER, wide=True, **BY_ROSTER)) == clean


def test_a_column_for_each_day_of_tenure(read):
    days = LOG.assign(day=LOG.groupby("agent").cumcount() + 1)
    wide = days.pivot(index="agent", columns="day", values="aht").add_prefix("Day ").reset_index()
    by_day = {"date": None, "tenure": "day", "exit": None}
    assert facts(read(wide, wide=True, **by_day)) == facts(read(days, **by_day))
    with pytest.raises(TableError, match="no header is a date"):
        read(wide, wide=True, exit=None)
    with pytest.raises(TableError, match="give `wide=True`"):
        read(WIDE.reset_index())


@pytest.mark.parametrize("column", ["agent", "date"])
def test_blanks_and_merged_cells_that_mean_the_same(read, clean, column):
    log = LOG.sort_values(column, kind="stable").reset_index(drop=True)
    sparse = log.assign(**{column: log[column].mask(log[column].duplicated())})

    def merge(book):
        letter = "AB"[column == "date"]
        for rows in log.groupby(column).indices.values():
            book.active.merge_cells(f"{letter}{rows[0] + 2}:{letter}{rows[-1] + 2}")

    assert facts(read(xlsx(sparse, edit=merge))) == clean
    assert facts(read(csv(sparse) + b",,99999,\n", fill_down=True)) == clean
    with pytest.raises(TableError, match="Most rows"):
        read(sparse)


def test_a_merged_figure_counts_once(read):
    log = read(xlsx(LOG, edit=lambda book: book.active.merge_cells("C2:C3")))
    assert "1 row not used, 'aht' being merged with the cell above: row 3." in log.notes


@pytest.mark.parametrize("kind", [pa.uuid(), pa.binary(16), pa.binary()])
def test_uuids_in_parquet(read, kind):
    ids = [uuid.uuid5(uuid.NAMESPACE_OID, agent) for agent in LOG["agent"]]
    table = pa.table(LOG).set_column(0, "agent", pa.array([x.bytes for x in ids], kind))
    pyarrow.parquet.write_table(table, file := io.BytesIO())
    assert facts(read(file.getvalue())) == facts(read(LOG.assign(agent=ids)))


@pytest.mark.parametrize(
    "staff",
    [
        ROSTER,
        xlsx(ROSTER.assign(agent=ROSTER["agent"].astype(int))),
        ROSTER.assign(agent=ROSTER["agent"] + ".0"),
        ROSTER.assign(agent="00" + ROSTER["agent"]),
        csv(ROSTER, na_rep="9999-12-31"),
        csv(ROSTER, na_rep="NULL", sep=";", date_format="%d.%m.%Y"),
        pd.concat([ROSTER, ROSTER[:2], ROSTER[:1].assign(agent="boss", reason="retired")]),
    ],
    ids=range(7),
)
def test_a_roster(read, clean, staff):
    assert facts(read(BARE, staff=staff, **BY_ROSTER)) == clean


def test_a_workers_columns_may_be_in_the_log_the_roster_or_both(read, clean):
    assert facts(read(BARE.merge(ROSTER), **BY_ROSTER | {"roster": None})) == clean
    hires = {"staff": ROSTER[["agent", "hired"]], "roster": "roster", "hire_date": "hired"}
    assert facts(read(LOG, **hires)) == clean
    with pytest.raises(TableError, match=r"called 'status'.*The roster has no such column either"):
        read(BARE, **hires)


def test_a_rosters_dates_take_the_logs_order(read, clean):
    log, staff = (csv(x, date_format="%m/%d/%Y") for x in (LOG, ROSTER[["agent", "hired"]]))
    assert facts(read(log, staff=staff, roster="roster", hire_date="hired")) == clean


def test_exits_that_the_log_did_not_see_or_that_have_no_reason(read):
    staff = ROSTER.astype({"left": object}).set_index("agent")
    staff.loc["1002", ["left", "reason"]] = "2026-06-30", "quit"
    staff.loc["1004", "left"] = "2026-12-31"
    staff.loc["1003", "reason"] = ""
    log = read(BARE, staff=staff.drop("1008").reset_index(), **BY_ROSTER)
    assert log.exits[:4].tolist() == [QUIT, LEFT, LEFT, CURRENT]
    for words in ("after the log's end", "exit date but no reason", "not on the roster"):
        assert words in said(log)


def test_the_digest_follows_the_roster(read):
    staffs = (ROSTER, ROSTER.replace("fired", "quit"), ROSTER.assign(hired="2026-01-05"))
    assert len({read(BARE, staff=staff, **BY_ROSTER).digest for staff in staffs}) == 3


@pytest.mark.parametrize(
    ("staff", "cause"),
    [
        (ROSTER.assign(agent=list("abcdefgh")), "No 'agent' of the roster is in the log"),
        (ROSTER.assign(left="last week"), r"neither a date nor blank.*roster.*'last week'"),
        (ROSTER.assign(hired="#REF!"), "neither a date nor blank"),
        (ROSTER.drop(columns="agent"), "The roster roster: No column is called 'agent'"),
        (csv(ROSTER).replace(b"quit", b"quit, moved"), "more cells than the header"),
    ],
    ids=range(5),
)
def test_a_faulty_roster_is_refused(read, staff, cause):
    with pytest.raises(TableError, match=cause):
        read(BARE, staff=staff, **BY_ROSTER)


@pytest.mark.parametrize(
    "words",
    [
        {"quit_values": "Left, own choice", "fired_values": "left,  dismissed"},
        {"quit_values": 'moved,"Left, own choice"', "fired_values": ["Left, dismissed"]},
    ],
)
def test_an_exit_word_with_a_comma(read, clean, words):
    log = LOG.replace({"quit": "Left, own choice", "fired": "Left, dismissed"})
    assert facts(read(log, **words)) == clean
    with pytest.raises(TableError, match="Among them: 'Left'"):
        read(log.assign(status=np.where(log.index == 20, "Left", log["status"])), **words)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"total": True}, "`total` has no effect without `volume`"),
        ({"volume": "n", "row_is_task": True}, "cannot go with"),
        ({"adjust_for": "k", "same_day": "sum"}, "cannot go with"),
        ({"sheet": "a", "all_sheets": True}, "cannot go with"),
        ({"roster": "r", "exit": None}, "`roster` has no effect"),
        ({"adjust_for": ["agent"]}, "leaves nothing to judge"),
        ({"adjust_for": [1]}, "a list of texts"),
        ({"where": ["a=1", "answered"]}, "`where`: 'answered' is not a condition"),
    ],
)
def test_options_that_make_no_sense(options, cause):
    with pytest.raises(InputError, match=cause):
        LogOptions.of(COLUMNS | options)


def parquet(frame, **options):
    pyarrow.parquet.write_table(pa.table(frame), file := io.BytesIO(), **options)
    return file.getvalue()


@pytest.mark.parametrize("encoding", ["DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_delta_encoded_text_in_parquet(read, clean, encoding):
    encodings = {"agent": encoding, "aht": "DELTA_BINARY_PACKED"}
    assert facts(read(parquet(LOG, use_dictionary=False, column_encoding=encodings))) == clean


def test_sparks_timestamps_for_the_end_of_time(read, clean):
    staff = ROSTER.assign(left=ROSTER["left"].fillna(pd.Timestamp("9999-12-31")))
    staff = parquet(staff, use_deprecated_int96_timestamps=True, store_schema=False)
    assert facts(read(BARE, staff=staff, **BY_ROSTER)) == clean


def test_folders_may_give_the_columns_that_their_files_lack(read, clean):
    files = {
        f"in/Date={day:%Y%%2F%m%%2F%d}/site=north/part": csv(rows.drop(columns="date")) + b"\n"
        for day, rows in LOG.groupby("date")
    }
    for log in (read(files, ["in"], where="site=north"), read(zipped(files))):
        assert (facts(log), log.unusable_rows) == (clean, 0)
    assert facts(read({"date=2020-01-01/log": LOG})) == clean  # its own column wins


def test_a_folder_that_names_a_worker_stands_in_no_note(read):
    spoilt = LOG.assign(aht=LOG["aht"].mask(LOG.index == 3))
    files = {f"in/agent={x}/a": rows.drop(columns="agent") for x, rows in spoilt.groupby("agent")}
    log = read(files, ["in"])
    assert facts(log) == facts(read(spoilt))
    assert "being blank: line 5 of file 1." in said(log)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (LOG.to_html(), r"web page \(HTML\)"),
        (LOG.to_xml(parser="etree"), "is XML"),
        (LOG.astype(str).to_json(orient="records", lines=True), "is JSON"),
        (LOG.astype(str).to_json(orient="records", indent=2), "is JSON"),
        (LOG.to_string(index=False), "fixed-width"),
        ("Date:,3/26/2026\n" + LOG.drop(columns="date").to_csv(), "'date' stands above the header"),
    ],
    ids=range(6),
)
def test_a_form_that_is_not_read_is_named(read, content, cause):
    with pytest.raises(TableError, match=cause):
        read(content.encode())
