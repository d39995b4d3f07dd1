"""The error for input that the model cannot answer, and help with misspelt names."""

from collections.abc import Iterable
from difflib import get_close_matches

_EVERYDAY: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("turnover", "attrition", "churn"), ("quit_probability", "mean_tenure")),
    "severance": ("firing_cost",),
    "wage": ("unit_cost",),
    "run": ("sweep",),
}


class InputError(ValueError):
    """One or more faults, each saying what was given, what is allowed and what to do."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)


class UnresolvedError(InputError):
    """Finer grids do not agree."""


def suggest(given: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name that was likely meant, or else all of them."""
    names = list(known)
    meant = likely_meant(given, names)
    return f"Did you mean {meant}?" if meant else f"Choose from: {', '.join(names)}."


def likely_meant(given: str, known: Iterable[str]) -> str | None:
    """The known name that a slip, or an everyday word, stands for."""
    names, word = {name.lower(): name for name in known}, given.lower()
    meant = [name for name in _EVERYDAY.get(word.removesuffix("_rate"), ()) if name in names]
    # Short words share letters by chance, so a loose match must at least start alike.
    meant += [
        name
        for name in get_close_matches(word, names)
        if name[0] == word[0] or word in name or get_close_matches(word, [name], cutoff=0.7)
    ]
    return names[meant[0]] if meant else None
