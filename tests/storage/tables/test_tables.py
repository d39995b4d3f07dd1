"""Cells as people write them, and files that must be refused. Whole logs are in test_log_forms."""

import re
import zipfile
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest

from storage.tables import TableError, read_dates, read_numbers, read_table

NAN = np.nan


@pytest.fixture
def read(tmp_path):
    def run(content, names=("id", "x"), **options):
        path = tmp_path / "table"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, names, **options)

    return run


@pytest.fixture
def column(read):
    def run(cells, separator=","):
        table = read(f"id{separator}x\n" + "".join(f'a{separator}"{cell}"\n' for cell in cells))
        return table, table.columns["x"]

    return run


@pytest.mark.parametrize(
    ("cells", "separator", "options", "expected"),
    [
        (["1.5", "-2e3", "+.5", " 7 ", "4."], ",", {}, [1.5, -2000, 0.5, 7, 4]),
        (["1,234.5", "1,234", "12"], ",", {}, [1234.5, 1234, 12]),
        (["1.234,5", "1.234", "0,125"], ";", {}, [1234.5, 1234, 0.125]),
        (["1\xa0234,5", "1'234", "−3,5", "12,50 €"], ";", {}, [1234.5, 1234, -3.5, 12.5]),
        (["4,532", "5"], ";", {}, [4.532, 5]),
        (["4.532", "n/a"], ",", {}, [4.532, NAN]),
        (["4,5", "4.5"], "\t", {}, [4.5, 4.5]),
        (["1,234", "987"], ",", {"decimal": "point"}, [1234, 987]),
        (["1.234", "987"], ",", {"decimal": "comma"}, [1234, 987]),
        (["1", "nan", "inf", "", "1e999"], ",", {}, [1, NAN, NAN, NAN, NAN]),
        (["#DIV/0!", "about 4", "1,2,3", "4 5", "0x1f", "1_0"], ",", {}, [NAN] * 6),
        (["4:35", "1:02:03", "75:00,5", "4:75", ""], ",", {}, [275, 3723, 4500.5, NAN, NAN]),
        ([":45", ":02:25", "::07", ":", ":5"], ",", {}, [45, 145, 7, NAN, NAN]),
        (["4:30", "2.5"], ",", {"duration_unit": "minutes"}, [4.5, 2.5]),
        (["4:30", "2"], ",", {"durations": False}, [NAN, 2]),
        (["\uff11\uff12\uff0e\uff15", "4²"], ",", {}, [12.5, NAN]),
        (["85%", "85,3 %", "0.9", "%"], ";", {}, [0.85, 0.853, 0.9, NAN]),
        (["7m 28s", "7 min, 28 sec", "7 Minutes and 28 seconds", "7m28"], ",", {}, [448] * 4),
        (["448s", "7'28''", "7 Min. 28 Sek.", "7:28 min", "448000 ms"], ",", {}, [448] * 5),
        (
            ["1h 2m", "1h02", "1,5 hours", "1 day", "1 h 0 min 3 s"],
            ",",
            {},
            [3720, 3720, 5400, 86400, 3603],
        ),
        (
            ["PT7M28S", "P0DT0H7M28.5S", "pt2h", "P1D", "P1M", "PT"],
            ",",
            {},
            [448, 448.5, 7200, 86400, NAN, NAN],
        ),
        (
            ["0 days 00:07:28.500000", "1 day, 0:00:01", "1.00:00:01"],
            ",",
            {},
            [448.5, 86401, 86401],
        ),
        (["-1 days +23:59:00", "7 miles", "28s 7m", "min", "NaT"], ",", {}, [NAN] * 5),
    ],
)
def test_numbers(column, cells, separator, options, expected):
    np.testing.assert_array_equal(read_numbers(*column(cells, separator), **options), expected)


@pytest.mark.parametrize(
    ("cells", "separator", "cause"),
    [
        (["987", "1,234"], ",", "line 3.*`decimal"),
        (["987", "1.234"], ";", "line 3.*`decimal"),
        (["987", "1.234"], "\t", "line 3.*`decimal"),
        (["4,5", "4.5", "1.234"], ";", "line 4.*`decimal"),
        (["4:35", "58"], ",", "line 3.*`duration_unit`"),
        (["4m 35s", "58"], ",", "line 3.*`duration_unit`"),
        (["85%", "58"], ",", "line 3.*in one way"),
    ],
)
def test_ambiguous_numbers_name_the_line_and_the_option(column, cells, separator, cause):
    with pytest.raises(TableError, match=cause):
        read_numbers(*column(cells, separator))


