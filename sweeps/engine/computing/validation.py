"""Whether solver and simulation agree over a whole cube."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any, Self

from wording import counted, exact, fixed

# The chance that a correct solver has any cell of a cube called a disagreement.
FALSE_ALARM = 0.001


def z_threshold(cells: int) -> float:
    """The |z| that none of that many standard normal scores should pass (Bonferroni's bound)."""
    return -NormalDist().inv_cdf(FALSE_ALARM / (2 * cells))


def describe_cell(cell: Mapping[str, object]) -> str:
    """A cell's axis values, as ``query --where`` takes them."""
    return ", ".join(f"{name}={exact(value, 12)}" for name, value in cell.items())


@dataclass(frozen=True)
class Validation:
    """How a cube's simulations agree with its solver. ``str()`` gives the verdict in a sentence.

    Attributes
    ----------
    checked, mean, spread, largest
        The number of z-scores, their mean, their standard deviation and their largest size.
    threshold, disagreeing
        The size of z at which a cell disagrees, and how many cells pass it.
    worst
        The first few of those, largest first, each as ``{"cell": {axis: value}, "z": z}``.

    Examples
    --------
    >>> validation = Validation.of(open_cube("results/small").attrs)
    >>> validation.checked, validation.agrees
    (12, True)
    """

    threshold: float
    checked: int = 0
    mean: float = 0.0
    spread: float = 0.0
    largest: float = 0.0
    disagreeing: int = 0
    worst: list[dict[str, Any]] = field(default_factory=list)

    @classmethod
    def of(cls, attributes: Mapping[Any, Any]) -> Self:
        """The validation that a published cube's attributes record."""
        return cls(**attributes["validation"])

    @classmethod
    def from_sums(
        cls, threshold: float, count: int, total: float, squares: float, **rest: Any
    ) -> Self:
        """From the number of z-scores, their sum and the sum of their squares."""
        mean = total / max(count, 1)
        spread = math.sqrt(max(squares / max(count, 1) - mean**2, 0.0))
        return cls(threshold, count, mean, spread, **rest)

    @property
    def agrees(self) -> bool:
        """Whether no cell disagrees."""
        return not self.disagreeing

    def __str__(self) -> str:
        if not self.checked:
            return "No cell was simulated, so the solver was not checked."
        cells = counted(self.checked, "cell")
        verdict = (
            f"agree on {'all ' * (self.checked != 1)}{cells}"
            if self.agrees
            else f"DISAGREE on {self.disagreeing:,} of {cells}"
        )
        return (
            f"Solver and simulation {verdict}: largest |z| {fixed(self.largest, 2)}, "
            f"threshold {fixed(self.threshold, 2)}, mean {fixed(self.mean, 2)}, "
            f"spread {fixed(self.spread, 2)}."
        )
