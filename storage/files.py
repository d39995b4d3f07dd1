"""Files on a system that may refuse for a moment, or limit a path, as Windows does."""

import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from .errors import StorageError

Result = TypeVar("Result")
PAUSES = (0.01, 0.03, 0.1, 0.3, 0.6)  # in seconds, after each refusal
ON_WINDOWS = sys.platform == "win32"
# Windows ends a path at 260 characters. This leaves room for the longest one within a store.
_LONGEST_ROOT = 120
_UNLIMITED = "\\\\?\\"  # the prefix that lifts that limit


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


def roomy(folder: str) -> str:
    """An absolute path, spelt so that Windows lets the paths below it be of any length."""
    if not ON_WINDOWS or len(folder) <= _LONGEST_ROOT or folder.startswith(_UNLIMITED):
        return folder
    return _UNLIMITED + re.sub(r"^\\\\", r"UNC\\", folder.replace("/", "\\"))


def check_name(path: str) -> None:
    """Raise StorageError for a path that Windows would only call an invalid argument."""
    if ON_WINDOWS and (found := re.search(r'["*?<>|]', path.removeprefix(_UNLIMITED))):
        hint = " Leave out the backslash before the closing quote." if found[0] == '"' else ""
        raise StorageError(f"{path}: on Windows, a path cannot hold {found[0]}.{hint}")


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path that replaces ``path`` when the block ends without an error."""
    check_name(os.fspath(path))
    target = Path(path)
    if target.is_dir():
        raise StorageError(f"{target} is a folder. Name a file to write.")
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.stem}.{os.getpid()}{target.suffix}")
    try:
        yield draft
        patiently(draft.replace, target)
    except OSError as error:
        cause = (error.strerror or str(error)).rstrip(".")
        if ON_WINDOWS and isinstance(error, PermissionError) and target.exists():
            cause += ". If it is open in another program, such as Excel, close it and try again"
        raise OSError(error.errno, cause, str(target)) from error
    finally:
        with suppress(OSError):
            patiently(draft.unlink)
