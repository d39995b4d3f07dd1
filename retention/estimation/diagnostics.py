"""How well the model fits, judged by the errors of its one-day-ahead forecasts.

Each test sums those errors with weights that were known the day before. Such a sum has mean 0
under any rule that looks only at the past, so letting workers go raises no false alarm. The tests
take no credit for the fitted parameters, which makes them slightly slow to raise a true one.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc, gammaincinv, ndtr, ndtri

from wording import Note, Option, caution, fixed

from ..arrays import Floats
from ..beliefs import Posterior, variance_along
from ..scenario.scenario import Scenario
from .forecasts import evidence, innovations
from .panel import Panel
from .periods import calendar_test

FEWEST_QUITS = 10  # for any test of quitting
_ALARM = 0.01
STRICT = 0.002  # the level of the tests for traits, which change the fit
_FEWEST_FOR_GROUPS, _MOST_FOR_GROUPS = 10, 1000
_NEARLY_NORMAL = 0.15, 0.3  # skewness and excess kurtosis
_SKEW_COST = 7  # the deviance that a skewed group must gain before it stands for the normal one
_POINTS = 40  # that stand for a gamma distribution
_BANDS = 14
_QUANTILES = 199


@dataclass(frozen=True)
class Check:
    """One test of an assumption: what was measured, and what it means if the test fails.

    It fails at a p-value under ``level``, unless what it found was ``allowed_for`` in the fit.
    """

    name: str
    finding: str
    p_value: float
    warning: Note
    level: float = _ALARM
    allowed_for: bool = False

    @classmethod
    def of(
        cls,
        name: str,
        finding: str,
        p_value: float,
        warning: str,
        meaning: str,
        level: float = _ALARM,
    ) -> "Check":
        """A check whose warning is a caution, with its name for a code."""
        return cls(
            name, finding, float(p_value), caution(warning, code=name, meaning=meaning), level
        )

    @property
    def passed(self) -> bool:
        """False if the fitted model would seldom give a result this extreme."""
        return self.allowed_for or self.p_value >= self.level

    @property
    def result(self) -> str:
        """The outcome, for a table."""
        return "allowed for" if self.allowed_for else "ok" if self.passed else "FAILS"


@dataclass(frozen=True)
class Diagnostics:
    """The tests, and the summaries of the forecast errors that a picture needs."""

    checks: list[Check]
    by_tenure: dict[str, Floats]  # for bands of tenure: tenure, days, mean, spread, observed, ...
    quantiles: tuple[Floats, Floats]  # the normal distribution's, and the errors'
    autocorrelation: dict[str, Floats]  # lag, value, standard_error


def diagnose(
    panel: Panel, scenario: Scenario, quit: NDArray[np.bool_] | None = None
) -> Diagnostics:
    """Test the model's assumptions. ``quit`` says which workers quit after their last day."""
    errors = innovations(panel, scenario)
    bands, lags = _by_tenure(panel, scenario, errors), _autocorrelation(panel, errors)
    checks = [
        _curve_check(bands),
        _normality_check(panel, scenario, errors),
        _independence_check(lags),
    ]
    if not scenario.learning_rate_variance:
        checks.append(_common_rate_check(panel, scenario, errors))
    checks.append(_equal_noise_check(panel, errors))
    if len(panel.counts) >= _FEWEST_FOR_GROUPS:
        checks.append(_groups_check(panel, scenario))
    if panel.date is not None and (tested := calendar_test(panel.select(panel.sample()), scenario)):
        checks.append(calendar_check(*tested))
    if quit is not None and quit.sum() >= FEWEST_QUITS:
        checks.append(_quitting_check(panel, scenario, quit))
    points = min(len(errors), _QUANTILES)
    levels = (np.arange(points) + 0.5) / points
    quantiles = ndtri(levels), np.quantile(errors, levels, method="hazen")
    return Diagnostics(checks, bands, quantiles, lags)


def shows_slumps(panel: Panel, scenario: Scenario) -> bool:
    """Whether a worker's error on one day clearly carries over to the next."""
    lags = _autocorrelation(panel, innovations(panel, scenario))
    return bool(ndtr(-lags["value"][0] / lags["standard_error"][0]) < STRICT / 2)


def calendar_check(p_value: float, unit: str) -> Check:
    """From ``calendar_test``."""
    return Check.of(
        "calendar",
        f"everybody's level from {unit} to {unit}",
        p_value,
        Note(
            "Everybody's figures move together over the calendar, and that is taken for ability "
            "and learning. Fit this log with ",
            Option("calendar", "auto"),
            ".",
        ),
        "Something has moved everybody's figures over time, and this takes it for differences "
        "between people. The cut-offs may not suit today's level, and the saving may be too high.",
        STRICT,
    )


def specialists_check(p_value: float, t: float) -> Check:
    """From ``find_gaps``."""
    return Check.of(
        "specialists",
        f"t = {fixed(t, 2)} for effects between workers against within",
        p_value,
        Note(
            "A kind of task has another effect between workers than within them, and the gap is "
            "taken for ability. Fit this log with ",
            Option("specialists", "auto"),
            ".",
        ),
        "Specialists' work differs from what others do under the same name, and this takes that "
        "for ability. The rule may let people go for the work they are given, and the saving is "
        "overstated.",
        STRICT,
    )


