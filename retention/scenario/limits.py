"""The limits past which a scenario is refused by name, and checks of whole-number options."""

import math
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from wording import Note, Option

from ..arrays import Ints
from ..errors import InputError

DEFAULT_HORIZON = 500
MAX_HORIZON = 100_000
MAX_DAYS = 1_000_000  # The days that may carry weight, once discounting and quitting are counted
# A century of working days. Where hires outlast it, the optimal policy goes on only while firing
# changes the cost. It must end somewhere: with no quits, firing itself may never end.
LONGEST_CAREER = 25_000
MAX_GRID_POINTS = 2**22
MAX_LOG_VARIANCE = 200.0
MAX_REFINE = 8
MIN_HIRES = 100

# The accuracy of the default solver's index, relative to `Scenario.cost_scale` at the least.
INDEX_ACCURACY = 1e-6
RATES_ACCURACY = 1e-5  # The same where learning rates differ


def whole_number(name: str | Option, value: object, least: int, most: float = math.inf) -> int:
    """The value as an int, or an error that names the option."""
    if type(value) is int and least <= value <= most:
        return value
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, int | Integral):
        raise InputError(Note(name, f" has {value!r}, but it must be a whole number."))
    if not least <= int(value) <= most:
        rule = f"{least} or more" if most == math.inf else f"from {least} to {most:,}"
        raise InputError(Note(name, f" has {value}, but it must be {rule}."))
    return int(value)


def tenures(tenure: ArrayLike, least: int) -> Ints:
    """One tenure or an array of them, as whole days."""
    given = np.asarray(tenure)
    if given.dtype.kind in "iu" and given.size and given.min() >= least:
        return given.astype(np.int64, copy=False)
    if given.dtype.kind not in "iuf":
        raise InputError(f"tenure has {tenure!r}, but it must be a whole number of days.")
    wrong = ~((given >= least) & (given < 2**62) & (given == np.floor(given)))
    if wrong.any():
        raise InputError(
            f"tenure has {given[wrong][0]}, but it must be a whole number of days, {least} or more."
        )
    return given.astype(np.int64)
