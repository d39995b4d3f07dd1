"""Serving the flow as a Prefect deployment, on a cron schedule."""

import asyncio
import logging
import os
import threading
from collections.abc import Callable, Sequence
from datetime import datetime
from difflib import get_close_matches
from uuid import UUID
from zoneinfo import available_timezones

from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from retention import InputError
from storage import Store
from sweeps import RunError

from .events import NOTIFY_VARIABLE, open_journal
from .job import Job
from .leftovers import Leftovers
from .messages import note, stamped
from .records import store_key
from .server import Server, answers
from .stopping import end_with_schedule, run_until_stopped
from .sweep_flow import run_study

_SECONDS_WITHOUT_SERVER = 5
_ONE_AT_A_TIME = ConcurrencyLimitConfig(
    limit=1, collision_strategy=ConcurrencyLimitStrategy.CANCEL_NEW
)


class _Mishaps(logging.Handler):
    """Tells of a run that could not start or was killed, and so cannot speak for itself."""

    def emit(self, record: logging.LogRecord) -> None:
        note(stamped(record.getMessage()))


def serve(
    job: Job,
    study: str,
    cron: str,
    timezone: str,
    ports: Sequence[int],
    in_each_run: Callable[..., None],
    start_deadline: Callable[..., None],
) -> None:
    """Run the study file's flow on the schedule, until this process is told to stop.

    ``in_each_run`` is a Prefect hook, called in a run's process. ``start_deadline`` is
    called as the stopping begins, with the seconds that it may take if those are fewer than usual.
    """

    def on_stop() -> None:
        stopping.set()
        start_deadline()
        if not answers():
            start_deadline(_SECONDS_WITHOUT_SERVER)

    def on_crash(run: str) -> None:
        if not stopping.is_set():
            killed = RunError(f'The run "{run}" was killed. The next one resumes its work.')
            open_journal(job.store, os.environ.get(NOTIFY_VARIABLE) or None).ended_by(killed)

    stopping = threading.Event()
    first = next_time(cron, timezone)
    job.check()
    paths = {"study": study, "cluster": job.options["cluster"], "logs": job.options["logs"]}
    parameters = {**job.options, "store": Store(job.store).url("").rstrip("/")}
    if command := parameters.pop("notify"):
        os.environ[NOTIFY_VARIABLE] = str(command)
    parameters |= {key: os.path.abspath(path) for key, path in paths.items() if path}
    name = store_key(job.store)
    if (server := Server(scheduling=True, ports=ports)).is_ours:
        note("Starting the local Prefect server, which takes some seconds.")
    with server, server.connected() as ui:
        # A run that was fetched early would take the one slot, or be refused it, before it is due.
        runner = Runner(name=name, prefetch_seconds=0)
        deployment = runner.add_flow(
            run_study.with_options(on_running=[end_with_schedule, in_each_run]),
            name=name,
            schedule=Cron(cron, timezone=timezone, active=True),
            concurrency_limit=_ONE_AT_A_TIME,
            parameters=parameters,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        assert isinstance(deployment, UUID)
        if ui:
            print(f"Prefect UI: {ui}")
        when = f" The next run is at {first:%Y-%m-%d %H:%M %Z}." if first else ""
        print(f'Serving {run_study.name}/{name} on "{cron}" in {timezone}.{when}', flush=True)
        note("Runs happen only while this command does. Ctrl-C stops it.")
        logging.getLogger("prefect.runner").addHandler(_Mishaps(logging.ERROR))
        try:
            with Leftovers(deployment, job.store, on_crash).watched():
                run_until_stopped(runner, on_stop)
        except Exception as error:
            raise RunError(f"The schedule stopped: {_cause(error)}") from error


def next_time(cron: str, timezone: str) -> datetime | None:
    """When the schedule next fires, if Prefect's server code still tells.

    Raises InputError for one that cannot.
    """
    faults = []
    try:
        Cron(cron)
    except ValueError:
        faults.append(
            f"--cron has {cron!r}, but it must be five fields: minute, hour, day, month and "
            'weekday. For 03:00 every day, write "0 3 * * *", in quotes.'
        )
    if timezone not in (zones := available_timezones()):
        faults.append(_zone_fault(timezone, zones))
    if faults:
        raise InputError(*faults)
    try:
        from prefect.server.schemas.schedules import CronSchedule

        return asyncio.run(CronSchedule(cron=cron, timezone=timezone).get_dates(n=1))[0]
    except (ImportError, AttributeError, TypeError):
        return None
    except (ValueError, IndexError):
        raise InputError(f"--cron has {cron!r}, a date that never comes.") from None


def _zone_fault(given: str, zones: set[str]) -> str:
    by_lower_case = {zone.lower(): zone for zone in zones}
    by_city = {zone.rpartition("/")[2]: name for zone, name in by_lower_case.items()}
    known = by_city | by_lower_case
    nearest = get_close_matches(given.lower(), known, n=1, cutoff=0.8)
    advice = f"Did you mean {known[nearest[0]]}?" if nearest else "Write it as in Europe/Paris."
    return f"--timezone has {given!r}, which is not a time zone. {advice}"


def _cause(error: BaseException) -> str:
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    return str(error).partition("\n")[0] or repr(error)
