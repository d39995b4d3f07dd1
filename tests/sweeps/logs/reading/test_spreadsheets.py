"""What spreadsheets and joined exports do to a log."""

import re
from datetime import time, timedelta

import pandas as pd
import pytest

from storage.tables import TableError
from tests.sweeps.logs.reading.staff import (
    EARLY,
    FIRST,
    LATE,
    LOG,
    csv,
    facts,
    said,
    xlsx,
)
from wording import cautions_among


@pytest.mark.parametrize(
    "second",
    [
        LATE[["aht", "agent", "status", "date"]],
        LATE.assign(calls=7)[["agent", "date", "calls", "status", "aht"]],
        LATE.rename(columns=str.upper)[["STATUS", "AHT", "DATE", "AGENT"]],
    ],
    ids=range(3),
)
def test_a_second_header_rules_the_rows_under_it(read, clean, second):
    def append(book):
        for row in (second.columns, *second.itertuples(index=False)):
            book.active.append(list(row))

    joined = csv(EARLY[:9]) + b"\n\xef\xbb\xbf" + csv(second, quoting=1) + csv(EARLY[9:])
    for log in (read(joined), read(xlsx(EARLY, edit=append))):
        assert (facts(log), log.unusable_rows) == (clean, 0)
        assert "Another header" in said(log)


def test_a_second_header_without_a_column_is_refused(read):
    with pytest.raises(TableError, match=f"second header on line {len(EARLY) + 2}.*'time'"):
        read(csv(EARLY) + csv(LATE.rename(columns={"aht": "time"})))


@pytest.mark.parametrize("cell", ["#N/A", "#REF!", "=VLOOKUP(A2,Z:Z,1)"])
def test_a_cell_that_failed_is_no_blank(read, cell):
    with pytest.raises(
        TableError, match=r"'status' has error cells on rows 10, .*The first has '#"
    ):
        read(xlsx(LOG.replace("quit", cell)))
    log = read(xlsx(LOG.replace("1002", cell)))
    assert "1002" not in log.ids
    assert "'agent' being an error cell" in said(log)


def test_a_failed_look_up_may_be_declared_to_mean_current(read, clean):
    assert facts(read(xlsx(LOG.replace("", "#N/A")), current_values="#N/A")) == clean


def test_hidden_rows_are_left_out(read, clean):
    def hide(start):
        return lambda book: book.active.row_dimensions.group(start, len(LOG) + 10, hidden=True)

    both = pd.concat([LOG, FIRST.assign(agent="1002", aht=5)])
    log = read(xlsx(both, edit=hide(len(LOG) + 2)))
    assert facts(log) == clean
    assert "9 rows not used, being hidden" in said(log)
    with pytest.raises(TableError, match="unhide"):
        read(xlsx(both, edit=hide(20)))


def test_minutes_typed_as_hours(read, clean):
    typed = [time(*divmod(aht, 60)) for aht in LOG["aht"]]
    right = [timedelta(seconds=aht) for aht in LOG["aht"]]
    assert "60 times too large" in said(read(xlsx(LOG.assign(aht=typed))))
    assert facts(read(xlsx(LOG.assign(aht=typed)), duration_unit="minutes")) == clean
    assert "in hours and minutes on rows 2, 3." in said(
        read(xlsx(LOG.assign(aht=typed[:2] + right[2:])))
    )
    assert "60 times" not in said(read(xlsx(LOG.assign(aht=right))))


@pytest.mark.parametrize(
    ("line", "cut"),
    [
        ("This export reached its row limit, and the remaining rows are omitted.", True),
        ("Exported data exceeded the allowed volume.", True),
        ("*** Results truncated ***", True),
        ("Only the first 2,000 rows are shown", True),
        ("Showing 1 to 144 of 5,210 entries", True),
        ("Showing 1 to 144 of 144 entries", False),
        ("Applied filters: result is not Incomplete", False),
        ("No rows were omitted", False),
        ("Confidential", False),
    ],
)
def test_a_line_that_says_that_the_export_was_cut_short(read, clean, line, cut):
    noted = pd.concat([LOG.assign(note="the record was truncated"), pd.DataFrame({"note": [line]})])
    for content in (csv() + f"\n{line}\n".encode(), f"{line}\n".encode() + csv(), xlsx(noted)):
        log = read(content)
        assert facts(log) == clean
        assert ("export_cut_short" in {note.code for note in cautions_among(log.notes)}) == cut


def test_a_table_that_fills_a_sheet_was_probably_cut_short(read):
    assert "probably cut short" in said(read(csv() + b",,,\n" * (2**16 - len(LOG) - 1)))


def test_marks_on_a_header_and_cells_written_as_formulas(read, clean):
    formulas = "\n".join(
        ",".join(f'="{x}"' for x in row.split(",")) for row in csv().decode().split()
    )
    for content in (
        b"#fields:" + csv(),
        xlsx(LOG.rename(columns={"agent": "agent  ↑"})),
        formulas.encode(),
    ):
        assert facts(read(content)) == clean


def test_a_heading_or_a_footer_is_not_filled_into_a_day(read, clean):
    rows = [pd.concat([x[:1][["agent"]], x.assign(agent="")]) for _, x in LOG.groupby("agent")]
    assert facts(read(csv(pd.concat(rows)) + b"Private\n", fill_down=True)) == clean


def test_the_end_of_a_task_is_not_its_duration(read):
    with pytest.raises(TableError, match=r"holds dates or times.*duration"):
        read(LOG.assign(aht=LOG["date"] + pd.to_timedelta(LOG["aht"], unit="s")))


def test_a_workbook_whose_zip_file_disagrees_with_itself_on_a_time(read, clean):
    book = bytearray(xlsx(LOG))
    for header in re.finditer(b"PK\x03\x04", bytes(book)):
        book[header.start() + 10] ^= 1
    assert facts(read(bytes(book))) == clean
