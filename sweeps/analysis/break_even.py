"""Break-even values: where along one axis a condition on a result starts or stops holding."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from retention import PARAMETERS, InputError

from .selection.conditions import Condition, Where, parse, plain_name
from .selection.cubes import CubeSource
from .selection.derived import DEFAULT_WITHIN
from .selection.levels import is_numeric
from .selection.rows import to_rows
from .selection.selection import Selection
from .selection.solver_check import NOT_SOLVED
from .solving_again import SolvedResult

if TYPE_CHECKING:
    from distributed import Client

DEFAULT_CONDITION = "saving_pct<1"
_COLUMNS = ("holds", "break_even", "lower", "upper", "changes")
_FADING = (
    "saving",
    "saving_pct",
    "annual_saving",
    "increase",
    "increase_pct",
    "ignoring_rates_cost",
    "cup_depth",
)
_TOLERANCE = 1e-6
# About how many solves one root takes.
_SOLVES = 10


def break_even(
    source: CubeSource,
    along: str,
    condition: str = DEFAULT_CONDITION,
    where: Where = None,
    *,
    within: float = DEFAULT_WITHIN,
    version: int | str | None = None,
    compare_with: str | None = None,
    exact: bool | None = None,
    client: "Client | None" = None,
) -> pd.DataFrame:
    """Find the first value of an axis at which a condition, such as a saving under 1%, changes.

    Parameters
    ----------
    source
        A store's folder or URL, or an open cube.
    along
        The axis.
    condition
        A comparison of one result with a number.
    where
        Conditions that select a part of the cube, as in ``Query``.
    exact
        Whether to solve the model again. By default it is solved, unless that takes minutes.
    within, version, compare_with, client
        As in ``Query``.

    Returns
    -------
    pandas.DataFrame
        A row for each combination of the other axes. ``lower`` and ``upper`` are the grid values on
        either side, and ``break_even`` is found between them by solving the model again. Where
        ``exact`` is false it is interpolated linearly. ``holds`` is "above" or "below" that value,
        or else "always", "never", or "unknown" if a result is missing. ``changes`` counts the
        changes along the whole axis.

    Examples
    --------
    >>> where = {"learning_rate": -0.05, "prior_variance": 0.05}
    >>> found = break_even("results/small", "hiring_cost", "saving_pct<1", where)
    >>> found.holds.item(), round(found.break_even.item())
    ('above', 18)
    """
    selection = Selection(
        source, where, version, within=within, compare_with=compare_with, exact=exact, client=client
    )
    selection.require_grid("a break-even value needs the whole axis")
    tests = parse(condition)
    if len(tests) != 1 or tests[0].comparison not in ("<", "<=", ">", ">="):
        raise InputError(f"{condition!r} must compare a result with a number, as in saving_pct<1.")
    along = plain_name(along)
    tests = [replace(tests[0], name=selection.result(tests[0].name))]
    rows = _brackets(selection, along, tests[0])
    found = rows["lower"].notna().to_numpy()
    rows["exact"] = ~found & (rows["holds"] != "unknown")
    if found.any() and selection.may_solve(_SOLVES * int(found.sum())):
        roots = _roots(selection, rows[found], along, tests[0])
        rows.loc[found, "exact"] = ~np.isnan(roots)
        rows.loc[found, "break_even"] = np.where(np.isnan(roots), rows["break_even"][found], roots)
    if found.any():
        selection.note(
            f"break_even is the {along} at which {tests[0]} starts or stops holding, "
            "between the grid values lower and upper.",
            code="break_even",
        )
    if not rows["exact"][found].all():
        selection.note(
            "Where exact is false, break_even is interpolated linearly, and can be far out. ",
            NOT_SOLVED,
            code="break_even",
        )
    if tests[0].name in _FADING and tests[0].numbers() == [0]:
        selection.note(
            f"{tests[0].name} can fade away without reaching 0, and the solver's rounding then "
            "decides where it does. Compare it with a level that matters, as in saving_pct<0.1.",
            code="fading_result",
        )
    if (rows["changes"] > 1).any():
        selection.note(
            "Where the condition changes more than once, the first is given.",
            code="several_changes",
        )
    return selection.noted(rows)


def _brackets(selection: Selection, along: str, condition: Condition) -> pd.DataFrame:
    """For each line of the grid, what the stored results say of the condition's first change."""
    name = selection.result(condition.name)
    along = selection.dimension(along, selection.axes)
    if along in selection.carried or not is_numeric(selection.coords[along]):
        raise InputError(
            f"{along} is not a numeric axis, so nothing lies between its values. "
            "Sweep a numeric parameter under [axes], and search along that."
        )
    dims = [dim for dim in selection.dims([name]) if dim != along]
    pieces = selection.pieces([name], whole=[along])
    lines = (to_rows(_locate(piece[name], along, condition), dims, _COLUMNS) for piece in pieces)
    return pd.concat(lines, ignore_index=True)


