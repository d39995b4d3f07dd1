"""``Measure``: what is measured, which way is better, and on which average a rule reads it."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wording import Note, Option, in_words, rounded, suggest

from ..arrays import DayFunction, Floats, plain
from ..errors import InputError
from ..scenario.limits import tenures
from ..scenario.links import LINKS
from ..scenario.scenario import Scenario
from ..scenario.tables import DayTable
from .averages import Average, gap_of, gaps_of
from .rule import Rule

AVERAGES = ("plain", "geometric")


@dataclass(frozen=True)
class Measure:
    """The figure on which workers are judged. Every cut-off, read or shown, passes through it.

    The model's Z is a cost. Where higher is better, Z is 1/x under the log link and -x under the
    identity link, and a worker is let go *below* a cut-off. A ``Rule`` holds cut-offs on Z.

    Parameters
    ----------
    name
        What the figure is called, such as "crates an hour".
    higher_is_better
        Whether the figure is an output, and not a time or a cost.
    average
        ``"plain"`` or ``"geometric"``: the mean of a worker's days that a cut-off applies to. None
        is the link's own, which is geometric under the log link and plain under the identity link.
    adjusted_for
        What was taken out of each day's figure, such as the kind of task.

    Examples
    --------
    >>> crates = Measure("crates an hour", higher_is_better=True, average="plain")
    >>> crates.describe("log"), crates.direction
    ('average crates an hour', 'below')
    >>> rule = crates.rule({10: 8.0}, "log")
    >>> rule
    Rule({10: 0.125}, average='harmonic')
    >>> crates.cutoffs(rule, "log")
    {10: 8.0}
    """

    name: str = ""
    higher_is_better: bool = False
    average: str | None = None
    adjusted_for: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if faults := _faults(self.name, self.higher_is_better, self.average, self.adjusted_for):
            raise InputError(*faults)
        object.__setattr__(self, "higher_is_better", bool(self.higher_is_better))
        object.__setattr__(self, "adjusted_for", tuple(self.adjusted_for))

    def to_dict(self) -> dict[str, Any]:
        """The fields that are not at their defaults, fit for JSON and for TOML."""
        found = asdict(self) | {"adjusted_for": list(self.adjusted_for)}
        return {name: value for name, value in found.items() if value}

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "Measure":
        """The measure that ``to_dict`` described."""
        known = [field.name for field in fields(cls)]
        if unknown := [key for key in values if key not in known]:
            raise InputError(
                *(f"{key} is not part of a measure. {suggest(key, known)}" for key in unknown)
            )
        return cls(**values)

    # In words

    @property
    def direction(self) -> Literal["above", "below"]:
        """The side of a cut-off on which a worker is let go."""
        return "below" if self.higher_is_better else "above"

    @property
    def keyword(self) -> str:
        """The option that takes cut-offs in this measure: ``fire_above`` or ``fire_below``."""
        return f"fire_{self.direction}"

    def average_under(self, link: str) -> str:
        """``"plain"`` or ``"geometric"``. Refuses a geometric mean under the identity link."""
        if _is_log(link):
            return self.average or "geometric"
        if self.average == "geometric":
            raise InputError(
                Note(
                    Option("average", "geometric"),
                    " needs the log link: under the identity link a figure may be 0 or less. Use ",
                    Option("average", "plain"),
                    ".",
                    code="geometric-needs-log",
                )
            )
        return "plain"

    def average_words(self, link: str) -> str:
        """What the average is called in a sentence."""
        return "average" if self.average_under(link) == "plain" else "geometric mean"

    def describe(self, link: str) -> str:
        """What a cut-off applies to, as in "average handle time, adjusted for queue"."""
        words = self.average_words(link)
        if self.name:
            words += f" {self.name}" if words == "average" else f" of {self.name}"
        return (
            f"{words}, adjusted for {in_words(self.adjusted_for)}" if self.adjusted_for else words
        )

    # Figures and cut-offs, between the measure's units and the model's

    def to_model(self, figure: ArrayLike, link: str) -> Floats:
        """Measured figures or cut-offs as the model's Z. Under the log link, 0 and inf swap."""
        values = np.asarray(figure, float)
        if not self.higher_is_better:
            return plain(values)
        if not _is_log(link):
            return plain(0.0 - values)
        with np.errstate(divide="ignore", over="ignore"):
            return plain(1 / (np.maximum(values, 0.0) + 0.0))

    def from_model(self, figure: ArrayLike, link: str) -> Floats:
        """The model's Z as measured figures or cut-offs. The conversion is its own inverse."""
        return self.to_model(figure, link)

    def keeps_all(self, cutoff: ArrayLike, link: str) -> NDArray[np.bool_]:
        """Whether a measured cut-off is one that no average can pass."""
        return np.asarray(np.equal(self.to_model(cutoff, link), math.inf))

    def keeps_none(self, cutoff: ArrayLike, link: str) -> NDArray[np.bool_]:
        """Whether a measured cut-off is one that every average passes."""
        least = 0.0 if _is_log(link) else -math.inf
        return np.asarray(np.less_equal(self.to_model(cutoff, link), least))

    # Rules

    def rule_average(self, link: str) -> Average:
        """This average as one of Z, which is how ``Rule`` and ``RuleCosts`` name it."""
        if self.average_under(link) == "geometric" or not _is_log(link):
            return None
        return "harmonic" if self.higher_is_better else "plain"

    def rule(self, cutoffs: Mapping[int, float], link: str) -> Rule:
        """The rule that lets a worker go beyond those measured cut-offs, by day."""
        given = Rule(cutoffs)
        if _is_log(link):
            given.check_positive()
        on_model = {day: float(self.to_model(x, link)) for day, x in given.cutoffs.items()}
        return Rule(on_model, self.rule_average(link))

    def cutoffs(self, rule: Rule, link: str, scenario: Scenario | None = None) -> dict[int, float]:
        """A rule's cut-offs as they are measured. One on another average needs a ``scenario``."""
        average = self.rule_average(link)
        if scenario is not None:
            rule = rule.restated(scenario, average)
        elif _is_log(link) and rule.average != average:
            raise InputError(
                f"The rule is not on the {self.average_under(link)} mean of this measure, and the "
                "conversion differs between scenarios. Give the scenario."
            )
        found = {day: float(self.from_model(x, link)) for day, x in rule.cutoffs.items()}
        if self.higher_is_better and _is_log(link):  # 1/(1/x) can miss x in its last digit.
            return {day: rounded(x, 15) for day, x in found.items()}
        return found

    def given_rule(
        self,
        link: str,
        fire_above: Mapping[int, float] | None = None,
        fire_below: Mapping[int, float] | None = None,
    ) -> Rule | None:
        """The rule that a user gave under either name, or None.

        Where higher is better, ``fire_above`` is on the model's scale and the link's own average.
        Show ``fire_above_note`` then.
        """
        above, below = Option("fire_above"), Option("fire_below")
        if fire_above is not None and fire_below is not None:
            raise InputError(Note("Give either ", above, " or ", below, ".", code="two-directions"))
        if fire_below is not None:
            if not self.higher_is_better:
                raise InputError(
                    Note(
                        *(below, " would let the best workers go, since lower is better here. "),
                        *("Use ", above, ", or say ", Option("higher_is_better", True), "."),
                        code="wrong-direction",
                    )
                )
            return self.rule(fire_below, link)
        if fire_above is None:
            return None
        return Rule(fire_above) if self.higher_is_better else self.rule(fire_above, link)

    def fire_above_note(self, link: str) -> Note | None:
        """What a user who gave ``fire_above`` must be told, if higher is better."""
        if not self.higher_is_better:
            return None
        scale = "1 over the geometric mean" if _is_log(link) else "minus the average"
        return Note(
            "Higher is better here, so ",
            Option("fire_above"),
            f" is read on the model's scale, as {scale}. For cut-offs as they are measured, use ",
            Option("fire_below"),
            ".",
            code="fire-above-on-model-scale",
        )

    # Cut-offs on the link's own average of Z, as ``boundary_to_cutoff`` gives them

    def gap(self, scenario: Scenario, tenure: ArrayLike) -> Floats:
        """By tenure, ln of this average of Z over the link's own. See ``policies.averages``."""
        return plain(gap_of(scenario, tenures(tenure, 1), self.rule_average(scenario.link)))

    def gaps(
        self,
        tenure: ArrayLike,
        *,
        curve: str | Mapping[str, Any] | DayFunction,
        learning_rate: ArrayLike,
        noise_variance: ArrayLike,
        curve_scale: ArrayLike = 1.0,
        design_effect: ArrayLike = 1.0,
        learning_rate_variance: ArrayLike = 0.0,
    ) -> Floats:
        """``gap`` under the log link for many scenarios that have one form of curve.

        The parameters broadcast, and the result has a last dimension for the tenures.
        """
        form = DayTable.of("curve", curve) if isinstance(curve, Mapping) else curve
        values = curve_scale, learning_rate, learning_rate_variance, noise_variance, design_effect
        return gaps_of(tenures(tenure, 1).ravel(), self.rule_average("log"), form, *values)

    def from_own_average(self, cutoff: ArrayLike, link: str, gap: ArrayLike) -> Floats:
        """The measured cut-offs that let go as many as those on the link's own average of Z."""
        factor = 1.0 if self.rule_average(link) is None else np.exp(gap)
        with np.errstate(over="ignore"):
            return self.from_model(np.multiply(cutoff, factor), link)

    def to_own_average(self, cutoff: ArrayLike, link: str, gap: ArrayLike) -> Floats:
        """The inverse of ``from_own_average``."""
        factor = 1.0 if self.rule_average(link) is None else np.exp(gap)
        with np.errstate(over="ignore"):
            return plain(np.divide(self.to_model(cutoff, link), factor))


def _is_log(link: str) -> bool:
    if link not in LINKS:
        raise InputError(f"link has {link!r}, which is not a link. {suggest(str(link), LINKS)}")
    return link == "log"


def _faults(name: object, higher: object, average: object, adjusted_for: object) -> list[Note]:
    def fault(option: Option, value: object, rule: str) -> Note:
        return Note(option, f" has {value!r}, but it must be {rule}.", code="bad-value")

    faults = []
    if not isinstance(name, str):
        faults.append(fault(Option("name", flag="measure"), name, "text"))
    if not isinstance(higher, bool | np.bool_):
        faults.append(fault(Option("higher_is_better"), higher, "true or false"))
    if not (average is None or (isinstance(average, str) and average in AVERAGES)):
        faults.append(fault(Option("average"), average, in_words(map(repr, AVERAGES), "or")))
    names = adjusted_for if isinstance(adjusted_for, list | tuple) else [None]
    if not all(isinstance(each, str) for each in names):
        faults.append(fault(Option("adjusted_for"), adjusted_for, "a list of names"))
    return faults
