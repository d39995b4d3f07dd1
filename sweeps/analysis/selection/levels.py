"""Finding the values that someone typed among those of one dimension."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from retention import PARAMETERS, InputError
from wording import Note, Option, exact, rounded

from .conditions import Condition

# Axes are stored to 12 significant digits.
SAME = 1e-11
# With fewer digits than this, a number is a value in its own right, not a rounded copy of one.
_ROUNDED_DIGITS = 5
_LISTED = 24


def is_numeric(values: NDArray[Any]) -> bool:
    return values.dtype.kind in "iuf"


def listing(values: Iterable[object]) -> str:
    """Values with commas between them, and the middle of a long list left out."""
    words = [exact(value) for value in values]
    if len(words) > _LISTED:
        words[_LISTED // 2 : -_LISTED // 2] = [f"... ({len(words) - _LISTED} more) ..."]
    return ", ".join(words)


def typical(name: str, values: NDArray[Any]) -> int:
    """The position of the paper's value, or of the optimal policy, or else of the middle one."""
    usual = PARAMETERS[name].default if name in PARAMETERS else "optimal"
    listed = values.tolist()
    return listed.index(usual) if usual in listed else (len(listed) - 1) // 2


def central(parameters: Sequence[NDArray[Any]]) -> int:
    """The position of the draw that is nearest to the middle of every parameter's ranks."""
    numbers = {i: values for i, values in enumerate(parameters) if is_numeric(values)}
    ranks = pd.DataFrame(numbers).rank(pct=True)
    return int(((ranks - 0.5) ** 2).sum(axis=1).argmin()) if numbers else 0


def wanted(
    axis: NDArray[Any], conditions: list[Condition], interpolate: bool | None, notes: list[str]
) -> NDArray[Any]:
    """The values that meet every condition. Only ``interpolate`` adds any that the axis lacks.

    It is None for values that are not a grid's, between which nothing can be estimated.
    """
    if is_numeric(axis):
        resolved = [_numbers(axis, condition, interpolate, notes) for condition in conditions]
        asked = (v for c, v in zip(conditions, resolved, strict=True) if c.comparison == "=")
        between = [value for values in asked for value in values if value not in axis]
        values = np.union1d(axis, between) if between else axis
    else:
        resolved, values = [_labels(axis, condition) for condition in conditions], axis
    for condition, typed in zip(conditions, resolved, strict=True):
        values = values[condition.holds(values, typed)]
    if not values.size:
        name = conditions[0].name
        several = sum(condition.comparison == "=" for condition in conditions) > 1
        raise InputError(
            f"No value meets {' and '.join(map(str, conditions))}. {name} has: {listing(axis)}."
            + (f" For several values, write {name}=A,B." if several else "")
        )
    return values


def label_among(word: str, axis: NDArray[Any]) -> str | None:
    """The label that a word is, as it stands or else whatever its case."""
    labels = [str(label) for label in axis]
    if word in labels:
        return word
    return next((label for label in labels if label.casefold() == word.casefold()), None)


def _labels(axis: NDArray[Any], condition: Condition) -> list[Any]:
    labels = [label_among(word, axis) for word in condition.words]
    if condition.is_order or None in labels:
        marked = any(mark in str(label) for label in axis for mark in (",", ":", ".."))
        raise InputError(
            f"{condition}: select {condition.name} by name, from: {listing(axis)}."
            + (" Put double quotes round a name that has a comma or a colon." if marked else "")
        )
    return labels


def _numbers(
    axis: NDArray[Any], condition: Condition, interpolate: bool | None, notes: list[str]
) -> list[Any]:
    values = []
    for number in condition.numbers():
        nearest = axis[np.abs(axis - number).argmin()]
        if abs(nearest - number) <= SAME * abs(nearest):
            number = nearest
        elif _is_rounded(number, axis):
            read = f"{condition.name}={number} is read as the axis value {exact(nearest, 12)}."
            notes.append(Note(read, code="rounded_value"))
            number = nearest
        elif not condition.is_order:
            _check_between(axis, condition, number, interpolate)
        values.append(number)
    return values


def _is_rounded(number: float, axis: NDArray[Any]) -> bool:
    """Whether it has many digits, and is what exactly one value of the axis rounds to."""
    digits = len(Decimal(repr(number)).normalize().as_tuple().digits)
    if digits < _ROUNDED_DIGITS:
        return False
    near = axis[abs(axis - number) <= abs(number) * 10.0 ** (1 - digits)]
    return sum(rounded(value, digits) == number for value in near) == 1


def _check_between(
    axis: NDArray[Any], condition: Condition, number: float, interpolate: bool | None
) -> None:
    allowed = interpolate and condition.comparison == "="
    inside = axis.min() < number < axis.max()
    if inside and allowed:
        return
    fault = Note(
        f"{condition.name} has no value {exact(number, 12)}. Its values are: {listing(axis)}."
    )
    if interpolate is None:
        fault += f" Select a range, as in {condition.name}=LOW:HIGH."
    elif inside:
        below, above = exact(axis[axis < number].max()), exact(axis[axis > number].min())
        fault += Note(
            " A query with ",
            Option("interpolate", True),
            f" estimates between {below} and {above}.",
        )
    elif allowed:
        fault += " Nothing is extrapolated: extend the axis and sweep again."
    raise InputError(fault)
