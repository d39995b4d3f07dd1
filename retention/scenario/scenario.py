"""One employer's problem: who applies, how they learn, when they quit and what things cost."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wording import Note, brief, exact, html_table, suggest

from ..arrays import DayFunction, Floats, plain
from ..beliefs import Covariance, variance_after
from ..errors import InputError
from .curves import CURVES
from .keywords import ScenarioKeywords
from .limits import MAX_DAYS, tenures
from .links import LINKS
from .parameters import DEFAULTS, PARAMETERS, PERIODS_PER_YEAR, fault_in, name_faults
from .spellings import to_fields, without
from .tables import DayTable, table_fault

# What a user's own function or table replaces. Giving these beside it would have no effect.
REPLACED_BY = {
    "curve": ("learning_rate", "annual_improvement", "curve_scale", "learning_rate_variance"),
    "quit_hazard": ("quit_probability", "mean_tenure", "quit_shape"),
}
# What ``to_dict`` leaves out
_UNUSED = {name: p.default for name, p in PARAMETERS.items() if p.optional}
_UNUSED |= {"periods_per_year": PERIODS_PER_YEAR, "quit_hazard": None}
_TYPES = {name: str if p.choices else int if p.whole else float for name, p in PARAMETERS.items()}


@dataclass(frozen=True, init=False)
class Scenario:
    """The parameters of the model, checked and frozen. Those left out are the paper's.

    On day n of a tenure, g⁻¹(Z) = A + h(n) + ε, with A ~ N(prior_mean, prior_variance) and
    ε ~ N(0, noise_variance). ``mean_tenure``, ``annual_discount_rate`` and ``annual_improvement``
    (with ``periods_per_year``) may be given in place of the fields that they spell.

    Parameters
    ----------
    **keywords
        Any of ``PARAMETERS``, and ``quit_hazard``. ``curve`` may also be h(n), and ``quit_hazard``
        is q(n), each as a function or as a table ``{"days": [...], "values": [...]}``.

    Raises
    ------
    InputError
        Listing every fault.

    Examples
    --------
    >>> Scenario(mean_tenure=200).quit_probability
    0.005
    >>> Scenario(curve={"days": [1, 11], "values": [0, -0.2]}).learning([6, 50]).tolist()
    [-0.1, -0.2]
    """

    prior_mean: float
    prior_variance: float
    noise_variance: float
    learning_rate: float
    quit_probability: float
    quit_shape: float
    discount_factor: float
    unit_cost: float
    hiring_cost: float
    firing_cost: float
    quitting_cost: float
    link: str
    curve: str | DayFunction
    curve_scale: float
    quit_hazard: DayFunction | None
    review_every: int
    first_review: int
    probation_days: int
    vacancy_days: float
    vacancy_cost: float
    learning_rate_variance: float
    learning_correlation: float
    design_effect: float
    periods_per_year: float = field(compare=False)  # It changes no decision and no total.

    def __init__(self, **keywords: Unpack[ScenarioKeywords]) -> None:
        values: dict[str, Any] = dict(keywords)
        if values.get("quit_hazard") is None:
            values.pop("quit_hazard", None)
        own = {name: values.pop(name) for name in REPLACED_BY if _is_own(values.get(name))}
        if faults := _faults(values, own):
            raise InputError(*faults)
        for name, value in own.items():
            own[name] = value if _is_function(value) else DayTable.of(name, value)
        given = {
            k: _TYPES[k](v if isinstance(v, str) else float(v) + 0.0) for k, v in values.items()
        }
        self.__dict__.update(to_fields({**DEFAULTS, "quit_hazard": None, **given, **own}))

    def to_dict(self) -> dict[str, Any]:
        """The fields, such that ``Scenario(**scenario.to_dict()) == scenario``.

        Those that extend the paper's model are left out while they have their defaults.
        """
        values = self.__dict__.copy()
        for name, unused in _UNUSED.items():
            if values[name] == unused and not (name == "vacancy_cost" and self.vacancy_days):
                del values[name]
        for name in REPLACED_BY:
            if type(values.get(name)) is DayTable:
                values[name] = values[name].to_dict()
        return values

    def replace(self, **changes: Unpack[ScenarioKeywords]) -> "Scenario":
        """A copy with some parameters changed, under any of their spellings."""
        return Scenario(**without(self.to_dict(), changes), **changes)

    @property
    def has_functions(self) -> bool:
        """Whether the curve or the quit hazard is a user's own function, which a table is not."""
        return _is_function(self.curve) or _is_function(self.quit_hazard)

    @property
    def belief_noise_variance(self) -> float:
        """d·σ², the noise by which beliefs weigh a day. A day's expected cost has σ² alone."""
        return self.design_effect * self.noise_variance

    @property
    def prior_covariance(self) -> Covariance:
        """The variance of ability, its covariance with the learning rate, and the rate's own."""
        aa, bb = self.prior_variance, self.learning_rate_variance
        return aa, self.learning_correlation * math.sqrt(aa) * math.sqrt(bb), bb

    @property
    def cost_scale(self) -> float:
        """What an error in a cost is measured against when the cost itself is smaller.

        With the identity link a cost can be zero, so this is the cost of one σ0 for ever.
        """
        if self.link == "log":
            return 0.0
        return self.unit_cost * math.sqrt(self.prior_variance) / (1 - self.discount_factor)

    @property
    def notes(self) -> tuple[Note, ...]:
        """What a reader of this scenario's results must be told."""
        if not self.vacancy_days:
            return ()
        centre = self.prior_mean + self.learning(1)
        with np.errstate(over="ignore"):
            day = LINKS[self.link].mean(centre, self.prior_variance + self.noise_variance)
        if self.vacancy_cost >= (first_day := self.unit_cost * float(day)):
            return ()
        cheap = Note(
            f"vacancy_cost has {brief(self.vacancy_cost, 6)}, less than the {brief(first_day)} "
            "that a new hire's first day is expected to cost. Cover that is cheaper than a worker "
            "makes letting go pay for its own sake.",
            code="cheap-cover",
            about="vacancy_cost",
        )
        return (cheap,)

    def annual(self, cost: ArrayLike) -> Floats:
        """A discounted total as a cost a year: the level payment of the same worth."""
        return plain(np.multiply(cost, (1 - self.discount_factor) * self.periods_per_year))

    def is_review_day(self, day: ArrayLike) -> NDArray[np.bool_]:
        """Whether the terms of employment allow letting a worker go after that day."""
        n = np.asarray(day)
        return np.asarray((n % self.review_every == 0) & (n >= self.first_review))

    def learning(self, day: ArrayLike) -> Floats:
        """h(n), what experience adds to ability on day n = 1, 2, ..."""
        n = np.asarray(day, dtype=float)
        if callable(self.curve):
            return _call("curve", self.curve, n)
        return self.learning_rate * CURVES[self.curve](n, self.curve_scale)

    def shape(self, day: ArrayLike) -> Floats:
        """f(n), the curve at a rate of 1. A user's own curve has no rate, and stands for itself."""
        if callable(self.curve):
            return self.learning(day)
        return CURVES[self.curve](np.asarray(day, dtype=float), self.curve_scale)

    def mean_learning(self, tenure: ArrayLike) -> Floats:
        """The mean of h(1), ..., h(tenure): what experience adds to a worker's average."""
        days = tenures(tenure, 1)
        if (most := int(days.max(initial=0))) > MAX_DAYS:
            raise InputError(f"tenure has {most}, but the limit is {MAX_DAYS:,} days.")
        return np.asarray(self.learning(np.arange(1.0, most + 1)).cumsum()[days - 1] / days)

    def hazard(self, day: ArrayLike) -> Floats:
        """q(n), the probability that someone who works day n quits after it."""
        n = np.asarray(day, dtype=float)
        if self.quit_hazard is not None:
            return _call("quit_hazard", self.quit_hazard, n, probability=True)
        q, k = self.quit_probability, self.quit_shape
        if k == 1 or q in (0, 1):
            return np.full(n.shape, q)
        with np.errstate(over="ignore", divide="ignore"):
            rise = -(n**k) * np.expm1(k * np.log1p(-1 / n))  # n^k - (n-1)^k, without cancelling
            return np.asarray(-np.expm1(np.log1p(-q) * rise))

    def posterior_variance(self, tenure: ArrayLike) -> Floats:
        """The variance of the belief about ability after that many days."""
        n = np.asarray(tenure, dtype=float)
        with np.errstate(over="ignore"):
            evidence = n * self.prior_variance / self.belief_noise_variance
        return np.asarray(variance_after(self.prior_variance, evidence))

    def _repr_html_(self) -> str:
        rows = [
            (name, "a function" if callable(value) else "a table", "")
            if _is_own(value)
            else (
                name,
                exact(value),
                PARAMETERS[name].description,
            )
            for name, value in self.to_dict().items()
        ]
        return html_table("Scenario", rows, ("parameter", "value", "meaning"), self.notes)