def _by_tenure(panel: Panel, scenario: Scenario, errors: Floats) -> dict[str, Floats]:
    edges = np.geomspace(panel.day.min(), panel.day.max() + 1, _BANDS + 1)
    band = np.searchsorted(edges[1:-1], panel.day, side="right")
    days = np.bincount(band)

    def mean(values: Floats) -> Floats:
        return np.bincount(band, values)[days > 0] / days[days > 0]

    return {
        "tenure": mean(panel.day.astype(float)),
        "days": days[days > 0].astype(float),
        "mean_error": mean(errors),
        "rms_error": np.sqrt(mean(errors**2)),
        "observed": mean(panel.value),
        "fitted": scenario.prior_mean + mean(scenario.learning(panel.day)),
    }


def _autocorrelation(panel: Panel, errors: Floats) -> dict[str, Floats]:
    """The regression of each error on the same worker's error some observations before."""
    rows = []
    for lag in range(1, min(int(panel.counts.max()), 11)):
        earlier = np.where(panel.seen[lag:] >= lag, errors[:-lag], 0.0)
        size = max(float(np.sum(earlier**2)), 1e-300)
        rows.append((lag, np.sum(earlier * errors[lag:]) / size, size**-0.5))
    return dict(zip(("lag", "value", "standard_error"), np.array(rows).T, strict=True))


def _curve_check(bands: dict[str, Floats]) -> Check:
    scores = bands["days"] * bands["mean_error"] ** 2
    worst = scores.argmax()
    return Check.of(
        "residuals_by_tenure",
        f"most off near day {bands['tenure'][worst]:.0f}, by {bands['mean_error'][worst]:+.2f} sd",
        float(chdtrc(len(scores), scores.sum())),
        Note(
            "The learning curve misses the data at some tenures. Try another ", Option("curve"), "."
        ),
        "Workers do not improve as the fitted curve says, so the cut-offs are too strict on some "
        "days and too lenient on others.",
    )


def _normality_check(panel: Panel, scenario: Scenario, errors: Floats) -> Check:
    """Jarque and Bera's test. A mean of a few tasks is only nearly normal, and has some leeway."""
    standard = (errors - errors.mean()) / errors.std()
    squares = standard**2
    skewness, kurtosis = np.mean(squares * standard), np.mean(squares**2) - 3
    leeway = (0.0, 0.0) if panel.weight is None else _NEARLY_NORMAL
    excess = np.maximum(np.abs([skewness, kurtosis]) - leeway, 0)
    has_other_link = scenario.link == "log" or panel.value.min() * panel.value.max() > 1e-9
    return Check.of(
        "normality",
        f"skewness {fixed(skewness, 2)}, excess kurtosis {fixed(kurtosis, 2)}",
        float(chdtrc(2, len(errors) * (excess[0] ** 2 / 6 + excess[1] ** 2 / 24))),
        Note(
            "The daily noise is not normal, so one odd day moves a belief too far. "
            "Look for faulty rows",
            Note(", or try the other ", Option("link")) if has_other_link else "",
            ".",
        ),
        "The figures have more extreme days than the model expects. One odd day can put a sound "
        "worker past a cut-off, and the share let go may differ from the forecast.",
    )


def _independence_check(lags: dict[str, Floats]) -> Check:
    value = lags["value"][0]
    return Check.of(
        "autocorrelation",
        f"{fixed(value, 3)} from one day to the next",
        float(2 * ndtr(-abs(value) / lags["standard_error"][0])),
        "A worker's days are not independent, so the model misjudges how much each one tells.",
        "A worker's days come in runs, so a bad spell can be taken for poor ability. The rule may "
        "let sound workers go, and save less than it promises."
        if value > 0
        else "A worker's good and bad days tend to alternate, so a few days tell more than this "
        "expects, and the cut-offs may be too lenient.",
    )


def _common_rate_check(panel: Panel, scenario: Scenario, errors: Floats) -> Check:
    """Does the trend in a worker's errors so far predict the next, as a rate of their own would?"""
    shape, weight = scenario.shape(panel.day), panel.weights
    shape = shape - shape.mean()
    seen = panel.sums_before(weight)
    gain = np.sqrt(weight) * (seen * shape - panel.sums_before(weight * shape)) / (seen + 1)
    weights = np.where(panel.seen >= 2, gain * panel.sums_before(gain * errors), 0.0)
    size = math.sqrt(np.sum(weights**2))
    z = float(np.sum(weights * errors) / size) if size else 0.0
    return Check.of(
        "common_learning_rate",
        f"z = {fixed(z, 2)} for workers' own trends" if size else "untested: nobody has three days",
        float(ndtr(-z)) if size else 1.0,
        Note(
            "Learning rates seem to differ between workers. The model gives all the same rate, "
            "so it judges a slow starter who learns fast too harshly. Add ",
            Option("individual_rates", True),
            ".",
        ),
        "Some workers improve faster than others, and this takes all to improve alike. An early "
        "review may let go a slow starter who would have become good, and save less than promised.",
    )


