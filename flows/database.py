"""Where the embedded server keeps its database, and whether that needs migrating.

A server migrates the database that it opens, after which an older Prefect cannot. So ours never
opens the user's. This imports no Prefect.
"""

import os
import sqlite3
import sys
import tempfile
import zlib
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path

import psutil

from sweeps import RunError

from .errors import WAY_ROUND

DATABASE = "prefect.db"
# SQLite's write-ahead log needs memory that is shared, and so a local disk.
_OVER_A_NETWORK = ("nfs", "cifs", "smb", "lustre", "gpfs", "beegfs", "ceph", "afs", "fuse.sshfs")


def server_home(users_home: Path) -> Path:
    """The server's ``PREFECT_HOME``: within the user's, unless that is on a network disk."""
    home = users_home.absolute() / "retention"
    if sys.platform != "win32" and _is_remote(home):
        return Path(tempfile.gettempdir(), f"retention-prefect-{os.getuid()}")
    return home


def make_home(home: Path) -> None:
    """Make that folder. Raises RunError if it cannot be written, or is somebody else's."""
    try:
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
        shared = sys.platform != "win32" and home.parent == Path(tempfile.gettempdir())
        if shared and home.lstat().st_uid != os.getuid():
            raise PermissionError(0, "it belongs to somebody else")
        tempfile.TemporaryFile(dir=home).close()
    except OSError as error:
        raise RunError(
            f"The Prefect server cannot keep its database in {home}: {error.strerror}. "
            "Set PREFECT_HOME to a folder on a local disk that you can write.\n"
            f"{WAY_ROUND}"
        ) from None


def is_migrated(home: Path) -> bool:
    """Whether this release of Prefect has migrated the database there, and no other has since.

    Prefect finds that out by loading all its migrations, which takes a tenth of its start.
    """
    with suppress(sqlite3.Error), _opened(home) as database:
        recorded: int = database.execute("PRAGMA user_version").fetchone()[0]
        return recorded == _stamp(database)
    return False


def record_migration(home: Path) -> None:
    """Note that a server of this release has just migrated the database there."""
    with suppress(sqlite3.Error), _opened(home) as database:
        database.execute(f"PRAGMA user_version = {_stamp(database)}")


def _opened(home: Path) -> closing[sqlite3.Connection]:
    """One that is missing is not made."""
    return closing(sqlite3.connect(f"{(home / DATABASE).as_uri()}?mode=rw", uri=True, timeout=1))


def _stamp(database: sqlite3.Connection) -> int:
    """The release and the schema's revision, as a number for SQLite's field of that purpose."""
    revisions = database.execute("SELECT version_num FROM alembic_version").fetchall()
    return zlib.crc32(f"{version('prefect')} {revisions}".encode()) >> 1 | 1


def _is_remote(path: Path) -> bool:
    disks = [d for d in psutil.disk_partitions(True) if path.resolve().is_relative_to(d.mountpoint)]
    disks.sort(key=lambda disk: len(disk.mountpoint))
    return bool(disks) and disks[-1].fstype.startswith(_OVER_A_NETWORK)
