"""Finding the header among the first rows, and the wanted columns in it."""

import re
import unicodedata
from collections.abc import Sequence
from difflib import get_close_matches

from .table import TableError

SEARCHED_ROWS = 100


def find_header(rows: Sequence[Sequence[str]], names: Sequence[str]) -> int | None:
    """The first row that has every name, whatever its case and spacing."""
    wanted = set(map(_plain, names))
    return next((i for i, row in enumerate(rows) if wanted <= set(map(_plain, row))), None)


def positions(header: Sequence[str], names: Sequence[str]) -> list[int]:
    """Where each name is in the header. An exact match wins over a loose one."""
    found = []
    for name in names:
        exact = [i for i, cell in enumerate(header) if cell.strip() == name.strip()]
        matches = exact or [i for i, cell in enumerate(header) if _plain(cell) == _plain(name)]
        if len(matches) > 1:
            numbers = " and ".join(str(i + 1) for i in matches)
            raise TableError(f"Columns {numbers} are each called {name!r}. Rename all but one.")
        if matches[0] in found:
            raise TableError(f"The column {name!r} is named for two purposes. Each needs its own.")
        found.append(matches[0])
    return found


def no_header(rows: Sequence[Sequence[str]], names: Sequence[str]) -> TableError:
    """The error for rows that have no header, with the columns of the likeliest."""
    wanted = set(map(_plain, names))
    filled = [[cell.strip() for cell in row if cell.strip()] for row in rows]
    likeliest = max(
        filled, key=lambda row: (len(wanted & set(map(_plain, row))), len(row)), default=[]
    )
    if not likeliest:
        return TableError("The file is empty.")
    cells = {_plain(cell): cell[:40] for cell in likeliest}
    missing = [name for name in names if _plain(name) not in cells]
    near = [cells[cell] for name in missing for cell in get_close_matches(_plain(name), cells, 1)]
    return TableError(
        f"No column is called {' or '.join(map(repr, missing))} in a header within the first "
        f"{SEARCHED_ROWS} rows.",
        (f"Did you mean {' and '.join(map(repr, near))}? " if near else "")
        + f"The columns are: {', '.join(map(repr, list(cells.values())[:30]))}.",
    )


def _plain(name: str) -> str:
    return (
        re.sub(r"[\s_\-\u200b\ufeff]+", " ", unicodedata.normalize("NFKC", name)).strip().casefold()
    )
