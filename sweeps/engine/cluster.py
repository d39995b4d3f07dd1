"""A Dask client for a run: on local workers, or on a scheduler that somebody else started."""

import logging
import os
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, Self

from retention import InputError

from ..errors import RunError
from .local_worker import LOOPBACK, QUIET_DASK
from .supervisor import Supervisor

if TYPE_CHECKING:
    from distributed import Client

_CONNECT_SECONDS = 10
_WORKERS_A_CORE = 8


def default_workers() -> int:
    """The number of cores that this process may use."""
    from dask.system import CPU_COUNT

    return int(CPU_COUNT)


class Cluster:
    """A context manager for ``workers`` local processes, or for the cluster of a ``scheduler``.

    The scheduler is an address or a scheduler file. Local workers, one a core by default, listen on
    loopback and end with this process, however it ends. Entering returns at once, and they load
    the model in the background until ``client()`` is called.
    """

    def __init__(
        self, workers: int | None = None, scheduler: str | os.PathLike[str] | None = None
    ) -> None:
        if workers is not None and scheduler is not None:
            raise InputError("workers and scheduler were both given. A scheduler has its own.")
        if workers is not None and not 1 <= workers <= _WORKERS_A_CORE * (os.cpu_count() or 1):
            raise InputError(
                f"workers has {workers}, but it must be from 1 to {_WORKERS_A_CORE} for each of "
                f"this machine's {os.cpu_count()} cores. One a core is fastest."
            )
        self._workers = workers
        self._target = None if scheduler is None else _target(os.fspath(scheduler))
        self._supervisors: list[Supervisor] = []
        self._client: Client | None = None
        self._exits = ExitStack()

    def __enter__(self) -> Self:
        if self._target is None:
            count = self._workers or default_workers()
            self._supervisors = [Supervisor(self._give_up) for _ in range(count)]
        return self

    def __exit__(self, *error: object) -> None:
        with self._exits:
            for supervisor in self._supervisors:
                supervisor.stop()

    def client(self) -> "Client":
        """The client, once local workers are ready and all workers are known to have our code."""
        from distributed.utils import silence_logging_cmgr

        from .dispatch import check_workers

        if self._client is None:
            self._exits.enter_context(silence_logging_cmgr(logging.CRITICAL + 1))
            self._client = self._connect(self._target) if self._target else self._start()
            check_workers(self._client)
        return self._client

    def _connect(self, target: dict[str, Any]) -> "Client":
        from distributed import Client

        try:
            client = Client(**target, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, RuntimeError, TypeError, ValueError, KeyError) as error:
            raise InputError(
                f"No Dask scheduler could be reached through {next(iter(target.values()))}: "
                f"{str(error).rstrip('.')}. Give an address such as tcp://host:8786, "
                "or the file that `dask scheduler --scheduler-file` wrote."
            ) from None
        self._exits.callback(client.close)
        return client

    def _start(self) -> "Client":
        import dask
        from distributed import Client, LocalCluster

        with dask.config.set(QUIET_DASK):
            scheduler = LocalCluster(
                n_workers=0,
                host=LOOPBACK,
                dashboard_address=f"{LOOPBACK}:0",
                scheduler_kwargs={"dashboard": False},
                silence_logs=False,
            )
        self._exits.callback(scheduler.close)
        for supervisor in self._supervisors:
            supervisor.connect(scheduler.scheduler_address)
        client = Client(scheduler, set_as_default=False)
        self._exits.callback(client.close)
        for supervisor in self._supervisors:
            supervisor.settled.wait()
            if supervisor.fault:
                raise RunError(f"A local worker could not start: {supervisor.fault}")
        return client

    def _give_up(self) -> None:
        """With no worker left, end the run instead of letting it wait for one."""
        if self._client and all(supervisor.fault for supervisor in self._supervisors):
            self._client.close()


def _target(scheduler: str) -> dict[str, Any]:
    if os.path.isfile(scheduler):
        return {"scheduler_file": scheduler}
    if ":" not in scheduler:
        raise InputError(
            f"scheduler has {scheduler!r}, which is neither a file nor an address. "
            "Give an address such as tcp://host:8786, or a scheduler file that exists."
        )
    return {"address": scheduler}
