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

    Parameters
    ----------
    source
        A store's folder or URL, or an open cube.
    where
        Conditions that select a part of the cube, as in ``Query``.
    version, compare_with, client
        As in ``Query``.

    Returns
    -------
    pandas.DataFrame
        A row for each scenario and policy. The saving is against the policy ``compare_with``.

    Examples
    --------
    >>> costs = policy_costs("results/small", "policy=never")
    >>> round(costs.increase_pct.max())
    41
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
    """Each scenario's saving, and the shortest screening that comes near its optimum.

    Parameters
    ----------
    source
        A store's folder or URL, or an open cube.
    where
        Conditions that select a part of the cube, as in ``Query``.
    within
        How near, in per cent of the optimum.
    version, compare_with, exact, client
        As in ``Query``.

    Returns
    -------
    pandas.DataFrame
        A row for each scenario. ``shortest_screening`` is the shortest stored period whose best
        boundary comes that near: 0 if never screening does, and inf if no period does. Where
        ``exact`` is false, the scenario was not solved again and the period may be too long.

    Examples
    --------
    >>> screening_value("results/small", "hiring_cost=40").shortest_screening.tolist()
    [0.0, 0.0, 0.0, 10.0]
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
