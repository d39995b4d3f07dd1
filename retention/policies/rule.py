"""Rules: cut-offs on a worker's average, which mean the same in any scenario."""

import math
from collections.abc import Mapping
from numbers import Real
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike

from wording import html_table

from ..arrays import Floats, Ints, plain
from ..beliefs import average_behind
from ..errors import InputError
from ..scenario.limits import MAX_DAYS, tenures, whole_number
from ..scenario.links import LINKS
from ..scenario.scenario import Scenario
from .averages import Average, gap_of


class Rule:
    """Let a worker go after each given day if their average so far is above that day's cut-off.

    A rule is followed as it stands, whatever a scenario's review days. Its cut-offs are on the
    model's Z, for which lower is better. ``Measure.rule`` makes one from measured cut-offs.

    Parameters
    ----------
    cutoffs
        The cut-off for each review day. +inf keeps everybody.
    average
        None is the link's own average: the geometric mean of a worker's days under the log link,
        and their plain mean under the identity link. Under the log link it may also be ``"plain"``,
        or ``"harmonic"``, which is one over the plain mean of 1/Z. Those two are priced by the
        geometric cut-off that matches on average, which differs between scenarios.

    Examples
    --------
    >>> Rule({20: 0.9, 60: 0.7}, average="plain").until(30)
    Rule({20: 0.9}, average='plain')
    """

    __slots__ = ("_average", "_cutoffs")

    def __init__(self, cutoffs: Mapping[int, float], average: Average = None) -> None:
        if average not in (None, "plain", "harmonic"):
            raise InputError(
                f"A rule's average has {average!r}, but it must be 'plain' or 'harmonic', or None "
                "for the link's own."
            )
        self._average = average
        if not hasattr(cutoffs, "items"):
            raise InputError("A rule maps days to cut-offs, as in Rule({20: 9.5, 60: 8.0}).")
        checked = {}
        for day, cutoff in cutoffs.items():
            if isinstance(cutoff, bool) or not isinstance(cutoff, float | Real) or cutoff != cutoff:
                raise InputError(
                    f"The cut-off for day {day} has {cutoff!r}, but it must be a number."
                )
            checked[whole_number("A rule's day", day, 1, MAX_DAYS - 1)] = float(cutoff)
        self._cutoffs = dict(sorted(checked.items()))

    @property
    def cutoffs(self) -> Mapping[int, float]:
        """The cut-offs by day, in order, read-only."""
        return MappingProxyType(self._cutoffs)

    @property
    def average(self) -> Average:
        """The kind of average that the cut-offs apply to."""
        return self._average

    def until(self, day: int) -> "Rule":
        """The same cut-offs through that day, and nobody let go after it."""
        last = whole_number("day", day, 0)
        return Rule({n: x for n, x in self._cutoffs.items() if n <= last}, self._average)

    def restated(self, scenario: Scenario, average: Average) -> "Rule":
        """The rule on another average that lets as many go in that scenario."""
        if average == self._average:
            return self
        days, cutoffs = self._arrays()
        other = Rule({}, average)
        with np.errstate(over="ignore"):
            cutoffs *= np.exp(other._gap(scenario, days) - self._gap(scenario, days))
        return Rule(dict(zip(days.tolist(), cutoffs.tolist(), strict=True)), average)

    def levels(self, link: str) -> Floats:
        """g⁻¹ of the cut-offs, in the order of their days."""
        cutoffs = self._arrays()[1]
        if link != "log":
            return cutoffs
        self.check_positive()
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(cutoffs, 0.0))

    def check_positive(self) -> None:
        """Refuse a cut-off that makes no sense under the log link."""
        if negative := [x for x in self._cutoffs.values() if -math.inf < x < 0]:
            raise InputError(
                f"The rule has a cut-off of {max(negative):g}, but with the log link every average "
                "is above 0. Give cut-offs in the units that are measured."
            )

    def surprises(self, scenario: Scenario) -> Floats:
        """For days 1, 2, ..., the sum of g⁻¹(Z) - μ0 - h(n) above which a worker is let go."""
        days, levels = self._arrays()[0], self.levels(scenario.link)
        if self._average:
            levels -= self._gap(scenario, days)
        learnt = scenario.learning(np.arange(1.0, max(self._cutoffs, default=0) + 1)).cumsum()
        sums = np.full(learnt.size, math.inf)
        sums[days - 1] = days * (levels - scenario.prior_mean) - learnt[days - 1]
        return sums

    def _arrays(self) -> tuple[Ints, Floats]:
        days = np.fromiter(self._cutoffs, np.int64, len(self._cutoffs))
        return days, np.fromiter(self._cutoffs.values(), float, days.size)

    def _gap(self, scenario: Scenario, days: Ints) -> Floats:
        if self._average == "harmonic" and scenario.link != "log":
            raise InputError(
                "The rule is on a harmonic mean, which needs the log link. Make it for this "
                "scenario's link, with Measure.rule."
            )
        return gap_of(scenario, days, self._average)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Rule):
            return False
        return (self._cutoffs, self._average) == (other._cutoffs, other._average)

    def __hash__(self) -> int:
        return hash((*self._cutoffs.items(), self._average))

    def __repr__(self) -> str:
        average = f", average={self._average!r}" if self._average else ""
        return f"Rule({self._cutoffs}{average})"

    def _repr_html_(self) -> str:
        average = f"{self._average} mean" if self._average else "average"
        header = "after day", f"let go if the {average} is above"
        return html_table("Rule", self._cutoffs.items(), header)


def boundary_to_cutoff(
    boundary: ArrayLike,
    tenure: ArrayLike,
    prior_mean: ArrayLike,
    prior_variance: ArrayLike,
    noise_variance: ArrayLike,
    mean_learning: ArrayLike,
    link: ArrayLike,
) -> Floats:
    """The average at which a worker's posterior mean is ``boundary``. All arguments broadcast.

    Parameters
    ----------
    boundary, tenure
        A posterior mean, and the days worked.
    prior_mean, prior_variance, link
        The scenario's.
    noise_variance
        The scenario's, times its ``design_effect``.
    mean_learning
        The mean of h(1), ..., h(tenure).

    Returns
    -------
    float or numpy.ndarray
        The cut-off on the link's own average. One of +inf keeps everybody. One that keeps nobody is
        0 under the log link, and -inf under the identity link.

    Examples
    --------
    >>> float(boundary_to_cutoff(0.5, 1, 0, 1, 1, 0, "identity"))  # one day counts for half
    1.0
    """
    gap = np.subtract(boundary, prior_mean)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        gap = average_behind(gap, prior_variance, noise_variance, tenure)
        # With no prior variance a record says nothing, and a tie keeps the worker.
        tied = np.equal(prior_variance, 0) & np.equal(boundary, prior_mean)
        average: Floats = np.where(tied, math.inf, gap) + np.add(prior_mean, mean_learning)
        cutoff = average
        for name, known in LINKS.items():
            cutoff = np.where(np.equal(link, name), known.forward(average), cutoff)
    return plain(cutoff)


def cutoffs_of(scenario: Scenario, boundary: ArrayLike, tenure: ArrayLike) -> Floats:
    """One scenario's cut-offs for thresholds on the posterior mean at those tenures."""
    s, days = scenario, tenures(tenure, 1)
    belief = s.prior_mean, s.prior_variance, s.belief_noise_variance
    return boundary_to_cutoff(boundary, days, *belief, s.mean_learning(days), s.link)
