"""Running a scan's tasks on Dask workers, a bounded number at a time and in order."""

import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from typing import TYPE_CHECKING, Any, TypeVar

from retention import InputError

from ...errors import RunError

if TYPE_CHECKING:
    from distributed import Client, Future

Result = TypeVar("Result")

_TASKS_A_THREAD = 2


def tasks_in_flight(client: "Client") -> int:
    """How many tasks keep a client's workers busy."""
    return _TASKS_A_THREAD * max(sum(client.nthreads().values()), 2)


def on_workers(client: "Client", tasks: Iterable[Callable[[], Result]]) -> Iterator[Result]:
    """Each task's result, in the tasks' order, so that sums come out the same on any cluster."""
    import cloudpickle

    from ...engine.workers.dispatch import check_workers, on_worker

    check_workers(client)
    run, room = on_worker(f"{__name__}:_run"), tasks_in_flight(client)
    flight: deque[Future[Any]] = deque()
    try:
        for task in tasks:
            flight.append(client.submit(run, cloudpickle.dumps(task), pure=False))
            if len(flight) > room:
                yield _result(flight.popleft())
        while flight:
            yield _result(flight.popleft())
    finally:
        for future in flight:
            future.release()


def _run(task: bytes) -> bytes:
    """Tasks and results travel as bytes, so that the scheduler needs none of this project."""
    import dask

    try:
        with dask.config.set(scheduler="synchronous"):
            return pickle.dumps(pickle.loads(task)())
    except InputError as error:
        return pickle.dumps(error)


def _result(future: "Future[Any]") -> Any:
    from distributed import KilledWorker

    try:
        result = pickle.loads(future.result())
    except RuntimeError as error:
        raise RunError(f"{error} Each worker must see the store at the same path.") from error
    except KilledWorker as error:
        raise RunError("Workers died while they read the cube. Give them more memory.") from error
    except (OSError, CancelledError) as error:
        raise RunError("The Dask scheduler was lost, or cancelled the scan's tasks.") from error
    if isinstance(result, InputError):
        raise result
    return result
