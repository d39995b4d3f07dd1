"""Who quit, who was fired and who is still there, from the words in a column."""

import numpy as np

from storage.tables import Ints, Table, TableError

from .options import LogOptions
from .rows import Rows

CURRENT, QUIT, FIRED = 0, 1, 2
LEFT = 3  # for no reason given, or after the days that were read
_WORDS = {
    CURRENT: ("", "-", "na", "n/a", "null", "none", "active", "current", "employed"),
    QUIT: ("quit", "resigned", "resignation", "voluntary"),
    FIRED: ("fired", "dismissed", "dismissal", "involuntary", "terminated", "laid off"),
}


def read_exits(table: Table, rows: Rows, options: LogOptions) -> Ints:
    """How each id's employment ended. The word may stand on any or all of the worker's rows."""
    column = table.columns[str(options.exit)]
    own = {CURRENT: options.current_values, QUIT: options.quit_values, FIRED: options.fired_values}
    meaning = {
        word.strip().casefold(): way for by in (_WORDS, own) for way in by for word in by[way]
    }
    words, codes = column.labels()
    ways = np.array([meaning.get(word.casefold(), -1) for word in words])[codes]
    header = np.array([word.casefold() == column.name.casefold() for word in words])[codes]
    counted = rows.dated | (rows.owned & ~header & np.isin(rows.worker, rows.worker[rows.dated]))
    if (unknown := counted & (ways < 0)).any():
        shown = [repr(words[code][:40]) for code in np.unique(codes[unknown])[:10]]
        raise TableError(
            f"{column.name!r} has words other than quit, fired, active or a blank on "
            f"{table.where(unknown)}. Say what they mean with --quit-values, --fired-values and "
            "--current-values.",
            f"Among them: {', '.join(shown)}.",
        )
    exits = np.full(len(rows.ids), CURRENT)
    np.maximum.at(exits, rows.worker[counted], ways[counted])
    if (both := counted & (ways == QUIT) & (exits[rows.worker] == FIRED)).any():
        raise TableError(
            f"A worker who quit on {table.where(both)} is fired on another. "
            "Correct it, or give each spell of employment its own id."
        )
    return exits