def _is_own(value: object) -> bool:
    """Whether it is a function or a table, in place of a formula's parameters."""
    return not (value is None or type(value) is str) and (
        callable(value) or isinstance(value, Mapping)
    )


def _is_function(value: object) -> bool:
    return callable(value) and not isinstance(value, DayTable)


def _faults(values: dict[str, Any], own: dict[str, Any]) -> list[Note]:
    faults = []
    for name, value in values.items():
        if name == "quit_hazard":
            text = f"has {value!r}, but it must be a function of the day, or a table of days."
            faults.append(fault_in(name, text))
        elif name not in PARAMETERS:
            text = f"is not a parameter. {suggest(name, PARAMETERS)}"
            faults.append(fault_in(name, text, "unknown-parameter"))
        elif fault := PARAMETERS[name].fault(value):
            faults.append(fault_in(name, fault))
    for field_name, value in own.items():
        kind = "function" if _is_function(value) else "table"
        if kind == "table" and (fault := table_fault(field_name, value)):
            faults.append(fault_in(field_name, fault))
        for name in REPLACED_BY[field_name]:
            if name in values and values[name] != DEFAULTS.get(name):
                advice = (
                    "It needs a named curve" if "variance" in name else f"Put it into the {kind}"
                )
                text = f"has no effect when {field_name} is a {kind}. {advice}."
                faults.append(fault_in(name, text, "no-effect"))
    if not faults and values.get("vacancy_days") and "vacancy_cost" not in values:
        text = (
            f"has {float(values['vacancy_days']):g}, but vacancy_cost is not given. Give the cost "
            "of covering a vacant day: free cover would make letting go pay."
        )
        faults.append(fault_in("vacancy_days", text, "no-vacancy-cost"))
    return faults + name_faults(values)


def _call(name: str, function: DayFunction, days: Floats, probability: bool = False) -> Floats:
    """A user's function on an array of days, or day by day if it takes no array."""
    try:
        values = np.array(function(days.copy()), dtype=float)
    except (TypeError, ValueError, IndexError, KeyError):
        values = np.empty(0)
    if values.shape != days.shape:
        values = np.array([function(int(n)) for n in days.flat], dtype=float).reshape(days.shape)
    wrong = ~((values >= 0) & (values <= 1)) if probability else ~np.isfinite(values)
    if wrong.any():
        rule = "a probability is between 0 and 1" if probability else "it must be finite"
        raise InputError(f"{name} gives {values[wrong][0]} on day {days[wrong][0]:g}, but {rule}.")
    return values
