"""Who hears of a run's events: the user's command, and Prefect. This imports no Prefect."""

import os
import sys

from sweeps.running.history import Entry, Journal, Listener
from sweeps.running.notify import listeners

from .messages import note, spelt

# How a deployment's runs get the command. As a parameter, a secret in it would go to the server.
NOTIFY_VARIABLE = "RETENTION_NOTIFY"


def open_journal(
    store: str | os.PathLike[str], notify: str | Listener | None, prefect: bool = True
) -> Journal:
    """The journal of one run into the store. Raises InputError for an empty command."""
    hearers = [*([_to_prefect] if prefect else []), *listeners(notify, _warn)]

    def announce(event: Entry) -> None:
        for hearer in hearers:
            hearer(spelt(event))

    return Journal(store, [announce])


def _warn(message: str) -> None:
    """Nobody may be reading the output of a run that relies on its command, so Prefect is told."""
    note(message)
    if "prefect" in sys.modules:
        from .records import record_warning

        record_warning(spelt(message))


def _to_prefect(event: Entry) -> None:
    """A run that is refused does not wait seconds for Prefect to load, unless a server is named."""
    if "prefect" in sys.modules or os.environ.get("PREFECT_API_URL"):
        from .records import record_event

        record_event(event)
