"""The fast method: one backward pass, shifted or scaled to every cost of starting over."""

import math
from collections.abc import Callable

import numpy as np

from ...arrays import Floats
from ...daily.frames import Frame, Frames
from ...daily.timeline import prices_of
from ...errors import InputError
from ...kernels.backward import new_hire_gain
from ...kernels.plans import best_plan_cost
from ...scenario.links import LINKS
from ...scenario.scenario import Scenario
from .passes import Pass, passes_of


class Problem:
    """One scenario's Bellman equation, as a function of m, the cost of starting over."""

    def __init__(self, scenario: Scenario, horizon: int, cutoff: int | None, refine: int) -> None:
        self.scenario, self.horizon = scenario, horizon
        self.passes = passes_of(scenario, horizon, cutoff, refine)
        self.prices = prices_of(scenario, self.passes.days)
        self.frames = Frames(scenario, self.passes.days)

    def plan_cost(self) -> float:
        """The least cost without using any evidence, which bounds the index from above."""
        return best_plan_cost(self.passes.days, self.passes.last, self.prices)

    def plan_boundary(self, m: float) -> Floats:
        """The boundary if nothing more were learnt, from tenure 0."""
        frame = self.frames.at(m)
        return self.passes.plans(frame) - frame.shift

    def solve(self) -> tuple[float, Floats]:
        """The index, and the boundary from tenure 1 to the last on which firing matters."""
        s, passes = self.scenario, self.passes
        m = highest = self.plan_cost()
        if s.prior_variance and passes.last:
            switch = s.hiring_cost + s.firing_cost
            m = self._zero(lambda m: switch - self._gain(s.prior_mean, m, highest), highest)
        boundary = self._boundary(m, s.prior_mean, highest)[1 : passes.policy_days + 1]
        return m, self._settle_ties(boundary)

    def incumbent_index(self, mean: float, tenure: int) -> float:
        """The m at which keeping and firing tie, by search. It serves where no shift does."""
        s, passes = self.scenario, self.passes
        day = passes.days[tenure]
        link = LINKS[s.link]
        today = float(link.mean(np.asarray(mean + day.learning), day.variance + s.noise_variance))
        work = s.unit_cost * (day.tail_slope * today + day.tail_drift)
        daily = (work - self.frames.surplus * day.tail_hazard) / day.tail_days
        staying = float(daily / (1 - s.discount_factor) - s.firing_cost)
        if tenure >= passes.last:
            return staying

        def shortfall(boundary: Floats) -> float:
            gap = float(boundary[tenure]) - mean
            return -s.unit_cost * (today * math.expm1(gap) if link.rate else gap)

        planned = self._zero(lambda m: shortfall(self.plan_boundary(m)), staying)
        if not s.prior_variance:
            return planned
        if tenure == 0:
            return self._zero(lambda m: -self._gain(mean, m, planned), planned)
        return self._zero(lambda m: shortfall(self._boundary(m, math.inf, m)), planned)

    def _boundary(self, m: float, mean: float, highest: float) -> Floats:
        if not (self.scenario.prior_variance and self.passes.last):
            return self.plan_boundary(m)
        frame = self.frames.at(m)
        return self._pass(frame, mean, highest).boundary - frame.shift

    def _pass(self, frame: Frame, mean: float, highest: float) -> Pass:
        """The pass for that frame, good for a hire of that mean at any m up to ``highest``."""
        lowest = self.frames.at(highest) if self.passes.worsens and self.frames.one_pass else frame
        return self.passes.run(frame, mean + lowest.shift)

    def _gain(self, mean: float, m: float, highest: float) -> float:
        """K_0 = m + c_f - H_0."""
        frame, passes = self.frames.at(m), self.passes
        _, values, shape, step = self._pass(frame, mean, highest)
        x = mean + frame.shift
        return frame.unit * new_hire_gain(
            passes.days, values, shape, x, frame.level, passes.rate, step
        )

    def _zero(self, excess: Callable[[float], float], m: float) -> float:
        """The zero of a concave, falling function, from an m at or above it.

        Secants of such a function close in from above and never overshoot. The first slope is
        that of never firing, which no policy's exceeds.
        """
        s = self.scenario
        slope = -(1 - s.discount_factor) * float(self.passes.days["tail_days"].max())
        value = excess(m)
        for _ in range(100):
            move = value / slope
            if abs(move) <= 1e-11 * max(abs(m), s.cost_scale) or value > -self.frames.rounding:
                return m
            m, before = m - move, value
            value = excess(m)
            if value <= before:  # No nearer: what is left is the grid's own error.
                return m
            slope = (before - value) / move
        raise InputError("The search for the index did not converge for this scenario.")

    def _settle_ties(self, boundary: Floats) -> Floats:
        """With nothing to infer, a boundary at the prior mean is a tie, and he is kept."""
        s = self.scenario
        size = abs(s.prior_mean) + (1.0 if self.passes.rate else abs(self.frames.at(0.0).shift))
        if self.passes.days["step"][0] > 1e-11 * size:
            return boundary
        tied = np.abs(boundary - s.prior_mean) <= 1e-10 * size
        if s.prior_variance and tied.any():
            raise InputError(
                f"prior_variance has {s.prior_variance:g}, so small beside noise_variance that "
                "rounding would decide who is fired. Use 0 if hires do not differ."
            )
        return np.where(tied, s.prior_mean, boundary)
