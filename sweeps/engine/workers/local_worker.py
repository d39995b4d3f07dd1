"""A worker process of the local cluster. It lives only as long as the pipe from its driver."""

import asyncio
import gc
import os
import threading
from concurrent.futures import Future
from importlib import import_module
from typing import IO

from ..processes import private_input, private_output
from .warm_up import WarmUp

OWN_DASK = {
    # A cluster of our own lives exactly as long as its run, whatever the user's settings say.
    "distributed.scheduler.idle-timeout": None,
    "distributed.scheduler.no-workers-timeout": None,
    "distributed.worker.lifetime.duration": None,
    # Every wake-up of Dask's own timers takes the interpreter's lock from the running block.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.comm.require-encryption": False,
}
LOOPBACK = "127.0.0.1"


def serve() -> None:
    """Load the model while the driver starts its scheduler, then work for that scheduler."""
    gc.disable()  # Start-up makes only objects that last, and searching them slows it down.
    driver, orders = private_output(), private_input()
    import_module("numpy")  # before any thread waits on a pipe: see private_input
    address: Future[str] = Future()
    threading.Thread(target=_follow_driver, args=(orders, address), daemon=True).start()
    import_module("..computing.task", __package__)
    WarmUp.given().run()
    asyncio.run(_work(address, driver))


def _follow_driver(orders: IO[bytes], address: "Future[str]") -> None:
    for line in orders:
        address.set_result(line.decode().strip())
    os._exit(0)


async def _work(address: "Future[str]", driver: IO[bytes]) -> None:
    import dask
    from distributed import Worker

    dask.config.set(OWN_DASK)
    async with Worker(
        address.result(),
        nthreads=1,
        memory_limit=0,
        host=LOOPBACK,
        dashboard_address=f"{LOOPBACK}:0",
    ) as worker:
        gc.freeze()  # what is loaded by now stays, so the collector need not look at it again
        gc.enable()
        driver.write(f"{worker.address}\n".encode())
        driver.flush()
        await worker.finished()
