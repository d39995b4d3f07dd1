"""Starting a Prefect server of our own, with a database of its own. This imports no Prefect.

A server migrates the database that it opens, after which an older Prefect cannot. So ours never
opens the user's.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

from sweeps import RunError
from sweeps.engine.processes import DETACHED

from .proxies import direct_to

WAY_ROUND = "`retention sweep --no-prefect` needs no server."
# SQLite's write-ahead log needs memory that is shared, and so a local disk.
_OVER_A_NETWORK = ("nfs", "cifs", "smb", "lustre", "gpfs", "beegfs", "ceph", "afs", "fuse.sshfs")


class EmbeddedServer(ExitStack):
    """Making one starts it in the background, and closing it stops it.

    ``settings`` are the user's, as environment variables. With ``scheduling``, it also runs the
    scheduler and the UI. It listens on the first of ``ports`` that is free; 0 stands for any.
    """

    def __init__(
        self,
        users_home: Path,
        settings: Mapping[str, str],
        scheduling: bool = False,
        ports: Sequence[int] = (0,),
    ) -> None:
        super().__init__()
        self.users_home, self._home = users_home, server_home(users_home)
        self._log = self.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        script = Path(__file__).with_name("server_process.py")
        # -P keeps the user's folder off the module path. A session of its own spares the server
        # a Ctrl-C, so that it can still record how the run ended.
        self._process = subprocess.Popen(
            [sys.executable, "-P", script, "full" if scheduling else "brief", *map(str, ports)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            text=True,
            env=self._environment(settings, scheduling),
            **DETACHED,
        )
        self.enter_context(self._process)

    def address(self) -> str:
        """Wait until it answers. Raises RunError if it does not start."""
        for line in self._process.stdout or ():
            if line.startswith("http://"):
                return str(line.strip())
        self._log.seek(0)
        lines = self._log.read().decode(errors="replace").strip().splitlines()
        causes = [line for line in lines if "Error: " in line] or lines or ["it was killed"]
        raise RunError(
            f"The Prefect server did not start: {causes[-1].strip().rstrip('.')}.\n"
            f"Its database, in {self._home}, holds only the history of runs. {WAY_ROUND}"
        )

    def _environment(self, settings: Mapping[str, str], scheduling: bool) -> dict[str, str]:
        if scheduling:
            defaults = {
                "PREFECT_SERVER_UI_API_URL": "/api",
                # Prefect would unpack its UI inside the installation, which may be read-only.
                "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(self._home / "ui"),
            }
        else:
            defaults = {
                "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
                "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
            }
        # These win over the user's settings, wherever those are, and under either name.
        database = f"sqlite+aiosqlite:///{self._home / 'prefect.db'}"
        ours = {f"PREFECT_{part}_DATABASE_CONNECTION_URL": database for part in ("API", "SERVER")}
        ours["PREFECT_HOME"] = str(self._home)
        with direct_to("http://127.0.0.1"):
            return {**defaults, **os.environ, **settings, **ours}


@contextmanager
def head_start() -> Iterator[EmbeddedServer | None]:
    """Start the server before the seconds that it takes to import Prefect and read its settings.

    That is only for a user who has named no server and keeps no profiles. ``Server`` has the last
    word, and stops this one if the settings turn out to ask for another.
    """
    with ExitStack() as stack:
        server = None
        with suppress(RuntimeError, OSError):  # ``Server`` meets the fault again, and names it.
            home = Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()
            named = {"PREFECT_API_URL", "PREFECT_PROFILES_PATH"} & os.environ.keys()
            if not (named or (home / "profiles.toml").exists()):
                server = stack.enter_context(EmbeddedServer(home, {}))
        yield server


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
            "Set PREFECT_HOME to a folder on a local disk that you can write.\n"
            f"{WAY_ROUND}"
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
