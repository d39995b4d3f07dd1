"""The errors for input that the model cannot answer."""

from wording import FaultError
from wording import suggest as suggest


class InputError(FaultError, ValueError):
    """One or more faults, each saying what was given, what is allowed and what to do."""


class UnresolvedError(InputError):
    """Finer grids do not agree."""
