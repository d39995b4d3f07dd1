"""Sparse polynomial chaos: a result as a short sum of products of orthonormal functions.

For independent parameters those products are orthonormal too. So each term's squared coefficient
is its part of the variance, and belongs to the parameters in it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve

from retention.arrays import Floats

Term = tuple[int, ...]

# Squared standard errors: the least that any term needs, and the most that one parameter's needs.
_LEAST_BAR, _BAR_ALONE = 2.0, 6.0
# A term that explains this share of what is left counts as one squared standard error at least.
_MUCH = 0.01
# The least of a term's variance that the draws must show apart from the other terms'.
_IDENTIFIABLE = 0.3
_MOST_TERMS, _DRAWS_A_TERM, _MOST_ROUNDS = 600, 6, 16
# Shares of the variance left, at which the search ends, and above which a second one is made.
_ENOUGH, _WORTH_ROTATING = 2e-5, 1e-3
# Of several results' residuals, so many principal components choose the terms.
_COMPONENTS = 3


@dataclass(frozen=True)
class Expansion:
    """A least-squares fit of several results, one a column. The first term is the constant.

    ``involves`` says which parameters each term has. ``residuals`` are those of predicting each
    draw from the others, and ``pseudoinverse`` says how far each draw moves each coefficient.
    """

    involves: NDArray[np.bool_]
    coefficients: Floats
    residuals: Floats
    pseudoinverse: Floats

    @property
    def left(self) -> Floats:
        """Each result's variance that the terms do not explain."""
        return np.asarray((self.residuals**2).mean(axis=0))

    @property
    def risk(self) -> float:
        """What is left, and the coefficients' own error, which is large where few draws lie."""
        doubt = (self.pseudoinverse**2).sum(axis=0) @ (self.residuals**2).sum(axis=1)
        return float(self.left.sum() + 2 * doubt)


def expand(bases: Sequence[Floats], results: Floats) -> Expansion:
    """Fit the results with the terms that they plainly need.

    If much is left, each parameter's functions are rotated so that the first is the shape in which
    it was found to act. Products of those shapes say in one term what took many.
    """
    terms, fit = _search(bases, results)
    if len(terms) == 1 or fit.left.sum() <= _WORTH_ROTATING * results.var(axis=0).sum():
        return fit
    starts = np.cumsum([0, *(basis.shape[1] for basis in bases)])
    rotated = [
        b @ _rotation(terms, fit, range(*ends))
        for b, ends in zip(bases, pairwise(starts), strict=True)
    ]
    return min(fit, _search(rotated, results)[1], key=lambda fit: fit.risk)


def _rotation(terms: list[Term], fit: Expansion, own: range) -> Floats:
    """A rotation of one parameter's functions, whose first carries the most variance."""
    shapes: dict[Term, Floats] = {}
    for term, coefficients in zip(terms, fit.coefficients, strict=True):
        for function in (function for function in term if function in own):
            rest = tuple(other for other in term if other != function)
            shape = shapes.setdefault(rest, np.zeros((len(own), coefficients.size)))
            shape[function - own.start] = coefficients
    if not shapes:
        return np.eye(len(own))
    leading = np.linalg.svd(np.hstack(list(shapes.values())), full_matrices=False).U[:, 0]
    others = np.delete(np.eye(len(own)), abs(leading).argmax(), axis=1)
    return np.linalg.qr(np.column_stack([leading, others])).Q


