"""The paper's method (section 3.2): a trinomial grid, bisection on m, and a smoothed boundary."""

import math
from numbers import Real

import numpy as np

from wording import Note, Option

from ..arrays import Floats, Records
from ..discretisation.timeline import Scope, day_table, mark_reviews
from ..errors import InputError
from ..kernels.frames import restart_cost
from ..kernels.trinomial import recurse
from ..scenario.limits import MAX_DAYS, whole_number
from ..scenario.scenario import Scenario
from .problem import Problem

_MARGIN = 5.0  # Deviations of the posterior mean that the grid covers on each side
_SPLINE_DAYS = 100
_MAX_UPDATES = 4e9  # Of grid points, in each of the bisection's recursions: about a second


def solve_on_tree(
    scenario: Scenario,
    scope: Scope,
    kappa: int = 30,
    p_max: float = 0.475,
    grid_days: int | None = None,
    tolerance: float | None = None,
    smooth: bool = True,
) -> tuple[float, Floats]:
    """The index, and the boundary from tenure 1 to the end of the tree."""
    kappa = whole_number(Option("kappa"), kappa, 1)
    if not (isinstance(p_max, Real) and 0 < p_max < 0.5):
        raise InputError(
            Note(Option("p_max"), f" has {p_max!r}, but it must be above 0 and below 0.5.")
        )
    if tolerance is not None and not (isinstance(tolerance, Real) and 0 < tolerance < math.inf):
        raise InputError(Note(Option("tolerance"), f" has {tolerance!r}, but it must be above 0."))
    problem = Problem(scenario, scope)
    if grid_days is None:
        last = _default_days(scenario, problem)
    else:
        last = whole_number(Option("grid_days"), grid_days, 1, MAX_DAYS - 1)
    if scope.screen_until is not None or scope.reviews is not None:
        last = min(last, problem.passes.last)
    if not (scenario.prior_variance and last):
        return problem.solve()  # The posterior mean never moves, or never matters: no tree.

    days = day_table(scenario, last)
    mark_reviews(days, scenario, scope)
    tree = _Tree(problem, days, kappa, p_max)
    # The index lies between the cost of ignoring all evidence and that of an ideal worker.
    high = problem.open_loop_cost()
    low = high - _MARGIN * scenario.cost_scale if scenario.link == "identity" else 0.0
    while (high - low) > max(
        tolerance or min(0.1, 1e-4 * _size(scenario, high)), 1e-14 * abs(high)
    ):
        middle = (low + high) / 2
        if scenario.hiring_cost + tree.new_hire_cost(middle) > middle:
            low = middle
        else:
            high = middle
    index = (low + high) / 2
    crossings = tree.crossings(index)
    points = _smoothed(crossings) if smooth else np.ceil(crossings)
    return index, np.where(days["review"][1:], scenario.prior_mean + tree.spacing * points, np.inf)


def _size(scenario: Scenario, cost: float) -> float:
    return max(abs(cost), scenario.cost_scale)


def _default_days(scenario: Scenario, problem: Problem) -> int:
    """Twelve mean tenures, less where discounting ends things sooner, and past the horizon."""
    day = problem.passes.days[0]
    mean_tenure = day["tail_days"] / day["tail_hazard"] if day["tail_hazard"] else math.inf
    days = round(min(12 * mean_tenure, 16 / (1 - scenario.discount_factor), MAX_DAYS - 1))
    s = problem.scenario
    terms = s.first_review, s.review_every, s.probation_days, *(problem.scope.reviews or ())
    return max(days, min(problem.passes.last, 2 * max(problem.scope.horizon, *terms) + days))


class _Tree:
    """The grid w_i = μ0 + i·Δw, over the days of a table."""

    def __init__(self, problem: Problem, days: Records, kappa: int, p_max: float) -> None:
        s = problem.scenario
        self._problem, self._days, self._kappa = problem, days, kappa
        # The paper's σ/sqrt(2·κ·s0·(s0 + 1)·p_max)
        self.spacing = float(days["step"][0]) / math.sqrt(2 * kappa * p_max)
        self._margin = _MARGIN * math.sqrt((days["step"] ** 2).sum())
        centre = s.prior_mean + days["offset"]
        if problem.prices.rate:
            with np.errstate(under="ignore"):
                columns = [np.exp(centre + s.noise_variance / 2), np.zeros(len(days))]
        else:
            columns = [np.ones(len(days)), centre]
        self._today = s.unit_cost * np.column_stack(columns)

    def new_hire_cost(self, m: float) -> float:
        """H_0(μ0)."""
        first, values = self._recurse(m, -self._margin, self._margin, np.empty(0))
        return float(values[-first])

    def crossings(self, m: float) -> Floats:
        """The boundary from tenure 1, in grid points from μ0, on a grid wide enough to hold it."""
        restart = restart_cost(self._problem.prices, m)
        plans = self._problem.open_loop_boundary(restart) - self._problem.scenario.prior_mean
        plans = np.append(plans[np.isfinite(plans)], 0.0)
        if self._problem.prices.rate and np.abs(plans).max() > 600:
            raise InputError("The boundary leaves the trinomial grid's range. Use the fast method.")
        found = np.empty(len(self._days))
        first, _ = self._recurse(m, plans.min() - self._margin, plans.max() + self._margin, found)
        return found[1:] + first

    def _recurse(self, m: float, low: float, high: float, found: Floats) -> tuple[int, Floats]:
        days, prices = self._days, self._problem.prices
        if not (high - low) * len(days) * self._kappa <= _MAX_UPDATES * self.spacing:
            raise InputError(
                Note(
                    f"The trinomial grid passes the limit of {_MAX_UPDATES:.0e} updates for each "
                    "value of m. Use a smaller ",
                    Option("kappa"),
                    " or ",
                    Option("grid_days"),
                    ", or the fast method.",
                )
            )
        first = math.floor(low / self.spacing)
        x = self.spacing * np.arange(first, math.ceil(high / self.spacing) + 1, dtype=float)
        psis = np.exp(x) if prices.rate else x
        grid = psis, self._today, self.spacing, self._kappa
        return first, recurse(days, *grid, prices, restart_cost(prices, m), found)


def _smoothed(crossings: Floats) -> Floats:
    """A curve through the days on which the grid's boundary steps: a spline, then straight lines.

    Between steps the grid knows the boundary only to within one point.
    """
    from scipy.interpolate import CubicSpline

    steps = np.ceil(crossings)
    finite = np.isfinite(crossings)
    knots = np.ones(steps.size, dtype=bool)
    knots[1:-1] = (steps[1:-1] != steps[:-2]) | ~finite[2:]
    day = np.arange(1.0, steps.size + 1)
    at, through = day[knots & finite], crossings[knots & finite]
    if at.size < 2:
        return crossings
    curve = np.interp(day, at, through)
    if (early := at <= _SPLINE_DAYS).sum() > 2:
        span = day <= at[early][-1]
        curve[span] = CubicSpline(np.log(at[early]), through[early])(np.log(day[span]))
    return np.asarray(np.clip(curve, steps - 1, steps))
