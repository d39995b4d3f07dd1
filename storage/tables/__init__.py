"""Reading tables as people save them: text with any separator, workbooks, Parquet and archives.

No message or note quotes a cell, except the ``detail`` of a ``TableError``.
"""

from .clock import DAY, read_clock, zone_named, zone_offsets
from .dates import in_format, read_dates, swapped
from .header import Wanted, plain_name
from .limits import Budget
from .numbers import read_numbers
from .reader import Export, read_table
from .table import Column, Floats, Ints, Mask, NoHeader, Table, TableError, stack, text_column
from .wide import melt

__all__ = [
    "DAY",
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
    "in_format",
    "melt",
    "plain_name",
    "read_clock",
    "read_dates",
    "read_numbers",
    "read_table",
    "stack",
    "swapped",
    "text_column",
    "zone_named",
    "zone_offsets",
]
