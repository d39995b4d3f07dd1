"""The kind of folder that a path or a URL names."""

import os
from pathlib import Path

from .folder import Folder
from .local import LocalFolder


def open_folder(location: str) -> Folder:
    """The folder at a path or a URL. Nothing is read or created."""
    if location.startswith(("s3://", "s3a://")):
        from .s3 import S3Folder

        return S3Folder(location)
    if "://" in location and not location.startswith("file://"):
        from .remote import RemoteFolder

        return RemoteFolder(location)
    return LocalFolder(Path(os.path.abspath(os.path.expanduser(location.removeprefix("file://")))))