def _search(bases: Sequence[Floats], results: Floats) -> tuple[list[Term], Expansion]:
    """Add the terms that best explain the residuals, fit all again, and repeat."""
    functions = np.column_stack(bases).T.copy()
    owner = np.repeat(np.arange(len(bases)), [basis.shape[1] for basis in bases])
    most, enough = min(_MOST_TERMS, len(results) // _DRAWS_A_TERM), _ENOUGH * results.var(0).sum()
    terms: list[Term] = [()]
    fit = _fit(functions, owner, terms, results, len(bases))
    best = terms, fit
    for _ in range(_MOST_ROUNDS):
        if len(terms) >= most or fit.left.sum() <= enough:
            break
        room = min(most - len(terms), max(len(terms) * 3 // 4, 12))
        wanted = _candidates(functions, owner, terms, fit.residuals, 2 * room)
        if not (more := _identifiable(functions, terms, wanted, fit.pseudoinverse)[:room]):
            break
        fit = _fit(functions, owner, terms + more, results, len(bases))
        terms = terms + more
        best = min(best, (terms, fit), key=lambda found: found[1].risk)
    return best


def _columns(functions: Floats, terms: Sequence[Term]) -> Floats:
    return np.array([functions[list(term)].prod(axis=0) for term in terms])


def _identifiable(
    functions: Floats, terms: list[Term], wanted: list[Term], pseudoinverse: Floats
) -> list[Term]:
    """Those of the wanted terms that the draws can tell from all before them.

    Each has a variance of 1. If the draws show much less, most of it lies where there are none,
    and the term's coefficient would claim variance that nobody has seen.
    """
    if not wanted:
        return []
    new = _columns(functions, wanted)
    new -= (new @ pseudoinverse.T) @ _columns(functions, terms)
    unshared, seen = new @ new.T / new.shape[1], []
    for i, term in enumerate(wanted):
        if unshared[i, i] > _IDENTIFIABLE:
            seen.append(term)
            unshared[i:, i:] -= np.outer(unshared[i:, i], unshared[i, i:]) / unshared[i, i]
    return seen


def _fit(
    functions: Floats, owner: NDArray[np.intp], terms: list[Term], results: Floats, count: int
) -> Expansion:
    columns = _columns(functions, terms)
    pseudoinverse = cho_solve(cho_factor(columns @ columns.T), np.eye(len(terms))) @ columns
    coefficients, leverage = pseudoinverse @ results, np.einsum("ij,ij->j", pseudoinverse, columns)
    residuals = (results - columns.T @ coefficients) / np.maximum(1 - leverage, 1e-3)[:, None]
    involves = np.array([np.bincount(owner[list(term)], minlength=count) for term in terms]) > 0
    return Expansion(involves, coefficients, residuals, pseudoinverse)


def _candidates(
    functions: Floats, owner: NDArray[np.intp], terms: list[Term], residuals: Floats, most: int
) -> list[Term]:
    """The strongest new terms: any function, times a present term or a part of one."""
    starts = np.flatnonzero(np.diff(owner, prepend=-1))
    lowest = [(int(i),) for i in np.unique(np.minimum([*starts, *starts + 1], owner.size - 1))]
    parts = (part for term in terms[1:] for part in combinations(term, len(term) - 1))
    parents = list(dict.fromkeys([*terms, *parts, *lowest]))
    if residuals.shape[1] > _COMPONENTS:
        few = residuals[:: max(len(residuals) // 257, 1) | 1]
        residuals = residuals @ np.linalg.svd(few, full_matrices=False).Vh[:_COMPONENTS].T
    # Single precision is twice as fast, and only chooses.
    columns, others = _columns(functions, parents).astype("f4"), functions.T.astype("f4")
    scaled = (residuals / abs(residuals).max()).T.astype("f4")
    strength = np.sum([((columns * residual) @ others) ** 2 for residual in scaled], axis=0)
    chance = (columns**2 * (scaled**2).sum(axis=0)) @ others**2
    # A term for a long tail rests on a few draws, and passes by explaining much of what is left.
    chance = np.minimum(chance, (columns**2 @ others**2) * (scaled**2).sum() * _MUCH)
    # The more terms there are as simple as this one, the further it must stand out from chance.
    place = np.arange(owner.size) - np.searchsorted(owner, owner)
    rivals = np.log(starts.size * (place + 1) ** 2)
    bar = (
        _LEAST_BAR + np.array([rivals[list(parent)].sum() for parent in parents])[:, None] + rivals
    )
    bar[0] = np.minimum(bar[0], _BAR_ALONE)
    rows, added = np.nonzero(strength > bar * chance)
    known, found = set(terms), list[Term]()
    for k in np.argsort(-strength[rows, added], kind="stable"):
        parent = parents[rows[k]]
        term = tuple(sorted((*parent, int(added[k]))))
        if term not in known and owner[added[k]] not in owner[list(parent)]:
            known.add(term)
            found.append(term)
        if len(found) == most:
            break
    return found
