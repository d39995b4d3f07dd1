"""The error for a store or a table that cannot be used as given."""

from wording import FaultError


class StorageError(FaultError, ValueError):
    """The message says what was given, what is allowed and what to do."""


class ManifestError(StorageError):
    """A store whose list of versions cannot be read."""