def days(column, cells, order=None):
    table, cells = column(cells)
    return list(read_dates(table, [cells], order)[0] + date(1970, 1, 1).toordinal())


@pytest.mark.parametrize(
    "text",
    [
        *("2026-03-24", "2026/3/24", "20260324", "2026-03-24T23:30:00-05:00", "2026年3月24日"),
        *("24/03/2026", "3/24/2026", "24.03.26", "3/24/26 4:35 PM", "46105", "46105.75"),
        *("24 Mar 2026", "24-MAR-26", "March 24th, 2026", "Tue, 24 March 2026", "24MAR2026"),
        *("1774346400", "1774346400.25", "1774346400000", "1774346400000000000", "1.7743464e+09"),
        *("2026-W13-2", "2026W132", "2026-083", "24032026", "20260324.0", "2026032410"),
        *("202603241030", "20260324103000", "20260324T103000Z", "24MAR2026:10:30:00"),
        *("Tue Mar 24 10:30:00 UTC 2026", "Di., 24. Mrz. 2026", "mardi 24 mars 2026 à 10h30"),
        *("mar., 24 de marzo de 2026", "terça-feira, 24 de março de 2026", "24 maart 2026"),
        *("24-MAR-26 11.18.00.000000 AM", "2026-03-24-11.18.00.000000", "24.3.2026 klo 9.05"),
        *("Di 24.03.26", "24.03.2026 11.18.00"),
        *("martedì 24 marzo 2026", "24 marca 2026 r.", "24 марта 2026", "2026-03-24 (Tue)"),
    ],
)
def test_dates(column, text):
    assert days(column, [text]) == [date(2026, 3, 24).toordinal()]


@pytest.mark.parametrize(
    "names",
    [
        "Jänner Februar März April Mai Juni Juli August September Oktober November Dezember",
        "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
        "ene feb mar abr may jun jul ago set oct nov dic",
        "gen feb mar apr mag giu lug ago set ott nov dic",
        "JAN FEV MAR ABR MAI JUN JUL AGO SET OUT NOV DEZ",
        "jan feb mrt apr mei jun jul aug sep okt nov dec",
        "sty lut mar kwi maj cze lip sie wrz paź lis gru",
    ],
)
def test_month_names(column, names):
    cells = [f"1 {name} 2026" for name in names.split()]
    assert days(column, cells) == [date(2026, month, 1).toordinal() for month in range(1, 13)]


@pytest.mark.parametrize(
    ("cells", "order"),
    [(["260304", "260313"], "ymd"), (["40326", "130326"], "dmy"), (["3042026", "03132026"], None)],
)
def test_dates_as_digits_alone(column, cells, order):
    assert days(column, cells, order) == [date(2026, 3, day).toordinal() for day in (4, 13)]


def test_what_only_holds_a_date_is_none(column):
    cells = ["2026-03-24 Total", "Total 24/03/2026", "2026-W54", "1 jui 2026", "10:30:00"]
    assert np.isnan(days(column, cells)).all()


@pytest.mark.parametrize("period", ["June 2026", "2026-06", "2026-W23", "junio de 2026"])
def test_a_month_or_a_week_is_its_first_day_unless_it_stands_among_days(column, period):
    assert days(column, [period]) == [date(2026, 6, 1).toordinal()]
    assert np.isnan(days(column, ["2026-06-02", "3 June 2026", period])).tolist() == [0, 0, 1]


def test_one_date_settles_the_order_of_the_others_or_else_the_flag_does(column):
    april, march = date(2026, 4, 3).toordinal(), date(2026, 3, 4).toordinal()
    assert days(column, ["03/04/2026", "13/04/2026"])[0] == april
    assert days(column, ["03/04/2026", "04/13/2026"])[0] == march
    assert days(column, ["03/04/2026"], "mdy") == days(column, ["26-03-04"], "ymd") == [march]
    assert np.isnan(days(column, ["31/02/2026", "soon", "9999-12-31", "7", "3/4", ""])).all()


@pytest.mark.parametrize(
    "cells", [["03/04/2026"], ["13/04/2026", "04/13/2026"], ["26-03-04", "26-03-15"], ["260304"]]
)
def test_ambiguous_dates_name_the_line_and_the_option(column, cells):
    with pytest.raises(TableError, match=r"lines? 2.*`date_order"):
        days(column, cells)


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("Title\n\nid,x\na,1\n\nb,2\n", [4, 6]),
        ('"Two\nlines"\nid,x,y\na,1,"c\nd"\nb,2,\n', [4, 6]),
        ('"Two\nlines"\nid,x\na,1\nb,2', [4, 5]),
        ("id,x,y\ra,1\r  \rb,2,3,\r", [2, 4]),
    ],
)
def test_lines_are_those_of_the_file(read, text, lines):
    table = read(text)
    assert list(table.lines[~table.columns["id"].blank]) == lines
    assert not table.overfull.any()


