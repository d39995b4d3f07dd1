"""A Dask client for a run: on local workers, or on a scheduler that somebody else started."""

import asyncio
import json
import logging
import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Self

from retention import InputError

from ...errors import RunError
from .interrupts import uninterrupted
from .local_worker import LOOPBACK, QUIET_DASK
from .supervisor import Supervisor

if TYPE_CHECKING:
    from distributed import Client, LocalCluster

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
        self._address = None if scheduler is None else _address(os.fspath(scheduler))
        self._supervisors: list[Supervisor] = []
        self._client: Client | None = None
        self._exits = ExitStack()

    def __enter__(self) -> Self:
        if self._address is None:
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
            self._client = self._connect(self._address) if self._address else self._start()
            check_workers(self._client)
        return self._client

    def _connect(self, address: str) -> "Client":
        # A Client that fails to connect may hang, or complain at exit, so ask the address first.
        # In a thread, as a notebook's own has a loop running.
        try:
            with ThreadPoolExecutor(1) as pool:
                pool.submit(asyncio.run, _greet(address)).result()
        except (OSError, RuntimeError, TypeError, ValueError) as error:
            cause = str(error).rstrip(".") or f"no answer in {_CONNECT_SECONDS} s"
            raise InputError(f"No Dask scheduler could be reached at {address}: {cause}.") from None
        return self._open(address)

    def _start(self) -> "Client":
        import dask
        from distributed import LocalCluster

        with dask.config.set(QUIET_DASK), uninterrupted():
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
        client = self._open(scheduler)
        for supervisor in self._supervisors:
            supervisor.settled.wait()
            if supervisor.fault:
                raise RunError(f"A local worker could not start: {supervisor.fault}")
        return client

    def _open(self, scheduler: "str | LocalCluster") -> "Client":
        from distributed import Client

        with uninterrupted():  # A Client that is half made hangs for a minute at exit.
            client = Client(scheduler, set_as_default=False)
            self._exits.callback(client.close)
        return client

    def _give_up(self) -> None:
        """With no worker left, end the run instead of letting it wait for one."""
        if self._client and all(supervisor.fault for supervisor in self._supervisors):
            self._client.close()


async def _greet(address: str) -> None:
    from distributed import Security, rpc

    async with asyncio.timeout(_CONNECT_SECONDS):
        security = Security().get_connection_args("client")
        async with rpc(address, connection_args=security) as server:
            if (await server.identity())["type"] != "Scheduler":
                raise ValueError("a worker listens there")


def _address(scheduler: str) -> str:
    """The address itself, or the one in a scheduler file."""
    with suppress(ValueError, TypeError, KeyError):
        if os.path.isfile(scheduler):
            return str(json.loads(Path(scheduler).read_bytes())["address"])
        if ":" in scheduler:
            return scheduler
    raise InputError(
        f"scheduler has {scheduler!r}, which is neither an address nor a scheduler file. Give an "
        "address such as tcp://host:8786, or the file that `dask scheduler --scheduler-file` wrote."
    )
