"""The fast method: one backward pass, shifted or scaled to every cost of starting over."""

import math
from collections.abc import Callable

import numpy as np

from ..arrays import Floats
from ..discretisation.prices import prices_of
from ..discretisation.timeline import Scope
from ..errors import InputError
from ..kernels.frames import break_even_gain, cycle_share, firing_cost, frame_at, restart_cost
from ..kernels.index import find_index, new_hire_gain, secant_step
from ..kernels.open_loop import open_loop_cost
from ..scenario.links import LINKS
from ..scenario.scenario import Scenario
from .passes import Pass, Passes, passes_of

_NOT_FOUND = "The search for the index did not converge for this scenario."


class Problem:
    """One scenario's Bellman equation, as a function of m', the cost of starting over."""

    def __init__(self, scenario: Scenario, scope: Scope, passes: Passes | None = None) -> None:
        self.scenario, self.scope = scenario, scope
        self.passes = passes or passes_of(scenario, scope)
        self.prices = prices = prices_of(scenario, self.passes.days)
        self._deviation = math.sqrt(scenario.prior_variance)
        self._infers = bool(scenario.prior_variance and self.passes.last)
        probation = prices.probation > 0 and prices.firing
        self.one_pass = not (prices.rate and (prices.hazard_range or probation))

    def open_loop_cost(self) -> float:
        """The least cost without using any evidence, which bounds the index from above."""
        return open_loop_cost(self.passes.days, self.passes.last, self.prices)

    def open_loop_boundary(self, restart: float) -> Floats:
        """The boundary if nothing more were learnt, from tenure 0."""
        frame = frame_at(self.prices, restart)
        return self.passes.open_loop(frame) - frame.shift

    def solve(self) -> tuple[float, Floats]:
        """The index, and the boundary from tenure 1 to the last on which letting go matters."""
        index, boundary, _ = self.solve_with_pass()
        return index, boundary

    def solve_with_pass(self) -> tuple[float, Floats, Pass | None]:
        """As ``solve``, with the backward pass if the scenario needed one."""
        passes = self.passes
        index, found = self._index()
        frame = frame_at(self.prices, restart_cost(self.prices, index))
        ties = found.boundary if found else passes.open_loop(frame)
        boundary = ties[1 : passes.policy_days + 1] - frame.shift
        if not passes.daily:
            boundary[passes.days["review"][1 : boundary.size + 1] == 0] = math.inf
        return index, self._settle_ties(boundary), found

    def ties(self, restart: float) -> Floats:
        """By tenure, where keeping and letting go would tie, on review days and on others alike."""
        if not self._infers:
            return self.open_loop_boundary(restart)
        frame = frame_at(self.prices, restart)
        return self.passes.run(frame, math.inf, self._deviation).boundary - frame.shift

    def tie_cost(self, mean: float, tenure: int) -> float:
        """The m' at which keeping and letting go tie, by search, where no shift gives it."""
        s, passes, prices = self.scenario, self.passes, self.prices
        day = passes.days[tenure]
        link = LINKS[s.link]
        today = float(
            link.mean(np.asarray(mean + day["learning"]), day["variance"] + s.noise_variance)
        )
        work = s.unit_cost * (day["tail_slope"] * today + day["tail_drift"])
        firing = firing_cost(prices, tenure)
        surplus = s.discount_factor * (firing - s.quitting_cost)
        daily = (work - surplus * day["tail_hazard"]) / day["tail_days"]
        staying = float(daily / (1 - s.discount_factor) - firing)
        if tenure >= passes.last:
            return staying

        def shortfall(boundary: Floats) -> float:
            gap = float(boundary[tenure]) - mean
            return -s.unit_cost * (today * math.expm1(gap) if link.rate else gap)

        slope = -(1 - s.discount_factor) * float(passes.days["tail_days"].max())
        planned = self._zero(lambda cost: shortfall(self.open_loop_boundary(cost)), staying, slope)
        if not s.prior_variance:
            return planned
        if tenure == 0:
            return self._zero(lambda cost: -self._gain(mean, cost, planned), planned, slope)
        return self._zero(lambda cost: shortfall(self.ties(cost)), planned, slope)

    def _index(self, rough: bool = False) -> tuple[float, Pass | None]:
        s, passes, prices = self.scenario, self.passes, self.prices
        m = self.open_loop_cost()
        if not self._infers:
            return m, None
        if self.one_pass:
            found = self._pass(s.prior_mean, restart_cost(prices, m))
            values, shape = found.values, found.shape
            m = find_index(passes.days, values, shape, prices, s.prior_mean, m, s.cost_scale)
            if math.isnan(m):
                raise InputError(_NOT_FOUND)
            return m, found

        tried = []

        def excess(m: float) -> float:
            tried.append(restart := restart_cost(prices, m))
            return break_even_gain(prices, m) - self._gain(s.prior_mean, restart, restart)

        if passes.last > 256:  # Short passes come near the index, and still from above.
            m = min(m, Problem(s, self.scope, passes.until(passes.last // 4))._index(rough=True)[0])
        # A last move this small needs no pass of its own: the boundary stays well within its error.
        near = 1e-6 if rough else min(max(1e-6 * self._deviation, 1e-9), 1e-7)
        slope = -cycle_share(prices, float(passes.days["tail_days"][0]))
        return self._zero(excess, m, slope, near), self._pass(s.prior_mean, tried[-1])

    def _pass(self, mean: float, restart: float) -> Pass:
        """The pass at that cost of starting over, good for a hire of that mean at any lower one."""
        frame = frame_at(self.prices, restart)
        return self.passes.run(frame, mean + frame.shift, self._deviation)

    def _gain(self, mean: float, restart: float, highest: float) -> float:
        """K_0 = m' + c_f(0) - H_0, for an m' up to ``highest``."""
        frame = frame_at(self.prices, restart)
        lowest = frame_at(self.prices, highest) if self.one_pass else frame
        found = self.passes.run(frame, mean + lowest.shift, self._deviation)
        x = mean + frame.shift
        return frame.unit * new_hire_gain(
            self.passes.days, found.values, found.shape, x, frame.rate
        )

    def _zero(
        self, excess: Callable[[float], float], m: float, slope: float, near: float = 1e-9
    ) -> float:
        """The zero of a concave, falling function, from an m at or above it.

        It ends with the first move that is under ``near`` of m. The first slope is that of never
        firing, which no policy's exceeds. So the first move falls short, and only a far smaller
        one shows that m is there.
        """
        scale, rounding = self.scenario.cost_scale, self.prices.rounding
        value, accuracy = excess(m), 1e-11
        for _ in range(100):
            move = secant_step(m, value, slope, scale, rounding, 0.0)
            if move <= accuracy * max(abs(m), scale):
                return m - move
            m, before, accuracy = m - move, value, near
            value = excess(m)
            slope = (before - value) / move
        raise InputError(_NOT_FOUND)

    def _settle_ties(self, boundary: Floats) -> Floats:
        """With nothing to infer, a boundary at the prior mean is a tie, and the hire is kept."""
        s, prices = self.scenario, self.prices
        size = abs(s.prior_mean) + (1.0 if prices.rate else abs(frame_at(prices, 0.0).shift))
        if s.prior_variance > 1e-11 * size * math.sqrt(s.prior_variance + s.belief_noise_variance):
            return boundary
        tied = np.abs(boundary - s.prior_mean) <= 1e-10 * size
        if s.prior_variance and tied.any():
            raise InputError(
                f"prior_variance has {s.prior_variance:g}, so small beside noise_variance that "
                "rounding would decide who is let go. Use 0 if hires do not differ."
            )
        return np.where(tied, s.prior_mean, boundary)
