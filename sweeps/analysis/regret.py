"""The price of being wrong: one scenario's optimal policy, run where another is true."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from retention import InputError

from ..variables import OK
from .regret_pairs import MAX_PAIRS, MAX_SCENARIOS, Pairs
from .selection.conditions import Where, as_texts
from .selection.cubes import Source, given_values, load
from .selection.derived import excess, percent
from .selection.selection import Selection, to_rows

if TYPE_CHECKING:
    from distributed import Client

_INDEX_ACCURACY = 1e-5
_SIDES = ("believed", "actual")


def regret(
    source: Source,
    where: Where = None,
    *,
    believed: Where = None,
    actual: Where = None,
    client: "Client | None" = None,
    progress: Callable[[int, int], object] | None = None,
    version: int | str | None = None,
) -> xr.Dataset:
    """The ``cost`` of each believed scenario's policy in each actual one, and its ``regret``.

    Regret is that cost less the actual scenario's optimum, and ``regret_pct`` is the same in per
    cent. ``where`` selects both sets of scenarios; ``believed`` and ``actual`` narrow one each.
    Their values are the coordinates ``believed_AXIS`` and ``actual_AXIS``. The work goes to
    ``client``, or to a local Dask cluster if there is much of it. ``progress`` is called with the
    blocks of pairs that are done, and the number in all.
    """
    cube = load(source, version)
    sides = [Selection(cube, [*as_texts(where), *as_texts(side)]) for side in (believed, actual)]
    beliefs, truths = (_cells(side) for side in sides)
    if len(beliefs) * len(truths) > MAX_PAIRS:
        raise _too_many(f"{len(beliefs):,} believed and {len(truths):,} actual scenarios")
    axes = sides[0].axes
    held, true = (
        [dict(zip(axes, row, strict=True)) for row in cells[axes].values.tolist()]
        for cells in (beliefs, truths)
    )
    if len({cell.get("link") for cell in held + true}) > 1:
        raise InputError(
            "A policy does not carry over between links. Choose one with --where link=NAME."
        )
    costs = Pairs(given_values(cube), held, true).costs(client, progress)
    coords = {
        f"{side}_{axis}": (side, cells[axis].to_numpy())
        for side, cells in zip(_SIDES, (beliefs, truths), strict=True)
        for axis in axes
    }
    cost, best = xr.DataArray(costs[:-1], coords, _SIDES), xr.DataArray(costs[-1], dims="actual")
    lost = excess(cost, best)
    notes = sides[0].notes
    notes += sides[1].notes
    if not np.allclose(best, truths["gittins_index"], rtol=_INDEX_ACCURACY):
        notes.append("Today's solver differs from the stored results. Sweep again to update them.")
    answer = xr.Dataset({"cost": cost, "regret": lost, "regret_pct": percent(lost, best)})
    return sides[0].noted(answer)


def minimax_regret(regrets: xr.Dataset, *, relative: bool = True) -> pd.DataFrame:
    """The believed scenarios of ``regret``'s answer, the least worst-case regret first.

    The regret is in per cent, or in units of cost if ``relative`` is false. ``worst_AXIS`` says
    which actual scenario is the worst case.
    """
    name = "regret_pct" if relative else "regret"
    values = regrets[name]
    if values.isnull().any():
        raise InputError("An optimal cost is 0, so regret has no percentage. Use --absolute.")
    worst = values.isel(values.argmax(["actual"]))
    axes = [str(c).removeprefix("believed_") for c in values.coords if "believed" in values[c].dims]
    columns = {axis: worst[f"believed_{axis}"] for axis in axes}
    columns |= {f"worst_{name}": worst, f"mean_{name}": values.mean("actual")}
    for axis in axes:
        if len(set(values[f"actual_{axis}"].values)) > 1:
            columns[f"worst_{axis}"] = worst[f"actual_{axis}"]
    rows = pd.DataFrame({key: column.values for key, column in columns.items()})
    rows = rows.sort_values(f"worst_{name}", kind="stable", ignore_index=True)
    rows.attrs = dict(regrets.attrs)
    return rows


def _cells(selection: Selection) -> pd.DataFrame:
    """The selected scenarios that have results, with their stored index."""
    if selection.dims([]) != selection.axes:
        raise InputError("Regret selects whole scenarios: filter on no result by tenure or policy.")
    batches: list[pd.DataFrame] = []
    for piece in selection.pieces(["gittins_index"]):
        keep = selection.kept(piece) & (piece.status == OK)
        batches.append(to_rows(piece, selection.axes, ["gittins_index"], keep))
        if sum(map(len, batches)) > MAX_SCENARIOS:
            raise _too_many("more scenarios than that")
    if not any(map(len, batches)):
        raise InputError("No selected scenario has results.", *selection.notes)
    return pd.concat(batches)


def _too_many(what: str) -> InputError:
    return InputError(
        f"Regret evaluates a policy for each pair of scenarios, up to {MAX_PAIRS:,} pairs and "
        f"{MAX_SCENARIOS:,} scenarios a side, but the selection has {what}. "
        "Select fewer with --where, --believed or --actual."
    )
