"""Printing what `assess` and `backtest` find, with the measure and the cautions in every form."""

from collections.abc import Mapping, Sequence
from textwrap import fill
from typing import TYPE_CHECKING, Any

from wording import printable

from ..messages import spelt
from .output import note, print_json, print_rows

if TYPE_CHECKING:
    import pandas as pd

    from sweeps import Assessment, Backtest


def paragraph(text: str) -> str:
    """The text in lines that fit a terminal."""
    return fill(printable(text), 100, break_on_hyphens=False)


def print_advice(
    result: "Assessment | Backtest",
    link: str,
    form: str,
    document: Mapping[str, Any],
    rows: "pd.DataFrame",
    text: tuple[str, str, Sequence[str]],
    words: Mapping[str, str] | None = None,
) -> None:
    """Print the ``document`` as JSON, the ``rows`` as CSV, or the ``text``, and then the notes.

    The text is a table, its headline, and what follows the cautions. ``words`` has the short word
    by which the table names a caution.
    """
    measure, cautions, said = result.measure, result.cautions, []
    if form == "json":
        about = {"measure": measure.name, "direction": measure.direction}
        about |= {"average": measure.average_under(link)}
        more = {"cautions": [each.to_dict() for each in cautions], "notes": result.notes}
        print_json({**document, **about, **more})
    elif form == "csv":
        rows = rows.assign(measure=result.measured, cautions=" ".join(x.meaning for x in cautions))
        print_rows(list(rows.columns), rows.itertuples(index=False), "csv")
    else:
        listing, headline, rest = text
        named = {caution: f", {word}" for word, caution in (words or {}).items()}
        warnings = [f"Caution{named.get(each, '')}: {each.meaning}" for each in cautions]
        print(listing, *map(paragraph, (headline, *warnings, *rest)), sep="\n\n")
        said = [each.meaning for each in cautions]
    for message in result.notes:
        if message not in said:
            # Under a table, what a caution means has been said.
            note(str(spelt(message)) if said else message)
