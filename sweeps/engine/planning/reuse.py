"""Which cells of an earlier study are cells of this one.

Two cells are the same if their resolved scenarios are. That is decided one parameter at a time, so
the work grows with the lengths of the axes, and not with the size of the grid.
"""

from collections.abc import Collection, Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from retention import (
    ANNUAL,
    DEPENDS_ON,
    PARAMETERS,
    PERIODS_PER_YEAR,
    DayTable,
    quantity,
    value_of,
)

from ...study.cases import RATE_VARIANCE, overridden, tabulated
from ...study.study import CASE, SAMPLE, Study

_YEAR = "periods_per_year"


@dataclass(frozen=True)
class FirstDraws:
    """The places of a sample's draws in one that has ``old`` draws of the same sequence."""

    old: int

    def __getitem__(self, part: slice) -> NDArray[np.intp]:
        draws = np.arange(part.start, part.stop)
        return np.where(draws < self.old, draws, -1)


@dataclass(frozen=True)
class Match:
    """Where a new grid's cells lie in an old one.

    For each new axis, ``old_axes`` has the old axis of the same quantity, or None if it was fixed,
    and ``positions`` has each value's place on it, or -1. ``pinned`` has the place of the new fixed
    value on each old axis that is left over. The cases and the sample count as axes.
    """

    old_axes: list[int | None]
    positions: list[NDArray[np.intp] | FirstDraws]
    pinned: dict[int, int]


class _Given(NamedTuple):
    """How a study gives one quantity: under which name, with which values, on which axis."""

    name: str
    values: tuple[Any, ...]
    axis: int | None


def match(old: Study, new: Study) -> Match | None:
    """None if the two studies have no scenario in common."""
    if _sequence(old) != _sequence(new):
        return None
    listed = _listed(old) | _listed(new)
    if not listed.isdisjoint(map(quantity, (*old.axes, *new.axes))):
        return None
    # For each quantity, and for the cases: the old axis, the new one, and the places on the old.
    pairs = [(_axis(old, CASE), _axis(new, CASE), _case_positions(old, new, listed))]
    for name in _quantities(old, new, listed):
        if name not in listed and name not in map(quantity, new.uncertain):
            was, now = _given(old, name), _given(new, name)
            pairs.append((was.axis, now.axis, _positions(was, old, now, new)))
    old_axes: dict[int, int | None] = {}
    positions: dict[int, NDArray[np.intp] | FirstDraws] = {}
    pinned = {}
    for old_axis, new_axis, found in pairs:
        if (found < 0).all():
            return None
        if new_axis is not None:
            old_axes[new_axis], positions[new_axis] = old_axis, found
        elif old_axis is not None:
            pinned[old_axis] = int(found[0])
    axes = range(len(new.shape))
    if old.sample:
        old_axes[axes[-1]], positions[axes[-1]] = _axis(old, SAMPLE), FirstDraws(old.sample.draws)
    return Match([old_axes[axis] for axis in axes], [positions[axis] for axis in axes], pinned)


def _sequence(study: Study) -> tuple[Any, ...]:
    """All that decides the draws, however many are taken."""
    return study.uncertain, study.sampling.get("seed"), study.sampling.get("correlations")


def _axis(study: Study, name: str) -> int | None:
    return list(study.dimensions).index(name) if name in study.dimensions else None


def _listed(study: Study) -> set[str]:
    """The quantities that are matched case by case: those that cases give, or tables stand for."""
    names = {name for name, along in study.varied.items() if along == CASE}
    for values in (study.fixed, *study.cases):
        names |= {name for name, value in values.items() if isinstance(value, DayTable)}
        names |= set(tabulated(values)) - {RATE_VARIANCE}
    return set(map(quantity, names))


def _quantities(old: Study, new: Study, listed: set[str]) -> list[str]:
    """The scenario's fields, and a year's length where values are matched as they are spelt."""
    names = [name for name, parameter in PARAMETERS.items() if parameter.default is not None]
    as_spelt = {name for s in (old, new) for name, along in s.varied.items() if along != name}
    in_cases = listed | set(map(quantity, as_spelt))
    as_spelt |= {name for s in (old, new) for name in s.fixed if quantity(name) in in_cases}
    matters = _YEAR in old.varied or _YEAR in new.varied or not ANNUAL.isdisjoint(as_spelt)
    return [*names, _YEAR] if matters else names


def _default(name: str) -> Any:
    return PERIODS_PER_YEAR if name == _YEAR else PARAMETERS[name].default


def _given(study: Study, field: str) -> _Given:
    for name in PARAMETERS:
        if quantity(name) == field:
            if name in study.axes:
                return _Given(name, study.axes[name], _axis(study, name))
            if name in study.fixed:
                return _Given(name, (study.fixed[name],), None)
    return _Given(field, (_default(field),), None)


def _case_positions(old: Study, new: Study, listed: Collection[str]) -> NDArray[np.intp]:
    """The place of each new case among the old ones, by its values. No cases count as one."""
    defaults = {name: _default(name) for name in listed if name in PARAMETERS}

    def keys(study: Study) -> list[Hashable]:
        fixed = {name: x for name, x in study.fixed.items() if quantity(name) in listed}
        base = overridden(defaults, fixed)
        return [frozenset(overridden(base, case).items()) for case in study.cases or [{}]]

    return _places(keys(old), keys(new))


def _positions(was: _Given, old: Study, now: _Given, new: Study) -> NDArray[np.intp]:
    """The place of each new value among the old ones, or -1."""
    others = {DEPENDS_ON[name] for name in (was.name, now.name) if name in DEPENDS_ON}
    if any(other in old.varied or other in new.varied for other in others):
        # That parameter is matched in its own right, so equal values mean the same, if spelt alike.
        old_keys, new_keys = (was.values if was.name == now.name else ()), now.values
    elif was.name == now.name and all(old.fixed.get(o) == new.fixed.get(o) for o in others):
        old_keys, new_keys = was.values, now.values
    else:
        old_keys, new_keys = _resolved(was, old), _resolved(now, new)
    return _places(old_keys, new_keys)


def _places(old: Collection[Hashable], new: Collection[Hashable]) -> NDArray[np.intp]:
    places = {key: place for place, key in enumerate(old)}
    return np.array([places.get(key, -1) for key in new], dtype=np.intp)


def _resolved(given: _Given, study: Study) -> tuple[Hashable, ...]:
    """The values of the field that the given ones spell."""
    field, other = quantity(given.name), DEPENDS_ON.get(given.name, "")
    beside = {other: study.fixed[other]} if other in study.fixed else {}
    fields = (value_of(field, beside | {given.name: value}) for value in given.values)
    return tuple(value if value == value else object() for value in fields)
