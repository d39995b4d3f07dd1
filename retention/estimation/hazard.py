"""The quit hazard, by maximum likelihood: P(stays past day n) = exp(-λ·n^k), with q = 1 - e^-λ.

A worker is at risk after each day from their first in the log to their last. Quitting comes before
the employer's choice, so those who were let go, like those still employed, did not quit that day.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc

from wording import Note, Option, brief

from ..arrays import Floats, Ints
from ..errors import InputError
from .diagnostics import FEWEST_QUITS, Check
from .profile_likelihood import Estimate, Joint, Profile

_LOG_SHAPES = math.log(0.05), math.log(10.0)
_LOG_RATES = -150.0, math.log(30.0)
_STEEPEST = 135.0  # k·ln n, past which the best λ may lie below those
_ESTIMATE_SHAPE = Option("estimate_quit_shape", True)


@dataclass(frozen=True)
class Spells:
    """Each worker's first and last tenure in the log, and whether they then quit."""

    first: Ints
    last: Ints
    quit: NDArray[np.bool_]


@dataclass(frozen=True)
class HazardFit:
    """Estimates under ``Scenario``'s field names, and a test of the shape if it was given."""

    estimates: dict[str, Estimate]
    checks: list[Check]
    joint: Joint


def fit_hazard(spells: Spells, shape: float | None = 1.0) -> HazardFit:
    """Estimate ``quit_probability``, and ``quit_shape`` too if ``shape`` is None."""
    risks = _Risks.of(spells)
    if shape and shape * math.log(len(risks.quits)) > _STEEPEST:
        steep = f" has {brief(shape)}, which is too steep to fit. Give one near 1, or else "
        raise InputError(Note(Option("quit_shape"), steep, _ESTIMATE_SHAPE, ".", code="too_steep"))
    quits = int(spells.quit.sum())
    shapes = None
    if quits >= FEWEST_QUITS and np.count_nonzero(risks.stays) > 1:
        shapes = Profile.of(lambda x: risks.rates(math.exp(x)).least, *_LOG_SHAPES, points=9)
    if shape is not None:
        rates = risks.rates(shape)
        probability = Estimate.spanning(float(_probability(rates.best)), _probability(rates.ends()))
        if quits == 0:
            probability = Estimate(0.0, 0.0, probability.high)
        checks = [] if shapes is None else [_shape_check(shapes, rates.least, shape)]
        estimates = {"quit_probability": probability}
        return HazardFit(estimates, checks, Joint(estimates, np.eye(1)))
    if shapes is None:
        raise InputError(
            Note(
                f"The log has {quits} quits, but the hazard's shape takes at least "
                f"{FEWEST_QUITS}, over several tenures. Leave out ",
                _ESTIMATE_SHAPE,
                ".",
                code="too_few_quits",
            )
        )
    best = math.exp(shapes.best)
    reached = [
        (probability, math.exp(x))
        for x, slack in shapes.admitted(31)
        for probability in _probability(risks.rates(math.exp(x)).ends(slack))
    ]
    values = np.array([_probability(risks.rates(best).best), best])
    joint = Joint.of(("quit_probability", "quit_shape"), values, np.array(reached))
    return HazardFit(joint.estimates, [], joint)


@dataclass(frozen=True)
class _Risks:
    """How many workers quit, and how many did not, after each day n = 1, 2, ..."""

    quits: Ints
    stays: Ints

    @classmethod
    def of(cls, spells: Spells) -> "_Risks":
        size = int(spells.last.max()) + 1
        entered = np.bincount(spells.first - 1, minlength=size)
        at_risk = np.cumsum(entered - np.bincount(spells.last, minlength=size))
        quits = np.bincount(spells.last[spells.quit] - 1, minlength=size)
        return cls(quits, at_risk - quits)

    def rates(self, shape: float) -> Profile:
        """The deviance along ln λ."""
        rises = np.diff(np.arange(len(self.quits) + 1.0) ** shape)
        exposure = float(np.sum(self.stays * rises))
        counts, steps = self.quits[self.quits > 0], rises[self.quits > 0]

        def deviance(log_rate: float) -> float:
            rate = math.exp(log_rate)
            return 2 * (rate * exposure - float(np.sum(counts * np.log(-np.expm1(-rate * steps)))))

        return Profile.of(deviance, *_LOG_RATES, points=9)


def _probability(log_rate: Floats | float) -> Floats:
    return np.asarray(-np.expm1(-np.exp(log_rate)))


def _shape_check(shapes: Profile, given_deviance: float, given: float) -> Check:
    return Check.of(
        "quit_shape",
        f"the best quit_shape is {brief(math.exp(shapes.best), 3)}, against {brief(given, 6)}",
        float(chdtrc(1, max(given_deviance - shapes.least, 0.0))),
        Note(
            "The quit hazard does not have the shape that was assumed. Add ", _ESTIMATE_SHAPE, "."
        ),
        "The chance of quitting changes with time in the job in a way that this leaves out, so "
        "the saving and the early cut-offs may be off.",
    )
