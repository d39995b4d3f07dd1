"""This room's side of the contract in ``solving.solvers``."""

from collections.abc import Iterator, Mapping
from typing import Any

from wording import Note, Option

from ..arrays import Ints
from ..discretisation.timeline import Scope
from ..errors import InputError
from ..policies.policy import Policy
from ..scenario.limits import INDEX_ACCURACY
from ..scenario.scenario import Scenario
from .evaluation import evaluate as evaluate
from .problem import Problem
from .simulation import plain_estimate as plain_estimate
from .simulation import reduced_estimate as reduced_estimate
from .solution import Solution
from .survey import SharedTable

ACCURACY = INDEX_ACCURACY


def solve(scenario: Scenario, scope: Scope, method: str, options: Mapping[str, Any]) -> Solution:
    horizon, screen_until, reviews, refine = scope[:4]
    if method == "fast":
        index, boundary = Problem(scenario, scope).solve()
    elif refine != 1:
        raise InputError(
            Note(Option("refine"), " is an option of the fast method only. Use a larger ")
            + Note(Option("kappa"), ".")
        )
    else:
        from .trinomial import solve_on_tree

        index, boundary = solve_on_tree(scenario, scope, **options)
    policy = Policy(boundary)
    return Solution(scenario, index, policy, horizon, method, screen_until, refine, reviews)


def optimum(scenario: Scenario, horizon: int) -> SharedTable:
    return SharedTable(scenario, horizon)


def kinds_of_hire(scenario: Scenario, days: Ints) -> Iterator[tuple[Scenario, float]]:
    yield scenario, 1.0
