"""Replacing a file whole or not at all, on a system that may refuse for a moment."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from .errors import StorageError

Result = TypeVar("Result")
PAUSES = (0.01, 0.03, 0.1, 0.3, 0.6)  # in seconds, after each refusal


def patiently(action: Callable[..., Result], *arguments: Any) -> Result:
    """Try a file operation for about a second while it is refused.

    On Windows, a file that a reader, a virus scanner or OneDrive has open for a moment can be
    neither replaced nor removed, and one that is being replaced cannot be read.
    """
    for pause in PAUSES:
        with suppress(PermissionError):
            return action(*arguments)
        time.sleep(pause)
    return action(*arguments)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path that replaces ``path`` when the block ends without an error."""
    target = Path(path)
    if target.is_dir():
        raise StorageError(f"{target} is a folder. Name a file to write.")
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.stem}.{os.getpid()}{target.suffix}")
    try:
        yield draft
        patiently(draft.replace, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(target)) from error
    finally:
        draft.unlink(missing_ok=True)
