"""Compiling the kernels ahead of their use, in parts that several processes can take on at once."""

from contextlib import suppress

import numpy as np

from ..common_rate.compiling import PASSES
from ..kernels.cache import marker
from ..scenario.scenario import Scenario


def compile_part(name: str) -> None:
    """Compile a part of the kernels into their cache, or load it from there.

    The parts are a cell's "backward", "forward" and "sampling" passes, and "rules", which is what
    the search for a rule adds to them.
    """
    (PASSES | {"rules": _rules})[name]()
    with suppress(OSError):
        if (path := marker(name)) and not path.exists():
            path.touch()


def awaits_compiling(name: str) -> bool:
    """Whether there is a cache, and ``compile_part`` has not yet put that part into it."""
    return (path := marker(name)) is not None and not path.exists()


def _rules() -> None:
    from .rule_costs import RuleCosts

    RuleCosts([Scenario()], [5]).price(np.zeros(1), slopes=True)