def _equal_noise_check(panel: Panel, errors: Floats) -> Check:
    """Does the size of a worker's errors so far predict the size of the next?"""
    sizes = np.abs(errors) - np.abs(errors).mean()
    products = sizes * panel.sums_before(sizes) / (panel.seen + 20)
    spread = math.sqrt(np.sum(products**2))
    z = float(products.sum() / spread) if spread else 0.0
    hint = Note(" If they do fewer tasks a day, give ", Option("volume"), ".")
    return Check.of(
        "equal_noise",
        f"z = {fixed(z, 2)} for workers' own spreads",
        float(ndtr(-z)),
        "Some workers' days vary more than others'. The model gives all the same noise, so it is "
        "too sure of the erratic ones." + (hint if panel.weight is None else ""),
        "Some workers' figures swing more than others'. They are likelier to be let go by bad "
        "luck, and the saving is less sure than it looks.",
    )


def _groups_check(panel: Panel, scenario: Scenario) -> Check:
    """A likelihood ratio test of one group, normal or skewed, against two normal ones.

    All have the fitted mean and variance. Counts and rates are skewed, and are still one group.
    """
    sums = np.add.reduceat(evidence(panel, scenario), panel.starts, axis=1)
    sums = sums[:, :: 1 + sums.shape[1] // _MOST_FOR_GROUPS]
    belief, wf = Posterior.after(sums, scenario.prior_covariance), sums[2] if len(sums) > 2 else 0.0
    # Each worker's level against an average hire's, and its precision under the model
    spread = belief.variance, belief.covariance, belief.rate_variance
    precision = sums[0] - sums[0] ** 2 * variance_along(spread, wf / sums[0])
    level = (sums[1] - sums[0] * belief.ability - wf * belief.rate) / precision
    between = np.array([0.6, 0.75, 0.87, 0.95])[:, None, None] / precision.max()
    within = 1 / precision - between

    def gain(points: Floats, shares: Floats) -> float:
        """In deviance, where most of ability's variance is that of those standardised points."""
        squares = (level - points[:, None] * between**0.5) ** 2 / within
        each = 2 * np.log(shares @ np.exp(-squares / 2) + 1e-300) - np.log(within[:, 0] * precision)
        return float(np.sum(each + level**2 * precision, axis=1).max())

    small = np.geomspace(max(0.04, 2.5 / len(level)), 0.5, 9)
    pairs = [(x, 1 - x) for x in (*small, *(1 - small))]
    groups = max(gain(np.array([b, -a]) / math.sqrt(a * b), np.array([a, b])) for a, b in pairs)
    even = np.full(_POINTS, 1 / _POINTS)
    skewed = [gammaincinv(shape, even.cumsum() - even / 2) for shape in (1, 2, 4, 16)]
    one = max(gain(side * (x - x.mean()) / x.std(), even) for x in skewed for side in (-1, 1))
    ratio = max(groups - max(one - _SKEW_COST, 0.0), 0.0)
    return Check.of(
        "two_groups",
        f"deviance {fixed(ratio, 1)} less with two groups of workers",
        float(chdtrc(2, ratio)),
        Note(
            "Workers' abilities fall into two groups, as when some do other work. If a column "
            "tells them apart, give it to ",
            Option("adjust_for"),
            ", or fit each group alone with ",
            Option("where"),
            ".",
        ),
        "The workers fall into two distinct groups, as if they did different jobs. Find out why "
        "before acting: the rule may let a whole group go for its work, and save far less than "
        "it promises.",
        STRICT,
    )


def _quitting_check(panel: Panel, scenario: Scenario, quit: NDArray[np.bool_]) -> Check:
    """A log-rank test: did those who quit look unlike the others who had reached the same day?"""
    sums = np.array([panel.sums_before(term) + term for term in evidence(panel, scenario)])
    belief = Posterior.after(sums, scenario.prior_covariance)
    ability, _ = belief.forecast(scenario.shape(panel.day))
    last = panel.starts + panel.counts - 1
    leaving = last[quit[panel.worker[last]]]
    present = np.maximum(np.bincount(panel.day), 1)
    ability -= (np.bincount(panel.day, ability) / present)[panel.day]
    quits = np.bincount(panel.day[leaving], minlength=len(present))
    pairs = quits * (present - quits) / (present * np.maximum(present - 1, 1))
    spread = math.sqrt(pairs @ np.bincount(panel.day, ability**2))
    z = float(ability[leaving].sum() / spread) if spread else 0.0
    who, effect = ("poorer", "they leave anyway") if z > 0 else ("better", "a good hire stays less")
    return Check.of(
        "quitting_and_ability",
        f"z = {fixed(z, 2)} for poorer workers' quitting more",
        float(2 * ndtr(-abs(z))),
        f"The {who} workers quit more often, and the model gives all the same hazard. It "
        f"overrates the gain from letting workers go, for {effect}.",
        f"The {who} workers quit more often than the rest, so the saving is overstated.",
    )
