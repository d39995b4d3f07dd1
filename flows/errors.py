"""The ways in which Prefect can end a run."""

from sweeps import RunError

WAY_ROUND = "`retention sweep --no-prefect` needs no server."


class CancelledError(RunError):
    """Someone cancelled the flow run."""

    outcome = "stopped"  # in the store's history


class LostServerError(RunError):
    """The server stopped answering. Prefect goes on trying to reach it, even as Python exits."""
