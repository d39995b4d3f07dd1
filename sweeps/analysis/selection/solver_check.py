"""When today's solver may speak for a stored cube: the one test, and the limits on its use."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from retention import Scenario
from wording import Note, Option, caution

# The solver's stated accuracy for a policy's cost, relative.
COST_ACCURACY = 1e-5
# The most solves that are made without being asked for. Individual rates cost far more.
MOST_SOLVED, MOST_SOLVED_WITH_RATES = 20_000, 500

NOT_SOLVED = Note(
    "A scenario is not solved again if today's solver refuses it or differs from its stored "
    "results, or if the selection would take minutes. ",
    Option("exact", True),
    " takes that time.",
)
SOLVER_CHANGED = caution(
    "Today's solver differs from the stored results. Sweep again to update them.",
    code="solver_changed",
    meaning="The stored costs come from another version of the model, so the comparisons with "
    "them may be wrong until the study is run again.",
)
VALIDATION_FAILED = caution(
    "The solver and the simulation disagree on this cube. See `retention status`.",
    code="validation_failed",
    meaning="Two independent calculations of the costs disagree, so any figure here may be wrong. "
    "Do not act on them until an analyst has found out why.",
)


def costs_agree(
    fresh: ArrayLike, stored: ArrayLike, scenarios: Iterable[Scenario]
) -> NDArray[np.bool_]:
    """Where a cost that was solved for just now is the stored one, as far as accuracy can tell.

    The last dimension runs over the scenarios. Two sound solvers may each be out by the stated
    accuracy, so this allows ten times that. A cost near zero is measured against its scenario's
    ``cost_scale``. A missing cost agrees with nothing.
    """
    size = np.maximum(np.abs(stored), [scenario.cost_scale for scenario in scenarios])
    return np.asarray(np.abs(np.subtract(fresh, stored)) <= 10 * COST_ACCURACY * size)
