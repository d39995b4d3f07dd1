"""The figures of a recommendation, and how they are stored."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, Self

import numpy as np

from retention import Measure, Rule
from retention.arrays import Floats
from wording import Note, cautions_among

from ...logs.advice.replay.result import Replay
from .regions import Region

# Cut-offs that are typed or stored are finite, and under the log link above 0. These are beyond
# every average.
_HUGE, _TINY = 1e300, 1e-300


def workers_alike(notes: Iterable[str]) -> bool:
    """Whether an answer's notes say that the log cannot tell workers apart."""
    codes = {Note(note).code for note in notes}
    return "alike_workers" in codes and ("individual_rates" not in codes or "alike_rates" in codes)


class Review(NamedTuple):
    """A review day, its cut-off as it is measured, and the mean share of hires let go at it.

    ``spread`` is about one deviation of hires' averages there, in measured units.
    """

    day: int
    cutoff: float
    fired: float
    spread: float


def finite_cutoff(cutoff: float, link: str) -> float:
    """A cut-off that can be typed. One that lets everybody go becomes a number that does."""
    return float(np.clip(cutoff, _TINY if link == "log" else -_HUGE, _HUGE))


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What a search found. ``Recommendation`` describes the fields, and puts them into words."""

    rule: Rule
    reviews: tuple[Review, ...]
    link: str
    criterion: str
    scenarios: int
    mean_cost: float
    compare_with: str
    baseline_fired_fraction: float
    saving: float
    saving_pct: float
    annual_saving: float
    annual_saving_se: float
    annual_saving_low: float
    annual_saving_high: float
    chance_better: float
    chance_worse: float
    not_better_where: tuple[Region, ...]
    mean_regret_pct: float
    worst_regret_pct: float
    worst_regret: float
    currency: str
    positions: float
    notes: tuple[str, ...]
    annual_savings: Floats = field(repr=False, compare=False)
    measure: Measure = field(default_factory=Measure)
    better_policy: str | None = None
    standing_cost: float | None = None
    replay: Replay | None = None
    study_policies: tuple[str, ...] = ()

    @property
    def cutoffs(self) -> dict[int, float]:
        """The cut-offs by day, as they are measured. A review that lets nobody go has none."""
        days = self.rule.cutoffs
        return {r.day: finite_cutoff(r.cutoff, self.link) for r in self.reviews if r.day in days}

    @property
    def direction(self) -> str:
        """The side of a cut-off on which a hire is let go: "above" or "below"."""
        return self.measure.direction

    @property
    def average(self) -> str:
        """The mean of a hire's days that the cut-offs apply to: "plain" or "geometric"."""
        return self.measure.average_under(self.link)

    @property
    def fire_above(self) -> dict[int, float]:
        """The cut-offs on the model's scale, which are ``cutoffs`` unless higher is better."""
        return dict(self.rule.cutoffs)

    @property
    def fired_fraction(self) -> float:
        """The mean share of hires who are let go."""
        return sum(review.fired for review in self.reviews)

    @property
    def cautions(self) -> tuple[Note, ...]:
        """The notes that bear on the answer. Each says in its ``meaning`` how."""
        return cautions_among(self.notes)

    @property
    def standing_loss_pct(self) -> float | None:
        """What the standing rule costs over this one, in per cent of this one's mean cost."""
        if self.standing_cost is None:
            return None
        loss = self.standing_cost - self.mean_cost
        return 100 * loss / abs(self.mean_cost) if self.mean_cost else loss and loss * math.inf

    def to_dict(self) -> dict[str, Any]:
        """Everything but each scenario's saving, fit for JSON. ``from_dict`` reads it back."""
        first = {
            "cutoffs": self.cutoffs,
            "direction": self.direction,
            "average": self.average,
            "measure": self.measure.name,
            "adjusted_for": list(self.measure.adjusted_for),
            "cautions": [each.to_dict() for each in self.cautions],
            "fire_above": self.fire_above,
        }
        own = (f.name for f in fields(self) if f.repr and f.name not in ("rule", "measure"))
        return (
            first
            | {name: getattr(self, name) for name in own}
            | {
                "reviews": [review.day for review in self.reviews],
                "fired": {review.day: review.fired for review in self.reviews},
                "spreads": {r.day: r.spread for r in self.reviews if math.isfinite(r.spread)},
                "fired_fraction": self.fired_fraction,
                "not_better_where": [region._asdict() for region in self.not_better_where],
                "replay": self.replay and self.replay.to_dict(),
                "note_details": [Note(note).to_dict() for note in self.notes],
            }
        )

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        """What ``to_dict`` described, also by way of JSON. Its ``annual_savings`` are empty."""
        link, below = stored["link"], stored["direction"] == "below"
        measure = Measure(stored["measure"], below, stored["average"], stored["adjusted_for"])
        cutoffs, fired, spreads = (
            {int(day): x for day, x in stored[key].items()}
            for key in ("cutoffs", "fired", "spreads")
        )
        ends = {_HUGE: math.inf, -_HUGE: -math.inf, _TINY: 0.0}
        cutoffs = {day: ends.get(cutoff, cutoff) for day, cutoff in cutoffs.items()}
        nobody = float(measure.from_model(math.inf, link))
        plain = {f.name: stored.get(f.name) for f in fields(cls)}
        # JSON has no NaN.
        plain |= {
            f.name: math.nan for f in fields(cls) if f.type is float and plain[f.name] is None
        }
        built = {
            "rule": measure.rule(cutoffs, link),
            "reviews": tuple(
                Review(day, cutoffs.get(day, nobody), fired[day], spreads.get(day, math.inf))
                for day in stored["reviews"]
            ),
            "not_better_where": tuple(
                Region(**each | {"conditions": tuple(each["conditions"])})
                for each in stored["not_better_where"]
            ),
            "notes": tuple(map(Note.from_dict, stored["note_details"])),
            "annual_savings": np.empty(0),
            "measure": measure,
            "study_policies": tuple(stored.get("study_policies", ())),
            "replay": stored["replay"] and Replay.from_dict(stored["replay"]),
        }
        return cls(**plain | built)  # type: ignore[arg-type]
