"""How well a study's results will compress, from a trial of a few cells.

That differs fivefold between studies. A value takes next to no space if it is infinite, or the same
as on the day before, or the same in the cells beside it.
"""

import time
from collections import Counter

import numpy as np

from retention import InputError

from ...cell import Results
from ...study.study import Study
from ..planning.tiling import Tiling
from .outcomes import Fault, outcome

_FEWEST_CELLS, _MOST_CELLS = 4, 32
_SECONDS = 2.0


def distinct_values(study: Study, blocks: Tiling) -> dict[str, float]:
    """For each variable, how many of a cell's values take space, on average."""
    rng, deadline, tried = np.random.default_rng(0), np.inf, 0
    totals: Counter[str] = Counter()
    while tried < _FEWEST_CELLS or (tried < _MOST_CELLS and time.monotonic() < deadline):
        index = rng.integers(study.shape).tolist()
        here = {name: np.atleast_1d(x) for name, x in _results(study, index).items()}
        deadline, tried = min(deadline, time.monotonic() + _SECONDS), tried + 1
        weights = {
            name: 1.0 * (np.isfinite(values) & (values != np.append(0, values[:-1])))
            for name, values in here.items()
        }
        for axis in (axis for axis, side in enumerate(blocks.box) if side > 1):
            beside = [*index[:axis], abs(index[axis] - 1), *index[axis + 1 :]]
            there = _results(study, beside)
            for name in here.keys() & there.keys():
                weights[name][np.isclose(here[name], there[name], 1e-14, 0)] /= blocks.box[axis]
        totals.update({name: values.sum() for name, values in weights.items()})
    return {name: total / tried for name, total in totals.items()}


def _results(study: Study, index: list[int]) -> Results:
    try:
        results = outcome(study.scenario(index), study.settings)
    except InputError:
        return {}
    return {} if isinstance(results, Fault) else results
