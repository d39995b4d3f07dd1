"""What the passes share in Python: their strides, memory for their windows, and its limit."""

from collections.abc import Callable
from typing import Any, TypeVar

from ..errors import InputError
from ..kernels.lattice import DONE, NEEDS_ROOM
from ..kernels.strides import Strides
from ..scenario.limits import MAX_GRID_POINTS

_Outcome = TypeVar("_Outcome", bound=tuple[Any, ...])


DAILY, STRIDES = Strides(0.0), Strides(1 / 48)
# A sweep's simulation takes longer ones, so that a fault in the strides does not cancel in z.
LONG_STRIDES = Strides(1 / 20, decay=0.5, drift=1.0)


def with_room(run: Callable[[int], _Outcome], likely: float = 0.0) -> _Outcome:
    """Run a pass, whose outcome starts with its status, with as much room as it needs."""
    room = int(min(likely, 2**17)) if likely > 2**10 else 2**10
    while (outcome := run(room))[0] == NEEDS_ROOM and room < MAX_GRID_POINTS:
        room = min(16 * room, MAX_GRID_POINTS)
    if outcome[0] != DONE:
        raise InputError(
            "The grid for this scenario passes the size limit: the boundary falls across very many "
            "daily steps of the posterior mean, or for very many days. Use a larger noise_variance "
            "or prior_variance, a flatter curve, or more turnover or discounting."
        )
    return outcome
