"""One uncertain parameter: its distribution, cut to the values that the parameter can have."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from retention import PARAMETERS, InputError
from wording import Note, brief, exact, share

from .distributions import FAMILIES, Floats

# No draw lies further into a tail than this.
TAIL = 2.0**-31
_WORTH_A_NOTE = 0.01
_POWERS = np.array([float(10**power) for power in range(23)])


class Marginal:
    """A checked distribution. ``kept`` is the share of it that lies in the parameter's range.

    Raises InputError, worded to follow the parameter's key, if that is under a half.
    """

    def __init__(self, name: str, table: Mapping[str, Any]) -> None:
        self.name, self.table = name, table
        self._kind, self._whole = table["distribution"], PARAMETERS[name].whole
        self._levels = (0.0, 1.0)
        if self._kind != "choice":
            self._levels = self._cut()
            self._ends = self._uncut(np.clip(self._levels, TAIL, 1 - TAIL))
        self.kept = self._levels[1] - self._levels[0]

    @property
    def discrete(self) -> bool:
        """Whether it takes separate values: those of a choice, or whole numbers."""
        return self._kind == "choice" or self._whole

    @property
    def note(self) -> str | None:
        """What the user must be told, if much was cut off."""
        if 1 - self.kept < _WORTH_A_NOTE:
            return None
        return Note(
            f"{share(1 - self.kept)} of the distribution of {self.name} lies outside its range "
            f"({PARAMETERS[self.name].rule}). The draws come from the rest.",
            code="distribution_cut",
            about=f"uncertain.{self.name}",
        )

    def quantile(self, levels: ArrayLike) -> NDArray[Any]:
        """The values below which those shares of the draws lie."""
        found = self._uncut(
            np.clip(self._levels[0] + self.kept * np.asarray(levels), TAIL, 1 - TAIL)
        )
        if self._kind != "choice":
            found = np.clip(found, *self._ends)
        return found.astype(np.int64) if self._whole else found

    def extremes(self) -> tuple[Any, ...]:
        """Each value of a choice, or else two that few draws go beyond."""
        if self._kind == "choice":
            return tuple(sorted(self.table["values"]))
        return tuple(self.quantile([0.001, 0.999]).tolist())

    def __str__(self) -> str:
        if self._kind == "choice":
            values = [exact(value, 6) for value in self.table["values"]]
            return f"one of {', '.join(values[:8])}{', ...' * (len(values) > 8)}"
        if self._kind in ("uniform", "log-uniform", "triangular") and self.kept > 1 - 1e-6:
            return f"{self._kind}, from {self.table['low']:g} to {self.table['high']:g}"
        low, high = self.quantile([0.025, 0.975])
        return f"{self._kind}, 95% from {brief(low)} to {brief(high)}"

    def _uncut(self, levels: Floats) -> NDArray[Any]:
        table = self.table
        if self._whole and self._kind.endswith("uniform"):  # The ends get a whole share too.
            table = {"low": table["low"] - 0.5, "high": table["high"] + 0.5}
        with np.errstate(all="ignore"):
            values = np.asarray(FAMILIES[self._kind].quantile(table, levels))
            if self._kind == "choice":
                return values
            return np.asarray(np.floor(values + 0.5)) if self._whole else _rounded(values)

    def _cut(self) -> tuple[float, float]:
        """The levels between which the values are allowed. Every range is an interval."""
        middle = self._fault(0.5)
        if not middle:
            low, high = self._last_allowed(TAIL), self._last_allowed(1 - TAIL)
            if high - low > 0.5 - 1e-9:
                return low, high
        parameter = PARAMETERS[self.name]
        advice = parameter.advice(float(self._uncut(np.array(0.5)))) if middle else ""
        raise InputError(f"lies mostly outside its range: {parameter.rule}. {advice}".strip())

    def _last_allowed(self, tail: float) -> float:
        if not self._fault(tail):
            return float(round(tail))
        inside, outside = 0.5, tail
        for _ in range(40):
            middle = (inside + outside) / 2
            inside, outside = (inside, middle) if self._fault(middle) else (middle, outside)
        return inside

    def _fault(self, level: float) -> str | None:
        return PARAMETERS[self.name].fault(self._uncut(np.array(level)).item())


def _rounded(values: Floats) -> Floats:
    """To 12 significant digits like an axis, so that a draw is the same on every processor."""
    digits = 11 - np.floor(np.log10(np.abs(values)))
    exact = (digits >= 0) & (digits <= 22)  # powers of ten that a float holds
    scale = _POWERS[np.where(exact, digits, 0).astype(int)]
    return np.where(exact, np.rint(values * scale) / scale, values) + 0.0
