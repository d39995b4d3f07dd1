"""A Prefect server on loopback, run as a script by ``flows.embedded``.

The arguments are "full", or "brief" for one with no scheduler and no UI, and the ports to try. It
prints its address when it is ready, and stops when its standard input closes. That happens however
the parent ends, so no server is ever left behind.
"""

import asyncio
import gc
import os
import socket
import sys
import threading
import time
from contextlib import suppress
from typing import Any

_SECONDS_TO_STOP = 10
# The routes that a sweep uses, by the names of their functions
_USED = {
    *("hello", "read_version", "create_csrf_token", "read_server_default_result_storage"),
    *("create_flow", "create_flow_run", "read_flow_run", "update_flow_run", "set_flow_run_state"),
    *("create_artifact", "update_artifact", "create_logs", "stream_events_in"),
}


def main() -> None:
    """Serve until the parent ends."""
    serving, stop = threading.Event(), threading.Event()
    # On Windows, a library that loads while a thread reads standard input itself can hang.
    parent = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    threading.Thread(target=_follow_parent, args=(parent, serving, stop), daemon=True).start()
    listener = _listen([int(port) for port in sys.argv[2:]])
    address = f"http://127.0.0.1:{listener.getsockname()[1]}"
    # Prefect's default would let any page in the user's browser start runs.
    os.environ.setdefault("PREFECT_SERVER_CORS_ALLOWED_ORIGINS", address)
    asyncio.run(_serve(listener, address, serving, stop))
    os._exit(0)  # Everything is saved, and taking the modules apart would cost a second.


def _listen(ports: list[int]) -> socket.socket:
    for port in ports:
        try:
            return socket.create_server(("127.0.0.1", port))
        except OSError as error:
            reason = f"port {port} cannot be used: {os.strerror(error.errno or 0)}"
    sys.exit(reason)


async def _serve(
    listener: socket.socket, address: str, serving: threading.Event, stop: threading.Event
) -> None:
    gc.disable()  # Start-up makes only objects that last, and searching them slows it down.
    import uvicorn
    from locket import lock_file  # type: ignore[import-untyped]
    from prefect.server.api import server as api
    from prefect.settings import get_current_settings

    if brief := sys.argv[1] == "brief":
        _put_used_routes_first(api)
    app = api.create_app(ephemeral=brief)
    config = uvicorn.Config(app, log_level="error", lifespan="on", timeout_graceful_shutdown=1)
    server = uvicorn.Server(config)
    # Two servers must not create or migrate one database at the same time.
    with lock_file(get_current_settings().home / "retention-server.lock"):
        running = asyncio.create_task(server.serve([listener]))
        while not (server.started or running.done()):
            await asyncio.sleep(0.02)
    gc.freeze()
    gc.enable()
    if server.started:
        serving.set()
        print(address, flush=True)
        os.dup2(2, 1)  # The parent reads no further, and a full pipe would block the server.
        await asyncio.to_thread(stop.wait)
        server.should_exit = True
    await running


def _put_used_routes_first(api: Any) -> None:
    """FastAPI builds all the routes of each router that it tries, in order, and a sweep uses few.

    The list of routers is private, and without it the first requests only take a second longer.
    """
    from fastapi import APIRouter

    with suppress(AttributeError):
        first = APIRouter()
        first.routes += [r for each in api.API_ROUTERS for r in each.routes if r.name in _USED]
        api.API_ROUTERS = (first, *api.API_ROUTERS)


def _follow_parent(parent: int, serving: threading.Event, stop: threading.Event) -> None:
    os.read(parent, 1)
    stop.set()
    time.sleep(_SECONDS_TO_STOP if serving.is_set() else 0)
    os._exit(0)


if __name__ == "__main__":
    main()
