"""Array types shared by the model's modules."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]

# A user's own h(n) or q(n). It may take an array of days, or one day at a time.
DayFunction: TypeAlias = Callable[[Any], Any]
