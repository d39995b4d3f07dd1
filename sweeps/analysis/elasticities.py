"""Slopes and elasticities at one scenario, from the model solved again on either side of it."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import pairwise, starmap
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from retention import PARAMETERS, InputError

from .selection.conditions import Where
from .selection.cubes import CubeSource
from .selection.levels import is_numeric
from .selection.order import either_order
from .selection.rows import to_rows
from .selection.selection import Selection
from .solving_again import SolvedResult

_COLUMNS = ["parameter", "value", "elasticity", "slope", "difference", "exact"]
# Steps are halved until slopes agree this well: small steps would magnify the solver's error.
_SETTLED = 3e-3
_HALVINGS = 14
# If they never do, the steadiest pair that agrees this well still beats the grid's neighbours.
_ROUGHLY = 0.05
# A result that moves by less than this share of itself over a step has only been rounded.
_ROUNDING = 1e-9


class _Slope(NamedTuple):
    value: float
    difference: str
    exact: bool


@either_order
def elasticities(
    source: CubeSource,
    where: Where = None,
    variable: str = "gittins_index",
    *,
    version: int | str | None = None,
    compare_with: str | None = None,
    exact: bool | None = None,
) -> pd.DataFrame:
    """The per cent change in a result for a 1% change in each varied parameter, and the slope.

    Parameters
    ----------
    source
        A store's folder or URL, or an open cube.
    where
        Conditions that choose the scenario. An axis left open is held at a central value, with a
        note.
    variable
        The result.
    exact
        Whether to solve the model again. By default it is solved.
    version, compare_with
        As in ``Query``.

    Returns
    -------
    pandas.DataFrame
        A row for each ``parameter``, with its ``elasticity`` and ``slope``. Where ``exact`` is
        false, the model was not solved again, and the slope is between the grid's neighbours.

    Examples
    --------
    >>> table = elasticities("results/small", "hiring_cost=10").set_index("parameter")
    >>> round(float(table.elasticity["hiring_cost"]), 1)
    0.2
    """
    point = Selection(source, where, version, compare_with=compare_with, exact=exact)
    point.require_grid("an elasticity is taken at a point. Choose it by the axes' values")
    name = point.result(variable)
    point.require_one_value(name)
    point.hold(point.axes)
    levels = {parameter: point.cube[parameter].values for parameter in point.parameters}
    levels = {p: np.unique(x[~np.isnan(x)]) for p, x in levels.items() if is_numeric(x)}
    place = to_rows(point.read([name]), point.dims([name]), [name])
    rows = [_row(point, place, name, p, x) for p, x in levels.items() if x.size > 1]
    if not rows:
        raise InputError("Elasticities need a numeric axis with two values or more.")
    table = pd.DataFrame(rows, columns=_COLUMNS)
    if not table["exact"].all():
        point.note(
            "Where exact is false, the model was not solved again or gave no steady slope. The "
            "slope is then its steadiest estimate, or else a difference between the grid's "
            "neighbours, which can be far out.",
            code="not_solved",
        )
    if whole := [p for p in table["parameter"] if PARAMETERS[p].whole]:
        point.note(
            f"The slope in {' and '.join(whole)} is the change for one day.", code="whole_days"
        )
    if place[name].item() == 0 and (table["slope"] == 0).any():
        point.note(
            f"{name} is 0 here. A slope of 0 says only that it stays within the solver's accuracy "
            "of 0 nearby.",
            code="flat_at_zero",
        )
    if table["slope"].isna().any():
        point.note(
            f"A slope is missing where {name} is missing or infinite beside it.",
            code="missing_slope",
        )
    return point.noted(table)


def _row(
    point: Selection, place: pd.DataFrame, name: str, parameter: str, levels: NDArray[Any]
) -> tuple[Any, ...]:
    x, y = place[parameter].item(), place[name].item()
    if point.may_solve(1) and np.isfinite(x + y):
        result, row = SolvedResult(point, name, parameter), place.drop(columns=name)
        solve = partial(_along, result, row)
        known = result.agrees(row).all() and np.isfinite(solve(np.array([x]))).all()
        if known and (found := _slope(solve, parameter, x, levels)):
            return parameter, x, found.value * x / y + 0.0 if y else np.nan, *found
    if parameter not in point.axes:
        return parameter, x, np.nan, np.nan, "none", False
    i = int(np.searchsorted(levels, x))
    near = levels[max(i - 1, 0) : i + 2]
    results = point.at({parameter: near}).read([name])[name].values.ravel()
    side = "central" if near.size == 3 else "one-sided"
    return parameter, x, *_grid_differences(near, results, min(i, 1)), side, False


def _along(result: SolvedResult, place: pd.DataFrame, x: NDArray[Any]) -> NDArray[Any]:
    return result(place.iloc[[0] * x.size], x)


def _slope(
    solve: Callable[[NDArray[Any]], NDArray[Any]], parameter: str, x: float, levels: NDArray[Any]
) -> _Slope | None:
    """dY/dx by differences of the second order, on one side only at the parameter's limit."""
    declared = PARAMETERS[parameter]
    if declared.whole:
        offsets = np.array([-1, 1] if declared.allows(x - 1) else [0, 1])
        slope = np.diff(solve(x + offsets)).item() / np.ptp(offsets)
        side = "central" if offsets[0] else "one-sided"
        return _Slope(slope, side, True) if np.isfinite(slope) else None
    sides = [side for side in (-1, 1) if declared.allows(np.nextafter(x, side * np.inf))]
    offsets = np.array([-1, 0, 1]) if len(sides) == 2 else sides[0] * np.arange(3)
    gap = abs(levels - x)[levels != x].min()
    step = max(abs(x), gap) / 16
    while not all(map(declared.allows, x + 4 * step * offsets)):
        step /= 2

    steps = (step / 2**halvings * offsets for halvings in range(_HALVINGS))
    found = _steadiest((moves, solve(x + moves)) for moves in steps)
    return found and _Slope(found[0], "central" if len(sides) == 2 else "one-sided", found[1])


