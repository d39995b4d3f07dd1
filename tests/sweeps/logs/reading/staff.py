"""A small daily log with its roster, and ways to save and compare logs."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd

from wording import AS_FLAG

COLUMNS = {"worker": "agent", "date": "date", "performance": "aht", "exit": "status"}
BY_ROSTER = {"roster": "roster", "hire_date": "hired", "exit_date": "left", "exit": "reason"}
EXITS = {"1001": (9, "quit"), "1003": (12, "quit"), "1005": (6, "fired"), "1007": (14, "quit")}


def make_log(seed=0, workers=8, days=30, exits=EXITS):
    """One worker starts on each weekday from 2 March 2026."""
    rng, rows = np.random.default_rng(seed), []
    for i in range(workers):
        agent, ability = str(1001 + i), rng.lognormal(6, 0.15)
        last, way = exits.get(agent, (days - i, ""))
        for day in range(1, last + 1):
            aht = round(ability * day**-0.1 * rng.lognormal(0, 0.12))
            rows.append(
                (
                    agent,
                    np.busday_offset("2026-03-02", i + day - 1),
                    aht,
                    way if day == last else "",
                )
            )
    return pd.DataFrame(rows, columns=["agent", "date", "aht", "status"])


LOG = make_log()
FIRST = LOG[LOG["agent"] == "1001"]
EARLY, LATE = LOG[LOG["date"] < "2026-03-18"], LOG[LOG["date"] >= "2026-03-18"]
ROSTER = LOG.groupby("agent", as_index=False).agg(
    hired=("date", "min"), left=("date", "max"), reason=("status", "last")
)
ROSTER["left"] = ROSTER["left"].where(ROSTER["reason"] != "")


def csv(log=LOG, **options):
    return log.to_csv(index=False, **options).encode()


def xlsx(*sheets, edit=lambda book: None):
    book = openpyxl.Workbook()
    for i, frame in enumerate(sheets):
        sheet = book.create_sheet() if i else book.active
        for row in (frame.columns, *frame.astype(object).itertuples(index=False)):
            sheet.append([None if cell == "" or pd.isna(cell) else cell for cell in row])
    edit(book)
    book.save(file := io.BytesIO())
    return file.getvalue()


def zipped(files):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def facts(log):
    """All that a fit or an assessment takes from a log of one row a day."""
    panel = log.panel
    parts = (panel.worker, panel.day, panel.value, log.last_tenure, log.last_date, log.exits)
    return log.ids, *(None if part is None else part.tolist() for part in parts)


def said(log):
    """The notes as the command line spells them."""
    return "\n".join(note.spelt(AS_FLAG) for note in log.notes)


def later(log, days):
    return log.assign(date=log["date"] + pd.Timedelta(days=days))
