"""Who holds what: a run's record of its workers, kept beside its draft for ``status`` to read."""

import json
import posixpath
from collections.abc import Iterable
from typing import Any, NamedTuple

import storage

from ..planning.layout import now


class Holding(NamedTuple):
    """A worker, and the block that it has been at for ``seconds``. ``state`` is "working",
    "idle", "slow" or "silent"."""

    worker: str
    state: str
    block: int | None
    seconds: int


def record_holdings(draft: storage.Draft, holdings: Iterable[Holding]) -> None:
    """Replace the draft's record."""
    document = {"workers": [holding._asdict() | {"recorded": now()} for holding in holdings]}
    draft.store.folder.write(_file(draft.path), json.dumps(document).encode())


def read_holdings(store: storage.Store, draft: storage.Cube) -> list[dict[str, Any]]:
    """Each worker as a Holding's fields, with the time at which that was ``recorded``."""
    return list((store.folder.read_json(_file(draft.path)) or {}).get("workers", []))


def _file(cube: str) -> str:
    return f"{posixpath.dirname(cube)}/workers.json"
