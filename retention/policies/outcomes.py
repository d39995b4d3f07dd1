"""A policy's outcome, exact or simulated: what it costs, and who leaves when."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from wording import brief, fixed, html_table, share

from ..arrays import Floats, Ints, plain
from ..errors import InputError
from ..scenario.limits import INDEX_ACCURACY, MAX_DAYS, tenures, whole_number
from ..scenario.scenario import Scenario
from ..scenario.spellings import days_after
from ..scenario.tables import DayTable

_LET_GO, _QUIT, _LEFT = range(3)  # Rows of the fates


class Departures:
    """The fate of hires. After the last day given, those still there leave only by quitting."""

    def __init__(self, scenario: Scenario, fates: Floats) -> None:
        """``fates`` has the fractions of hires let go, gone by choice and left, from tenure 0."""
        self.scenario, self._fates = scenario, fates
        self._last, self._staying = fates.shape[1] - 1, fates.item(_LEFT, -1)

    def fired_by(self, tenure: ArrayLike) -> Floats:
        """The fraction of hires let go after that day or an earlier one."""
        return plain(self._fates[_LET_GO, np.minimum(tenures(tenure, 0), self._last)])

    def quit_by(self, tenure: ArrayLike) -> Floats:
        """The fraction of hires who quit after that day or an earlier one."""
        days = tenures(tenure, 0)
        if days.max(initial=0) <= self._last:
            return plain(self._fates[_QUIT, days])
        later = self._quit_between(np.maximum(days, self._last))
        return plain(self._fates[_QUIT, np.minimum(days, self._last)] + self._staying * later)

    @property
    def fired_fraction(self) -> float:
        """The fraction of hires ever let go."""
        return float(self._fates[_LET_GO, -1])

    @property
    def quit_fraction(self) -> float:
        """The fraction of hires who ever quit."""
        s = self.scenario
        if s.quit_hazard is None:
            later = float(s.quit_probability > 0)
        else:
            survival, hazard = _own_survival(s, self._last)
            later = 1.0 if hazard else 1.0 - float(survival[-1])
        return float(self._fates[_QUIT, -1]) + self._staying * later

    @property
    def expected_tenure(self) -> float:
        """The mean days that a hire works. It is infinite if some never leave."""
        days = float(self._fates[_LEFT, :-1].sum())
        if not self._staying:
            return days
        return days + self._staying * days_to_come(self.scenario, [self._last])[0]

    def _table(self, title: str, rows: list[tuple[str, str]], cost: float) -> str:
        """Those rows and the fate of hires, for a notebook."""
        shared = [
            ("cost a year", brief(self.scenario.annual(cost), 6)),
            ("hires let go", share(self.fired_fraction, 1)),
            ("hires who quit", share(self.quit_fraction, 1)),
            ("mean tenure, days", fixed(self.expected_tenure, 1)),
        ]
        return html_table(title, rows + shared, notes=self.scenario.notes)

    def _quit_between(self, days: Ints) -> Floats:
        """The chance that someone who is there after the last day quits by each of those days."""
        s = self.scenario
        if s.quit_hazard is not None:
            if (most := int(days.max(initial=self._last))) > MAX_DAYS:
                raise InputError(f"tenure has {most}, but a quit_hazard's limit is {MAX_DAYS:,}.")
            stays = np.cumprod(np.append(1.0, 1 - s.hazard(np.arange(self._last + 1, most + 1))))
            return np.asarray(1 - stays[days - self._last])
        if s.quit_probability in (0, 1):
            return np.asarray(s.quit_probability * (days > self._last))
        with np.errstate(over="ignore", invalid="ignore"):
            exposure = days.astype(float) ** s.quit_shape - np.float64(self._last) ** s.quit_shape
        exposure = np.where(np.isnan(exposure), math.inf, exposure)
        return np.asarray(-np.expm1(math.log1p(-s.quit_probability) * exposure))


class Evaluation(Departures):
    """What ``evaluate`` returns: a policy's exact cost, and who leaves when.

    Attributes
    ----------
    cost
        The expected discounted cost of filling the position for ever.
    fired_fraction, quit_fraction
        The shares of hires who are ever let go, and who quit. ``fired_by`` and ``quit_by`` give
        them up to a tenure.
    expected_tenure
        The mean days that a hire works.

    Examples
    --------
    >>> round(evaluate(Scenario(mean_tenure=200), Policy.never()).expected_tenure)
    200
    """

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
        return self._table("Evaluation", [("discounted cost", brief(self.cost, 6))], self.cost)


class Simulation(Departures):
    """What ``simulate`` returns: a policy's estimated cost, and who left when.

    Attributes
    ----------
    cost, standard_error
        The estimate of the discounted cost, and its standard error.
    fired_fraction, quit_fraction, expected_tenure
        As in ``Evaluation``.

    Examples
    --------
    >>> solution = solve(Scenario())
    >>> abs(simulate(Scenario(), solution.policy, seed=1).z_score(solution.gittins_index)) < 4
    True
    """

    def __init__(
        self,
        scenario: Scenario,
        cost: float,
        standard_error: float,
        fates: Floats,
        accuracy: float = INDEX_ACCURACY,
    ) -> None:
        super().__init__(scenario, fates)
        self.cost, self.standard_error, self._accuracy = cost, standard_error, accuracy

    def z_score(self, exact: float) -> float:
        """The simulated cost less ``exact``, in standard errors.

        Where nothing is left to chance, the solver's stated accuracy is the yardstick instead.
        """
        accuracy = self._accuracy * max(abs(exact), self.scenario.cost_scale)
        return (self.cost - exact) / max(self.standard_error, accuracy, 1e-250)

    def __repr__(self) -> str:
        return f"Simulation(cost={self.cost:.8g}, standard_error={self.standard_error:.3g})"

    def _repr_html_(self) -> str:
        cost = f"{brief(self.cost, 6)} ± {brief(self.standard_error, 2)}"
        return self._table("Simulation", [("discounted cost", cost)], self.cost)


def figures(found: Sequence[Evaluation]) -> Floats:
    """The rows ``cost``, ``fired_fraction`` and ``expected_tenure``, with a column for each."""
    rows = [(one.cost, one.fired_fraction, one.expected_tenure) for one in found]
    return np.reshape(rows, (-1, 3)).T


def days_to_come(scenario: Scenario, days: Sequence[int]) -> list[float]:
    """The mean further days of someone who is there after each day, and is never let go."""
    s = scenario
    if s.quit_hazard is not None:
        return [_own_days_to_come(s, day) for day in days]
    decay = math.inf if s.quit_probability == 1 else -math.log1p(-s.quit_probability)
    if s.quit_shape == 1 or decay == math.inf:  # The day makes no difference.
        return [days_after(0, decay, 1.0)] * len(days)
    return [days_after(day, decay, s.quit_shape) for day in days]


def _own_days_to_come(scenario: Scenario, last: int) -> float:
    survival, hazard = _own_survival(scenario, last)
    rest = survival[-1] / hazard if hazard else math.inf if survival[-1] else 0.0
    return float(survival[:-1].sum() + rest)


def _own_survival(scenario: Scenario, last: int) -> tuple[Floats, float]:
    """Survival from that day under a user's hazard, and the hazard assumed after that."""
    table = scenario.quit_hazard
    tabulated = isinstance(table, DayTable)
    length = max(table.days[-1] - last, 1) if isinstance(table, DayTable) else 1024
    while True:
        hazard = scenario.hazard(np.arange(last + 1, last + length + 1))
        survival = np.cumprod(np.append(1.0, 1 - hazard))
        if tabulated or survival[-1] < 1e-12 or length >= MAX_DAYS:
            return survival, float(hazard[-1])
        length *= 4
