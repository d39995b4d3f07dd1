"""Each parser as a function of bytes, with the inputs that fuzzing starts from."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import warnings
import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import date, time
from functools import cache
from typing import NamedTuple

import numpy as np
import openpyxl
import pandas as pd

from retention import InputError
from storage.tables import (
    Column,
    Table,
    TableError,
    read_clock,
    read_dates,
    read_numbers,
    read_table,
    text_column,
)
from sweeps.analysis.selection.conditions import parse
from sweeps.conditions import parse_condition
from sweeps.logs.reading.filters import matching
from sweeps.logs.reading.log import read_log
from sweeps.logs.reading.options import LogOptions

SHEET = "xl/worksheets/sheet1.xml"
LOG = "w,d,x,n,k,s,h,e\n" + "".join(
    f"{w},2026-03-{d},{w * d % 17 + 1},{d % 3},{'ab'[d % 2]},{'quit' * (d + w == 16)},2026-03-10,\n"
    for w in (1, 2, 3)
    for d in range(10, 16)
)
STAMPED = re.sub(r"(?m)^(\d,[\d-]+)", r"\1 23:30+01:00", LOG)
WIDE = "w,s,2026-03-02,13/03/2026,Day 1,2\n1,,4,5,6,7\n2,quit,0,off,,3\n"
LOG_OPTIONS = (
    {"exit": "s"},
    {"exit": "s", "hire_date": "h", "exit_date": "e", "count_days": "calendar"},
    {"volume": "n", "total": True, "adjust_for": ["k", "e"]},
    {"row_is_task": True, "fill_down": True, "where": "k!=b", "exit": "s"},
    {"date": None, "tenure": "n", "same_day": "sum", "exit": "s"},
    {"roster": "input", "exit": "s", "hire_date": "h", "exit_date": "e"},
    {"wide": True, "exit": "s", "fill_down": True},
    {"wide": True, "date": None, "tenure": "day"},
    {"row_is_task": True, "day_starts": "12:00", "timezone": "Asia/Tehran", "hire_date": "h"},
    {"date_format": "%Y-%m-%d %H:%M%z", "zeros": "absent", "where": "d>2026-03-10"},
)


class Target(NamedTuple):
    run: Callable
    seeds: Callable[[], list[bytes]]


def attempt(name, data, folder):
    """Any error but our own, and any warning, is a fault."""
    with warnings.catch_warnings(action="error"), suppress(TableError, InputError):
        TARGETS[name].run(data, folder)


def saved(data, folder):
    (path := folder / "input").write_bytes(data)
    return path


def cells(lines, separator=","):
    column = Column.of("x", text_column(lines))
    return Table.of(1, [column], np.arange(len(lines)), separator), column


def lines_of(data):
    return data.decode(errors="replace").split("\n")


def texts(*examples):
    return lambda: [example.encode() for example in examples]


def written(write):
    write(file := io.BytesIO())
    return file.getvalue()


def zipped(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


@cache
def workbook_parts():
    sheet = (book := openpyxl.Workbook()).active
    for row in (
        ["w", "x"],
        [1, date(2026, 3, 2)],
        [None, time(7, 26)],
        ["#N/A", "=A2"],
        ["x", "w"],
    ):
        sheet.append(row)
    sheet.merge_cells("A2:A3")
    sheet.row_dimensions[3].hidden = True
    with zipfile.ZipFile(io.BytesIO(written(book.save))) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def table_seeds():
    text = b'Title\nw;x;y\n1;"2,5"\n\nx;w\n3;4;5\n'
    with tarfile.open(fileobj=(tar := io.BytesIO()), mode="w") as archive:
        (member := tarfile.TarInfo("a.csv")).size = len(text)
        archive.addfile(member, io.BytesIO(text))
    frame = pd.DataFrame({"w": [1e9, None], "x": pd.to_timedelta([1, 2], unit="s")})
    return [
        *(text, b"w,x\r\n\xe9,2\r\n", "w\tx\n1\t2\n".encode("utf-16"), tar.getvalue()[:1536]),
        *(pack(text) for pack in (gzip.compress, bz2.compress, lzma.compress)),
        *(zipped({"a.csv": text, "b.txt": "read me"}), written(frame.to_parquet)),
    ]


def tables(data, folder):
    table = read_table(saved(data, folder), ["w", "x"])
    assert len(table.columns["w"].labels()[1]) == len(table.lines) == len(table.columns["x"].text)


def sheets(data, folder):
    """A zip file's checksums would stop nearly every change, so the input is a sheet's XML."""
    tables(zipped(workbook_parts() | {SHEET: data}), folder)


def dates(data, _):
    table, column = cells(lines_of(data))
    assert not (read_clock(column).minutes >= 1440).any()
    for order in ("dmy", "mdy", "ymd", None):
        (days,) = read_dates(table, [column], order)
        assert not (np.abs(days) > 85_000).any()


def numbers(data, _):
    for separator, options in ((",", ("point", "hours")), (";", ("comma", "minutes")), (";", ())):
        with suppress(TableError):
            assert not np.isinf(read_numbers(*cells(lines_of(data), separator), *options)).any()


def where(data, _):
    condition, *rest = lines_of(data)
    options = LogOptions.of({"worker": "w", "performance": "p", "date": "d", "where": condition})
    table, _ = cells([*rest, "4"])
    met = matching(table, replace(parse_condition(condition), name="x"), options)
    assert (met.dtype, len(met)) == (bool, len(table.lines))


def conditions(data, _):
    for condition in parse(data.decode(errors="replace")):
        condition.holds(np.arange(3.0), condition.numbers())


def logs(data, folder):
    """The first byte chooses the options. A line of === starts a second file."""
    given = {"worker": "w", "performance": "x", "date": "d"} | LOG_OPTIONS[
        (sum(data[:1]) - 48) % 10
    ]
    first, *second = data[1:].split(b"===\n", 1)
    saved(first, folder)
    for content in second:
        (folder / "second").write_bytes(content)
    log = read_log(["input", *["second"] * len(second)], LogOptions.of(given), None, folder)
    assert np.isfinite(log.panel.value).all()
    assert (log.panel.day >= 1).all()


TARGETS = {
    "tables": Target(tables, table_seeds),
    "sheets": Target(sheets, lambda: [workbook_parts()[SHEET]]),
    "dates": Target(
        dates,
        texts(
            *("2026-03-24T10:00:00Z\n", "24/03/26\n03/04/2026\n2026-05-03", "260302\n20326"),
            *("24-MAR-26 11.18.00.000000 PM +05:30", "20260324T103000Z", "3/24/26 4:35 PM CET"),
            *("1772442000\n1772442000000\n1.772442e+09", "2026-W10-1\n2026-061\n46105,5"),
            *(
                "mar. 3 mars 2026 à 10h30\nMarch 24th, 2026",
                "Tue Mar 24 10:00:00 2026\n2026年3月2日",
            ),
        ),
    ),
    "numbers": Target(
        numbers,
        texts(
            *("1,234.5\n1,234\n$12\n−3e2", "1 234,5\n85%\n0,4", "4:35\n1:02:03.5\n7:26:00\n7"),
            "7m 28s\nPT7M28.5S\n0 days 00:07:28\n1h05\n7'28\"\n1.02:03:04\n450 ms",
        ),
    ),
    "where": Target(
        where,
        texts(
            *("x=a,b\na\nB", "'a=b' != \"c, d\"\nc, d", "x=1:5\n2,5", "x>=4:35\n5:00", "x=\n"),
            *("x=2026-03-02..2026-W11\n13/03/2026", "x<5%\n1e-2", "x=[4.0,2026-03-02]\n46083"),
        ),
    ),
    "conditions": Target(
        conditions, texts("mean_tenure=50:200", "a-b <= −1e3", "status!=ok,failed", "x=[1,'2']")
    ),
    "logs": Target(
        logs,
        texts(
            *(f"{i}{LOG}" for i in range(6)),
            f"6{WIDE}",
            f"7{WIDE}",
            f"0{LOG}===\n{LOG}",
            f"8{STAMPED}",
            f"9{STAMPED}",
            "0" + LOG.replace("2026-03-1", "201"),
        ),
    ),
}
