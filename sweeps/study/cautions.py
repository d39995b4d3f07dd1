"""The cautions that a study carries: those of its fit, and its own ``[[cautions]]``."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from retention import quantity
from wording import Note, caution

from .faults import Faults, one_line, text_fault

_CAUTION_KEYS = ("code", "text", "meaning")
_MOST_CAUTIONS, _LONGEST_CAUTION = 100, 2000


def still_open(cautions: Iterable[Note], given: Iterable[Iterable[str]]) -> list[Note]:
    """Those that hold in a study whose cases each give those parameters.

    Turnover is a guess for as long as any case leaves it to the default.
    """
    known = all({*map(quantity, names)} & {"quit_probability", "quit_hazard"} for names in given)
    return [note for note in cautions if not (known and note.code == "guessed_turnover")]


def fit_cautions(fit: Mapping[str, Any]) -> Iterator[Note]:
    """The cautions of a fit's provenance. Earlier releases recorded only its checks."""
    yield from map(Note.from_dict, fit.get("cautions", ()))
    if "measure" in fit:
        return
    for name, check in fit.get("checks", {}).items():
        if not check["passed"]:
            yield caution(
                f"The fit failed its check of {name.replace('_', ' ')}: {check['finding']}.",
                code=f"failed_{name}",
                meaning=f"The log departs from the model in its {name.replace('_', ' ')}, so "
                "treat the rule and its saving as rough.",
            )
    if "log" in fit:
        yield caution(
            "This version was made before stores recorded what is measured, so its cut-offs are "
            "on the model's scale: 1/x or -x if higher is better. Sweep the study again.",
            code="measure_not_recorded",
            meaning="These results do not record what is measured. If higher figures are better, "
            "the cut-offs are not in the log's units, and must not be applied as they stand.",
        )


def read_cautions(written: object, faults: Faults) -> tuple[Note, ...]:
    """``[[cautions]]``: each has a ``text``, and may have a ``code`` and a ``meaning``."""
    if not isinstance(written, list) or len(written) > _MOST_CAUTIONS:
        faults.append(
            f"cautions must be a list of at most {_MOST_CAUTIONS} tables. Start each with a "
            "[[cautions]] line, in double brackets."
        )
        return ()
    found = []
    for number, entry in enumerate(written, 1):
        key, table = f"cautions[{number}]", entry if isinstance(entry, Mapping) else {"text": entry}
        given = {"text": ""} | faults.known(key, table, _CAUTION_KEYS)
        wrong = {name: text_fault(text, _LONGEST_CAUTION) for name, text in given.items()}
        faults += [f"{key}.{name} {fault}" for name, fault in wrong.items() if fault]
        given = {"code": "stated", "meaning": given["text"]} | given
        code, text, meaning = (one_line(given[name]) for name in _CAUTION_KEYS)
        found.append(caution(text, code=code, meaning=meaning))
    return tuple(found)


def caution_table(stated: Any) -> Any:
    """A caution as ``[[cautions]]`` has it."""
    if not isinstance(stated, Note):
        return stated
    table = {"code": stated.code, "text": str(stated), "meaning": stated.meaning}
    return {key: text for key, text in table.items() if text}
