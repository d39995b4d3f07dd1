"""The settings of a study that, with a scenario's values and the code, decide its results."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from retention import DEFAULT_HORIZON, Measure, Rule

_ROUND_STEPS = (10, 15, 20, 25, 30, 40, 50, 60, 75)
_MODELS_SCALE = Measure()


def default_tenures(horizon: int) -> tuple[int, ...]:
    """Every day up to 20, then round values that thin out to the horizon."""
    rounds = (step * 10**power for power in range(len(str(horizon))) for step in _ROUND_STEPS)
    return tuple(sorted({day for day in (*range(1, 21), *rounds, horizon) if day <= horizon}))


@dataclass(frozen=True)
class OwnPolicy:
    """An entry of ``[policies]``: a cut-off for each day, or with none, the best on those days.

    ``measure`` has as much of the study's measure as bears on the price of the cut-offs.
    """

    name: str
    days: tuple[int, ...]
    cutoffs: tuple[float, ...] | None = None
    measure: Measure = _MODELS_SCALE

    @classmethod
    def of(cls, name: str, entry: Mapping[str, Any], measure: Measure) -> "OwnPolicy":
        """The policy of a recorded entry, in a study with that measure."""
        ((kind, written),) = entry.items()
        if kind == "reviews":
            return cls(name, tuple(written))
        days, cutoffs = zip(*sorted((int(day), x) for day, x in written.items()), strict=True)
        if kind != measure.keyword:  # Where higher is better, fire_above is on the model's scale.
            return cls(name, days, cutoffs)
        average = "plain" if measure.average == "plain" else None
        return cls(name, days, cutoffs, Measure("", measure.higher_is_better, average))

    @property
    def rule(self) -> Rule | None:
        """The rule, if it has cut-offs. Those in a measure are taken under the log link."""
        if self.cutoffs is None or self.measure != _MODELS_SCALE:
            return self.rule_under("log")
        return Rule(dict(zip(self.days, self.cutoffs, strict=True)))

    def rule_under(self, link: str) -> Rule | None:
        """The rule, if it is the same in every scenario of that link."""
        if self.cutoffs is not None and link not in self._rules:
            cutoffs = dict(zip(self.days, self.cutoffs, strict=True))
            self._rules[link] = self.measure.rule(cutoffs, link)
        return self._rules.get(link)

    @cached_property
    def _rules(self) -> dict[str, Rule]:
        return {}


@dataclass(frozen=True)
class Settings:
    """What a study computes for each scenario: its ``[validation]`` and ``[output]`` tables.

    Parameters
    ----------
    hires, seed
        How many hires are simulated to check each scenario, or 0 for none, and their seed.
    screen_until
        For each of these days, a policy that follows the best boundary through it and no further.
    horizon
        The last day for which the boundary is computed to full accuracy.
    tenure
        The days at which boundaries and fractions are stored.
    own
        The study's own policies. A study fills this in from its ``policies``.

    Examples
    --------
    >>> Settings(hires=0, screen_until=(20,)).policies
    ('optimal', 'never', 'screen_20')
    """

    hires: int = 2_000
    seed: int = 1
    screen_until: tuple[int, ...] = (1, 10, 50)
    horizon: int = DEFAULT_HORIZON
    tenure: tuple[int, ...] = default_tenures(DEFAULT_HORIZON)
    own: tuple[OwnPolicy, ...] = ()

    @property
    def policies(self) -> tuple[str, ...]:
        """The labels along the cube's ``policy`` dimension."""
        screens = (f"screen_{day}" for day in self.screen_until)
        return ("optimal", "never", *screens, *(policy.name for policy in self.own))
