"""Every scenario parameter, declared once. Checks, flags, help and cube attributes follow."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from numbers import Real

from wording import Note, suggest

from .curves import CURVES
from .limits import MAX_HORIZON
from .links import LINKS

PERIODS_PER_YEAR = 250.0

# Scenarios that differ only in these share a backward pass.
SHARED_PASS = ("prior_mean", "unit_cost", "hiring_cost", "vacancy_days", "vacancy_cost")


@dataclass(frozen=True)
class Parameter:
    """One name that a scenario, a flag or a study file takes.

    ``spells`` names the field that an alternative spelling stands for. Only fields have a
    ``default``. ``allows`` tests a finite number, and ``rule`` says the same in words. A ``whole``
    parameter counts days. An ``optional`` one extends the paper's model, and is listed only in
    scenarios that use it.
    """

    name: str
    description: str
    unit: str = "1"
    default: float | str | None = None
    rule: str = "it must be a finite number"
    allows: Callable[[float], bool] = lambda value: True
    choices: tuple[str, ...] = ()
    spells: str | None = None
    advice: Callable[[float], str] = lambda value: ""
    whole: bool = False
    optional: bool = False

    def fault(self, value: object) -> str | None:
        """What is wrong with a value, worded to follow the parameter's name; None if nothing."""
        if self.choices:
            if isinstance(value, str) and value in self.choices:
                return None
            if self.name == "curve" and isinstance(value, Mapping):
                return "has a table, which can stand only as a scenario's or a case's own curve."
            return f"has {value!r}, which is not a {self.name}. {suggest(str(value), self.choices)}"
        if type(value) is not float and (isinstance(value, bool) or not isinstance(value, Real)):
            quoted = ", without quotes" if isinstance(value, str) else ""
            return f"has {value!r}, but it must be a number{quoted}."
        try:
            number = float(value)
        except OverflowError:
            number = math.inf
        if not math.isfinite(number):
            return f"has {number}, but it must be a finite number."
        if not self.allows(number) or (self.whole and not number.is_integer()):
            return f"has {number:.12g}, but {self.rule}. {self.advice(number)}".strip()
        return None


def _positive(name: str, description: str, default: float, unit: str = "1") -> Parameter:
    return Parameter(name, description, unit, default, "it must be above 0", lambda x: x > 0)


def _cost(name: str, description: str) -> Parameter:
    return Parameter(name, description, "cost", 0.0, "a cost is 0 or more", lambda x: x >= 0)


def _days(name: str, description: str, least: int) -> Parameter:
    rule = f"it must be a whole number of days, from {least} to {MAX_HORIZON:,}"
    return Parameter(
        name,
        description,
        "days",
        least,
        rule,
        lambda x: least <= x <= MAX_HORIZON,
        whole=True,
        optional=True,
    )


def _optional(name: str, description: str, unit: str) -> Parameter:
    rule = "it must be 0 or more"
    return Parameter(name, description, unit, 0.0, rule, lambda x: x >= 0, optional=True)


def _as_percentage(value: float) -> str:
    return f"For {value:g}%, write {value / 100:g}." if 1 <= value < 100 else ""


_DECLARED = (
    Parameter("prior_mean", "mean ability of new hires, μ0; lower is better", "ability", -0.4),
    Parameter(
        "prior_variance",
        "variance of ability between hires, σ0²",
        "ability²",
        0.1,
        "a variance is 0 or more",
        lambda x: x >= 0,
    ),
    _positive("noise_variance", "variance of one day's performance, σ²", 1.0, "ability²"),
    Parameter("learning_rate", "learning rate b; negative is improvement", default=-0.1255),
    Parameter(
        "quit_probability",
        "probability of quitting after a day, q",
        default=0.01,
        rule="a probability is between 0 and 1",
        allows=lambda x: 0 <= x <= 1,
        advice=lambda x: f"For a mean of {x:g} days, use mean_tenure." if x > 1 else "",
    ),
    _positive("quit_shape", "shape k of the quit hazard; under 1, it falls with tenure", 1.0),
    Parameter(
        "discount_factor",
        "discount factor for one day, θ",
        default=0.9 ** (1 / PERIODS_PER_YEAR),
        rule="it must be above 0 and below 1",
        allows=lambda x: 0 < x < 1,
        advice=lambda x: "For a yearly rate, use annual_discount_rate.",
    ),
    _positive("unit_cost", "cost of one unit of performance, c", 1.0, "cost"),
    _cost("hiring_cost", "cost of every hire, the first included"),
    _cost("firing_cost", "cost of letting a worker go"),
    _cost("quitting_cost", "cost of a worker's quitting"),
    Parameter("link", "link from ability to performance", default="log", choices=tuple(LINKS)),
    Parameter("curve", "form of the learning curve", default="power", choices=tuple(CURVES)),
    _positive("curve_scale", "scale ζ of the two hyperbolic curves", 1.0, "days"),
    _days("review_every", "a worker may be let go only after every so many days", 1),
    _days("first_review", "nobody is let go before this day", 1),
    _days("probation_days", "letting a worker go costs nothing through this day", 0),
    _optional("vacancy_days", "days that the position is vacant after each departure", "days"),
    _optional("vacancy_cost", "cost of covering the work on one vacant day", "cost"),
    _optional("learning_rate_variance", "variance of the learning rate between hires", "1"),
    Parameter(
        "learning_correlation",
        "correlation of a hire's learning rate with their ability",
        default=0.0,
        rule="a correlation is between -1 and 1",
        allows=lambda x: -1 <= x <= 1,
        optional=True,
    ),
    Parameter(
        "design_effect",
        "how many days tell as much as one independent day, d; above 1 where slumps last",
        default=1.0,
        rule="it must be from 0.001 to 10,000",
        allows=lambda x: 1e-3 <= x <= 1e4,
        optional=True,
    ),
    Parameter(
        "mean_tenure",
        "mean days until quitting",
        "days",
        rule="everyone works at least 1 day",
        allows=lambda x: x >= 1,
        spells="quit_probability",
        advice=lambda x: "For a daily probability, use quit_probability." if x >= 0 else "",
    ),
    Parameter(
        "annual_discount_rate",
        "share of value lost to discounting in a year",
        rule="it must be above 0 and below 1",
        allows=lambda x: 0 < x < 1,
        spells="discount_factor",
        advice=_as_percentage,
    ),
    Parameter(
        "annual_improvement",
        "share by which performance improves in the first year",
        rule="it must be below 1",
        allows=lambda x: x < 1,
        spells="learning_rate",
        advice=_as_percentage,
    ),
    Parameter(
        "periods_per_year",
        f"working days in a year, for all that is annual; {PERIODS_PER_YEAR:g} unless given",
        "days",
        rule="it must be above 0",
        allows=lambda x: x > 0,
    ),
)

PARAMETERS = {parameter.name: parameter for parameter in _DECLARED}
DEFAULTS = {p.name: p.default for p in _DECLARED if p.default is not None}
_SPELLINGS = tuple(p for p in _DECLARED if p.spells)


def fault_in(name: str, text: str, code: str = "bad-value") -> Note:
    """A fault about one parameter, whose name it starts with."""
    return Note(f"{name} {text}", code=code, about=name)


def name_faults(names: Iterable[str]) -> list[Note]:
    """Faults in a set of known parameter names, whatever their values."""
    given = set(names)
    return [
        fault_in(
            p.name,
            f"and {p.spells} are two spellings of one quantity. Give only one.",
            "two-spellings",
        )
        for p in _SPELLINGS
        if p.name in given and p.spells in given
    ]
