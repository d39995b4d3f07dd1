"""Array types shared by the model's modules."""

from collections.abc import Callable
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Records: TypeAlias = NDArray[Any]

# A user's own h(n) or q(n). It may take an array of days, or one day at a time.
DayFunction: TypeAlias = Callable[[Any], Any]


def plain(values: Any) -> Floats:
    """An array as it is, and a single value as a Python float."""
    return cast(Floats, values if np.ndim(values) else float(values))
