"""The draws of a study's uncertain parameters. Each is worked out from its index alone."""

import hashlib
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from retention import InputError

from .distributions import Floats, normal_score
from .marginal import TAIL, Marginal

MAX_DRAWS = 2**24
_BITS = 30
_PAGE = 1024


class Sample:
    """A scrambled Sobol sequence, with a column for each of ``names``, and its parameter values.

    Each of ``groups`` is independent of the others, and its values depend on its own columns alone.
    """

    def __init__(self, uncertain: Mapping[str, Any], sampling: Mapping[str, Any]) -> None:
        self.marginals = {name: Marginal(name, table) for name, table in uncertain.items()}
        self.names = tuple(uncertain)
        self.draws: int = sampling["draws"]
        self.seed: int = sampling["seed"]
        self._correlations = sampling.get("correlations", [])
        self.groups = correlated_groups(self.names, self._correlations)
        self._page: tuple[int, dict[str, list[Any]]] = (-1, {})

    @property
    def independent(self) -> bool:
        """Whether no two parameters are correlated."""
        return len(self.groups) == len(self.names)

    @property
    def digest(self) -> str:
        """Tells this sequence from the one that another release of SciPy might give."""
        points = _generators(len(self.names), self.seed, 8)
        return hashlib.sha256(points.astype("<u4").tobytes()).hexdigest()[:16]

    def units(self, indices: ArrayLike) -> Floats:
        """The independent uniform coordinates of those draws, which may lie past ``draws``."""
        places = np.atleast_1d(np.asarray(indices, dtype=np.int64))
        if places.size and not 0 <= places.min() <= places.max() < MAX_DRAWS:
            raise InputError(f"A draw's index is from 0 to {MAX_DRAWS - 1:,}.")
        bits = max(int(places.max(initial=0)), self.draws - 1).bit_length()
        first, *steps = _generators(len(self.names), self.seed, bits)
        points = np.tile(first, (places.size, 1))
        for bit, step in enumerate(steps):
            points ^= (places >> bit & 1).astype(np.uint32)[:, None] * step
        # Columns are dealt out by name, so the order in which they are written changes no draw.
        columns = [sorted(self.names).index(name) for name in self.names]
        return np.asarray((points[:, columns] + 0.5) / 2**_BITS)

    def ranks(self, units: ArrayLike) -> Floats:
        """Each parameter's level in its own distribution, correlated by a Gaussian copula."""
        levels = np.array(units, dtype=float)
        for group in self.groups:
            if len(group) > 1:
                from scipy.special import ndtr

                columns = [self.names.index(name) for name in sorted(group)]
                scores = normal_score(np.clip(levels[..., columns], TAIL, 1 - TAIL))
                factor = copula_factor(sorted(group), self._correlations)
                # Not a matrix product, whose rounding would depend on the number of draws.
                mixed = sum(scores[..., [i]] * factor[:, i] for i in range(len(group)))
                levels[..., columns] = ndtr(mixed)
        return levels

    def values_at(self, units: ArrayLike) -> dict[str, NDArray[Any]]:
        """Each parameter's values at any points of the unit cube."""
        ranks = self.ranks(units)
        return {n: self.marginals[n].quantile(ranks[..., i]) for i, n in enumerate(self.names)}

    def values(self, indices: ArrayLike) -> dict[str, NDArray[Any]]:
        """Each parameter's values in those draws."""
        return self.values_at(self.units(indices))

    def draw(self, index: int) -> dict[str, Any]:
        """One draw's values. Its neighbours are worked out with it, as they are wanted next."""
        number, place = divmod(range(self.draws)[index], _PAGE)
        page = self._page
        if page[0] != number:
            found = self.values(np.arange(number * _PAGE, min((number + 1) * _PAGE, self.draws)))
            page = self._page = number, {name: values.tolist() for name, values in found.items()}
        return {name: values[place] for name, values in page[1].items()}


def correlated_groups(
    names: Sequence[str], correlations: Sequence[Mapping[str, Any]]
) -> tuple[tuple[str, ...], ...]:
    """The names, in groups that correlations join."""
    groups = {name: {name} for name in names}
    for entry in correlations:
        if entry["rank"]:
            joined = set().union(*(groups[name] for name in entry["between"]))
            groups.update(dict.fromkeys(joined, joined))
    return tuple(dict.fromkeys(tuple(n for n in names if n in groups[name]) for name in names))


def copula_factor(names: Sequence[str], correlations: Sequence[Mapping[str, Any]]) -> Floats:
    """Cholesky's factor for normal scores with those rank correlations, or a LinAlgError."""
    matrix = np.eye(len(names))
    for entry in correlations:
        if set(entry["between"]) <= set(names):
            i, j = map(names.index, entry["between"])
            matrix[i, j] = matrix[j, i] = 2 * np.sin(np.pi * entry["rank"] / 6)
    return np.asarray(np.linalg.cholesky(matrix), dtype=float)


@lru_cache(maxsize=16)
def _generators(columns: int, seed: int, bits: int) -> NDArray[np.uint32]:
    """The first point, and what each bit of an index changes in it.

    The sequence is linear in the bits of the index, under exclusive or. So these give any point at
    once, where SciPy would step through all those before it.
    """
    from scipy.stats import qmc

    engine, points = qmc.Sobol(columns, bits=_BITS, rng=seed), []
    for index in (0, *(1 << bit for bit in range(bits))):
        if index > engine.num_generated:
            engine.fast_forward(index - engine.num_generated)
        points.append(engine.random(1)[0] * 2**_BITS)
    whole = np.array(points).astype(np.uint32)
    whole[1:] ^= whole[0]
    return whole
