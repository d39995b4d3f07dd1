"""A store's history: an entry for each version, and for each run that published nothing."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import Any

import storage
from wording import FaultError, Note, exact, joined, per_cent

Entry = dict[str, Any]
Listener = Callable[[Entry], object]
Location = str | os.PathLike[str]

EVENTS = {
    "published": "retention.answer.changed",
    "failed": "retention.run.failed",
    "held": "retention.version.held",
}
_OF_THE_RECOMMENDATION = (
    "cutoffs",
    "direction",
    "average",
    "measure",
    "adjusted_for",
    "annual_saving",
    "annual_saving_low",
    "annual_saving_high",
    "saving_pct",
    "compare_with",
    "currency",
    "fired_fraction",
    "replay",
)
_BLANK: Entry = {
    **dict.fromkeys(("version", "published", "time", "outcome", "reason", "recovered", "rule")),
    **dict.fromkeys((*_OF_THE_RECOMMENDATION, "advice", "tolerance", "standing", "replaced")),
    "changed": False,
    "cautions": (),
}
# A run that has nothing to do leaves a mark only after a failure, to show that it is over.
_UP_TO_DATE = "up to date"
_STORE_ERRORS = (OSError, storage.StorageError)


def history(store: Location) -> list[Entry]:
    """The answers that a store has given, and the runs that published nothing, oldest first.

    Pruning removes no entry. A run that found the store up to date has none.

    Parameters
    ----------
    store
        A store's folder or URL.

    Returns
    -------
    list of dict
        Each entry has a ``time`` and an ``outcome``: "published", "held", "failed" or "stopped".
        A version has its ``version``, ``published`` and ``cautions``. With ``[decision]`` it also
        has its recommendation's ``cutoffs``, ``annual_saving`` and ``replay``, whether the answer
        ``changed``, the ``standing`` rule, and the rule that it ``replaced``. Any other run has a
        ``reason``, and the time at which a later run succeeded as ``recovered``. What an entry
        lacks is None.

    Examples
    --------
    >>> [(entry["version"], entry["changed"]) for entry in history("results/small")]
    [(1, True)]
    """
    place = storage.Store(store)
    recorded = place.history()
    records = sorted([*recorded, *_unrecorded(place, recorded)], key=lambda each: each["time"])
    entries: list[Entry] = []
    troubles: list[Entry] = []
    for entry in map(_read, records):
        if entry["reason"]:
            troubles.append(entry)
        while troubles and not entry["reason"]:
            troubles.pop()["recovered"] = entry["time"]
        if entry["outcome"] != _UP_TO_DATE:
            entries.append(entry)
    return entries


def entry_of(attributes: Mapping[str, Any]) -> Entry:
    """The entry of the version that has these attributes."""
    return _read(_record_of(attributes))


def document_of(entry: Entry) -> Entry:
    """An entry as JSON and events have it, where a caution is an object."""
    return entry | {"cautions": [each.to_dict() for each in entry["cautions"]]}


def standing_words(standing: Entry) -> str:
    """Which rule is to be run, in a sentence."""
    return f"The standing rule is that of version {standing['version']}: {standing['rule']}."


def news(entry: Entry) -> str:
    """What a version's answer means for the rule that was being run, in a sentence or two."""
    standing, replaced = entry["standing"], entry["replaced"]
    if not entry["changed"]:
        return (
            f"The answer has not changed. The rule of version {standing['version']} still stands: "
            f"{standing['rule']}. {_loss(standing, 'It', 'within', entry['tolerance'])}"
        )
    if not replaced:
        stands = ", and its rule now stands" * bool(standing["cutoffs"])
        return f"This is the store's first answer{stands}."
    old = f"The rule of version {replaced['version']}"
    if replaced["loss_pct"] is None:
        return f"The answer has changed. {old} no longer applies, as {replaced['why']}."
    return f"The answer has changed. {_loss(replaced, old, 'beyond', entry['tolerance'])}"


