"""The settings of a study that, with a scenario's values and the code, decide its results."""

from dataclasses import dataclass
from functools import cached_property

from retention import DEFAULT_HORIZON, Rule

_ROUND_STEPS = (10, 15, 20, 25, 30, 40, 50, 60, 75)


def default_tenures(horizon: int) -> tuple[int, ...]:
    """Every day up to 20, then round values that thin out to the horizon."""
    rounds = (step * 10**power for power in range(len(str(horizon))) for step in _ROUND_STEPS)
    return tuple(sorted({day for day in (*range(1, 21), *rounds, horizon) if day <= horizon}))


@dataclass(frozen=True)
class OwnPolicy:
    """An entry of ``[policies]``: a cut-off for each day, or with none, the best on those days."""

    name: str
    days: tuple[int, ...]
    cutoffs: tuple[float, ...] | None = None

    @cached_property
    def rule(self) -> Rule | None:
        """The rule, if it is the same in every scenario."""
        if self.cutoffs is None:
            return None
        return Rule(dict(zip(self.days, self.cutoffs, strict=True)))


@dataclass(frozen=True)
class Settings:
    """The study's ``[validation]`` and ``[output]`` tables, resolved.

    A study fills in ``own`` from its ``policies``.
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
