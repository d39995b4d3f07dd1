"""Conditions on a cube, whose names are plain and whose ranges are always of numbers."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wording import exact

from ...conditions import Condition as Condition
from ...conditions import Where as Where
from ...conditions import as_list as as_list
from ...conditions import as_texts as as_texts
from ...conditions import no_condition, parse_condition


class _Outside(Condition):
    """``NAME!=LOW:HIGH``, which holds on either side of the range."""

    def __str__(self) -> str:
        return f"{self.name}{self.comparison}{self.value}"

    @property
    def is_order(self) -> bool:
        return True

    @property
    def bounds(self) -> list[Condition]:
        return Condition(self.name, "=", self.value).bounds

    @property
    def words(self) -> tuple[str, ...]:
        return tuple(bound.value for bound in self.bounds)

    def holds(self, actual: NDArray[Any], values: list[Any]) -> NDArray[np.bool_]:
        met = [bound.holds(actual, [x]) for bound, x in zip(self.bounds, values, strict=True)]
        return np.asarray(~np.logical_and.reduce(met) & (actual == actual))


def plain_name(name: str) -> str:
    """A name as the cube spells it, whatever its case, spaces and hyphens."""
    return re.sub(r"[ -]", "_", name.strip().lower())


def condition_for(name: str, value: object) -> str:
    """The condition that selects one value. A label is in double quotes if it needs them."""
    if not isinstance(value, str):
        return f"{name}={exact(value)}"
    bare = Condition(name, "=", value)
    plain = bare.words == (value,) and not bare.bounds and not value.startswith(("<", "=", ">"))
    return f"{name}={value}" if plain else f'{name}="{value}"'


def parse(where: Where) -> list[Condition]:
    """Read conditions. A range becomes one condition for each of its ends."""
    return [condition for text in as_texts(where) for condition in _parse_one(text)]


def _parse_one(text: str) -> list[Condition]:
    typed = parse_condition(text)
    condition = replace(typed, name=plain_name(typed.name))
    several = condition.is_order and len(condition.words) > 1
    if several or not all(condition.words) or not condition.name.isidentifier():
        raise no_condition(text)
    if not condition.bounds:
        return [condition]
    outside = _Outside(condition.name, condition.comparison, condition.value)
    return condition.bounds if condition.comparison == "=" else [outside]
