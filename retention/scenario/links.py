"""Links between ability and performance: Z = g(A + h(n) + ε).

The solver needs one property of a link: g is an exponential of some rate λ, or its limit at
λ = 0, a straight line. Then a shift in ability scales every cost, or shifts it, and one backward
pass serves every cost of starting over. The kernels see only that rate.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats


@dataclass(frozen=True)
class Link:
    """A link g, its inverse, its rate λ, and the name of g of the mean of g⁻¹(Z)."""

    forward: Callable[[Floats], Floats]
    inverse: Callable[[Floats], Floats]
    rate: float
    average: str

    def mean(self, centre: Floats, variance: Floats | float) -> Floats:
        """E[g(X)] for X ~ N(centre, variance)."""
        return self.forward(centre + 0.5 * self.rate * variance)


LINKS = {
    "log": Link(np.exp, np.log, rate=1.0, average="geometric mean"),
    "identity": Link(np.asarray, np.asarray, rate=0.0, average="mean"),
}
