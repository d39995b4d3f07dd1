"""Noticing that a study's log is shorter than the one before, as after an export that failed."""

from collections.abc import Mapping
from typing import Any

from wording import Note, Option, caution, in_words

from ..errors import RunError
from ..study.study import Study

_CODE = "shorter_log"
_ONE_IN = 5  # The loss of one row in so many gets the caution.


class HeldBack(RunError):
    """A study with ``[decision]`` has a shorter log than the current version, which stays.

    ``accept_shorter_log=True`` publishes it anyway.

    Attributes
    ----------
    cautions
        How the log is shorter.

    Examples
    --------
    >>> try:
    ...     summary = run("examples/small.toml", "results/small")
    ... except HeldBack as held:
    ...     print(held.cautions[0].meaning)
    """

    outcome = "held"

    def __init__(self, caution: Note) -> None:
        super().__init__(
            Note("The new version is held back. ", caution),
            Note(
                "Check the export. If the log is right as it is, run the sweep with ",
                Option("accept_shorter_log", True),
                ".",
            ),
        )
        self.args = self.cautions = (caution,)


def shorter_log(study: Study, current: Mapping[str, Any]) -> Note | None:
    """A caution if the log has lost a fifth of its rows, or its last date has gone back.

    ``current`` has the attributes of the version to compare with.
    """
    new, old = study.fit, current["study"].get("fitted")
    if not (new and old):
        return None
    table, key, noun = "extent", "rows", "rows"
    if table not in old or table not in new:  # Format 2 recorded only what was fitted.
        table, key, noun = "counts", "days", "days worked"
    size, size_before = new[table][key], old[table][key]
    date, date_before = new[table].get("last_date"), old[table].get("last_date")
    signs = []
    if _ONE_IN * (size_before - size) >= size_before:
        signs.append(f"has {size:,} {noun} where it had {size_before:,}")
    if date and date_before and date < date_before:
        signs.append(f"ends on {date} where it ended on {date_before}")
    if not signs:
        return None
    return caution(
        f"The log is shorter than it was for version {current['version']}: it {in_words(signs)}.",
        code=_CODE,
        meaning="Part of the log may be missing, and then the rule and its saving may be wrong.",
    )


def still_shorter(study: Study, current: Mapping[str, Any]) -> Note | None:
    """The current version's caution about a shorter log, for as long as the log stays as it is."""
    new, old = study.fit or {}, current["study"].get("fitted", {})
    cautions = old.get("cautions", ()) if new.get("extent") == old.get("extent") else ()
    return next((Note.from_dict(each) for each in cautions if each["code"] == _CODE), None)
