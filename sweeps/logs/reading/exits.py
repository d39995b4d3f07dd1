"""Who quit, who was let go and who is still there, from the words in a column."""

import numpy as np

from storage.tables import Ints, Mask, Table, TableError
from wording import Note, Option, joined

from ...conditions import rejoined, word_key
from .options import LogOptions
from .workers import ERROR

CURRENT, QUIT, FIRED = 0, 1, 2
LEFT = 3  # for no reason given, or after the days that were read
_WORDS = {
    CURRENT: ("", "-", "na", "n/a", "null", "none", "active", "current", "employed"),
    QUIT: ("quit", "resigned", "resignation", "voluntary"),
    FIRED: ("fired", "dismissed", "dismissal", "involuntary", "terminated", "laid off"),
}
_OPTIONS = {QUIT: "quit_values", FIRED: "fired_values", CURRENT: "current_values"}


def read_ways(table: Table, counted: Mask, options: LogOptions) -> Ints:
    """What each of these rows says of how employment ended. Any other row says CURRENT."""
    column = table.columns[str(options.exit)]
    words, codes = column.labels()
    keys = list(map(word_key, words))
    meaning = {word: way for way in _WORDS for word in _WORDS[way]}
    for way in _WORDS:
        meaning |= dict.fromkeys(rejoined(list(getattr(options, _OPTIONS[way])), set(keys)), way)
    ways = np.where(counted, np.array([meaning.get(key, -1) for key in keys])[codes], CURRENT)
    if not (unknown := ways < 0).any():
        return ways
    if (failed := unknown & np.array([bool(ERROR.fullmatch(x)) for x in words])[codes]).any():
        raise TableError(
            f"{column.name!r} has error cells on {table.where(failed)}, where a formula failed or "
            "was never calculated. So it is not known whether those workers left. Correct them.",
            table.quote(column, failed),
        )
    unused = [Option(name) for name in _OPTIONS.values() if not getattr(options, name)]
    remedy = Note("Say what they mean with ", joined(" or ", unused))
    if len(unused) < len(_OPTIONS):
        other = Note(", or say what they mean with ", joined(" or ", unused)) if unused else ""
        remedy = Note("Add them to the words that you gave", other)
    raise TableError(
        f"{column.name!r} has words other than quit, fired, active or a blank on "
        f"{table.where(unknown)}. " + remedy + ".",
        f"Among them: {', '.join(repr(words[x][:40]) for x in np.unique(codes[unknown])[:10])}.",
    )
