"""The error for a store or a table that cannot be used as given."""

from wording import FaultError


class StorageError(FaultError, ValueError):
    """A store or a file cannot be used. The message says why, and what to do.

    Attributes
    ----------
    faults
        Each fault as a ``Note``.

    Examples
    --------
    >>> try:
    ...     open_cube("results/small", version=99)
    ... except StorageError as error:
    ...     print(len(error.faults))
    1
    """


class ManifestError(StorageError):
    """A store whose list of versions cannot be read."""
