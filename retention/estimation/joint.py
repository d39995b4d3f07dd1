"""The estimates' joint uncertainty: each one's interval, and how they move together.

Where one parameter is at an end of its interval, and the others are at their best, each of those
has moved towards an end of its own by their correlation. That is exact for a normal distribution,
and needs no derivative, so it also serves where a variance is 0.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from ..arrays import Floats
from .profile import Estimate


@dataclass(frozen=True)
class Joint:
    """Estimates with their intervals, and the correlations of their normal scores, in order."""

    estimates: dict[str, Estimate]
    correlation: Floats

    @classmethod
    def of(cls, names: Sequence[str], values: Floats, extremes: Floats) -> "Joint":
        """``extremes`` has admitted points as rows, among them the ends of every interval."""
        moves = np.vstack([values, extremes]) - values
        reach = np.where(moves > 0, moves.max(axis=0), -moves.min(axis=0))
        scores = np.divide(moves, reach, out=np.zeros_like(moves), where=reach > 0)
        traces = scores[scores.argmax(axis=0)] - scores[scores.argmin(axis=0)]
        traces /= np.maximum(traces.diagonal(), 1)[:, None]
        np.fill_diagonal(traces, 1)
        sizes, axes = np.linalg.eigh((traces + traces.T) / 2)
        definite = axes * np.maximum(sizes, 0.01) @ axes.T
        spread = np.sqrt(definite.diagonal())
        return cls(spanning(names, values, extremes), definite / np.outer(spread, spread))

    def beside(self, other: "Joint") -> "Joint":
        """These estimates and others that are independent of them."""
        both = np.asarray(block_diag(self.correlation, other.correlation), float)
        return Joint(self.estimates | other.estimates, both)

    def only(self, names: Iterable[str]) -> "Joint":
        """Some of the estimates."""
        kept = {name: self.estimates[name] for name in names}
        places = [list(self.estimates).index(name) for name in kept]
        return Joint(kept, self.correlation[np.ix_(places, places)])


def spanning(names: Sequence[str], values: Floats, extremes: Floats) -> dict[str, Estimate]:
    """Each value, with the range of its column of ``extremes`` as its interval."""
    return {name: Estimate.spanning(values[i], extremes[:, i]) for i, name in enumerate(names)}
