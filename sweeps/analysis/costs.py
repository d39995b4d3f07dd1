"""What the policies cost, and what screening is worth."""

from typing import TYPE_CHECKING

import pandas as pd

from .query import query
from .selection.conditions import Where
from .selection.cubes import CubeSource
from .selection.derived import DEFAULT_WITHIN

if TYPE_CHECKING:
    from distributed import Client

POLICY_COSTS = (
    "policy_cost",
    "increase",
    "increase_pct",
    "annual_policy_cost",
    "annual_policy_saving",
)
SCREENING_VALUE = (
    "gittins_index",
    "saving",
    "saving_pct",
    "shortest_screening",
    "annual_saving",
    "screening_exact",
)


def policy_costs(
    source: CubeSource,
    where: Where = None,
    *,
    version: int | str | None = None,
    compare_with: str | None = None,
    client: "Client | None" = None,
) -> pd.DataFrame:
    """Each policy's cost in each scenario, its increase over the optimum, and both for a year.

    The saving is against the policy ``compare_with``, or else the study's.
    """
    return query(
        source, where, POLICY_COSTS, version=version, compare_with=compare_with, client=client
    )


def screening_value(
    source: CubeSource,
    where: Where = None,
    *,
    within: float = DEFAULT_WITHIN,
    version: int | str | None = None,
    compare_with: str | None = None,
    exact: bool | None = None,
    client: "Client | None" = None,
) -> pd.DataFrame:
    """Each scenario's saving, and the shortest screening that will do.

    That is the shortest stored period whose best boundary comes ``within`` per cent of the optimum:
    0 if never screening does, and inf if no period does. Where the column ``exact`` is false, the
    scenario was not solved again and the period may be too long. The options are ``Query``'s.
    """
    rows = query(
        source,
        where,
        SCREENING_VALUE,
        within=within,
        version=version,
        compare_with=compare_with,
        exact=exact,
        client=client,
    )
    rows["exact"] = rows.pop("screening_exact") == 1
    return rows
