"""What is allowed in a study, but may not be what its writer expects."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from retention import InputError, Scenario
from wording import Note

from .settings import Settings

_MOST_SCENARIOS = 2048


def review_notes(settings: Settings, every: Sequence[int], first: Sequence[int]) -> Iterator[str]:
    """Policies with days that some of those values of ``review_every`` and ``first_review`` bar."""
    latest = max(first)
    for policy in settings.own:
        barred = (day for day in policy.days if day < latest or any(day % n for n in every))
        if day := next(barred, None):
            yield Note(
                f"policies.{policy.name} has day {day}, which review_every or first_review bars in "
                "some or all scenarios. ",
                "A rule is priced as it stands, so it may cost less than the optimal policy."
                if policy.cutoffs
                else "There it lets a hire go only on those of its days that are allowed.",
                code="barred_day",
                about=f"policies.{policy.name}",
            )


def scenario_notes(probes: Iterable[dict[str, Any]]) -> Iterator[str]:
    """The model's own notes, for the first of those scenarios that has any."""
    for values in itertools.islice(probes, _MOST_SCENARIOS):
        with suppress(InputError):
            if notes := Scenario(**values).notes:
                yield from ("In one or more scenarios, " + note for note in notes)
                return
