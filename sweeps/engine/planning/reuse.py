"""Which cells of an earlier study are cells of this one.

Two cells are the same if their resolved scenarios are. That is decided one parameter at a time, so
the work grows with the lengths of the axes, and not with the size of the grid.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from retention import PARAMETERS, PERIODS_PER_YEAR, InputError, Scenario

from ...study.settings import Settings
from ...study.study import Study

# The other parameter on which the meaning of an alternative spelling depends.
_DEPENDS_ON = {
    "mean_tenure": "quit_shape",
    "annual_discount_rate": "periods_per_year",
    "annual_improvement": "periods_per_year",
}


@dataclass(frozen=True)
class Match:
    """Where a new grid's cells lie in an old one.

    For each new axis, ``old_axes`` has the old axis of the same quantity, or None if it was fixed,
    and ``positions`` has each value's place on it, or -1. ``pinned`` has the place of the new fixed
    value on each old axis that is left over.
    """

    old_axes: list[int | None]
    positions: list[NDArray[np.intp]]
    pinned: dict[int, int]


class _Given(NamedTuple):
    """How a study gives one quantity: under which name, with which values, on which axis."""

    name: str
    values: tuple[Any, ...]
    axis: int | None


def settings_in_the_way(old: Settings, new: Settings) -> list[str]:
    """The settings whose change leaves the old results without something that is now wanted."""
    changed = {
        "validation.hires": bool(new.hires) and new.hires != old.hires,
        "validation.seed": bool(new.hires) and new.seed != old.seed,
        "output.horizon": new.horizon != old.horizon,
        "output.tenure": not set(new.tenure) <= set(old.tenure),
        "output.screen_until": not set(new.screen_until) <= set(old.screen_until),
    }
    return [name for name, differs in changed.items() if differs]


def match(old: Study, new: Study) -> Match | None:
    """None if no cell of the old study serves the new one."""
    if settings_in_the_way(old.settings, new.settings):
        return None
    old_axes: dict[int, int | None] = {}
    positions, pinned = {}, {}
    for quantity in _quantities(old, new):
        was, now = _given(old, quantity), _given(new, quantity)
        found = _positions(was, old, now, new)
        if (found < 0).all():
            return None
        if now.axis is not None:
            old_axes[now.axis], positions[now.axis] = was.axis, found
        elif was.axis is not None:
            pinned[was.axis] = int(found[0])
    axes = range(len(new.axes))
    return Match([old_axes[axis] for axis in axes], [positions[axis] for axis in axes], pinned)


def _quantities(old: Study, new: Study) -> list[str]:
    """The scenario's fields, and any swept parameter that is no spelling of a field."""
    return [
        name
        for name, parameter in PARAMETERS.items()
        if parameter.default is not None
        or (not parameter.spells and (name in old.axes or name in new.axes))
    ]


def _given(study: Study, quantity: str) -> _Given:
    for name, parameter in PARAMETERS.items():
        if quantity in (name, parameter.spells):
            if name in study.axes:
                return _Given(name, study.axes[name], list(study.axes).index(name))
            if name in study.fixed:
                return _Given(name, (study.fixed[name],), None)
    default = PERIODS_PER_YEAR if quantity == "periods_per_year" else PARAMETERS[quantity].default
    return _Given(quantity, (default,), None)


def _positions(was: _Given, old: Study, now: _Given, new: Study) -> NDArray[np.intp]:
    """The place of each new value among the old ones, or -1."""
    others = {_DEPENDS_ON[name] for name in (was.name, now.name) if name in _DEPENDS_ON}
    if any(other in old.axes or other in new.axes for other in others):
        # That parameter is matched in its own right, so equal values mean the same, if spelt alike.
        old_keys, new_keys = (was.values if was.name == now.name else ()), now.values
    elif was.name == now.name and all(old.fixed.get(o) == new.fixed.get(o) for o in others):
        old_keys, new_keys = was.values, now.values
    else:
        old_keys, new_keys = _resolved(was, old), _resolved(now, new)
    places = {key: place for place, key in enumerate(old_keys)}
    return np.array([places.get(key, -1) for key in new_keys], dtype=np.intp)


def _resolved(given: _Given, study: Study) -> tuple[Hashable, ...]:
    """The values of the field that the given ones spell."""
    field = PARAMETERS[given.name].spells
    if field is None:
        return given.values
    other = _DEPENDS_ON[given.name]
    beside = {other: study.fixed[other]} if other in study.fixed else {}

    def resolve(value: float) -> Hashable:
        try:
            return float(getattr(Scenario(**{given.name: value}, **beside), field))
        except InputError:
            return object()

    return tuple(map(resolve, given.values))
