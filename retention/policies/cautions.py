"""Cautions about a rule: that its units are likely wrong, or that its average is priced roughly."""

import math
from collections.abc import Iterable
from statistics import NormalDist

import numpy as np

from wording import Note, Option, brief, caution

from ..arrays import Floats, Ints
from ..beliefs import variance_along
from ..scenario.links import LINKS
from ..scenario.scenario import Scenario
from .measure import Measure
from .rule import Rule

_NOBODY, _EVERYBODY = 0.001, 0.99
_ROUGH_NOISE = 0.5  # Above this σ², a plain mean may be priced more than 1.5 points out.


def rule_cautions(
    rule: Rule,
    scenarios: Scenario | Iterable[Scenario],
    measure: Measure | None = None,
    name: str = "Your rule",
) -> tuple[Note, ...]:
    """A caution if a rule's cut-offs lie beyond all hires' averages, on either side.

    Parameters
    ----------
    rule
        The user's rule.
    scenarios
        One scenario, or a sample of a study's, over which the share let go is averaged.
    measure
        In whose units the caution says where most hires' averages lie.
    name
        What the sentence calls the rule.

    Returns
    -------
    tuple of Note
        One caution, with the code ``rule-keeps-all`` or ``rule-keeps-none``, or none.

    Examples
    --------
    >>> [note.code for note in rule_cautions(Rule({20: 60.0}), Scenario())]
    ['rule-keeps-all']
    """
    sample = [scenarios] if isinstance(scenarios, Scenario) else list(scenarios)
    if not (sample and rule.cutoffs):
        return ()
    measure, days = measure or Measure(), np.array(list(rule.cutoffs))
    # How many deviations each cut-off lies above hires' mean, were nobody let go before it
    heights = np.array([rule.surprises(s)[days - 1] / days / _spread(s, days) for s in sample])
    part = np.mean([NormalDist().cdf(-height) for height in heights.min(axis=1)])
    if _NOBODY <= part <= _EVERYBODY:
        return ()
    middle = np.argsort(heights.min(axis=1))[len(sample) // 2]
    usual = _usual(sample[middle], days[[heights[middle].argmin()]], measure)
    return tuple(filter(None, [units_caution(float(part), measure, name, usual)]))


def units_caution(
    let_go: float, measure: Measure | None = None, name: str = "Your rule", usual: str = ""
) -> Note | None:
    """The same caution, from the share of those reviewed whom a rule lets go.

    ``usual`` is a sentence that says where workers' averages lie.
    """
    if math.isnan(let_go) or _NOBODY <= let_go <= _EVERYBODY:
        return None
    who, code = ("nobody", "all") if let_go < _NOBODY else ("everybody", "none")
    meaning = (
        f"{name} would let almost {who} go, so its cut-offs may be in the wrong units. "
        "Until they are checked, a saving against it says little."
    )
    units = f" They should be in {measure.name}." if measure and measure.name else ""
    return caution(f"{meaning}{units} {usual}".strip(), code=f"rule-keeps-{code}", meaning=meaning)


def average_cautions(
    scenarios: Scenario | Iterable[Scenario], measure: Measure
) -> tuple[Note, ...]:
    """A caution if days are so noisy, in most scenarios, that a plain mean is priced roughly.

    Parameters
    ----------
    scenarios
        One scenario, or a sample of a study's.
    measure
        The figure on which workers are judged.

    Returns
    -------
    tuple of Note
        One caution, or none.

    Examples
    --------
    >>> [note.code for note in average_cautions(Scenario(), Measure(average="plain"))]
    ['plain-average-rough']
    """
    sample = [scenarios] if isinstance(scenarios, Scenario) else list(scenarios)
    noise = [s.noise_variance if measure.rule_average(s.link) else 0.0 for s in sample]
    if not sample or (usual := float(np.median(noise))) <= _ROUGH_NOISE:
        return ()
    rough = caution(
        f"With a noise_variance of {brief(usual, 2)}, single days can sway a plain mean, so a rule "
        "on it saves less than is shown, and the share let go may be some points out. With ",
        Option("average", "geometric"),
        " the figures are exact.",
        code="plain-average-rough",
        meaning="Single days vary so much that a few can sway a worker's average. The saving is "
        "likely to be somewhat smaller than is shown, and the share let go may be a little out.",
    )
    return (rough,)


def _spread(s: Scenario, days: Ints) -> Floats:
    """The deviation between hires of the mean of g⁻¹(Z) over so many days."""
    shape = s.shape(np.arange(1.0, days.max() + 1)).cumsum()[days - 1] / days
    between = np.maximum(variance_along(s.prior_covariance, shape), 0.0)
    return np.asarray(np.sqrt(between + s.belief_noise_variance / days))


def _usual(s: Scenario, day: Ints, measure: Measure) -> str:
    levels = s.prior_mean + s.mean_learning(day) + np.array([-2.0, 2.0]) * _spread(s, day)
    with np.errstate(over="ignore"):
        ends = LINKS[s.link].forward(levels)
    low, high = sorted(measure.from_own_average(ends, s.link, measure.gap(s, day)).tolist())
    return (
        f"After day {day[0]}, most hires' {measure.average_words(s.link)} is between "
        f"{brief(low, 3)} and {brief(high, 3)}."
    )
