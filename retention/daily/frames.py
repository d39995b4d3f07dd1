"""How money and ability map into a backward pass, for any cost of starting over m.

Against firing now, one more day gains level(n) - c·E[Z], where

    level(n) = (1 - θ)·(m + c_f) + θ·q(n)·(c_f - c_q)

With the identity link a change in m shifts the whole problem along w. With the log link it scales
it, which is a shift too, provided that the level is the same every day. So only the log link with
c_f ≠ c_q *and* a hazard that changes needs more than one pass. μ0 and c_h never enter a pass.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Records
from ..scenario.links import LINKS
from ..scenario.scenario import Scenario


class Frame(NamedTuple):
    """K in money is ``unit`` times the K of a pass with this level and tilt, at x = w + shift."""

    unit: float
    shift: float
    level: float
    tilt: float


class Frames:
    """A scenario's frames."""

    def __init__(self, scenario: Scenario, days: Records) -> None:
        self._scenario, self._rate = scenario, LINKS[scenario.link].rate
        self.surplus = scenario.discount_factor * (scenario.firing_cost - scenario.quitting_cost)
        self._first_hazard = self._span = 0.0
        if self.surplus:
            self._first_hazard = float(days["hazard"][0])
            if scenario.quit_shape != 1 or scenario.quit_hazard is not None:
                later = days["tail_hazard"][-1] / days["tail_days"][-1]
                self._span = float(np.ptp(np.append(days["hazard"], later)))
        self._tilt = self.surplus if self._span else 0.0
        # A hire's gain in money is a difference of sums this large, so it is known only this well.
        quits = scenario.quitting_cost and scenario.quitting_cost * float(days["tail_hazard"][0])
        self.rounding = 1e-13 * (scenario.hiring_cost + scenario.firing_cost + quits)
        self.one_pass = not (self._rate and self._tilt)

    def level(self, m: float) -> float:
        """The first day's level, in money."""
        s = self._scenario
        return (1 - s.discount_factor) * (m + s.firing_cost) + self.surplus * self._first_hazard

    def at(self, m: float) -> Frame:
        """The frame in which starting over costs m."""
        s, level = self._scenario, self.level(m)
        if not self._rate:
            return Frame(s.unit_cost, -level / s.unit_cost, 0.0, self._tilt / s.unit_cost)
        unit = abs(level) + abs(self._tilt) * self._span or 1.0
        shift = math.log(s.unit_cost / unit) + s.noise_variance / 2
        return Frame(unit, shift, level / unit, self._tilt / unit)
