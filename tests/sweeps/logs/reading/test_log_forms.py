"""One log in every form that people save gives one result, bit for bit."""

from datetime import time

import numpy as np
import pandas as pd
import pytest

from retention import InputError
from sweeps import assess_log, fit_log

BY_DAY = {"worker": "worker", "performance": "time spent", "tenure": "day"}
BY_DATE = {"worker": "worker", "performance": "time spent", "date": "date"}


def make_log():
    rng = np.random.default_rng(1)
    rows = [
        (name, day, round(1200 * ability * day**-0.3 * rng.lognormal(0, 0.2) * 2) / 2, hired)
        for name, hired in zip(["007", "012", "100", "Zoë", "Ulrich"], range(0, 15, 3), strict=True)
        for ability in [rng.lognormal(0, 0.3)]
        for day in range(1, 13)
    ]
    log = pd.DataFrame(rows, columns=["worker", "day", "time spent", "hired"])
    log["date"] = np.busday_offset("2026-03-02", log["hired"] + log["day"] - 1)
    return log.assign(hired=np.busday_offset("2026-03-02", log["hired"]))


LOG = make_log()
CLEAN = LOG.to_csv(index=False)
SPENT = LOG["time spent"]


def spent(values):
    return LOG.assign(**{"time spent": values})


def csv(log=LOG, **options):
    return log.to_csv(index=False, **options)


@pytest.fixture
def fit(tmp_path):
    def run(content, columns=BY_DAY, **options):
        path = tmp_path / "log"
        if callable(content):
            with path.open("wb") as file:
                content(file)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return fit_log(path, **columns, **options)

    return run


