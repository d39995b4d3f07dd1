"""What the policies cost, and what screening is worth."""

import pandas as pd

from .query import query
from .selection.conditions import Where
from .selection.cubes import Source
from .selection.derived import DEFAULT_WITHIN

POLICY_COSTS = ("policy_cost", "increase", "increase_pct")
SCREENING_VALUE = ("gittins_index", "saving", "saving_pct", "shortest_screening")


def policy_costs(
    source: Source, where: Where = None, *, version: int | str | None = None
) -> pd.DataFrame:
    """Each policy's cost in each scenario, and its increase over the optimum."""
    return query(source, where, POLICY_COSTS, version=version)


def screening_value(
    source: Source,
    where: Where = None,
    *,
    within: float = DEFAULT_WITHIN,
    version: int | str | None = None,
) -> pd.DataFrame:
    """Each scenario's saving over never screening, and the shortest screening that will do.

    That is the fewest stored days whose cost is ``within`` per cent of the optimum: 0 if never
    screening is, and inf if no stored period is.
    """
    return query(source, where, SCREENING_VALUE, within=within, version=version)
