"""One writer at a time, on any file system or object store.

The lock is a lease. Its file names the holder, who renews it every few seconds. Files are numbered
and created exclusively, and the highest number holds the lock, so two processes that both find the
holder dead cannot both take over.
"""

import getpass
import os
import secrets
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from typing import Self

import psutil

from .errors import StorageError
from .folders.folder import encode_json
from .store import LOCKS, Store

RENEWAL_SECONDS = 5.0
LEASE_SECONDS = 30.0
# Clocks of two machines may differ, so a younger lease is watched instead of being judged by age.
_CERTAINLY_OVER_SECONDS = 3600.0
# A step in the clock moves every process's start time, which then looks like a reused id.
_LARGEST_CLOCK_STEP = 365 * 86400.0
_POLL_SECONDS = 0.25


@dataclass(frozen=True)
class Holder:
    """The process that holds a store's lock. Times are seconds since 1970."""

    user: str
    host: str
    pid: int
    pid_namespace: int
    process_started: float
    since: float
    renewed: float
    token: str

    @classmethod
    def this_process(cls) -> Self:
        """A new claim by the running process."""
        try:
            user = getpass.getuser()
        except (KeyError, OSError):
            user = "an unnamed user"
        started, now = psutil.Process().create_time(), time.time()
        place = (socket.gethostname(), os.getpid(), _pid_namespace())
        return cls(user, *place, started, now, now, secrets.token_hex(8))

    def is_here(self) -> bool:
        """Whether its process id means something to this process."""
        return (self.host, self.pid_namespace) == (socket.gethostname(), _pid_namespace())

    def is_running(self) -> bool | None:
        """Whether the process lives, or None if only its lease can tell."""
        if not self.is_here():
            return None
        try:
            process = psutil.Process(self.pid)
            apart = abs(process.create_time() - self.process_started)
            if process.status() == psutil.STATUS_ZOMBIE or apart > _LARGEST_CLOCK_STEP:
                return False
            return True if apart < 2 else None
        except psutil.NoSuchProcess:
            return False
        except psutil.AccessDenied:
            return None

    def __str__(self) -> str:
        since = datetime.fromtimestamp(self.since, UTC)
        return f"{self.user} on {self.host} (process {self.pid}, since {since:%Y-%m-%d %H:%M} UTC)"


def live_holder(store: Store) -> Holder | None:
    """Who is writing to the store, as far as one look can tell."""
    holder = _holder(store, _highest(store))
    if holder is None:
        return None
    running = holder.is_running()
    if running is None:
        running = time.time() - holder.renewed < LEASE_SECONDS
    return holder if running else None


class Lock:
    """The right to write to a store, as a context manager. Entering it creates a missing store.

    Raises StorageError, naming the holder, if another live process has it. ``note`` is told when
    that takes some seconds to find out.
    """

    def __init__(self, store: Store, note: Callable[[str], object] | None = None) -> None:
        self._store = store
        self._note = note
        self._me = Holder.this_process()
        self._number = 0
        self._released = threading.Event()
        self._renewer = threading.Thread(target=self._renew, name="store lock", daemon=True)

    def __enter__(self) -> Self:
        self._store.check_output()
        while not self._try_to_take():
            continue
        self._renewer.start()
        try:
            self._store.create()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *error: object) -> None:
        self._released.set()
        self._renewer.join()
        with suppress(OSError, StorageError):  # a lock that stays behind blocks nobody for long
            if self.is_held():
                self._store.folder.remove(_file(self._number))

    def is_held(self) -> bool:
        """Whether the lock is still ours. A writer that stalls past its lease can lose it."""
        holder = _holder(self._store, _highest(self._store))
        return holder is not None and holder.token == self._me.token

    def check(self) -> None:
        """Raise StorageError unless it is still ours."""
        if not self.is_held():
            raise StorageError(
                f"{self._store}: another writer took the lock while this one was stalled."
            )

    def _try_to_take(self) -> bool:
        previous = _highest(self._store)
        if previous:
            self._outlast(previous)
        self._number = previous + 1
        try:
            self._store.folder.create(_file(self._number), encode_json(asdict(self._me)))
        except FileExistsError:
            return False
        if not self.is_held():
            self._store.folder.remove(_file(self._number))
            return False
        for number in _numbers(self._store):
            if number < self._number:
                self._store.folder.remove(_file(number))
        return True

    def _outlast(self, number: int) -> None:
        """Return once that lock's holder is known to be gone. Raise if it shows a sign of life."""
        first = _holder(self._store, number)
        running = first and first.is_running()
        if first and running:
            raise self._refusal(first)
        if running is False:
            return
        # Here, a lease may look old only because the clock has just stepped.
        if first and not first.is_here() and time.time() - first.renewed > _CERTAINLY_OVER_SECONDS:
            return
        if first and self._note:
            self._note(f"Waiting up to {LEASE_SECONDS:g} s to see whether {first} still writes.")
        deadline = time.monotonic() + LEASE_SECONDS
        while time.monotonic() < deadline and self._store.folder.exists(_file(number)):
            if (latest := _holder(self._store, number)) and latest != first:
                raise self._refusal(latest)
            time.sleep(_POLL_SECONDS)

    def _refusal(self, holder: Holder) -> StorageError:
        return StorageError(
            f"{self._store} is locked by {holder}. Wait for that run to end, or stop it."
        )

    def _renew(self) -> None:
        while not self._released.wait(RENEWAL_SECONDS):
            with suppress(OSError, StorageError):  # the next renewal may get through
                # Conditional, or a renewal that arrives late would bring a lost lease back.
                old = self._store.folder.read(_file(self._number))
                if self.is_held():
                    renewed = encode_json(asdict(replace(self._me, renewed=time.time())))
                    self._store.folder.swap(_file(self._number), old or b"", renewed)


def _file(number: int) -> str:
    return f"{LOCKS}/{number}.json"


def _numbers(store: Store) -> list[int]:
    stems = (name.removesuffix(".json") for name in store.folder.names(LOCKS))
    return [int(stem) for stem in stems if stem.isdecimal()]


def _highest(store: Store) -> int:
    return max(_numbers(store), default=0)


def _holder(store: Store, number: int) -> Holder | None:
    try:
        return Holder(**(store.folder.read_json(_file(number)) or {}))
    except TypeError:
        return None


def _pid_namespace() -> int:
    """Containers may share a host name, but not their process ids."""
    try:
        return os.stat("/proc/self/ns/pid").st_ino
    except OSError:
        return 0
