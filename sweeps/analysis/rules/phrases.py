"""Rules, policies, parameters and conditions, in a manager's words."""

from collections.abc import Iterable, Iterator, Sequence

from retention import PARAMETERS
from wording import Note, Spelling, in_words, money

# Each follows "the".
_PARAMETERS = {
    "case": "case",
    "prior_mean": "usual level of new hires",
    "prior_variance": "spread of ability between hires",
    "noise_variance": "spread of one worker's days",
    "design_effect": "length of slumps and streaks",
    "learning_rate": "pace of learning",
    "learning_rate_variance": "spread in how fast hires learn",
    "learning_correlation": "tie between ability and pace of learning",
    "annual_improvement": "improvement in the first year",
    "quit_probability": "daily chance of quitting",
    "mean_tenure": "usual length of a stay",
    "quit_shape": "timing of quits",
    "quit_hazard": "pattern of quits",
    "discount_factor": "weight given to the future",
    "annual_discount_rate": "yearly discount rate",
    "periods_per_year": "number of working days in a year",
    "unit_cost": "price put on performance",
    "hiring_cost": "cost of a hire",
    "firing_cost": "cost of letting a worker go",
    "quitting_cost": "cost of a worker's quitting",
    "link": "scale on which hires differ",
    "curve": "shape of the learning curve",
    "curve_scale": "time that learning takes",
    "review_every": "number of days between reviews",
    "first_review": "day of the first review",
    "probation_days": "length of probation",
    "vacancy_days": "length of a vacancy",
    "vacancy_cost": "daily cost of a vacancy",
}
# The low and the high end of parameters whose numbers run against what a manager would expect
_ENDS = {
    "prior_mean": ("new hires are better", "new hires are worse"),
    "learning_rate": ("hires learn faster", "hires learn more slowly"),
    "quit_shape": ("quits come earlier", "quits come later"),
}
# These are of the model's scale. Beside a measure where higher is better they would mislead, so
# they stand only where a value is given.
_HIGHER_IS = {"prior_mean": "worse", "learning_rate": "slower", "quit_shape": "later"}


def parameter_words(name: str) -> str:
    """A parameter, or ``case``, as a phrase to follow "the"."""
    return _PARAMETERS.get(name) or name.replace("_", " ")


def scale_words(name: str) -> str:
    """The same before a value, with which way it runs where the name does not say."""
    way = f" (higher is {_HIGHER_IS[name]})" if name in _HIGHER_IS else ""
    return parameter_words(name) + way


def end_words(name: str) -> tuple[str, str]:
    """That a parameter is low, and that it is high, as clauses."""
    words = scale_words(name)
    return _ENDS.get(name, (f"the {words} is low", f"the {words} is high"))


def days_in_words(days: Sequence[int]) -> str:
    return f"day{'s' * (len(days) > 1)} {in_words(days)}"


def condition_words(text: str, currency: str = "") -> str:
    """NAME<=VALUE, NAME>=VALUE or NAME=VALUE, as a clause."""
    name, _, value = text.partition("=")
    if not name.endswith(("<", ">")):
        label = value[1:-1] if value.startswith('"') else value
        return f"the {parameter_words(name)} is “{label}”"
    name, side = name[:-1], "less" if name.endswith("<") else "more"
    unit = PARAMETERS[name].unit if name in PARAMETERS else ""
    if unit == "cost":
        value = money(float(value), currency, digits=8)
    elif name in ("mean_tenure", "curve_scale", "probation_days", "vacancy_days"):
        value += " days"
    return f"the {scale_words(name)} is {value} or {side}"


def policy_words(name: str) -> str:
    """A policy as the object of a sentence."""
    known = {"never": "never screening", "optimal": "each scenario's own optimum"}
    return known.get(name, f"the policy “{name}”")


def caution_lines(cautions: Iterable[Note], spelling: Spelling) -> Iterator[str]:
    """What each caution means, and under that what was found, with options as one edge has them."""
    for caution in cautions:
        if caution.meaning in caution:
            yield f"Caution: {caution.spelt(spelling)}"
        else:
            yield f"Caution: {caution.meaning}"
            yield f"  {caution.spelt(spelling)}"
