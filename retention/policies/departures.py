"""Who leaves when: the fractions of hires fired and quitting by tenure."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints, plain
from ..errors import InputError
from ..scenario.limits import MAX_DAYS, tenures
from ..scenario.scenario import Scenario
from ..scenario.spellings import days_after


class Departures:
    """The fate of hires. After the last day given, those still there leave only by quitting."""

    def __init__(self, scenario: Scenario, fates: Floats) -> None:
        """``fates`` has the fractions of hires fired, gone by choice and left, from tenure 0."""
        self.scenario, self._fates = scenario, fates
        self._fired, self._quits, self._left = fates[0], fates[1], fates[2]
        self._last, self._staying = fates.shape[1] - 1, float(fates[2, -1])

    def fired_by(self, tenure: ArrayLike) -> Floats:
        """The fraction of hires fired after that day or an earlier one."""
        return plain(self._fired[np.minimum(tenures(tenure, 0), self._last)])

    def quit_by(self, tenure: ArrayLike) -> Floats:
        """The fraction of hires who quit after that day or an earlier one."""
        days = tenures(tenure, 0)
        if days.max(initial=0) <= self._last:
            return plain(self._quits[days])
        later = self._quit_between(np.maximum(days, self._last))
        return plain(self._quits[np.minimum(days, self._last)] + self._staying * later)

    @property
    def fired_fraction(self) -> float:
        """The fraction of hires ever fired."""
        return float(self._fired[-1])

    @property
    def quit_fraction(self) -> float:
        """The fraction of hires who ever quit."""
        s = self.scenario
        if s.quit_hazard is None:
            later = float(s.quit_probability > 0)
        else:
            survival, hazard = _own_survival(s, self._last)
            later = 1.0 if hazard else 1.0 - float(survival[-1])
        return float(self._quits[-1]) + self._staying * later

    @property
    def expected_tenure(self) -> float:
        """The mean days that a hire works. It is infinite if some never leave."""
        days = float(self._left[:-1].sum())
        if not self._staying:
            return days
        return days + self._staying * days_to_come(self.scenario, self._last)

    def _table(self, title: str, rows: list[tuple[str, str]], cost: float) -> str:
        """Those rows and the fate of hires, for a notebook."""
        from wording import html_table

        shared = [
            ("cost a year", f"{self.scenario.annual(cost):,.6g}"),
            ("hires fired", f"{self.fired_fraction:.1%}"),
            ("hires who quit", f"{self.quit_fraction:.1%}"),
            ("mean tenure, days", f"{self.expected_tenure:,.1f}"),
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


def days_to_come(scenario: Scenario, last: int) -> float:
    """The mean further days of someone who is there after day ``last``, and is never fired."""
    s = scenario
    if s.quit_hazard is not None:
        survival, hazard = _own_survival(s, last)
        rest = survival[-1] / hazard if hazard else math.inf if survival[-1] else 0.0
        return float(survival[:-1].sum() + rest)
    if s.quit_probability == 1:
        return 1.0
    return days_after(last, -math.log1p(-s.quit_probability), s.quit_shape)


def _own_survival(scenario: Scenario, last: int) -> tuple[Floats, float]:
    """Survival from that day under a user's hazard, and the hazard assumed after that."""
    length = 1024
    while True:
        hazard = scenario.hazard(np.arange(last + 1, last + length + 1))
        survival = np.cumprod(np.append(1.0, 1 - hazard))
        if survival[-1] < 1e-12 or length >= MAX_DAYS:
            return survival, float(hazard[-1])
        length *= 4
