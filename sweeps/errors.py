"""The error for a run that started from good input and could not finish."""

from wording import FaultError

RESUMES = "Finished cells are kept, and running again resumes."


class RunError(FaultError, RuntimeError):
    """A run could not finish. The message names the cause, and says whether running again resumes.

    Attributes
    ----------
    faults
        Each fault as a ``Note``.

    Examples
    --------
    >>> try:
    ...     summary = run("examples/small.toml", "results/small")
    ... except RunError as error:  # FailedCells and HeldBack are kinds of it
    ...     print(error)
    """