def _roots(
    selection: Selection,
    rows: pd.DataFrame,
    along: str,
    condition: Condition,
) -> NDArray[Any]:
    """Where the model's own result crosses the level, in each row. NaN if that cannot be found.

    For a parameter in whole days, it is the first day on which the condition has changed.
    """
    from scipy.optimize.elementwise import find_root

    solve, (level,) = SolvedResult(selection, condition.name, along), condition.numbers()
    whole, ends = PARAMETERS[along].whole, [rows[end].to_numpy() for end in ("lower", "upper")]
    (sound,) = np.nonzero(
        np.all([solve.agrees(rows.assign(**{along: end})) for end in ends], axis=0)
    )

    def distance(x: NDArray[Any], row: NDArray[np.intp]) -> NDArray[Any]:
        """Signed by the condition, and never 0, since a result may rest on the level."""
        values = solve(rows.iloc[row], x.round() if whole else x)
        size = np.clip(abs(values - level), 1e-100, 1e100)
        return np.where(condition.holds(values, [level]), size, -size)

    roots = np.full(len(rows), np.nan)
    if sound.size:
        least = 0.5 if whole else _TOLERANCE**2 * np.ptp(selection.coords[along])
        tolerances: Any = {"xatol": least, "xrtol": 0 if whole else _TOLERANCE}
        bracket = ends[0][sound], ends[1][sound]
        root = find_root(distance, bracket, args=(sound,), tolerances=tolerances)
        values = np.maximum(*root.bracket).round() if whole else root.x
        roots[sound] = np.where(root.success & ~np.isnan(np.add(*root.f_bracket)), values, np.nan)
    return roots


def _locate(result: xr.DataArray, along: str, condition: Condition) -> xr.Dataset:
    columns = xr.apply_ufunc(
        _first_change,
        result,
        kwargs={"axis": result[along].values, "condition": condition},
        input_core_dims=[[along]],
        output_core_dims=[[]] * len(_COLUMNS),
    )
    return xr.Dataset(dict(zip(_COLUMNS, columns, strict=True)))


def _first_change(
    values: NDArray[Any], axis: NDArray[Any], condition: Condition
) -> tuple[NDArray[Any], ...]:
    (level,) = condition.numbers()
    holds, known = condition.holds(values, [level]), ~np.isnan(values).any(axis=-1)
    flips = holds[..., 1:] != holds[..., :-1]
    i, found = flips.argmax(axis=-1), flips.any(axis=-1) & known
    before, after = (np.take_along_axis(values, j[..., None], -1)[..., 0] for j in (i, i + 1))
    with np.errstate(invalid="ignore", divide="ignore"):
        share = np.where(np.isfinite(before + after), (level - before) / (after - before), np.nan)
        estimate = axis[i] + share * (axis[i + 1] - axis[i])
    at_start = holds[..., 0]
    side = np.select(
        [~known, found & at_start, found, at_start],
        ["unknown", "below", "above", "always"],
        "never",
    )
    places = (np.where(found, place, np.nan) for place in (estimate, axis[i], axis[i + 1]))
    return side, *places, np.where(known, flips.sum(axis=-1), np.nan)
