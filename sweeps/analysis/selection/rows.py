"""Pieces of a cube as tables, and tables that show their notes in a notebook."""

import json
from collections.abc import Iterable, Sequence
from types import MethodType
from typing import TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from retention import InputError
from wording import Note, Option, distinct, html_notes

from .cubes import carried_by, plain, spread

Answer = TypeVar("Answer", pd.DataFrame, xr.Dataset)


def with_notes(answer: Answer, notes: Iterable[str]) -> Answer:
    """The answer, with each note once in ``attrs["notes"]``, and below a table in a notebook."""
    notes = [Note(note) for note in distinct(notes)]
    if isinstance(answer, xr.Dataset):
        # NetCDF takes only plain text, so the notes' codes and meanings are kept apart, as JSON.
        records = json.dumps([note.to_dict() for note in notes])
        return answer.assign_attrs(notes=list(map(str, notes)), note_records=records)
    answer.attrs["notes"] = notes
    # Not a subclass, which would no longer compare equal with a plain DataFrame in pandas.testing.
    object.__setattr__(answer, "_repr_html_", MethodType(_html, answer))
    return answer


def notes_of(answer: pd.DataFrame | xr.Dataset) -> list[Note]:
    """The notes of any answer about a cube, each with its ``code``, ``weight`` and ``meaning``.

    Parameters
    ----------
    answer
        A table or a dataset that a question in ``sweeps`` returned.

    Returns
    -------
    list of Note

    Examples
    --------
    >>> [note.code for note in notes_of(query("results/small", "tenure=20", "cutoff"))]
    ['measure']
    """
    if "note_records" in answer.attrs:
        return list(map(Note.from_dict, json.loads(answer.attrs["note_records"])))
    return list(map(Note, answer.attrs.get("notes", ())))


def _html(rows: pd.DataFrame) -> str | None:
    table: str | None = pd.DataFrame._repr_html_(rows)  # type: ignore[attr-defined]
    return table and table + html_notes(rows.attrs.get("notes", ()))


def columns_of(cube: xr.Dataset, dims: Sequence[str]) -> list[str]:
    """The columns that place a row: each dimension, then the parameters that it carries."""
    return [name for dim in dims for name in (dim, *carried_by(cube, dim))]


def to_rows(
    piece: xr.Dataset, dims: Sequence[str], names: Sequence[str], keep: xr.DataArray | None = None
) -> pd.DataFrame:
    """One row for each point of the dimensions that is kept, in the grid's order."""
    sizes = {dim: piece.sizes[dim] for dim in dims}
    mask = spread(xr.DataArray(True) if keep is None else keep, sizes)
    columns = (*columns_of(piece, dims), *names)
    return pd.DataFrame({name: plain(spread(piece[name], sizes)[mask]) for name in columns})


def flattened(piece: xr.Dataset, keep: xr.DataArray) -> xr.Dataset:
    """The scenarios that are kept, along the one dimension ``cell``, in the grid's order."""
    if not keep.ndim:
        return piece.expand_dims("cell").isel(cell=[keep.item()])
    places = zip(keep.dims, np.nonzero(keep.values), strict=True)
    return piece.isel({dim: xr.Variable("cell", positions) for dim, positions in places})


def at_most(
    pieces: Iterable[xr.Dataset], most: int | None, subsample: bool
) -> tuple[xr.Dataset, int]:
    """Flattened pieces as one, and the number of cells that they had.

    More than ``most`` are refused, or with ``subsample`` are cut to a seeded random choice.
    """
    found, lots, count, rng = [], np.empty(0), 0, np.random.default_rng(0)
    for piece in pieces:
        found.append(piece)
        count += piece.status.size
        lots = np.append(lots, rng.random(piece.status.size))
        if most and count > most:
            if not subsample:
                fault = f"The selection has over {most:,} scenarios, which is the most for this "
                raise InputError(Note(fault, "question. Select fewer with ", Option("where"), "."))
            drawn = np.sort(lots.argsort()[:most])
            found, lots = [xr.concat(found, "cell").isel(cell=drawn)], lots[drawn]
    return xr.concat(found, "cell"), count
