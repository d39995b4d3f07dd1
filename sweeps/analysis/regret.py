"""The price of being wrong: one scenario's optimal policy, run where another is true."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from retention import InputError, Scenario
from wording import Note, Option

from .regret_pairs import MAX_PAIRS, MAX_SCENARIOS, Pairs
from .selection.conditions import Where, as_texts
from .selection.cubes import CubeSource, load, plain, values_of
from .selection.derived import excess, percent
from .selection.rows import columns_of, notes_of, with_notes
from .selection.selection import Selection
from .selection.solver_check import SOLVER_CHANGED, costs_agree

if TYPE_CHECKING:
    from distributed import Client

_SIDES = ("believed", "actual")


def regret(
    source: CubeSource,
    where: Where = None,
    *,
    believed: Where = None,
    actual: Where = None,
    client: "Client | None" = None,
    progress: Callable[[int, int], object] | None = None,
    version: int | str | None = None,
) -> xr.Dataset:
    """Find what each scenario's best policy loses if another scenario is the true one.

    Parameters
    ----------
    source
        A store's folder or URL, or an open cube.
    where
        Conditions that select both the believed and the actual scenarios.
    believed, actual
        Conditions that narrow one of those sets each.
    client
        A Dask client to do the work. Without one, much work goes to a local Dask cluster.
    progress
        Is called with the blocks of pairs that are done, and the number in all.
    version
        As in ``Query``.

    Returns
    -------
    xarray.Dataset
        The ``cost`` of each believed scenario's policy in each actual one. ``regret`` is that less
        the actual scenario's optimum, and ``regret_pct`` is the same in per cent. The scenarios'
        values are the coordinates ``believed_AXIS`` and ``actual_AXIS``.

    Examples
    --------
    >>> regrets = regret("results/small", ["hiring_cost=10", "prior_variance=0.2"])
    >>> regrets.regret_pct.values.round().tolist()
    [[0.0, 2.0], [0.0, 0.0]]
    """
    cube = load(source, version)
    sides = [Selection(cube, [*as_texts(where), *as_texts(side)]) for side in (believed, actual)]
    beliefs, truths = (side.cells(["gittins_index"], MAX_SCENARIOS) for side in sides)
    held, true = values_of(beliefs), values_of(truths)
    _check(held, true)
    costs = Pairs(held, true, sides[0].parameters, sides[0].measure).costs(client, progress)
    coords = {
        f"{side}_{name}": (side, plain(cells[name].values))
        for side, cells in zip(_SIDES, (beliefs, truths), strict=True)
        for name in columns_of(cube, sides[0].axes)
    }
    cost, best = xr.DataArray(costs[:-1], coords, _SIDES), xr.DataArray(costs[-1], dims="actual")
    lost = excess(cost, best)
    sides[1].note_rough_average()
    notes = sides[0].notes
    notes += sides[1].notes
    if not costs_agree(
        costs[-1], truths["gittins_index"].values, (Scenario(**v) for v in true)
    ).all():
        notes.append(SOLVER_CHANGED)
    if len({(v.get("review_every", 1), v.get("first_review", 1)) for v in held + true}) > 1:
        sides[0].note(
            "A believed policy lets workers go only on days that the actual terms allow.",
            code="barred_days",
        )
    answer = xr.Dataset({"cost": cost, "regret": lost, "regret_pct": percent(lost, best)})
    return sides[0].noted(answer)


def minimax_regret(regrets: xr.Dataset, *, relative: bool = True) -> pd.DataFrame:
    """Rank the believed scenarios by their worst regret, so that the safest policy comes first.

    Parameters
    ----------
    regrets
        What ``regret`` returned.
    relative
        Whether the regret is in per cent, or in units of cost.

    Returns
    -------
    pandas.DataFrame
        A row for each believed scenario, with its worst and its mean regret. ``worst_AXIS`` says
        which actual scenario is the worst case.

    Examples
    --------
    >>> regrets = regret("results/small", ["hiring_cost=10", "prior_variance=0.2"])
    >>> minimax_regret(regrets).learning_rate.tolist()
    [-0.05, -0.25]
    """
    name = "regret_pct" if relative else "regret"
    values = regrets[name]
    if values.isnull().any():
        raise InputError(
            Note(
                "An optimal cost is 0, so regret has no percentage. Use ",
                Option("relative", False, flag="--absolute"),
                ".",
            )
        )
    worst = values.isel(values.argmax(["actual"]))
    axes = [str(c).removeprefix("believed_") for c in values.coords if "believed" in values[c].dims]
    columns = {axis: worst[f"believed_{axis}"] for axis in axes}
    columns |= {f"worst_{name}": worst, f"mean_{name}": values.mean("actual")}
    for axis in axes:
        if len(set(values[f"actual_{axis}"].values)) > 1:
            columns[f"worst_{axis}"] = worst[f"actual_{axis}"]
    rows = pd.DataFrame({key: column.values for key, column in columns.items()})
    rows = rows.sort_values(f"worst_{name}", kind="stable", ignore_index=True)
    return with_notes(rows, notes_of(regrets))


def _check(beliefs: list[dict[str, Any]], truths: list[dict[str, Any]]) -> None:
    """Refuse pairs that cannot be priced, before any is."""
    if len(beliefs) * len(truths) > MAX_PAIRS:
        raise InputError(
            Note(
                f"Regret evaluates a policy for each pair of scenarios, up to {MAX_PAIRS:,} "
                f"pairs, but the selection has {len(beliefs):,} believed and {len(truths):,} "
                "actual scenarios. Select fewer with ",
                Option("where"),
                ", ",
                Option("believed"),
                " or ",
                Option("actual"),
                "; a sample's first draws are sample<256. "
                "`retention recommend` finds the one safest rule for many scenarios.",
            )
        )
    if len({values.get("link", "log") for values in beliefs + truths}) > 1:
        raise InputError(
            Note(
                "A policy does not carry over between links. Choose one with ",
                Option("where", "link=NAME"),
                ".",
            )
        )
    if any(values.get("learning_rate_variance") for values in beliefs):
        raise InputError(
            Note(
                "A believed scenario has a learning_rate_variance above 0, and its policy does not "
                "carry over to other scenarios. Use ",
                Option("believed", "learning_rate_variance=0"),
                ", the result ignoring_rates_cost, or `retention recommend`.",
            )
        )