class Journal:
    """Adds one run to a store's history, and tells its ``listeners`` of the run's events.

    It needs neither a study nor the lock, so it serves a run that fails before it has them. It
    never creates a store. An event is the run's entry, with its ``event``, ``store`` and
    ``message``.
    """

    def __init__(self, store: Location, listeners: Iterable[Listener] = ()) -> None:
        self.store, self.listeners = os.fspath(store), list(listeners)
        self.ending: Entry | None = None

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Record whatever ends the block early. It may be nested."""
        try:
            yield
        except BaseException as error:
            self.ended_by(error)
            raise

    def ended_by(self, error: BaseException) -> None:
        """Record why the run did not succeed, unless that has been done."""
        if self.ending:
            return
        stopped = not isinstance(error, Exception)
        record = {
            "time": _now(),
            "outcome": "stopped" if stopped else getattr(error, "outcome", "failed"),
            "reason": _reason(error).to_dict(),
            "cautions": [each.to_dict() for each in getattr(error, "cautions", ())],
        }
        self.ending = _read(record)
        with suppress(*_STORE_ERRORS):  # The store may be the very fault, which the caller is told.
            place = storage.Store(self.store)
            place.check_exists()
            place.append_history(record)
        if self.ending["outcome"] in EVENTS:
            self._announce(self.ending, self.ending["reason"])

    def is_settled(self) -> bool:
        """Whether every version is recorded, and the last run that was recorded succeeded."""
        place = storage.Store(self.store)
        recorded = place.history()
        return not (_unrecorded(place, recorded) or _ends_badly(recorded))

    def record_versions(self) -> None:
        """Record the versions that are not recorded yet, and announce those that change the answer.

        That includes the version of a run that was killed just after it had published.
        """
        place = storage.Store(self.store)
        for record in _unrecorded(place, place.history()):
            with suppress(*_STORE_ERRORS):  # The version has it all, and the next run tries again.
                place.append_history(record)
            if (entry := _read(record))["changed"]:
                self._announce(entry, f"{news(entry)} {entry['advice']}")

    def record_recovery(self) -> None:
        """For a run that found the store up to date: mark the end of the failures before it."""
        with suppress(*_STORE_ERRORS):  # A store that is up to date may be read-only.
            place = storage.Store(self.store)
            if _ends_badly(place.history()):
                place.append_history({"time": _now(), "outcome": _UP_TO_DATE})

    def _announce(self, entry: Entry, message: str) -> None:
        event = {"event": EVENTS[entry["outcome"]], "store": self.store, "message": message}
        for listener in self.listeners:
            listener(event | document_of(entry))


def _unrecorded(place: storage.Store, recorded: list[Entry]) -> list[Entry]:
    """The records of the versions that have none, oldest first."""
    known = {record.get("version") for record in recorded}
    cubes = (place.cube(storage.version_path(n)) for n in place.versions() if n not in known)
    return [_record_of(cube.attributes) for cube in cubes if cube]


def _record_of(attributes: Mapping[str, Any]) -> Entry:
    version, time = attributes["version"], attributes["published"]
    record = {"version": version, "published": time, "time": time, "outcome": "published"}
    if not (decision := attributes.get("decision")):
        from ..study.study import Study

        cautions = Study.stored(attributes["study"]).cautions
        return record | {"cautions": [each.to_dict() for each in cautions]}
    # A repair copies the decision to a later version, to which it is no news.
    changed, found = decision["standing"]["version"] == version, decision["recommendation"]
    return (
        record
        | {key: found.get(key) for key in _OF_THE_RECOMMENDATION}
        | {"cautions": [each for each in found["note_details"] if each["weight"] == "caution"]}
        | {key: decision[key] for key in ("rule", "advice", "tolerance", "standing")}
        | {"changed": changed, "replaced": decision["replaced"] if changed else None}
    )


def _read(record: Entry) -> Entry:
    entry = _BLANK | record
    reason = entry["reason"] and Note.from_dict(entry["reason"])
    return entry | {"reason": reason, "cautions": list(map(Note.from_dict, entry["cautions"]))}


def _ends_badly(recorded: list[Entry]) -> bool:
    return bool(recorded) and "reason" in recorded[-1]


def _reason(error: BaseException) -> Note:
    """Our own faults never quote a log's rows, but a library's error might."""
    if isinstance(error, FaultError):
        return joined("\n", error.faults)
    if not isinstance(error, Exception):
        return Note("The run was interrupted. The next one resumes it.")
    cause = getattr(error, "strerror", None) or type(error).__name__
    return Note(f"An error ended the run ({cause}). The run's own output has the rest.")


def _loss(rule: Entry, subject: str, side: str, tolerance: float) -> str:
    if rule["loss_pct"] <= 0:
        return f"{subject} costs no more than the rule that is now recommended."
    return (
        f"{subject} costs {per_cent(rule['loss_pct'])} more than the rule that is now "
        f"recommended, which is {side} the tolerance of {exact(float(tolerance))}%."
    )


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
