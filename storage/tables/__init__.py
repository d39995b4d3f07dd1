"""Reading tables as people save them: text with any separator, workbooks and Parquet.

No message or note quotes a cell, except the ``detail`` of a ``TableError``.
"""

from .dates import read_dates
from .numbers import read_numbers
from .reader import read_table
from .table import Column, Floats, Ints, Mask, Table, TableError

__all__ = [
    "Column",
    "Floats",
    "Ints",
    "Mask",
    "Table",
    "TableError",
    "read_dates",
    "read_numbers",
    "read_table",
]
