"""Reading ``[uncertain]`` and ``[sampling]``."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from retention import PARAMETERS, InputError, suggest

from .distributions import read_distribution
from .faults import Faults, finite
from .marginal import Marginal
from .output import MAX_SEED
from .sample import MAX_DRAWS, copula_factor, correlated_groups

DEFAULT_DRAWS = 1024
FROM_FIT = "from_fit"
_ENTRY = '{ between = ["prior_mean", "learning_rate"], rank = -0.5 }'


def read_marginals(table: Mapping[str, Any], faults: Faults) -> dict[str, Marginal]:
    """The distributions that have no fault."""
    marginals = {}
    for name, written in table.items():
        with faults.at(f"uncertain.{name}"):
            marginals[name] = Marginal(name, read_distribution(PARAMETERS[name], written))
    return marginals


def read_sampling(
    table: Mapping[str, Any], names: Collection[str], faults: Faults
) -> dict[str, Any]:
    """``[sampling]`` with its defaults, for those uncertain parameters. Empty if there are none."""
    if not names:
        if table:
            faults.append("sampling has no effect without [uncertain]. Add that, or remove it.")
        return {}
    sampling: dict[str, Any] = {
        "draws": faults.whole("sampling.draws", table.get("draws"), 1, MAX_DRAWS, DEFAULT_DRAWS),
        "seed": faults.whole("sampling.seed", table.get("seed"), 0, MAX_SEED, 1),
    }
    with faults.at("sampling.correlations"):
        if correlations := _read_correlations(table.get("correlations", []), names):
            sampling["correlations"] = correlations
    return sampling


def from_fit_fault(written: object, has_fit: bool) -> str | None:
    """What is wrong with ``uncertain.from_fit``; None if nothing."""
    if written and not has_fit:
        return "draws from a log's estimates, but the study has no [fit] table. Add one."
    if isinstance(written, bool):
        return None
    if not isinstance(written, list):
        return f"has {written!r}, but it must be true, or a list of estimated parameters."
    for name in map(str, written):
        if name not in PARAMETERS:
            return f"has {name!r}, which is not a parameter. {suggest(name[:80], PARAMETERS)}"
    return None


def _read_correlations(written: object, names: Collection[str]) -> list[dict[str, Any]]:
    if not isinstance(written, list):
        raise InputError(f"must be a list, such as [{_ENTRY}].")
    faults, ranks = [], {}
    for entry in written[: len(PARAMETERS) ** 2]:
        if fault := _entry_fault(entry, names):
            faults.append(fault)
        elif (pair := tuple(sorted(entry["between"]))) in ranks:
            faults.append(f"gives {pair[0]} and {pair[1]} twice. Give each pair once.")
        else:
            ranks[pair] = float(entry["rank"])
    entries = [{"between": list(pair), "rank": rank} for pair, rank in sorted(ranks.items())]
    for group in correlated_groups(list(names), entries):
        try:
            copula_factor(sorted(group), entries)
        except np.linalg.LinAlgError:
            faults.append(
                f"cannot all hold between {', '.join(group)}. A pair that is left out counts as 0. "
                "Weaken them, or give the other pairs."
            )
    if faults:
        raise InputError(*faults)
    return entries


def _entry_fault(entry: Any, names: Collection[str]) -> str | None:
    if (
        not isinstance(entry, Mapping)
        or set(entry) != {"between", "rank"}
        or not isinstance(pair := entry["between"], list)
        or len(pair) != 2
        or pair[0] == pair[1]
    ):
        return f"has {entry!r}, but each must name two parameters, as in {_ENTRY}."
    for name in map(str, pair):
        if name not in names:
            return f"has {name!r}, which is not under [uncertain]. {suggest(name[:80], names)}"
        if PARAMETERS[name].choices:
            return f"has {name}, which is text and so has no rank."
    if (rank := finite(entry["rank"])) is None or not -1 < rank < 1:
        return (
            f"has rank = {entry['rank']!r} for {pair[0]} and {pair[1]}, "
            "but it must be above -1 and below 1."
        )
    return None
