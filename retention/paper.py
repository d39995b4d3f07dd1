"""Tables 2 to 4 of Arlotto, Gans and Chick (2010): the published figures beside the exact ones."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .scenario.scenario import Scenario
from .solving.evaluate import evaluate
from .solving.solve import solve

LEARNERS = {"fast": -0.2511, "medium": -0.1255, "slow": -0.0521}

_SPANS = ("day 1", "days 2-10", "days 11-20", "later", "total")
_TABLE_2 = {
    "fired": (0.4953, 0.2810, 0.0318, 0.0199, 0.8280),
    "quit": (0.0100, 0.0257, 0.0162, 0.1201, 0.1720),
}
_TABLE_3 = {
    None: (1358.91, 0.0, 0.8280, 0.1720),
    0: (1687.71, 24.20, 0.0, 1.0),
    1: (1572.49, 15.72, 0.4944, 0.5056),
    10: (1398.23, 2.89, 0.7758, 0.2242),
    50: (1361.12, 0.16, 0.8243, 0.1757),
}
_TABLE_4 = {
    -0.2511: (926.43, 0.4065, 0.2545, 0.0285, 0.7028),
    -0.1255: (1358.91, 0.4953, 0.2810, 0.0318, 0.8280),
    -0.0521: (1686.50, 0.5376, 0.2978, 0.0300, 0.8871),
}


class Entry(NamedTuple):
    """One cell of one of the paper's tables."""

    table: int
    row: str
    column: str
    paper: float
    ours: float


def paper_tables() -> list[Entry]:
    """Compute every cell of the paper's Tables 2, 3 and 4.

    Returns
    -------
    list of Entry
        Named tuples of the ``table``, the ``row``, the ``column``, the value in the ``paper``, and
        ``ours``.

    Examples
    --------
    >>> sorted({entry.table for entry in paper_tables()})
    [2, 3, 4]
    """
    return [
        Entry(table, row, column, paper, float(value))
        for table, rows in ((2, _departures()), (3, _policies()), (4, _learners()))
        for row, published, ours in rows
        for paper, (column, value) in zip(published, ours.items(), strict=True)
    ]


_Rows = Iterator[tuple[str, tuple[float, ...], dict[str, float]]]


def _by_span(cumulative: list[float], whole: float) -> dict[str, float]:
    return dict(zip(_SPANS, [*np.diff([0, *cumulative, whole]), whole], strict=True))


def _departures() -> _Rows:
    exact = evaluate(Scenario(), solve(Scenario()).policy)
    days = [1, 10, 20]
    yield "fired", _TABLE_2["fired"], _by_span([*exact.fired_by(days)], exact.fired_fraction)
    yield "quit", _TABLE_2["quit"], _by_span([*exact.quit_by(days)], exact.quit_fraction)


def _policies() -> _Rows:
    optimal = evaluate(Scenario(), solve(Scenario()).policy)
    for day, published in _TABLE_3.items():
        exact = optimal if day is None else optimal.until(day)
        ours = {
            "cost": exact.cost,
            "increase %": 100 * exact.increase_over(optimal.cost),
            "fired": exact.fired_fraction,
            "quit": exact.quit_fraction,
        }
        yield policy_label(day), published, ours


def _learners() -> _Rows:
    for rate, published in _TABLE_4.items():
        solution = solve(Scenario(learning_rate=rate))
        exact = evaluate(solution.scenario, solution.policy)
        fired = _by_span([*exact.fired_by([1, 10, 20])], exact.fired_fraction)
        ours = {f"fired, {span}": value for span, value in fired.items() if span != "later"}
        yield f"b = {rate}", published, {"index": solution.gittins_index} | ours


def policy_label(day: int | None) -> str:
    """The name of the policy that screens through that day, or always."""
    if day is None:
        return "optimal"
    return {0: "never screen", 1: "screen day 1"}.get(day, f"screen days 1-{day}")
