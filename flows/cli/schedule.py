"""Keep a store up to date: serve a Prefect deployment that sweeps the study on a cron schedule.

Each run reads the study file again and computes only what has changed, and no two runs overlap.
With [decision] in the study, each new version says whether the rule should change.
It uses your Prefect server if PREFECT_API_URL names one. Otherwise it starts one on loopback and
prints the address of its UI. Runs happen for as long as this command does.
"""

import argparse
from contextlib import ExitStack, suppress

from ..messages import note, spelling_flags
from .run_flags import add_run_flags, plan_job, port_number, quiet_prefect
from .signals import stopping_in_order
from .streams import steady_streams

EXAMPLES = """\
  retention schedule study.toml --out results/study --cron "0 3 * * *"
  retention schedule study.toml --out results/study --cron "30 6 * * mon" --timezone Europe/Paris
  retention schedule study.toml --out results/study --cron "0 3 * * *" --keep 7
  retention schedule study.toml --out results/study --cron "0 3 * * *" --notify "python mail.py\""""

_USUAL_PORT = 4200
_FOR_GOOD = ExitStack()


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_run_flags(parser)
    parser.add_argument(
        "--cron", required=True, help="when to run: minute, hour, day, month and weekday, in quotes"
    )
    parser.add_argument(
        "--timezone", default="UTC", metavar="ZONE", help="the cron's time zone (default: UTC)"
    )
    parser.add_argument(
        "--port",
        type=port_number,
        metavar="N",
        help=f"the port of the server that it starts; 0 is any (default: {_USUAL_PORT} if free)",
    )


def run(args: argparse.Namespace) -> int:
    """Check everything once, then serve until interrupted."""
    from ..events import open_journal

    job = plan_job(args, open_journal(args.out, args.notify))
    quiet_prefect()
    from ..scheduling import serve

    ports = (_USUAL_PORT, 0) if args.port is None else (args.port,)
    with suppress(KeyboardInterrupt), stopping_in_order(late_code=0) as start_deadline:
        serve(job, args.study, args.cron, args.timezone, ports, _steady_run, start_deadline)
    note("The schedule is stopped. The same command starts it again.")
    return 0


def _steady_run(flow: object, flow_run: object, state: object) -> None:
    """A run's process shares our output: it spells flags, and must not mind losing its reader."""
    _FOR_GOOD.enter_context(spelling_flags())
    _FOR_GOOD.enter_context(steady_streams(stop_with_reader=False))
