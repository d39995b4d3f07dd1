"""The errors for input that the model cannot answer."""

from wording import FaultError
from wording import suggest as suggest


class InputError(FaultError, ValueError):
    """Bad input: one or more faults, each saying what was given, what is allowed and what to do.

    Attributes
    ----------
    faults
        Each fault as a ``Note``.

    Examples
    --------
    >>> try:
    ...     Scenario(hiring_cost=-1)
    ... except InputError as error:
    ...     print(error.faults[0].code, error)
    bad-value hiring_cost has -1, but a cost is 0 or more.
    """


class UnresolvedError(InputError):
    """Finer grids do not agree."""
