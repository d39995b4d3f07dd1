"""numba's options, for the kernels that Python calls and for the functions that those call.

Kernels are serial and release the GIL, so a worker's heartbeat goes on while one runs.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba.extending import register_jitable

from . import simd_code as simd_code  # It teaches numba the lanes.
from .cache import compile_cached
from .callees import compile_callee

Function = TypeVar("Function", bound=Callable[..., Any])

# "contract" allows fused multiply-adds, and leaves infinities and the order of sums alone.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk."""
    return cast(Function, compile_cached(function, _OPTIONS))


def stage(function: Function) -> Function:
    """Compile a step of a kernel, which may allocate and return arrays.

    A call from Python costs microseconds, so steps that always follow each other share a kernel.
    """
    return cast(Function, compile_callee(function, _OPTIONS))


def shared(function: Function) -> Function:
    """Leave a function of numbers as plain Python, and let kernels call it too."""
    return register_jitable(error_model="numpy", no_cfunc_wrapper=True)(function)


def part(function: Function) -> Function:
    """Compile a function into the kernels that call it. It may not allocate or return an array.

    Without numba's runtime, passing it an array costs no reference counting.
    """
    return cast(Function, compile_callee(function, _OPTIONS | {"forceinline": True, "_nrt": False}))
