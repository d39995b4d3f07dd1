"""What local workers load before their first block, and how they share the compiling of it.

The parts of the solver take seconds each to compile, and none needs another. So each is one
process's to compile, and the others find it in the kernels' cache when a block asks for it.
"""

import gc
import json
import os
import sys
import threading
from collections.abc import Sequence
from contextlib import ExitStack
from importlib import import_module
from typing import IO, TYPE_CHECKING, NamedTuple, Self

import retention

from ..processes import end, private_input, private_output, start_process

if TYPE_CHECKING:
    from ...study.study import Study

_PASSES = ("backward", "forward", "sampling")  # the longest to compile first


class WarmUp(NamedTuple):
    """One worker's orders. With none, it loads what a block needs when that block comes."""

    own: Sequence[str] = ()  # the parts that it compiles, unless the cache has them
    others: Sequence[Sequence[str]] = ()  # the same for each core that has no worker
    passes: Sequence[str] = ()  # the parts that it loads, if the cache has them
    modules: Sequence[str] = ()  # what it imports

    @classmethod
    def shared_out(cls, study: "Study | None", workers: int, cores: int) -> list[Self]:
        """The orders of so many workers, for a study's cells, or without one for the usual cell."""
        passes = _passes_of(study) if study else _PASSES
        parts = (*passes, "rules") if study and study.decision else passes
        modules = ["scipy.stats"] if study and study.sample else []
        count = max(workers, min(cores, len(parts)))
        # Dealt there and back, the longest part shares a process only with the shortest.
        turn = 2 * count
        shares = [parts[place::turn] + parts[turn - 1 - place :: turn] for place in range(count)]
        return [
            cls(shares[place], [] if place else shares[workers:], passes, modules)
            for place in range(workers)
        ]

    def run(self) -> None:
        """Carry them out. Each of the other shares that needs compiling gets a process."""
        with ExitStack() as stack:
            helpers = []
            for share in self.others:
                if any(map(retention.awaits_compiling, share)):
                    helpers.append(start_process(__name__, WarmUp(share).text()))
                    stack.callback(end, helpers[-1])
            for name in filter(retention.awaits_compiling, self.own):
                retention.compile_part(name)
            for module in self.modules:
                import_module(module)
            for helper in helpers:
                helper.wait()  # What one fails to compile is left to the first block.
        for name in self.passes:
            if not retention.awaits_compiling(name):
                retention.compile_part(name)

    def text(self) -> str:
        """The orders as a process's argument."""
        return json.dumps(self)

    @classmethod
    def given(cls) -> Self:
        """The orders in this process's argument."""
        return cls(*json.loads(sys.argv[1])) if sys.argv[1:] else cls()


def _passes_of(study: "Study") -> tuple[str, ...]:
    from ...study.study import RATE_VARIANCE

    if all(study.possible(RATE_VARIANCE)):  # Individual rates have kernels of their own.
        return ()
    return tuple(name for name in _PASSES if name != "sampling" or study.settings.hires)


def serve() -> None:
    """A process that only compiles. It ends when it has, or when its worker does."""
    gc.disable()  # It is short-lived, and searching the compiler's objects slows it down.
    private_output().close()
    worker = private_input()
    import_module("numpy")  # before any thread waits on a pipe: see private_input
    threading.Thread(target=_follow, args=(worker,), daemon=True).start()
    WarmUp.given().run()
    os._exit(0)


def _follow(worker: IO[bytes]) -> None:
    worker.read(1)
    os._exit(0)
