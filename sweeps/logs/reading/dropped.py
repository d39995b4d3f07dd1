"""An account of each row that is not used."""

from storage.tables import Column, Mask, Table, TableError
from wording import Note, caution, counted, joined, share

_MANY = 0.1  # of the rows


class DroppedRows:
    """Sets rows aside, each for the first reason that applies."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self.kept: Mask = ~table.blank
        self.unusable = 0
        self.reasons: list[Note] = []
        self._lost = 0
        self._worst = (0, "")

    def drop(
        self, rows: Mask, reason: str, column: Column | None = None, expected: bool = False
    ) -> None:
        """Rows that cannot be used. ``column`` has the cell to show, if they cause a refusal.

        Rows that are ``expected``, as totals are, take no work from the log however many they are.
        """
        rows = rows & self.kept
        count = self.omit(rows, reason)
        self.unusable += count
        self._lost += 0 if expected else count
        if column is not None and count > self._worst[0]:
            self._worst = count, f"{column.name!r}: {self._table.quote(column, rows)}"

    def omit(self, rows: Mask, reason: str) -> int:
        """Rows that are sound, but not wanted. Returns how many."""
        if count := int((rows := rows & self.kept).sum()):
            parts = f"{counted(count, 'row')} not used, ", reason, f": {self._table.where(rows)}."
            self.reasons.append(Note(*parts, code="rows_not_used"))
            self.kept = self.kept & ~rows
        return count

    @property
    def notes(self) -> list[Note]:
        """The reasons, and a caution if so many rows were lost that the rest may mislead."""
        lost = self._lost / (self._lost + self.kept.sum())
        if lost <= _MANY:
            return self.reasons
        many = caution(
            f"{share(lost)} of the rows could not be used. If those are not like the rest, as when "
            "the longest tasks have no figure, the estimates are biased. Check their lines.",
            code="many_rows_unusable",
            meaning=f"{share(lost)} of the log could not be read. If the missing work was better "
            "or worse than the rest, the cut-offs and the saving are off.",
        )
        return [*self.reasons, many]

    def require_some(self) -> None:
        """Refuse a log of which nothing is left."""
        if not self.kept.any():
            self.require_most()
            raise TableError(joined("\n", ["No row is left to use.", *self.reasons]))

    def require_most(self) -> None:
        """Refuse a log that is mostly unusable, and show a cell that could not be read."""
        if self.unusable > self.kept.sum():
            heading = "Most rows cannot be used. Check the columns that were named."
            raise TableError(joined("\n", [heading, *self.reasons]), self._worst[1])
