"""A worker's average so far, which is what cut-offs are on."""

from dataclasses import dataclass, replace

import numpy as np

from retention import LINKS, Scenario
from storage.tables import Floats, Ints, Mask

from ..overrides import Calibration
from ..reading.log import Log


@dataclass(frozen=True)
class Averages:
    """Each logged day's part in its worker's average, on the model's scale.

    The average is ln(Σ w·exp(rate·value)/Σ w)/rate, or the weighted mean of the values if ``rate``
    is 0. So ``rate`` is 1 or -1 for the plain mean of figures whose logarithms the model takes.
    A day to come has the ``usual_weight``.
    """

    values: Floats
    weights: Floats
    usual_weight: float
    rate: float

    @classmethod
    def of(cls, log: Log, calibration: Calibration, average: str | None) -> "Averages":
        """For the kind of average that a ``Rule`` names.

        A plain mean is over tasks, as a dashboard's is. A geometric one weighs days by precision.
        """
        panel, rate = calibration.panel, LINKS[calibration.scenario.link].rate
        if rate and average is None:
            return cls(panel.value, panel.weights, 1.0, 0.0)
        weights = np.ones(len(panel.day)) if log.volumes is None else log.volumes
        sign = -1 if average == "harmonic" else 1
        return cls(calibration.figures, weights, float(weights.mean()), sign * rate)

    def select(self, rows: Mask) -> "Averages":
        """Those days alone."""
        return replace(self, values=self.values[rows], weights=self.weights[rows])

    @property
    def terms(self) -> Floats:
        """The weight and the weighted term of each day, in two rows."""
        return np.array([self.weights, self.weights * self._term(self.values)])

    def to_come(
        self, scenario: Scenario, days: tuple[Ints, Ints], ability: Floats, rate: Floats
    ) -> Floats:
        """The sums of ``terms`` over the days after ``days[0]`` through ``days[1]``.

        They are for a worker whose days then are ``ability`` + ``rate``·f above an average hire's.
        """
        s, (start, stop) = scenario, days
        day, count = np.arange(1.0, np.max(stop, initial=0) + 1), np.maximum(stop - start, 1)
        curve = self._term(s.prior_mean + s.learning(day)), s.shape(day)
        running = np.pad(np.cumsum(curve, axis=1), ((0, 0), (1, 0)))
        usual, shape = (running[:, stop] - running[:, start]) / count
        scatter = s.noise_variance * np.maximum(1 - s.design_effect / count, 0)
        lead = ability + rate * shape + self.rate * scatter / 2
        weight = self.usual_weight * (stop - start)
        mean = usual * self._term(lead) if self.rate else usual + lead
        return np.array(np.broadcast_arrays(weight, weight * mean))

    def level(self, sums: Floats) -> Floats:
        """The average of the days whose ``terms`` have those sums. NaN where there are none."""
        with np.errstate(invalid="ignore", divide="ignore"):
            mean = sums[1] / sums[0]
            return np.asarray(np.log(mean) / self.rate if self.rate else mean)

    def _term(self, value: Floats) -> Floats:
        return np.exp(self.rate * value) if self.rate else value
