"""Ability, noise and the learning curve, by restricted maximum likelihood (REML).

Departures that depend only on what the log shows add a factor to the likelihood that
holds none of these parameters, so they can be ignored. REML is that likelihood integrated over μ0
and b, and inherits this. REML cannot compare different regressors, so the scale ζ of a curve comes
from the ordinary likelihood, and the other intervals widen to allow for it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np

from wording import Note, Option

from ..arrays import Floats
from ..errors import InputError
from ..scenario.curves import CURVES
from ..scenario.parameters import PARAMETERS
from .adjustment import Adjustment, Traits, shows_skew
from .design_matrix import Design
from .diagnostics import Check
from .intercepts import Intercepts
from .mixed import Mixed, SlumpSearch
from .panel import Panel
from .profile_likelihood import SLACK, Estimate, Joint, Profile, spanning
from .sums import Columns, Sums, exact_sums, interpolated_sums

_SMALLEST_SCALE = 0.01
_LARGEST_SCALE_IN_TENURES = 100.0
# Slumps' sums are exact up to so many elements of the columns, and ten times as many if the slumps
# are known only to a wide step.
_MOST_EXACT, _WIDE_STEP = 50_000, 0.12
_MOST_MOVES = 6
_FLAT = 1e-12  # the range of a curve that is lost in rounding
_NO_TRAITS = Traits()
_SLACK_OF_PROOF = 6.635  # the 99% point of χ² with one degree of freedom

Models = Callable[[float], Intercepts | Mixed]  # for each ln ζ


@dataclass(frozen=True)
class CurveFit:
    """A fitted model. Its estimates are under ``Scenario``'s field names, where it has such.

    The intervals take longer than the values, and are found when first asked for.
    """

    design: Design = field(repr=False)
    models: Models = field(repr=False)
    best: Intercepts | Mixed = field(repr=False)
    scales: Profile | None = field(repr=False)
    traits: Traits = field(repr=False)
    checks: list[Check] = field(default_factory=list)  # of the traits

    @cached_property
    def values(self) -> dict[str, float]:
        """The estimates alone."""
        values = dict(zip(self.best.names, self.best.estimates().tolist(), strict=True))
        return values | ({"curve_scale": math.exp(self.scales.best)} if self.scales else {})

    @property
    def parameters(self) -> dict[str, float]:
        """Those of the estimates that a scenario takes."""
        return {name: value for name, value in self.values.items() if name in PARAMETERS}

    @property
    def deviance(self) -> float:
        """The least ordinary deviance, -2·ln L."""
        return self.scales.least if self.scales else self.best.deviance()

    @property
    def size(self) -> int:
        """How many parameters were fitted."""
        if isinstance(self.best, Intercepts):
            return len(self.values)
        # noise_variance follows from its two parts, and the design effect from the slumps.
        derived = ("day_variance" in self.values) + ("design_effect" in self.values)
        others = int(self.best.sums.columns.sum()) + bool(self.best.contrasts)
        return len(self.values) - derived + others

    @cached_property
    def joint(self) -> Joint:
        """The estimates' joint uncertainty, with the curve's scale held at its estimate."""
        return Joint.of(self.best.names, self.best.estimates(), self.best.extremes(SLACK))

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """With 95% intervals. An end of the scale's is 0 or infinite if the data set no limit."""
        if self.scales is None:
            return self.joint.estimates
        admitted = self.scales.admitted(15)
        reached = [self.models(x).extremes(slack) for x, slack in admitted[1:]]
        reached.append(np.transpose(list(self.joint.estimates.values())))
        estimates = spanning(self.best.names, self.best.estimates(), np.vstack(reached))
        low, high, limits = min(admitted)[0], max(admitted)[0], self.scales.grid[[0, -1]]
        estimates["curve_scale"] = Estimate(
            self.values["curve_scale"],
            0.0 if math.isclose(low, limits[0]) else math.exp(low),
            math.inf if math.isclose(high, limits[1]) else math.exp(high),
        )
        return estimates

    @cached_property
    def tells_apart(self) -> bool:
        """Whether even a 99% interval for prior_variance leaves out 0.

        People are let go on the strength of this, so it takes more than the usual 95%.
        """
        value, low, _ = self.estimates["prior_variance"]
        if low == 0 or low > value / 2:  # Such a narrow interval cannot widen to 0.
            return low > 0
        wider = spanning(
            self.best.names, self.best.estimates(), self.best.extremes(_SLACK_OF_PROOF)
        )
        return wider["prior_variance"].low > 0

    @cached_property
    def adjustment(self) -> Adjustment | None:
        """What was learnt of volumes, conditions and traits, if there are any."""
        design = self.design
        if isinstance(self.best, Intercepts) or not (
            design.uneven or design.lots or self.traits.any
        ):
            return None
        return Adjustment.of(self.best, design, self.traits)

    def adjust(self, design: Design) -> Panel:
        """Anybody's days as this fit weighs them, allowing for their conditions."""
        return design.panel if self.adjustment is None else self.adjustment.apply(design)