@pytest.mark.parametrize(("page", "name"), [("cp1251", "Имя"), ("cp932", "名前"), ("cp1252", "Né")])
def test_the_header_tells_the_code_page(read, page, name):
    table = read(f"{name},x\n{name},1\n".encode(page), (name, "x"))
    assert table.columns[name].labels()[0] == [name]
    assert page in table.notes[0]


def test_one_name_in_several_spellings_is_one_label(read):
    content = "id,x\nZoë B,1\nZoe\u0308  B ,2\n".encode() + "Zoë\xa0B,3\n".encode("cp1252")
    assert read(content).columns["id"].labels()[0] == ["Zoë B"]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("", {}, "empty"),
        ("ids,y\n1,2\n", {}, "No column is called 'id' or 'x'.*Did you mean 'ids'"),
        ("id,x,x\n1,2,3\n", {}, "Columns 2 and 3"),
        ('id,x\na,1\nb,"2\nc,3\n', {}, "Line 3 has a quotation mark"),
        (b"\x89PNG\0\0\0\rIHDR" * 9, {}, "not a table"),
        (b"PK\x03\x04 cut short", {}, "not a workbook that can be opened"),
        (b"PAR1 cut short", {}, "damaged"),
        ("id,x\n", {"encoding": "klingon"}, "not an encoding"),
        (b"id,x\n\xff,1\n", {"encoding": "utf-8"}, "Byte 6"),
        ("id,x\n", {"sheet": "a"}, "not a workbook"),
    ],
)
def test_faulty_files(read, content, options, cause):
    with pytest.raises(TableError, match=cause):
        read(content, **options)


def test_optional_columns_find_the_header_and_others_come_as_written(read):
    table = read(
        "Cost\nNote;Hiring Cost;cost\na;1,5;2\n", (), optional=["cost", "hiring_cost"], others=True
    )
    assert (list(table.columns), table.others[0].name) == (["hiring_cost", "cost"], "Note")
    assert read("x\n1\n\n2\n", ["x"]).columns["x"].text.to_pylist() == ["1", "", "2"]


def test_two_sheets_with_the_columns_need_a_choice(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        pd.DataFrame({"notes": [1]}).to_excel(book, sheet_name="About")
        for month, x in (("May", 1.234), ("June", 5.678)):
            pd.DataFrame({"id": [7], "x": [x]}).to_excel(book, sheet_name=month, startrow=2)
    with pytest.raises(TableError, match=r"`sheet`.*'May', 'June'"):
        read_table(path, ["id", "x"])
    table = read_table(path, ["id", "x"], sheet="june")
    assert list(read_numbers(table, table.columns["x"], decimal="comma")) == [5.678]
    assert list(table.lines) == [4]


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(10**9 + 1)
    with pytest.raises(TableError, match="1,000,000,001 bytes, past the limit"):
        read_table(path, ["id", "x"])


def test_a_workbook_that_unpacks_past_the_limit_is_refused(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "huge.xlsx", "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", "")
        archive.infolist()[0].file_size = 2 * 10**9
    with pytest.raises(TableError, match="unpacks to 2,000,000,000 bytes"):
        read_table(path, ["id", "x"])


def test_a_parquet_file_whose_text_unpacks_past_the_limit_is_refused(read):
    ids = pd.Categorical.from_codes(np.zeros(20_000, int), ["a" * 10**5])
    with pytest.raises(TableError, match="past the limit"):
        read(pd.DataFrame({"id": ids, "x": 1}).to_parquet(write_statistics=False))


def test_a_sheet_with_a_stray_far_cell_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["id", "x"])
    book.active["XFD1048576"] = 1
    book.save(saved := tmp_path / "saved.xlsx")
    path = tmp_path / "sparse.xlsx"
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(path, "w") as archive:
        for name in source.namelist():  # whatever extent the sheet declares
            archive.writestr(name, source.read(name).replace(b"A1:XFD1048576", b"A1:B1"))
    with pytest.raises(TableError, match=re.escape(f"spans {16384 * 1048576:,} cells")):
        read_table(path, ["id", "x"])
