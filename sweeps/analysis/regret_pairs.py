"""The cost of each believed scenario's policy in each actual one, computed here or on Dask."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

import retention
from retention import InputError, Measure, Scenario
from wording import Note, Option, joined

from ..engine.computing.validation import describe_cell
from ..engine.workers.cluster import Cluster

if TYPE_CHECKING:
    from distributed import Client

MAX_PAIRS = 1_000_000
MAX_SCENARIOS = 10_000
# Fewer pairs than this are done sooner than a local cluster starts.
_CLUSTER_PAIRS = 5_000
_BLOCK_PAIRS = 500

Block = tuple[int, list[float] | str]


@dataclass(frozen=True)
class Pairs:
    """A table with a row for each belief, and a last row for the manager who is always right.

    Beliefs and truths are scenarios' values, of which a message shows those that are ``varied``.
    A belief is acted on by its cut-offs, on the ``measure``'s kind of average.
    """

    beliefs: list[dict[str, Any]]
    truths: list[dict[str, Any]]
    varied: list[str]
    measure: Measure

    @property
    def size(self) -> int:
        return (len(self.beliefs) + 1) * len(self.truths)

    def costs(
        self, client: "Client | None", progress: Callable[[int, int], object] | None
    ) -> np.ndarray:
        """Fill the table."""
        numbers, blocks = range(math.ceil(self.size / _BLOCK_PAIRS)), {}
        with ExitStack() as stack:
            if client is None and self.size >= _CLUSTER_PAIRS:
                client = stack.enter_context(Cluster()).client()
            done = self._on(client, numbers, stack) if client else map(self.block, numbers)
            for number, costs in done:
                if isinstance(costs, str):
                    raise InputError(costs)
                blocks[number] = costs
                if progress:
                    progress(len(blocks), len(numbers))
        return np.concatenate([blocks[n] for n in numbers]).reshape(-1, len(self.truths))

    def _on(self, client: "Client", numbers: range, stack: ExitStack) -> Iterator[Block]:
        from ..engine.workers.dispatch import check_workers, dispatch

        check_workers(client)
        batches = stack.enter_context(closing(dispatch(client, self.block, numbers)))
        return (block for batch in batches for block in batch.results)

    def block(self, number: int) -> Block:
        """The costs of one run of the table's cells in reading order, or why one is refused."""
        costs = []
        for cell in range(self.size)[number * _BLOCK_PAIRS : (number + 1) * _BLOCK_PAIRS]:
            row, column = divmod(cell, len(self.truths))
            truth = self.truths[column]
            belief = self.beliefs[row] if row < len(self.beliefs) else truth
            try:
                costs.append(_cost(Scenario(**belief), Scenario(**truth), self.measure))
            except InputError as error:
                return number, Note(
                    f"The policy for {self._place(belief)} cannot be evaluated at "
                    f"{self._place(truth)}. ",
                    joined(" ", error.faults),
                    " Or leave it out with ",
                    Option("believed"),
                    " or ",
                    Option("actual"),
                    ".",
                )
        return number, costs

    def _place(self, values: dict[str, Any]) -> str:
        return describe_cell({name: values[name] for name in self.varied if name in values})


def _cost(belief: Scenario, truth: Scenario, measure: Measure) -> float:
    if belief.learning_rate_variance:  # Only the manager who is right may believe in own rates.
        return retention.solve(truth).gittins_index
    terms = Scenario(review_every=truth.review_every, first_review=truth.first_review)
    return retention.evaluate(truth, _rule(belief, _days_that_matter(truth), terms, measure)).cost


@lru_cache(maxsize=16)
def _rule(belief: Scenario, horizon: int, terms: Scenario, measure: Measure) -> "retention.Rule":
    """The believed cut-offs, on the days that the terms allow. A cube stores only some days."""
    rule = retention.solve(belief, horizon=horizon).rule(measure)
    allowed = terms.is_review_day(list(rule.cutoffs))
    return retention.Rule(dict(compress(rule.cutoffs.items(), allowed)), rule.average)


@lru_cache(maxsize=MAX_SCENARIOS)
def _days_that_matter(truth: Scenario) -> int:
    """Workers may stay longer than is believed. Rounded up, so that few horizons need solving."""
    days = retention.solve(truth.replace(learning_rate_variance=0)).policy.thresholds.size
    return min(1 << days.bit_length(), retention.MAX_HORIZON)
