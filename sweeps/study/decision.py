"""``[decision]``: the question that each version of a study answers."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from retention import InputError

from .axes import read_days
from .faults import Faults, finite, text_fault

DECISION_KEYS = ("reviews", "tolerance", "report")
MOST_REVIEWS = 24
_LONGEST_PATH = 1000


@dataclass(frozen=True)
class Decision:
    """A study's ``[decision]`` table. With one, each version stores its recommendation.

    Parameters
    ----------
    reviews
        The days after which the rule may let a hire go. None leaves them to ``recommend``.
    tolerance
        The per cent of the cost that the standing rule may lose before the answer has changed.
    report
        The HTML report that is written with each version, relative to the study file.

    Examples
    --------
    >>> from sweeps import Study
    >>> Study(axes={"hiring_cost": [5, 10]}, decision=Decision(reviews=(20, 5))).decision
    Decision(reviews=(5, 20), tolerance=0.1, report=None)
    """

    reviews: tuple[int, ...] | None = None
    tolerance: float = 0.1
    report: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """The table as a study writes it."""
        return {key: value for key, value in asdict(self).items() if value is not None}

    @classmethod
    def from_dict(cls, table: Mapping[str, Any]) -> "Decision":
        """The decision that ``to_dict`` described."""
        days = tuple(table["reviews"]) if "reviews" in table else None
        return cls(days, table.get("tolerance", cls.tolerance), table.get("report"))


def read_decision(table: Mapping[str, Any], faults: Faults) -> Decision:
    """The decision, from those of its keys that have no fault."""
    readers = {"reviews": _reviews, "tolerance": _tolerance, "report": _report}
    sound: dict[str, Any] = {}
    for key, written in table.items():
        with faults.at(f"decision.{key}"):
            sound[key] = readers[key](written)
    return Decision.from_dict(sound)


def _reviews(written: object) -> tuple[int, ...]:
    if not 0 < len(days := read_days(written)) <= MOST_REVIEWS:
        raise InputError(
            f"has {len(days)} days, but a rule is sought for 1 to {MOST_REVIEWS}. "
            "A few days, closer together at first, save nearly as much as many."
        )
    return days


def _tolerance(written: object) -> float:
    if (tolerance := finite(written)) is None or not 0 <= tolerance <= 100:
        raise InputError(
            f"has {written!r}, but it must be a number from 0 to 100, without quotes or a % sign: "
            "0.1 is 0.1% of the cost."
        )
    return float(tolerance)


def _report(written: Any) -> str:
    if fault := text_fault(written, _LONGEST_PATH):
        raise InputError(fault)
    if not written.lower().endswith((".html", ".htm")):
        raise InputError(f"has {written!r}, but a report's name must end in .html.")
    return str(written)
