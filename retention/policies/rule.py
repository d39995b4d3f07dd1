"""Rules in measured units: cut-offs on a worker's average, which mean the same in any scenario."""

import math
from collections.abc import Mapping
from numbers import Real
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike

from wording import html_table

from ..arrays import Floats, plain
from ..beliefs import average_behind
from ..errors import InputError
from ..scenario.limits import MAX_DAYS, tenures, whole_number
from ..scenario.links import LINKS
from ..scenario.scenario import Scenario


class Rule:
    """Let a worker go after each given day if their average so far is above that day's cut-off.

    The average is the geometric mean of their days under the log link, and the plain mean under the
    identity link. A rule is followed as it stands, whatever a scenario's review days.
    """

    __slots__ = ("_cutoffs",)

    def __init__(self, cutoffs: Mapping[int, float]) -> None:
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

    def until(self, day: int) -> "Rule":
        """The same cut-offs through that day, and nobody let go after it."""
        last = whole_number("day", day, 0)
        return Rule({n: cutoff for n, cutoff in self._cutoffs.items() if n <= last})

    def surprises(self, scenario: Scenario) -> Floats:
        """For days 1, 2, ..., the sum of g⁻¹(Z) - μ0 - h(n) above which a worker is let go."""
        days = np.fromiter(self._cutoffs, np.int64, len(self._cutoffs))
        cutoffs = np.fromiter(self._cutoffs.values(), float, days.size)
        if scenario.link == "log":
            if ((cutoffs < 0) & (cutoffs > -math.inf)).any():
                raise InputError(
                    f"The rule has a cut-off of {cutoffs[cutoffs < 0].max():g}, but with the log "
                    "link every average is above 0. Give cut-offs in the units that are measured."
                )
            with np.errstate(divide="ignore"):
                cutoffs = np.log(np.maximum(cutoffs, 0.0))
        learnt = scenario.learning(np.arange(1.0, days.max(initial=0) + 1)).cumsum()
        sums = np.full(learnt.size, math.inf)
        sums[days - 1] = days * (cutoffs - scenario.prior_mean) - learnt[days - 1]
        return sums

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Rule) and self._cutoffs == other._cutoffs

    def __hash__(self) -> int:
        return hash(tuple(self._cutoffs.items()))

    def __repr__(self) -> str:
        return f"Rule({self._cutoffs})"

    def _repr_html_(self) -> str:
        return html_table(
            "Rule", self._cutoffs.items(), ("after day", "let go if average is above")
        )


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

    ``mean_learning`` is the mean of h(1), ..., h(tenure). A cut-off of +inf keeps everybody. One
    that keeps nobody is 0 under the log link, and -inf under the identity link.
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
    belief = s.prior_mean, s.prior_variance, s.noise_variance
    return boundary_to_cutoff(boundary, days, *belief, s.mean_learning(days), s.link)
