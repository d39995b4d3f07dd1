"""How much may be read, over all the files of one log, once they are unpacked."""

from dataclasses import dataclass

from .table import TableError

MAX_BYTES = 10**9
MAX_ROWS = 50_000_000
MAX_FILES = 100_000


@dataclass
class Budget:
    """What has been read so far. Each method refuses what is too large, before it is read."""

    size: int = 0
    rows: int = 0
    files: int = 0

    def spend_bytes(self, size: int, what: str) -> None:
        _require(size, self.size, MAX_BYTES, what, "bytes")
        self.size += size

    def spend_rows(self, rows: int, what: str, unit: str = "rows") -> None:
        _require(rows, self.rows, MAX_ROWS, what, unit)
        self.rows += rows

    def spend_file(self) -> None:
        self.files += 1
        _require(self.files, 0, MAX_FILES, "There are at least", "files")

    def allow_bytes(self, size: int, what: str) -> None:
        """For what holds tables, and is not itself counted."""
        _require(size, self.size, MAX_BYTES, what, "bytes")

    def allow_cells(self, cells: int, what: str) -> None:
        """For a sheet, whose empty cells take memory too, but only while it is read."""
        _require(cells, 0, MAX_ROWS, what, "cells")


def _require(amount: int, before: int, limit: int, what: str, unit: str) -> None:
    if before + amount > limit:
        others = f" which with the {before:,} before it is" if amount <= limit else ""
        raise TableError(
            f"{what} {amount:,} {unit},{others} past the limit of {limit:,}. "
            "Export only the columns and the period that you need."
        )
