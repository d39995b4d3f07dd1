"""Learning curves. Each is h(n) = b·shape(n, ζ), with b the learning rate and ζ the curve's scale.

The solver sees a curve only as its values by day, so a new one needs only an entry here.
"""

from collections.abc import Callable

import numpy as np

from ..arrays import Floats

CURVES: dict[str, Callable[[Floats, Floats | float], Floats]] = {
    "power": lambda n, scale: np.log(n),
    "hyperbolic": lambda n, scale: n / (n + scale),
    "log-hyperbolic": lambda n, scale: -np.log1p(scale / n),
    "linear": lambda n, scale: n - 1.0,
}
