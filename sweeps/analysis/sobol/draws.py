"""Sobol indices and mean effects of a cube's sample, from the draws that it has."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy.linalg import solve_triangular
from scipy.special import ndtri

from retention import InputError
from retention.arrays import Floats
from wording import Note, Option, share

from ...study.sample import Sample, copula_factor
from ..selection.conditions import Condition
from ..selection.cubes import SAMPLE
from ..selection.levels import is_numeric
from ..selection.selection import Selection
from .bases import basis
from .shares import Shares

# More draws than the first of these would hardly narrow the intervals.
_MOST_DRAWS, _FEWEST_DRAWS = 2**14, 32
_MOST_CELLS, _MOST_CROSSED = 2**19, 2**11
_BINS = 10
# In standard errors of a random sample, which a Sobol sequence stays far inside.
_LOPSIDED = 6
_WORTH_A_NOTE, _EXTREME = 0.005, 0.1
_ORDERS = [f"{order}_order{end}" for order in ("first", "total") for end in ("", "_low", "_high")]


def sample_indices(
    selection: Selection, name: str, axes: Sequence[str], variance: xr.DataArray
) -> xr.Dataset:
    """The indices of the crossed ``axes`` and the drawn parameters, where the variance is known."""
    part, results = _read(selection, name)
    if (draws := part.coords[SAMPLE].size) < _FEWEST_DRAWS:
        raise InputError(
            Note(
                f"The selection has {draws} draws, but sensitivity needs {_FEWEST_DRAWS} or "
                "more, and a thousand do well. Raise sampling.draws, or select more with ",
                Option("where"),
                ".",
            )
        )
    inputs = _Inputs(part)
    names = [*axes, *inputs.names]
    results = results.reshape(*(part.coords[axis].size for axis in axes), draws, *variance.shape)
    indices = np.full((len(_ORDERS), len(names), *variance.shape), np.nan)
    second, left = np.full((len(names), *indices.shape[1:]), np.nan), xr.full_like(variance, np.nan)
    extreme = 0.0
    for at in np.ndindex(variance.shape):
        if np.isfinite(variance[at]) and np.ptp(results[..., *at]):
            extreme = max(extreme, _largest_part(results[..., *at]))
            indices[..., *at], second[..., *at], left[at] = inputs.indices(results[..., *at])
    dims = ("parameter", *variance.dims)
    answer = {key: (dims, values) for key, values in zip(_ORDERS, indices, strict=True)}
    answer["second_order"] = (("parameter", "other", *variance.dims), second)
    selection.notes += _notes(draws, float(left.max()), extreme, inputs.correlated)
    return xr.Dataset({**answer, "unexplained": left}, {"parameter": names, "other": names})


def _largest_part(results: Floats) -> float:
    """The share of the variance that the most extreme draw makes."""
    squares = ((results - results.mean()) ** 2).reshape(-1, results.shape[-1]).sum(axis=0)
    return float(squares.max() / squares.sum())


def _notes(
    draws: int, unexplained: float, extreme: float, correlated: Sequence[str]
) -> Iterator[str]:
    yield Note(f"These are estimates from {draws:,} draws, with 95% intervals.", code="estimated")
    if unexplained > _WORTH_A_NOTE:
        yield Note(
            f"Up to {share(unexplained)} of the variance could not be traced to its parameters, "
            "and the intervals allow for that. More draws would narrow them.",
            code="unexplained",
        )
    if extreme > max(_EXTREME, 10 / draws):
        yield Note(
            f"One draw makes {share(extreme)} of the variance. With such a long tail, other draws "
            "could give shares outside these intervals. Cut the extreme values of the parameters "
            "with ",
            Option("where"),
            ", or ask about a steadier result, such as boundary in place of cutoff.",
            code="long_tail",
        )
    if correlated:
        yield Note(
            f"These are correlated: {', '.join(correlated)}. The first order of each includes what "
            "it tells of the others, and its total order is only what no other can tell. So the "
            "first may be the larger, the shares do not add up, and they have no second order.",
            code="correlated",
        )


def _read(selection: Selection, name: str) -> tuple[Selection, Floats]:
    """The first draws, as many as are worth holding, and their results."""
    crossed = selection.size // selection.coords[SAMPLE].size
    if crossed > _MOST_CROSSED:
        raise InputError(
            Note(
                f"Each draw is crossed with {crossed:,} other scenarios, and the limit for "
                f"sensitivity is {_MOST_CROSSED:,}. Hold some axes with ",
                Option("where"),
                ".",
            )
        )
    part = selection.first_draws(min(_MOST_DRAWS * crossed, _MOST_CELLS))
    pieces = [piece[name].values for piece in part.pieces([name])]
    inner = pieces[0].shape[len(part.axes) :]
    return part, np.concatenate([piece.reshape(-1, *inner) for piece in pieces])


class _Inputs:
    """The drawn parameters as independent inputs, each with its basis.

    Correlated parameters are stood for by their normal scores, each less what those before it
    predict. Then the first input of a group gives its parameter's first order, and the last its
    total order. ``_orderings`` puts each of them first once, and last once.
    """

    def __init__(self, selection: Selection) -> None:
        study, self._selection = selection.study, selection
        self._sample = sample = Sample(study.uncertain, study.sampling)
        self._correlations = study.sampling.get("correlations", [])
        self._groups = [group for group in sample.groups if len(group) > 1]
        self.correlated = [name for group in self._groups for name in group]
        own = {n: self._own_basis(n) for n in sample.names if n not in self.correlated}
        if held := [name for name, functions in own.items() if not functions.size]:
            selection.note(f"Left out, having one value: {', '.join(held)}.", code="one_value")
        self.names = [name for name in sample.names if name not in held]
        if not self.names:
            raise InputError(
                Note(
                    "No drawn parameter varies here. Hold one draw with ",
                    Option("where", "sample=N"),
                    ".",
                )
            )
        shifts = range(max(map(len, sample.groups)))
        self._orderings = [own | dict(self._scores(shift)) for shift in shifts]
        for name in self.names:
            means = self._orderings[0][name][:, :2].mean(axis=0)
            if (abs(means) > _LOPSIDED / np.sqrt(selection.coords[SAMPLE].size)).any():
                raise InputError(
                    f"The cube's draws of {name} do not follow the study's distribution, so their "
                    "shares would mislead. Give the whole cube, and select with conditions."
                )

    def _conditions(self, name: str) -> list[Condition]:
        return [condition for condition in self._selection.conditions if condition.name == name]

    def _own_basis(self, name: str) -> Floats:
        marginal, drawn = self._sample.marginals[name], self._selection.values(name)
        allowed = partial(_within, drawn, self._conditions(name), marginal.discrete)
        return basis(marginal.quantile, drawn, allowed if self._conditions(name) else None)

    def _scores(self, shift: int) -> Iterator[tuple[str, Floats]]:
        sample = self._sample
        for group in self._groups:
            for name in group:
                if self._conditions(name) or sample.marginals[name].discrete:
                    raise InputError(
                        f"{name} is correlated with other parameters, so sensitivity needs its "
                        "whole distribution, and a continuous one. The main effects need neither."
                    )
            order = [group[(shift + i) % len(group)] for i in range(len(group))]
            ranks = sample.ranks(sample.units(self._selection.coords[SAMPLE]))
            scores = ndtri(ranks[:, [sample.names.index(name) for name in order]])
            news = solve_triangular(copula_factor(order, self._correlations), scores.T, lower=True)
            yield from zip(order, np.split(basis(ndtri, news.ravel()), len(order)), strict=True)

    def indices(self, results: Floats) -> tuple[Floats, Floats, float]:
        """The rows of ``_ORDERS``, the second orders, and the share that is unexplained."""
        fits = [Shares(results, [bases[name] for name in self.names]) for bases in self._orderings]
        place = {name: (i, len(group)) for group in self._groups for i, name in enumerate(group)}
        columns, second = [], fits[0].second_order()
        for i, name in enumerate([""] * (results.ndim - 1) + self.names):
            first, size = place.get(name, (0, 1))
            columns.append([*fits[first].first_order(i), *fits[(first + 1) % size].total_order(i)])
            if size > 1:
                second[i] = second[:, i] = np.nan
        return np.array(columns).T, second, max(fit.unexplained for fit in fits)


def _within(
    drawn: NDArray[Any], conditions: list[Condition], discrete: bool, values: NDArray[Any]
) -> NDArray[np.bool_]:
    """Which values of a parameter the conditions allow."""
    if discrete:
        return np.isin(values.astype(drawn.dtype), np.unique(drawn))
    return np.asarray(np.all([c.holds(values, c.numbers()) for c in conditions], axis=0))


def binned_means(selection: Selection, name: str, means: Floats) -> dict[str, xr.DataArray]:
    """From each draw's mean result, the mean in each tenth of each parameter, or at each value."""
    effects = {}
    for parameter in selection.carried[SAMPLE]:
        x = selection.values(parameter)
        rows = pd.DataFrame({"x": x, "y": means})
        if is_numeric(x) and rows["x"].nunique() > _BINS:
            levels = rows.groupby(pd.qcut(x, _BINS, labels=False, duplicates="drop")).mean()
        else:
            levels = rows.groupby("x", as_index=False).mean()
        effects[parameter] = xr.DataArray(
            levels["y"].to_numpy(), {parameter: levels["x"].to_numpy()}
        )
    selection.note(
        f"A drawn parameter's levels are the means of {_BINS} equal parts of its draws, and {name} "
        "is averaged over each. So these figures carry some sampling error.",
        code="estimated",
    )
    return effects
