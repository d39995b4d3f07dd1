"""Ability, noise and the learning curve, by restricted maximum likelihood (REML).

Firing and quitting that depend only on what the log shows add a factor to the likelihood that
holds none of these parameters, so they can be ignored. REML is that likelihood integrated over μ0
and b, and inherits this. REML cannot compare different regressors, so the scale ζ of a curve comes
from the ordinary likelihood, and the other intervals widen to allow for it.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..scenario.curves import CURVES
from .intercepts import Intercepts
from .panel import Panel
from .profile import SLACK, Estimate, Profile

_NAMES = ("prior_mean", "learning_rate", "prior_variance", "noise_variance")
_SMALLEST_SCALE = 0.01
_LARGEST_SCALE_IN_TENURES = 100.0


@dataclass(frozen=True)
class CurveFit:
    """Estimates under ``Scenario``'s field names, and the least ordinary deviance, -2·ln L."""

    estimates: dict[str, Estimate]
    deviance: float


def fit_curve(panel: Panel, curve: str, scale: float | None = None) -> CurveFit:
    """Fit one form of learning curve. Its scale, if it has one, is estimated unless given.

    An end of the scale's interval is 0 or infinite where the data set no limit.
    Raises InputError for data that cannot identify the model.
    """
    days = np.arange(1.0, panel.day.max(initial=2) + 1)
    free = scale is None and not np.array_equal(CURVES[curve](days, 1.0), CURVES[curve](days, 2.0))
    _require_enough(panel, curve, free)

    def model(log_scale: float) -> Intercepts:
        return Intercepts.of(panel, CURVES[curve](days, math.exp(log_scale)))

    if not free:
        fixed = model(math.log(scale or 1.0))
        _require_noise(fixed)
        deviance = fixed.profile(restricted=False).least
        return CurveFit(_label(fixed.estimates(), fixed.extremes(SLACK)), deviance)

    _require_noise(model(0.0))
    limits = math.log(_SMALLEST_SCALE), math.log(_LARGEST_SCALE_IN_TENURES * days[-1])
    scales = Profile.of(lambda x: model(x).profile(restricted=False).least, *limits, points=15)
    best = model(scales.best)
    _require_noise(best)
    admitted = scales.admitted(15)
    estimates = _label(best.estimates(), np.vstack([model(x).extremes(s) for x, s in admitted]))
    low, high = min(admitted)[0], max(admitted)[0]
    estimates["curve_scale"] = Estimate(
        math.exp(scales.best),
        0.0 if math.isclose(low, limits[0]) else math.exp(low),
        math.inf if math.isclose(high, limits[1]) else math.exp(high),
    )
    return CurveFit(estimates, scales.least)


def _label(values: Floats, extremes: Floats) -> dict[str, Estimate]:
    return {name: Estimate.spanning(values[i], extremes[:, i]) for i, name in enumerate(_NAMES)}


def _require_enough(panel: Panel, curve: str, free_scale: bool) -> None:
    workers, repeats = len(panel.counts), len(panel.day) - len(panel.counts)
    if workers < 2:
        raise InputError(
            f"{'Only one worker' if workers else 'No worker'} can be fitted, so the variance of "
            "ability between workers cannot be estimated. It takes at least 2 workers."
        )
    if repeats == 0:
        raise InputError(
            "Each worker has only one day, so ability cannot be told from daily noise. "
            "It takes workers who were seen on several days."
        )
    if repeats < 2 + free_scale:
        raise InputError(
            f"Beyond each worker's first day the log has only {repeats} more, too few to tell "
            f"learning from daily noise. It takes at least {2 + free_scale}."
        )
    if free_scale and np.count_nonzero(np.bincount(panel.day)) < 3:
        raise InputError(
            f"The log has only 2 different tenures, which cannot give the scale of the {curve} "
            "curve. Give --curve-scale, or use the power curve."
        )


def _require_noise(model: Intercepts) -> None:
    xx, xy, yy = model.within
    rounding = 1e-12 * yy + model.rows * (1e-13 * model.centre[1]) ** 2
    if yy - xy * xy / xx <= rounding:
        raise InputError(
            "Each worker's performance is constant, or lies exactly on the curve, so there is no "
            "daily noise to estimate. Check that --performance names the daily measurement."
        )
