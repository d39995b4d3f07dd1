"""Keep a store up to date: serve a Prefect deployment that sweeps the study on a cron schedule.

Each run reads the study file again and computes only what has changed, and no two runs overlap.
It uses your Prefect server if PREFECT_API_URL names one. Otherwise it starts one on loopback and
prints the address of its UI. Runs happen for as long as this command does.
"""

import argparse
from contextlib import suppress

from .output import note
from .run_flags import add_run_flags, plan_job, quiet_prefect, stopping_in_order

EXAMPLES = """\
  retention schedule study.toml --out results/study --cron "0 3 * * *"
  retention schedule study.toml --out results/study --cron "30 6 * * mon" --timezone Europe/Paris"""

_USUAL_PORT = 4200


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
        type=_port,
        metavar="N",
        help=f"the port of the server that it starts; 0 is any (default: {_USUAL_PORT} if free)",
    )


def run(args: argparse.Namespace) -> int:
    """Check everything once, then serve until interrupted."""
    job = plan_job(args)
    quiet_prefect()
    from ..scheduling import serve

    ports = (_USUAL_PORT, 0) if args.port is None else (args.port,)
    with suppress(KeyboardInterrupt), stopping_in_order():
        serve(job, args.study, args.cron, args.timezone, ports)
    note("The schedule is stopped. The same command starts it again.")
    return 0


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"has {text!r}, but a port is from 0 to 65535")
    return int(text)
