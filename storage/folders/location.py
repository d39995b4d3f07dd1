"""The kind of folder that a path or a URL names."""

import os
import re
from pathlib import Path
from typing import Any

from ..files import check_name
from .folder import Folder
from .local import LocalFolder

_S3 = ("s3://", "s3a://")


def read_options(url: str) -> dict[str, Any]:
    """fsspec's options for a URL. Left alone, s3fs asks for an object's size before each read."""
    return {"use_listings_cache": False} | ({"max_concurrency": 1} if url.startswith(_S3) else {})


def open_folder(location: str) -> Folder:
    """The folder at a path or a URL. Nothing is read or created."""
    if location.startswith(_S3):
        from .s3 import S3Folder

        return S3Folder(location, **read_options(location))
    if "://" in location and not location.startswith("file://"):
        from .remote import RemoteFolder

        return RemoteFolder(location, **read_options(location))
    check_name(path := local_path(location))
    return LocalFolder(Path(os.path.abspath(os.path.expanduser(path))))


def local_path(location: str) -> str:
    """The path in a file:// URL, where a drive's letter follows a slash. Anything else as it is."""
    return re.sub(r"^file://(/(?=[A-Za-z]:))?", "", location)
