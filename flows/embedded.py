"""Starting a Prefect server of our own, with a database of its own. This imports no Prefect."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

from sweeps import RunError
from sweeps.engine.processes import DETACHED

from .database import DATABASE, is_migrated, make_home, record_migration, server_home
from .errors import WAY_ROUND
from .proxies import direct_to

# A single sweep uses no blocks and no automations, and their services are slow to start.
_BRIEF = {
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",
}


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
        make_home(self._home)
        self._migrates = not is_migrated(self._home)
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
                if self._migrates:
                    record_migration(self._home)
                return str(line.strip())
        self._log.seek(0)
        lines = self._log.read().decode(errors="replace").strip().splitlines()
        causes = [line for line in lines if "Error: " in line] or lines or ["it was killed"]
        raise RunError(
            f"The Prefect server did not start: {causes[-1].strip().rstrip('.')}.\n"
            f"Its database, in {self._home}, holds only the history of runs. {WAY_ROUND}"
        )

    def _environment(self, settings: Mapping[str, str], scheduling: bool) -> dict[str, str]:
        full = {
            "PREFECT_SERVER_UI_API_URL": "/api",
            # Prefect would unpack its UI inside the installation, which may be read-only.
            "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(self._home / "ui"),
        }
        # These win over the user's settings, wherever those are, and under either name.
        ours = {"PREFECT_HOME": str(self._home)}
        for prefix in ("PREFECT_API_DATABASE", "PREFECT_SERVER_DATABASE"):
            ours[f"{prefix}_CONNECTION_URL"] = f"sqlite+aiosqlite:///{self._home / DATABASE}"
            ours[f"{prefix}_MIGRATE_ON_START"] = str(self._migrates)
        with direct_to("http://127.0.0.1"):
            return {**(full if scheduling else _BRIEF), **os.environ, **settings, **ours}


class HeadStart(ExitStack):
    """Starts the ``server`` before the seconds that it takes to import Prefect and its settings.

    That is only for a user who has named no server and keeps no profiles. ``Server`` has the last
    word, and stops this one if the settings turn out to ask for another. Closing stops it too.
    """

    server: EmbeddedServer | None = None

    def begin(self, on_a_guess: bool = False) -> None:
        """Start it, unless it has been.

        ``on_a_guess`` is for a run that may turn out to need none. Such a start is made only if it
        has nothing to create or to migrate, so that it leaves no trace and may be cut short.
        """
        if self.server or {"PREFECT_API_URL", "PREFECT_PROFILES_PATH"} & os.environ.keys():
            return
        with suppress(RuntimeError, OSError):  # ``Server`` meets the fault again, and names it.
            home = Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()
            if (home / "profiles.toml").exists():
                return
            if not on_a_guess or is_migrated(server_home(home)):
                self.server = self.enter_context(EmbeddedServer(home, {}))
