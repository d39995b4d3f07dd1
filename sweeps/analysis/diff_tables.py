"""The tables of a ``Difference`` as people read them: in their units, with the right digits."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from wording import COST_DIGITS, brief, distinct, fixed, money, rounded, share, stored_cutoff

from ..variables import ALL_VARIABLES

Currencies = tuple[str, str]


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


def decision_table(decision: pd.DataFrame, currencies: Currencies) -> Table:
    """The two stored recommendations. Their currency stands in the amounts."""
    rows = [
        (name, _figure(name, old, currencies[0]), _figure(name, new, currencies[1]))
        for name, old, new in decision.values
        if name != "currency"
    ]
    return Table(["decision", "old", "new"], rows)


def summary_table(summary: pd.DataFrame, currencies: Currencies) -> Table:
    """The main results, unless none has moved."""
    rows = []
    if summary["change"].ne(0).any():
        for name, old, new, change, _, _, *ends in summary.values:
            figures = _figure(name, old, currencies[0]), _figure(name, new, currencies[1])
            span = distinct(_figure(name, end, currencies[1], digits=3) for end in ends)
            rows.append((name, *figures, _change(name, change, currencies), " to ".join(span)))
    return Table(["result", "old", "new", "change", "new, 5% to 95%"], rows)


def cell_table(results: pd.DataFrame, currencies: Currencies) -> Table:
    """The stored results that differ in the cells that both cubes have."""
    rows = [
        (name, f"{count:,} of {compared:,}", _change(name, step, currencies), place)
        for name, compared, count, step, _, _, place in results.values
        if count
    ]
    return Table(["cell by cell", "changed", "largest change", "at"], rows)


def _unit(label: str) -> str:
    """What the figures of a row, such as "mean saving_pct", are."""
    name = label.removeprefix("mean ")
    if name in ("fired_fraction", "fired_by", "quit_by"):
        return "fraction"
    if name == "saving_pct":
        return "%"
    if name.startswith("annual_"):
        return "cost" if name == "annual_cost" else "saving"
    return ALL_VARIABLES[name].unit if name in ALL_VARIABLES else ""


def _figure(name: str, value: Any, currency: str, digits: int = COST_DIGITS) -> str:
    if pd.isna(value) or isinstance(value, str):
        return value if isinstance(value, str) else "-"
    match _unit(name):
        case "cost":
            return money(value, currency, digits)
        case "saving":
            return money(value, currency)
        case "%":
            return f"{fixed(value, 2)}%"
        case "fraction":
            return share(value, 1)
    return stored_cutoff(value)


def _change(name: str, change: float, currencies: Currencies) -> str:
    """Amounts in two currencies have no difference."""
    unit, named = _unit(name), set(currencies) - {""}
    if pd.isna(change):
        return "-"
    if unit in ("cost", "saving"):
        return "-" if len(named) > 1 else money(change, "".join(named))
    if unit in ("%", "fraction"):
        return f"{brief(rounded(change * (1 if unit == '%' else 100), 2))} points"
    return brief(rounded(change, 3))
