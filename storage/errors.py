"""The error for a store or a table that cannot be used as given."""


class StorageError(ValueError):
    """The message says what was given, what is allowed and what to do."""


class ManifestError(StorageError):
    """A store whose list of versions cannot be read."""