TEXTS = {
    "tabs": csv(sep="\t"),
    "bars": csv(sep="|"),
    "semicolons and decimal commas": csv(sep=";", decimal=","),
    "quoted decimal commas": csv(decimal=","),
    "thousands": csv(spent(SPENT.map("{:,.1f}".format))),
    "all quoted, with spaces": csv(quoting=1).replace(",", ", "),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": csv(sep="\t", lineterminator="\r\n").encode("utf-16"),
    "utf-16 with no bom": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "old mac": csv(lineterminator="\r"),
    "title rows": "sep=,\nStaff report; March\n\nworker,all\n" + CLEAN,
    "empty rows": CLEAN.replace("\n012", "\n\n,,,,\n  \n012"),
    "header": CLEAN.replace("worker,day,time spent", " WORKER ,Day, Time_Spent"),
    "repeated header": CLEAN + CLEAN.splitlines()[0],
    "totals": CLEAN + "Total,390,40000,,\n",
    "unsorted": csv(LOG.sample(frac=1, random_state=1)),
    "from day 0": csv(LOG.assign(day=LOG["day"] - 1)),
    "durations": csv(spent([f"{s // 60:.0f}:{s % 60:04.1f}" for s in SPENT])),
    "several rows a day": csv(pd.concat([spent(SPENT - 8), spent(SPENT + 8), spent("")])),
}
CLOCK = [time(0, int(s // 60), int(s % 60), int(s % 1 * 1e6)) for s in SPENT]
BINARIES = {
    "xlsx": lambda file: LOG.to_excel(file, startrow=3, startcol=1, index=False),
    "xlsx of text": lambda file: LOG.astype(str).to_excel(file),
    "xlsx with times": lambda file: spent(CLOCK).to_excel(file),
    "parquet": LOG.to_parquet,
    "parquet with other types": (
        spent(pd.to_timedelta(SPENT, unit="s"))
        .astype({"worker": "category", "day": "float32"})
        .assign(date=LOG["date"].dt.tz_localize("Asia/Tokyo"))
        .to_parquet
    ),
}


@pytest.mark.parametrize("form", TEXTS | BINARIES)
def test_each_form_gives_the_clean_files_fit(fit, form):
    clean, other = fit(CLEAN), fit((TEXTS | BINARIES)[form])
    assert (other.estimates, other.digest) == (clean.estimates, clean.digest)


@pytest.mark.parametrize(
    "form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y %H:%M", "%b %d, %Y", *BINARIES]
)
def test_dates_give_the_fit_that_tenures_give(fit, form):
    content = BINARIES.get(form) or csv(date_format=form)
    assert fit(content, BY_DATE).estimates == fit(CLEAN).estimates


def test_a_hire_date_places_workers_who_predate_the_log(fit):
    later = csv(LOG[LOG["date"] >= "2026-03-10"])
    dated = fit(later, BY_DATE, hire_date="hired")
    assert dated.estimates == fit(later).estimates
    assert "after day 1 for 2 of 5 workers" in "".join(dated.notes)
    assert "give `hire_date`" in "".join(fit(later, BY_DATE).notes)
    new = fit(later, BY_DATE, new_hires_only=True)
    assert new.estimates == fit(csv(LOG[LOG["hired"] > "2026-03-10"])).estimates


def test_calendar_days(fit):
    calendar = csv(LOG.assign(day=(LOG["date"] - LOG["hired"]).dt.days + 1))
    assert fit(CLEAN, BY_DATE, count_days="calendar").estimates == fit(calendar).estimates


def test_a_days_rows_may_be_summed(fit):
    halves = csv(pd.concat([spent(SPENT / 2)] * 2))
    assert fit(halves, same_day="sum").estimates == fit(CLEAN).estimates


def test_an_output_is_turned_into_a_cost(fit):
    rates, clean = fit(csv(spent(1 / SPENT)), higher_is_better=True), fit(CLEAN)
    assert np.allclose([*rates.estimates.values()], [*clean.estimates.values()], rtol=1e-6)
    assert "`higher_is_better" in "".join(fit(csv(spent(1 / SPENT))).notes)


@pytest.mark.parametrize("columns", [BY_DAY, BY_DATE])
def test_unusable_rows_are_reported_by_line_and_move_no_tenure(fit, columns):
    faulty = fit(
        csv(
            spent(
                SPENT.astype(object)
                .mask(LOG.index.isin([3, 20]), "")
                .mask(LOG.index == 5, 0)
                .mask(LOG.index == 7, "sick")
            )
        ),
        columns,
    )
    assert faulty.estimates == fit(csv(LOG.drop([3, 5, 7, 20]))).estimates
    assert faulty.counts["unusable_rows"] == 4
    assert faulty.notes[:3] == [
        "2 rows not used, 'time spent' being blank: lines 5, 22.",
        "1 row not used, 'time spent' not being a finite number: line 9.",
        "1 row not used, 'time spent' being 0 or less under the log link: line 7.",
    ]


def test_ids_keep_their_leading_zeros_and_lookalikes_are_noted(tmp_path):
    (path := tmp_path / "log.csv").write_bytes(
        CLEAN.replace("\n100,", "\n7,").replace("Ulrich", "NA").encode()
    )
    result = assess_log(path, **BY_DAY)
    assert set(result.workers["worker"]) == {"007", "7", "012", "Zoë", "NA"}
    assert "leading zeros" in result.notes[0]
    assert "missing value" in result.notes[1]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("worker,day,time spent\na,1,4,5\na,2,3,5\nb,1,6\n", BY_DAY, "more cells than the header"),
        ("worker,day,time spent\n", BY_DAY, "no rows"),
        (CLEAN, BY_DAY | {"tenure": "date"}, "For dates, use `date`"),
        (csv(LOG.assign(day=LOG["day"] + 46000)), BY_DAY, "For dates, use `date`"),
        (csv(spent(-SPENT)), BY_DAY, "Most rows cannot be used"),
        (
            csv(LOG[LOG["date"] < "2026-03-13"], date_format="%d/%m/%Y"),
            BY_DATE,
            "`date_order='dmy'`",
        ),
        (csv(LOG.assign(hired=LOG["date"])), BY_DATE | {"hire_date": "hired"}, "second hire date"),
        (CLEAN, BY_DAY | {"tenure": "Worker"}, "two purposes"),
        (CLEAN, BY_DAY | {"exit": "hired"}, "`quit_values`"),
    ],
    ids=range(9),
)
def test_what_cannot_be_read_safely_is_refused(fit, content, options, cause):
    with pytest.raises(InputError, match=cause):
        fit(content, options)


def test_exits_count_wherever_the_word_stands(fit):
    status = LOG["worker"].map({"007": "Resigned", "012": "let go", "100": "Active"})
    content = csv(LOG.assign(status=status)) + "Zoë,,,,,quit\n"
    result = fit(content, exit="status", fired_values=["Let go"])
    assert [result.counts[way] for way in ("quit", "fired", "current")] == [2, 1, 2]
    assert result.scenario.quit_probability == pytest.approx(2 / 60, rel=1e-6)
    with pytest.raises(InputError, match="is let go on another"):
        fit(content + "Zoë,,,,,fired\n", exit="status", fired_values="let go")
