"""Reading tables as people save them: text with any separator, workbooks, Parquet and archives.

No message or note quotes a cell, except the ``detail`` of a ``TableError``.
"""

from .dates import read_dates, swapped
from .header import Wanted, plain_name
from .limits import Budget
from .numbers import read_numbers
from .reader import Export, read_table
from .table import Column, Floats, Ints, Mask, NoHeader, Table, TableError, stack, text_column
from .wide import melt

__all__ = [
    "Budget",
    "Column",
    "Export",
    "Floats",
    "Ints",
    "Mask",
    "NoHeader",
    "Table",
    "TableError",
    "Wanted",
    "melt",
    "plain_name",
    "read_dates",
    "read_numbers",
    "read_table",
    "stack",
    "swapped",
    "text_column",
]
