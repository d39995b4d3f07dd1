"""Policies: a threshold on the posterior mean for each tenure."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, plain
from ..beliefs import days_of_evidence
from ..errors import InputError
from ..scenario.limits import MAX_DAYS, tenures, whole_number
from ..scenario.scenario import Scenario


class Policy:
    """Let a worker go after day n if their posterior mean is above ``thresholds[n - 1]``.

    Nobody is let go after the last threshold. +inf keeps everybody on its day, and -inf nobody.
    The posterior mean is formed under the scenario in which the policy is evaluated.

    Parameters
    ----------
    thresholds
        The thresholds after days 1, 2, and so on.

    Examples
    --------
    >>> Policy([float("inf"), -0.3, -0.35]).threshold([2, 4]).tolist()
    [-0.3, inf]
    """

    __slots__ = ("_thresholds",)

    def __init__(self, thresholds: ArrayLike) -> None:
        try:
            values = np.array(thresholds, dtype=float)
        except (TypeError, ValueError):
            values = np.empty(())
        if values.ndim != 1:
            raise InputError("thresholds must be a list of numbers, one for each day from day 1.")
        if values.size >= MAX_DAYS:
            raise InputError(f"thresholds has {values.size:,} days, but the limit is {MAX_DAYS:,}.")
        if (missing := np.isnan(values)).any():
            raise InputError(
                f"thresholds has nan for day {missing.argmax() + 1}. Use inf to keep everybody."
            )
        values.flags.writeable = False
        self._thresholds: Floats = values

    @classmethod
    def never(cls) -> "Policy":
        """Keep everybody until they quit."""
        return cls([])

    @property
    def thresholds(self) -> Floats:
        """The thresholds after days 1, 2, ..., read-only."""
        return self._thresholds

    def threshold(self, tenure: ArrayLike) -> Floats:
        """The threshold after a tenure, or an array of them."""
        padded = np.append(self._thresholds, math.inf)
        return plain(padded[np.minimum(tenures(tenure, 1), padded.size) - 1])

    def at_rate(self, learning_rate: float) -> "Policy":
        """The thresholds for a worker of that posterior mean rate. These are the same for all."""
        return self

    def until(self, day: int) -> "Policy":
        """The same thresholds through that day, and nobody let go after it."""
        return Policy(self._thresholds[: whole_number("day", day, 0)])

    def surprises(self, scenario: Scenario) -> Floats:
        """For days 1, 2, ..., the sum of g⁻¹(Z) - μ0 - h(n) above which a worker is let go."""
        gaps = self._thresholds - scenario.prior_mean
        if not scenario.prior_variance:
            return np.where(gaps < 0, -math.inf, math.inf)
        day = np.arange(1.0, gaps.size + 1)
        with np.errstate(over="ignore"):
            return gaps * days_of_evidence(
                scenario.prior_variance, scenario.belief_noise_variance, day
            )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Policy) and np.array_equal(self._thresholds, other._thresholds)

    def __hash__(self) -> int:
        return hash((self._thresholds + 0.0).tobytes())

    def __repr__(self) -> str:
        shown = np.array2string(self._thresholds, separator=", ", threshold=6, precision=4)
        return f"Policy({shown})"


def convert_policy(policy: Policy, believed: Scenario, actual: Scenario) -> Policy:
    """The rule of a manager who forms posterior means under ``believed``, restated for ``actual``.

    Both means are linear in the sum of g⁻¹(Z), so the two rules let the same people go. Where the
    scenarios' review days differ, it keeps only the days that ``actual`` allows.

    Parameters
    ----------
    policy
        The manager's thresholds.
    believed
        The scenario that the manager believes.
    actual
        The true scenario. It must have the same link, and both must have one learning rate.

    Returns
    -------
    Policy
        The thresholds to evaluate under ``actual``.

    Examples
    --------
    >>> believed, actual = Scenario(), Scenario(learning_rate=-0.25)
    >>> policy = convert_policy(solve(believed).policy, believed, actual)
    >>> evaluate(actual, policy).cost > solve(actual).gittins_index
    True
    """
    if believed.link != actual.link:
        raise InputError(
            f"A policy for the {believed.link} link has no thresholds under the {actual.link} link."
        )
    if believed.learning_rate_variance or actual.learning_rate_variance:
        raise InputError(
            "With a learning_rate_variance, one posterior mean does not say who is let go. "
            "Evaluate solution.rule() instead: a Rule means the same in every scenario."
        )
    thresholds = policy.thresholds
    day = np.arange(1.0, thresholds.size + 1)
    forbidden = believed.is_review_day(day) & ~actual.is_review_day(day)
    thresholds = np.where(forbidden, math.inf, thresholds)
    if not believed.prior_variance:
        return Policy(np.where(believed.prior_mean > thresholds, -math.inf, math.inf))
    if not actual.prior_variance:
        raise InputError(
            "With a prior_variance of 0 the true posterior mean never moves, so a rule that reacts "
            "to performance has no thresholds on it. Use a small prior_variance."
        )
    believed_weight = days_of_evidence(believed.prior_variance, believed.belief_noise_variance, day)
    true_weight = days_of_evidence(actual.prior_variance, actual.belief_noise_variance, day)
    # What the manager takes for surprise when a worker performs just as the truth expects
    bias = np.cumsum(
        actual.prior_mean - believed.prior_mean + actual.learning(day) - believed.learning(day)
    )
    return Policy(
        actual.prior_mean
        + ((thresholds - believed.prior_mean) * believed_weight - bias) / true_weight
    )