def _steadiest(trials: Iterable[tuple[NDArray[Any], NDArray[Any]]]) -> tuple[float, bool] | None:
    """The slope from the results at ever smaller moves, and whether it settled.

    Two estimates can agree by chance, where the solver's error takes over from that of the
    differences, so a third must confirm them. A result that is cut off at 0, such as a saving, goes
    flat once the moves are too small for the solver to resolve. So one that is flat only after it
    has been seen to move has not settled.
    """

    def estimate(moves: NDArray[Any], y: NDArray[Any]) -> tuple[float, float, bool]:
        """The slope, how much of it could be rounding, and whether the result is flat."""
        with np.errstate(invalid="ignore"):
            slope = np.gradient(y, moves, edge_order=2)[moves == 0].item()
        return slope, _ROUNDING * abs(y).max() / abs(np.diff(moves)[0]), bool((y == y[0]).all())

    rough: list[tuple[float, float]] = []
    moved, settled = False, None
    for (coarse, _, _), (fine, noise, flat) in pairwise(starmap(estimate, trials)):
        moved |= abs(coarse) > noise
        if flat and moved:
            return min(rough, default=(0, 0.0))[1], False
        if np.isfinite(noise) and abs(fine - coarse) <= _SETTLED * abs(fine) + noise:
            if settled is not None:
                return settled, True
            settled = fine + (fine - coarse) / 3 if abs(fine) > noise else 0.0
        else:
            settled = None
        if np.isfinite(fine) and abs(fine - coarse) < _ROUGHLY * abs(fine):
            rough.append((abs(fine / coarse - 1), fine))
    return (min(rough)[1], False) if rough else None


def _grid_differences(x: NDArray[Any], y: NDArray[Any], i: int) -> tuple[float, float]:
    """On log scales where signs allow it, so that a power law is exact however coarse the axis."""
    if not np.isfinite(y).all():
        return np.nan, np.nan
    if (x * x[i] > 0).all() and (y * y[i] > 0).all():
        elasticity = np.gradient(np.log(abs(y)), np.log(abs(x)))[i]
        return elasticity, elasticity * y[i] / x[i]
    slope = np.gradient(y, x)[i]
    return slope * x[i] / y[i] + 0.0 if y[i] else np.nan, slope
