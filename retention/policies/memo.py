"""The memo of a forward pass. A simulation usually follows the evaluation of the same policy."""

from collections.abc import Callable
from functools import update_wrapper
from typing import Generic, TypeVar

from ..scenario.scenario import Scenario
from .policy import Policy
from .rule import Rule

_Pass = TypeVar("_Pass")


class LastPass(Generic[_Pass]):
    """Decorate a forward pass, so that it keeps its last result for the very same objects.

    Nothing is kept for a user's own function, which may give other values the next time.
    """

    def __init__(self, run: Callable[[Scenario, Policy | Rule, int], _Pass]) -> None:
        self._run = run
        self._last: tuple[Scenario, Policy | Rule, int, _Pass] | None = None
        update_wrapper(self, run)

    def __call__(self, scenario: Scenario, policy: Policy | Rule, refine: int) -> _Pass:
        last = self._last
        if last and last[0] is scenario and last[1] is policy and last[2] == refine:
            return last[3]
        found = self._run(scenario, policy, refine)
        if not scenario.has_functions:
            self._last = scenario, policy, refine, found
        return found
