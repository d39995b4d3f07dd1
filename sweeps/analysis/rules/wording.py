"""Rules, policies and conditions in words."""

from collections.abc import Mapping, Sequence

from wording import cutoff_text, in_words


def days_in_words(days: Sequence[int]) -> str:
    return f"day{'s' * (len(days) > 1)} {in_words(days)}"


def rule_text(cutoffs: Mapping[int, float]) -> str:
    """As ``solve --rule`` takes it."""
    return " ".join(f"{day}={cutoff_text(cutoff)}" for day, cutoff in cutoffs.items())


def condition_words(condition: str) -> str:
    """NAME<=VALUE, NAME>=VALUE or NAME=VALUE, as a clause."""
    name, _, value = condition.partition("=")
    side = {"<": " or less", ">": " or more"}.get(name[-1], "")
    return f"{name.rstrip('<>')} is {value}{side}"


def policy_words(name: str) -> str:
    """A policy as the object of a sentence."""
    known = {"never": "never screening", "optimal": "each scenario's own optimum"}
    return known.get(name, f"the policy “{name}”")
