"""A 0 is a figure, a day off, or a doubt that the reader of the result is told of."""

import numpy as np
import pandas as pd
import pytest

from storage.tables import TableError
from tests.sweeps.logs.reading.staff import LOG, facts, said, xlsx
from wording import cautions_among

RNG = np.random.default_rng(3)
ERRORS = LOG.assign(aht=RNG.poisson(1.5, len(LOG)))
OFF = LOG.index % 7 == 3
CALLS = LOG.loc[LOG.index.repeat(10)].reset_index(drop=True)
PASSES = CALLS.assign(aht=RNG.binomial(1, 0.8, len(CALLS)))
REVENUE = LOG.assign(aht=np.where(OFF, 0, RNG.lognormal(4, 1, len(LOG)).round(2)))


def told(log):
    return {note.code: note.weight for note in log.notes if "zeros" in note.options}


@pytest.mark.parametrize(
    ("log", "options"),
    [
        (ERRORS, {}),
        (LOG.assign(aht=np.where(OFF, 0, RNG.poisson(7, len(LOG)))), {"higher_is_better": True}),
        (REVENUE.assign(calls=30), {"volume": "calls"}),
        (REVENUE, {"zeros": "figure"}),
        (PASSES, {"row_is_task": True}),
    ],
    ids=["errors", "sales", "volume", "given", "passes"],
)
def test_zeros_that_are_figures_are_kept_under_the_identity_link(read, log, options):
    got = read(log, **options)
    assert (got.link, got.unusable_rows) == ("identity", 0)
    np.testing.assert_allclose(abs(got.panel.value), log.groupby(["agent", "date"])["aht"].mean())
    assert "--link identity was used" in said(got)


@pytest.mark.parametrize("words", [(False, True), ("Fail", "Pass"), ("N", "Y")])
def test_passes_may_be_words(read, words):
    log = PASSES.assign(aht=np.array(words)[PASSES["aht"]])
    assert read(log.to_parquet(), row_is_task=True).digest == read(PASSES, row_is_task=True).digest


def test_zeros_among_long_times_are_days_off(read):
    log = LOG.assign(aht=LOG["aht"].mask(OFF, 0))
    got = read(log, exit=None)
    assert (got.link, told(got)) == ("log", {"zeros_are_absences": "note"})
    assert facts(got) == facts(read(log.replace({"aht": {0: ""}}), exit=None))
    assert facts(read(log, exit=None, zeros="absent")) == facts(read(LOG[~OFF], exit=None))
    assert told(read(log, link="identity")) == {"zeros_kept": "caution"}


def test_a_few_calls_of_no_length_do_not_change_the_link(read):
    calls = CALLS.assign(aht=np.round(RNG.exponential(100, len(CALLS))))
    got = read(calls, row_is_task=True)
    assert (got.link, told(got)) == ("log", {"zeros_are_absences": "note"})
    glitch = LOG.assign(aht=LOG["aht"].mask(LOG.index == 5, 0), calls=30)
    assert read(glitch, volume="calls").link == "log"


@pytest.mark.parametrize(("higher", "lost"), [(True, "worst days"), (False, "best days")])
def test_where_the_log_cannot_tell_a_caution_says_what_dropping_does(read, higher, lost):
    got = read(REVENUE, higher_is_better=higher)
    assert (got.link, told(got)) == ("log", {"zeros_dropped": "caution"})
    assert lost in cautions_among(got.notes)[0].meaning


def test_the_log_link_is_followed_with_a_caution_or_refused(read):
    assert told(read(ERRORS, link="log")) == {"zeros_dropped": "caution"}
    for log, options in ((ERRORS, {"zeros": "figure"}), (PASSES, {"row_is_task": True})):
        with pytest.raises(TableError, match="Use `link='identity'`"):
            read(log, link="log", **options)
    with pytest.raises(TableError, match=r"(?s)Most rows.*`zeros='figure'`"):
        read(REVENUE.assign(aht=REVENUE["aht"].where(LOG.index % 3 == 0, 0)))


def test_days_on_which_everybody_has_none_are_a_caution(read):
    closed = ERRORS.assign(aht=(ERRORS["aht"] + 1).mask(LOG["date"].dt.day_of_week == 4, 0))
    assert "every worker has 0" in said(read(closed))
    assert "every worker has 0" not in said(read(ERRORS))


def test_a_column_for_each_day_has_figures_if_days_off_are_blank(read):
    wide = ERRORS.pivot(index="agent", columns="date", values="aht").rename(
        columns=pd.Timestamp.date
    )
    options = {"wide": True, "exit": None}
    assert facts(read(xlsx(wide.reset_index()), **options)) == facts(read(ERRORS, exit=None))
    assert told(read(wide.fillna(0).reset_index(), **options)) == {"zeros_dropped": "caution"}
