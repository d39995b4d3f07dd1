"""Finding a scheduler that somebody else started."""

import asyncio
import json
import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from retention import InputError

_CONNECT_SECONDS = 10


def check_scheduler(address: str) -> None:
    """Raise InputError unless one answers there. A Client that fails to connect may hang."""
    try:
        with ThreadPoolExecutor(1) as pool:  # A notebook's own thread has a loop running.
            pool.submit(asyncio.run, _greet(address)).result()
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        cause = str(error).rstrip(".") or f"no answer in {_CONNECT_SECONDS} s"
        raise InputError(f"No Dask scheduler could be reached at {address}: {cause}.") from None


async def _greet(address: str) -> None:
    from distributed import Security, rpc

    async with asyncio.timeout(_CONNECT_SECONDS):
        security = Security().get_connection_args("client")
        async with rpc(address, connection_args=security) as server:
            if (await server.identity())["type"] != "Scheduler":
                raise ValueError("a worker listens there")


def scheduler_address(scheduler: str) -> str:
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
