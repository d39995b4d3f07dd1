"""Specialists: kinds of task whose effect between workers is not their effect within workers.

Mundlak's device adds each worker's own mean mix of tasks as a regressor. Its coefficient is the gap
between the two effects, and with it each worker is compared with those who do the same work.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import stdtr

from ..arrays import Floats
from .design_matrix import Design
from .mixed import Mixed

_TOLD_WITHIN = 0.02  # the share of a mix's spread that must be left by the other columns
_WORKERS_A_GAP = 5
_BANDS = 8


class Gaps(NamedTuple):
    """The mixes that have a gap, each a column of weights on the terms, and the test of none."""

    mixes: Floats
    p_value: float
    t: float


def find_gaps(model: Mixed, design: Design, level: float) -> Gaps | None:
    """Choose mixes one by one while their gaps are significant. None if none can be tested."""
    mixes, workers = _candidates(design), len(design.panel.counts)
    if workers < _WORKERS_A_GAP or not mixes.size:
        return None
    # A mix that changes with tenure shows who left early, which is no gap. So a gap must also show
    # in how far a worker's mix is from the usual one at the same tenures.
    plain = design.own_mix[design.panel.worker[design.panel.starts]] @ mixes
    forms = plain, plain - _usual_mix(design) @ mixes
    chosen: list[int] = []
    first = None
    while len(chosen) < workers // _WORKERS_A_GAP:
        t = np.minimum(*(_t_values(model, form, chosen) for form in forms))
        if not (tested := int(np.isfinite(t).sum())):
            break
        best = int(np.nanargmax(t))
        p_value = min(1.0, 2 * tested * float(stdtr(workers - 2 - len(chosen), -t[best])))
        first = first or (p_value, float(t[best]))
        if p_value >= level:
            break
        chosen.append(best)
    return Gaps(mixes[:, chosen], *first) if first else None


def _candidates(design: Design) -> Floats:
    """Each term, and the commonest kind of each column that has three or more."""
    columns = np.array([term.column for term in design.terms])
    usual = [columns == name for name in dict.fromkeys(columns) if (columns == name).sum() > 1]
    return np.column_stack([np.eye(len(columns)), *usual])


def _usual_mix(design: Design) -> Floats:
    """For each worker, everybody's mix at the tenures that this worker was seen at."""
    panel, tasks = design.panel, design.tasks
    edges = np.geomspace(1, panel.day.max() + 1, _BANDS + 1)[1:-1]
    band, days = np.searchsorted(edges, panel.day, side="right"), np.arange(len(tasks))
    by_band = sparse.csr_array((tasks, (band, days)), (_BANDS, len(days)))
    usual = (by_band @ design.days.matrix[:, :-1]).toarray()
    usual /= np.maximum(by_band.sum(axis=1), 1e-300)[:, None]
    worker = np.repeat(np.arange(len(panel.counts)), panel.counts)
    own = sparse.csr_array((tasks, (worker, band)), (len(panel.counts), _BANDS)).toarray()
    return np.asarray(own / own.sum(axis=1, keepdims=True) @ usual)


def _t_values(model: Mixed, mixes: Floats, chosen: list[int]) -> Floats:
    """|t| for adding each column of ``mixes`` to the model with the chosen ones, or NaN.

    The spread between workers is estimated anew each time, for the model's includes any gap.
    """
    fit, sums = model.regress(model.restricted.best), model.worker_scores()
    precision, left = sums[0], sums[-1] - fit.coefficients @ sums[:-1]
    mixes = mixes - precision @ mixes / precision.sum()
    known = sums[:-1].T @ fit.root
    # What a gap of 1 takes from each worker's score, once the other coefficients have followed it
    taken = precision[:, None] * mixes - known @ (known.T @ mixes)
    spread = precision @ mixes**2
    for j in chosen:
        unit = taken[:, j] / (mixes[:, j] @ taken[:, j])
        left = left - unit * (mixes[:, j] @ left)
        taken = taken - np.outer(unit, mixes[:, j] @ taken)
    information = np.sum(mixes * taken, axis=0)
    told = information > _TOLD_WITHIN * spread + 1e-12 * precision.sum()
    gaps = np.where(told, left @ mixes, np.nan) / np.where(told, information, 1)
    rest = (1 / precision) @ (left[:, None] - taken * gaps) ** 2 / (len(left) - 2 - len(chosen))
    return np.asarray(np.abs(gaps) * np.sqrt(np.abs(information) / np.maximum(rest, 1e-300)))
