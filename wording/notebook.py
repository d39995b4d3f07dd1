"""Small tables for notebooks, in which text stays text."""

from collections.abc import Iterable, Sequence
from html import escape

from .notes import cautions_among
from .numbers import brief


def html_table(
    title: str,
    rows: Iterable[Sequence[object]],
    header: Sequence[str] = (),
    notes: Iterable[str] = (),
) -> str:
    """A table with its notes below it, for ``_repr_html_``. A float shows four digits."""
    lines = [_row("th", header)] if header else []
    lines += (_row("td", row) for row in rows)
    table = f"<table><caption><b>{escape(title)}</b></caption>{''.join(lines)}</table>"
    return table + html_notes(notes)


def html_notes(notes: Iterable[str]) -> str:
    """What the reader of a result must be told, a paragraph each. Cautions come first."""
    notes = list(notes)
    cautions = cautions_among(notes)
    return "".join(
        [f"<p><b>Caution:</b> {escape(each.explained())}</p>" for each in cautions]
        + [f"<p><i>Note:</i> {escape(note)}</p>" for note in notes if note not in cautions]
    )


def _row(tag: str, cells: Sequence[object]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(brief(cell))}</{tag}>" for cell in cells) + "</tr>"
