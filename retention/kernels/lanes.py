"""Eight floats at a time, as one SIMD value inside a kernel.

A day's grid has only some tens of points. On loops so short, LLVM's own vectoriser spends most of
its time in scalar remainders, so the kernels say what to vectorise. LLVM maps eight lanes to
whatever registers the processor has.

The four plain functions define the meaning, and are what runs with ``NUMBA_DISABLE_JIT=1``.
Loads and stores obey ``NUMBA_BOUNDSCHECK=1``.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing import templates
from numba.extending import lower_builtin, models, register_model

from ..arrays import Floats

WIDTH = 8


def load(array: Floats, start: int) -> Floats:
    """Eight neighbours from a contiguous array."""
    return array[start : start + WIDTH].copy()


def store(array: Floats, start: int, lanes: Floats) -> None:
    """Write eight neighbours into a contiguous array."""
    array[start : start + WIDTH] = lanes


def splat(value: float) -> Floats:
    """One value in every lane."""
    return np.full(WIDTH, value)


def total(lanes: Floats) -> float:
    """The sum of the lanes."""
    return float(lanes.sum())


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_ARRAY = types.Array(types.float64, 1, "C", readonly=True)
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))

_Emit = Callable[[Any, Any, Any, Any], Any]


def _compiles(function: Any, result: Any, *arguments: Any) -> Callable[[_Emit], _Emit]:
    """Register the LLVM code of ``function`` for one signature."""
    patterns = [types.Array if kind is _ARRAY else kind for kind in arguments]

    def register(emit: _Emit) -> _Emit:
        @templates.infer_global(function)
        class Signature(templates.ConcreteTemplate):
            key = function
            cases = (result(*arguments),)

        lower_builtin(function, *patterns)(emit)
        return emit

    return register


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    start = values[1]
    if context.enable_boundscheck:
        for index in (start, builder.add(start, start.type(WIDTH - 1))):
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    return builder.bitcast(builder.gep(array.data, [start]), _VECTOR.as_pointer())


def _shuffle(builder: Any, lanes: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(lanes, lanes, ir.VectorType(ir.IntType(32), WIDTH)(order))


@_compiles(load, _LANES, _ARRAY, types.intp)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature, values), align=8, typ=_VECTOR)


@_compiles(store, types.none, _ARRAY, types.intp, _LANES)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], _address(context, builder, signature, values), align=8)
    return context.get_dummy_value()


@_compiles(splat, _LANES, types.float64)
def _splat(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), values[0], ir.IntType(32)(0))
    return _shuffle(builder, first, [0] * WIDTH)


@_compiles(total, types.float64, _LANES)
def _total(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    lanes = values[0]
    for distance in (4, 2, 1):
        lanes = builder.fadd(lanes, _shuffle(builder, lanes, [i ^ distance for i in range(WIDTH)]))
    return builder.extract_element(lanes, ir.IntType(32)(0))


def _arithmetic(instruction: str) -> _Emit:
    return lambda context, builder, signature, values: getattr(builder, instruction)(
        *values, flags=("contract",)
    )


for _operator, _instruction in {
    operator.add: "fadd",
    operator.iadd: "fadd",
    operator.sub: "fsub",
    operator.mul: "fmul",
}.items():
    _compiles(_operator, _LANES, _LANES, _LANES)(_arithmetic(_instruction))
