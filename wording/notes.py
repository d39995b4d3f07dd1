"""Notes, cautions and faults as data: a text with a code, a weight and the options it concerns.

The code that finds something to say does not know whether its reader typed a flag, a study key or a
Python keyword. It names an ``Option``, and the edge that shows the note spells it.
"""

import json
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, NamedTuple, Self, TypeVar

from .words import shell_word

Weight = Literal["note", "caution", "fault"]
Text = TypeVar("Text", bound=str)
_DATA = ("code", "weight", "meaning", "about")


class Option(NamedTuple):
    """An option by its Python keyword, with the value to give it if the note advises one.

    ``flag`` is its name on the command line, where that is not the keyword with hyphens. ``text``
    is set once an edge has spelt it, and a later edge leaves it alone.
    """

    name: str
    value: str | float | bool | None = None
    flag: str = ""
    text: str = ""


Spelling = Callable[[Option], str]


def _as_keyword(option: Option) -> str:
    return f"`{option.name}`" if option.value is None else f"`{option.name}={option.value!r}`"


def _as_flag(option: Option) -> str:
    if option.flag.startswith("--"):  # Words that stand for the keyword with its value
        return option.flag
    flag = (option.flag or option.name).replace("_", "-")
    if option.value is False:
        return f"--no-{flag}"
    if option.value is None or option.value is True:
        return f"--{flag}"
    # A word that starts with a hyphen would be read as the next flag.
    joint = "=" if isinstance(option.value, str) and option.value.startswith("-") else " "
    return f"--{flag}{joint}{shell_word(str(option.value))}"


AS_KEYWORD: Spelling = _as_keyword
AS_FLAG: Spelling = _as_flag


def as_key(table: str) -> Spelling:
    """The spelling of options as the keys of one table of a study file."""

    def spell(option: Option) -> str:
        key = f"{table}.{option.name}"
        value = json.dumps(option.value, ensure_ascii=False)
        return key if option.value is None else f"{key} = {value}"

    return spell


class Note(str):
    """Something that the reader of a result must be told. As a string, it spells Python keywords.

    ``+`` keeps all that a note holds. An f-string or ``str.join`` keeps only the text.

    Parameters
    ----------
    *parts
        Text, options and other notes. From the first of those it takes whatever it is not given.
    code
        A name by which a program can recognise it.
    weight
        "caution" says that it bears on the answer.
    meaning
        How a caution bears on the answer, in words for a manager that name no option.
    about
        The option that it concerns, where the text names that in the same way for all.

    Examples
    --------
    >>> (note,) = Scenario(vacancy_days=5, vacancy_cost=0.1).notes
    >>> note.code, note.option
    ('cheap-cover', 'vacancy_cost')
    """

    parts: tuple[str | Option, ...]
    code: str
    weight: Weight
    meaning: str
    about: str

    def __new__(
        cls,
        *parts: str | Option,
        code: str = "",
        weight: Weight | None = None,
        meaning: str = "",
        about: str = "",
    ) -> Self:
        flat = tuple(x for p in parts for x in (p.parts if isinstance(p, Note) else (p,)))
        text = "".join(x.text or AS_KEYWORD(x) if isinstance(x, Option) else x for x in flat)
        note = super().__new__(cls, text)
        inner = [part for part in parts if isinstance(part, Note)]
        note.parts = flat
        note.code = code or next((each.code for each in inner if each.code), "")
        note.weight = weight or next((x.weight for x in inner if x.weight != "note"), "note")
        note.meaning = meaning or next((each.meaning for each in inner if each.meaning), "")
        note.about = about or next((each.about for each in inner if each.about), "")
        return note

    @property
    def options(self) -> tuple[str, ...]:
        """The keywords of the options that it concerns."""
        return distinct([self.about, *(x.name for x in self.parts if isinstance(x, Option))])

    @property
    def option(self) -> str | None:
        """The first option that it concerns."""
        return next(iter(self.options), None)

    def explained(self, separator: str = " ") -> "Note":
        """What was found, and then what it means, unless the text says that already."""
        return self if self.meaning in self else self + f"{separator}{self.meaning}"

    def spelt(self, spelling: Spelling) -> "Note":
        """The same note, with its options as one edge writes them."""
        parts = (
            part._replace(text=part.text or spelling(part)) if isinstance(part, Option) else part
            for part in self.parts
        )
        return Note(*parts, **{key: getattr(self, key) for key in _DATA})

    def to_dict(self) -> dict[str, Any]:
        """The note fit for JSON, such that ``Note.from_dict`` gives it back."""
        parts = [
            {key: value for key, value in part._asdict().items() if value not in (None, "")}
            if isinstance(part, Option)
            else part
            for part in self.parts
        ]
        found = {"code": self.code, "weight": self.weight, "text": str(self)}
        found |= {"meaning": self.meaning} | ({"about": self.about} if self.about else {})
        return found | ({"parts": parts} if any(isinstance(x, dict) for x in parts) else {})

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any] | str) -> Self:
        """A note from what ``to_dict`` gave, or from the bare text that earlier releases stored."""
        if isinstance(stored, str):
            return cls(stored)
        parts = stored.get("parts") or [stored["text"]]
        given = {key: stored[key] for key in _DATA if key in stored}
        return cls(*(x if isinstance(x, str) else Option(**x) for x in parts), **given)

    def __add__(self, other: str | Option) -> "Note":
        return Note(self, other)

    def __radd__(self, other: str) -> "Note":
        return Note(other, self)


def caution(*parts: str | Option, code: str, meaning: str) -> Note:
    """A note that bears on the answer, and so stands beside it in every form."""
    return Note(*parts, code=code, weight="caution", meaning=meaning)


def cautions_among(notes: Iterable[str]) -> tuple[Note, ...]:
    """The cautions among some notes, each once."""
    return distinct(note for note in notes if isinstance(note, Note) and note.weight == "caution")


def joined(separator: str, parts: Iterable[str | Option]) -> Note:
    """``separator.join(parts)``, with the options kept."""
    return Note(*[x for part in parts for x in (separator, part)][1:])


def distinct(notes: Iterable[Text | None]) -> tuple[Text, ...]:
    """Each note once, in the order of its first mention, without the empty ones."""
    return tuple(dict.fromkeys(filter(None, notes)))


class FaultError(Exception):
    """An error whose message is one or more faults. Each package's errors derive from it."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = tuple(_fault(Note(x if isinstance(x, str) else str(x))) for x in faults)

    def spelt(self, spelling: Spelling) -> str:
        """The message, a fault a line, with its options as one edge writes them."""
        return "\n".join(fault.spelt(spelling) for fault in self.faults)

    def __str__(self) -> str:
        return self.spelt(AS_KEYWORD)


def _fault(note: Note) -> Note:
    return Note(note, code=note.code or "invalid", weight="fault")
