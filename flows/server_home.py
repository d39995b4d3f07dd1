"""Where our own Prefect server keeps its database.

A server migrates the database that it opens, after which an older Prefect cannot. So it never
opens the user's.
"""

import os
import sys
import tempfile
from pathlib import Path

import psutil

from sweeps import RunError

# SQLite's write-ahead log needs memory that is shared, and so a local disk.
_OVER_A_NETWORK = ("nfs", "cifs", "smb", "lustre", "gpfs", "beegfs", "ceph", "afs", "fuse.sshfs")


def server_home(users_home: Path) -> Path:
    """Make the server's ``PREFECT_HOME``: within the user's, unless that is on a network disk."""
    home = users_home.absolute() / "retention"
    try:
        if sys.platform != "win32" and _is_remote(home):
            home = _local_home()
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=home).close()
    except OSError as error:
        raise RunError(
            f"The Prefect server cannot keep its database in {home}: {error.strerror}. "
            "Set PREFECT_HOME to a folder on a local disk that you can write."
        ) from None
    return home


def _is_remote(path: Path) -> bool:
    disks = [d for d in psutil.disk_partitions(True) if path.resolve().is_relative_to(d.mountpoint)]
    disks.sort(key=lambda disk: len(disk.mountpoint))
    return bool(disks) and disks[-1].fstype.startswith(_OVER_A_NETWORK)


def _local_home() -> Path:
    home = Path(tempfile.gettempdir(), f"retention-prefect-{os.getuid()}")
    home.mkdir(mode=0o700, exist_ok=True)
    if home.lstat().st_uid != os.getuid():
        raise PermissionError(0, f"{home} belongs to somebody else")
    return home