def fit_curve(
    design: Design | Panel,
    curve: str,
    scale: float | None = None,
    individual_rates: bool = False,
    traits: Traits = _NO_TRAITS,
) -> CurveFit:
    """Fit one form of learning curve. Its scale, if it has one, is estimated unless given.

    Raises InputError for data that cannot identify the model.
    """
    design = Design(design) if isinstance(design, Panel) else design
    days = np.arange(1.0, design.panel.day.max(initial=2) + 1)
    free = scale is None and not np.array_equal(CURVES[curve](days, 1.0), CURVES[curve](days, 2.0))
    _require_enough(design.panel, curve, free)
    if individual_rates and not design.panel.shows_rates:
        raise _too_little(
            "The log is too short to tell workers' own learning rates from daily noise. That takes "
            "about 3 workers with 3 days each. Leave out ",
            Option("individual_rates", True),
            ".",
        )

    def shape(log_scale: float) -> Floats:
        return CURVES[curve](days, math.exp(log_scale))

    def plain(log_scale: float) -> Intercepts:
        return Intercepts.of(design.panel, shape(log_scale))

    start, scales = math.log(scale or 1.0), None
    if np.ptp(shape(start)) < _FLAT:
        raise _too_little(
            Option("curve_scale"),
            f" has {scale}, at which the curve is flat over the log's tenures. Give one near "
            "those, or leave it out.",
        )
    first = _with_noise(plain(start))
    models: Models = lambda log_scale: first if log_scale == start else plain(log_scale)  # noqa: E731
    if design.uneven or design.lots or individual_rates or traits.any:
        start = math.log(np.median(design.panel.day) / 3) if free else start
        models = _general(design, shape, start, individual_rates, first, traits)
    if free:
        limits = math.log(_SMALLEST_SCALE), math.log(_LARGEST_SCALE_IN_TENURES * days[-1])
        scales = Profile.of(lambda x: models(x).deviance(), *limits, points=15)
        _with_noise(plain(scales.best))
    return CurveFit(design, models, models(scales.best if scales else start), scales, traits)


