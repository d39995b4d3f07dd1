from .errors import StorageError as StorageError
