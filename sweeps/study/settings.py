"""The settings of a study that, with a scenario's values and the code, decide its results."""

from dataclasses import dataclass

from retention import DEFAULT_HORIZON

# The fields that a scenario had in the first release, whose streams and store format last.
FIRST_FIELDS = frozenset(
    {"prior_mean", "prior_variance", "noise_variance", "learning_rate", "link", "curve"}
    | {"curve_scale", "quit_probability", "quit_shape", "discount_factor"}
    | {"unit_cost", "hiring_cost", "firing_cost", "quitting_cost"}
)
_ROUND_STEPS = (10, 15, 20, 25, 30, 40, 50, 60, 75)


def default_tenures(horizon: int) -> tuple[int, ...]:
    """Every day up to 20, then round values that thin out to the horizon."""
    rounds = (step * 10**power for power in range(len(str(horizon))) for step in _ROUND_STEPS)
    return tuple(sorted({day for day in (*range(1, 21), *rounds, horizon) if day <= horizon}))


@dataclass(frozen=True)
class Settings:
    """The study's ``[validation]`` and ``[output]`` tables, resolved."""

    hires: int = 2_000
    seed: int = 1
    screen_until: tuple[int, ...] = (1, 10, 50)
    horizon: int = DEFAULT_HORIZON
    tenure: tuple[int, ...] = default_tenures(DEFAULT_HORIZON)

    @property
    def policies(self) -> tuple[str, ...]:
        """The labels along the cube's ``policy`` dimension."""
        return ("optimal", "never", *(f"screen_{day}" for day in self.screen_until))
