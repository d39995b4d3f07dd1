"""Where some scenarios lie, told as a few ranges of their parameters."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wording import exact, rounded

from ..selection.conditions import condition_for

Mask = NDArray[np.bool_]

_MOST_REGIONS, _MOST_CONDITIONS = 3, 3
# A further condition must improve the match by this much, and a region must match this well.
_WORTH_SAYING, _FAIR_MATCH = 0.03, 0.25
_TAILS = np.geomspace(0.002, 0.1, 12)
_QUANTILES = np.unique([*_TAILS, *np.linspace(0.1, 0.9, 33), *(1 - _TAILS)])


class Region(NamedTuple):
    """Conditions that all hold, as ``--where`` takes them.

    ``scenarios`` meet them, and ``failing`` of those are among the ones sought.
    """

    conditions: tuple[str, ...]
    scenarios: int
    failing: int


def find_regions(
    parameters: Mapping[str, NDArray[Any]], sought: Mask, least: int = 1
) -> list[Region]:
    """Boxes that hold many of the sought scenarios and few others, the best first.

    A box grows by the condition that most raises its F1 score: the harmonic mean of the share of
    it that is sought, and the share of those still sought that it holds. It must hold at
    ``least`` so many of those, since a box fits around a few random points by chance.
    """
    conditions = dict(c for name, values in parameters.items() for c in _conditions(name, values))
    if not conditions or sought.all():
        return []
    texts, masks = list(conditions), np.array(list(conditions.values()))
    regions: list[Region] = []
    unexplained = np.ones_like(sought)
    while (left := sought & unexplained).sum() > 0.1 * sought.sum():
        box, chosen, score = np.ones_like(sought), [], 0.0
        for _ in range(_MOST_CONDITIONS):
            inside = masks[:, box & unexplained].sum(axis=1)
            held = masks[:, box & left].sum(axis=1)
            scores = 2 * held * (held >= least) / (inside + left.sum())
            if scores.max() < score + _WORTH_SAYING:
                break
            best = int(scores.argmax())
            box, score = box & masks[best], scores[best]
            chosen.append(texts[best])
        if score < _FAIR_MATCH or len(regions) == _MOST_REGIONS:
            break
        regions.append(Region(_tightest(chosen), int(box.sum()), int((box & sought).sum())))
        unexplained &= ~box
    return regions


def _conditions(name: str, values: NDArray[Any]) -> Iterator[tuple[str, Mask]]:
    levels = np.unique(values)
    if values.dtype.kind not in "iuf":
        yield from (
            (condition_for(name, level), values == level)
            for level in levels[: _QUANTILES.size].tolist()
        )
        return
    if levels.size > _QUANTILES.size:
        digits = 2 + int(np.ceil(np.log10(abs(levels).max() / np.ptp(levels))).clip(1))
        levels = np.unique([rounded(q, digits) for q in np.quantile(values, _QUANTILES)])
    for level in levels.tolist():
        for sign, mask in (("<=", values <= level), (">=", values >= level)):
            if not mask.all():
                yield f"{name}{sign}{exact(level)}", mask


def _tightest(conditions: list[str]) -> tuple[str, ...]:
    """A later bound on the same side of a parameter replaces the earlier one."""
    return tuple({text.partition("=")[0]: text for text in conditions}.values())