def _general(
    design: Design,
    shape: Callable[[float], Floats],
    start: float,
    rates: bool,
    plain: Intercepts,
    traits: Traits,
) -> Models:
    """Whether small lots are skewed is settled once, at the scale ``start`` and without slumps."""
    x, skew, guess = traits.matrix(design), len(design.terms), tuple(plain.estimates()[2:])
    wanted = np.ones(x.shape[1], dtype=bool)
    wanted[skew] = bool(design.rate) and design.uneven
    latest = traits.periods.latest(design.panel) if traits.periods else None

    def independent(log_scale: float) -> Mixed:
        sums = Sums.of(Columns(design, shape(log_scale)[design.panel.day - 1], x))
        return Mixed(sums.keeping(wanted), design.days.contrasts, rates, guess, latest=latest)

    def complete(model: Mixed, log_scale: float, search: SlumpSearch | None) -> Mixed:
        if search is None:
            return model
        kept = x[:, np.flatnonzero(model.sums.columns)]
        columns = Columns(design, shape(log_scale)[design.panel.day - 1], kept)
        return _with_slumps(model, columns, search)

    first = independent(start)
    repeats = len(design.panel.day) - len(design.panel.counts) + first.contrasts
    if repeats < first.sums.columns.sum() + 3:
        raise _too_little(
            "The log has too few days to tell the effects of volumes and conditions from daily "
            "noise. Leave out ",
            Option("volume"),
            " or ",
            Option("adjust_for"),
            ".",
        )
    if wanted[skew] and not shows_skew(first, design):
        wanted[skew], near = False, None if traits.slumps else first.ordinary
        first = replace(first, sums=first.sums.keeping(wanted), near=near)
    first = complete(first, start, traits.slumps)
    solved = {start: first.ordinary}

    @lru_cache(maxsize=2)
    def models(log_scale: float) -> Mixed:
        if log_scale == start:
            return first
        nearest = solved[min(solved, key=lambda x: abs(x - log_scale))]
        search = traits.slumps and first.slump_search()
        found = complete(replace(independent(log_scale), near=nearest), log_scale, search)
        solved[log_scale] = found.ordinary
        return found

    return models


def _with_slumps(model: Mixed, columns: Columns, search: SlumpSearch) -> Mixed:
    """A large log's sums are interpolated, about a point that moves until the best is near it."""
    if columns.design.uneven and len(search.point) == 1:  # The pilot's days had equal volumes.
        search = SlumpSearch(np.append(0.3, search.point), np.diag([0.3, 0.3]))
    size = columns.shape[0] * len(columns.f)
    for _ in range(_MOST_MOVES):
        if search.steps is None or size < _MOST_EXACT:
            break
        if size < 10 * _MOST_EXACT and np.linalg.norm(search.steps, 2) > _WIDE_STEP:
            break
        sums = interpolated_sums(columns, search.point, search.steps)
        moved = replace(model, slumps=(sums, search))
        found = moved.slump_search()
        distance = np.linalg.norm(np.linalg.solve(search.steps, found.point - search.point))
        if distance < 1:
            return moved
        search = search._replace(point=found.point)
    return replace(model, slumps=(exact_sums(columns), search))


def _require_enough(panel: Panel, curve: str, free_scale: bool) -> None:
    workers, repeats = len(panel.counts), len(panel.day) - len(panel.counts)
    if workers < 2:
        raise _too_little(
            f"{'Only one worker' if workers else 'No worker'} can be fitted, so the variance of "
            "ability between workers cannot be estimated. It takes at least 2 workers."
        )
    if repeats == 0:
        raise _too_little(
            "Each worker has only one day, so ability cannot be told from daily noise. "
            "It takes workers who were seen on several days."
        )
    if repeats < 2 + free_scale:
        raise _too_little(
            f"Beyond each worker's first day the log has only {repeats} more, too few to tell "
            f"learning from daily noise. It takes at least {2 + free_scale}."
        )
    if free_scale and np.count_nonzero(np.bincount(panel.day)) < 3:
        raise _too_little(
            f"The log has only 2 different tenures, which cannot give the scale of the {curve} "
            "curve. Give ",
            Option("curve_scale"),
            ", or use the power curve.",
        )


def _too_little(*parts: str | Option) -> InputError:
    return InputError(Note(*parts, code="too_little_data"))


def _with_noise(model: Intercepts) -> Intercepts:
    xx, xy, yy = model.within
    rounding = 1e-12 * yy + model.rows * (1e-13 * model.centre[1]) ** 2
    if yy - xy * xy / xx <= rounding:
        raise _too_little(
            "Each worker's performance is constant, or lies exactly on the curve, so there is no "
            "daily noise to estimate. Check that ",
            Option("performance"),
            " names the daily measurement.",
        )
    return model
