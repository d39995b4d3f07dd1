"""What an exact evaluation returns."""

import numpy as np

from ..arrays import Floats
from ..scenario.limits import whole_number
from ..scenario.scenario import Scenario
from .departures import Departures


class Evaluation(Departures):
    """A policy's exact ``cost``, and who leaves when."""

    def __init__(self, scenario: Scenario, costs: Floats, fates: Floats) -> None:
        super().__init__(scenario, fates)
        self._costs = costs

    @property
    def cost(self) -> float:
        """The expected discounted cost of filling the position for ever."""
        return float(self._costs[-1])

    def until(self, day: int) -> "Evaluation":
        """The evaluation of ``policy.until(day)``, at no further cost. Day 0 is never screening."""
        end = whole_number("day", day, 0) + 1
        return Evaluation(self.scenario, self._costs[:end], self._fates[:, :end])

    def increase_over(self, cost: float) -> float:
        """How much dearer the policy is than that cost, as a share of the cost's size."""
        excess = self.cost - cost
        return excess / abs(cost) if cost else float(excess and np.copysign(np.inf, excess))

    def __repr__(self) -> str:
        return f"Evaluation(cost={self.cost:.8g}, fired_fraction={self.fired_fraction:.4f})"

    def _repr_html_(self) -> str:
        return self._table("Evaluation", [("discounted cost", f"{self.cost:,.6g}")], self.cost)
