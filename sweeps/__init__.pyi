from .errors import RunError as RunError
