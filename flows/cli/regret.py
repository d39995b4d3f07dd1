"""Price a wrong belief: run each believed scenario's optimal policy where each actual scenario is
true, and rank the beliefs by their worst regret. The first row is the safest policy.

Each pair of scenarios is one policy to evaluate, so a large selection goes to Dask.
"""

import argparse
from contextlib import ExitStack

from .cube_flags import add_conditions, add_cube_flags, add_worker_flags, client_of
from .output import add_rows_flags, deliver

EXAMPLES = """\
  retention regret results/paper --where mean_tenure=100 --where noise_variance=1
  retention regret results/paper --where mean_tenure=100 --believed learning_rate=-0.1255 --pairs"""


def configure(parser: argparse.ArgumentParser) -> None:
    add_cube_flags(parser)
    add_conditions(parser, "--believed", "narrow the scenarios whose policies are run")
    add_conditions(parser, "--actual", "narrow the scenarios that may be true")
    question = parser.add_mutually_exclusive_group()
    question.add_argument("--pairs", action="store_true", help="give every pair's cost and regret")
    question.add_argument(
        "--absolute", action="store_true", help="rank by regret in units of cost, not in per cent"
    )
    add_worker_flags(parser)
    add_rows_flags(parser)


def run(args: argparse.Namespace) -> int:
    from rich.console import Console
    from rich.progress import Progress

    from sweeps import minimax_regret, notes_of, regret

    with ExitStack() as stack:
        client = stack.enter_context(client_of(args))
        console = Console(stderr=True)
        bar = Progress(console=console, transient=True, disable=not console.is_terminal)
        task = stack.enter_context(bar).add_task("Evaluating policies", total=None)
        regrets = regret(
            args.store,
            args.where,
            believed=args.believed,
            actual=args.actual,
            client=client,
            progress=lambda done, total: bar.update(task, completed=done, total=total),
            version=args.version,
        )
    if not args.pairs:
        return deliver(minimax_regret(regrets, relative=not args.absolute), args)
    rows = regrets.to_dataframe()[[*regrets.coords, *regrets.data_vars]]
    return deliver(rows, args, notes_of(regrets))
