"""The error for a run that started from good input and could not finish."""

from wording import FaultError


class RunError(FaultError, RuntimeError):
    """The message names the cause, and says whether running again resumes."""
