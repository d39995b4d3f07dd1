"""The LLVM code of each operation on lanes. Every access obeys ``NUMBA_BOUNDSCHECK=1``."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing import templates
from numba.extending import lower_builtin, models, register_model

from .simd import (
    GAMMA,
    MIXERS,
    WIDTH,
    blur_8,
    blur_12,
    choose,
    exponent,
    first_above,
    floor,
    gather,
    largest,
    load,
    maximum,
    minimum,
    power_of_two,
    splat,
    sqrt,
    store,
    total,
    uniforms,
)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(64), WIDTH)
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


def _repeated(builder: Any, value: Any) -> Any:
    """A number in every lane. Lanes stay as they are."""
    if isinstance(value.type, ir.VectorType):
        return value
    empty = ir.VectorType(value.type, WIDTH)(ir.Undefined)
    return _shuffle(builder, builder.insert_element(empty, value, ir.IntType(32)(0)), [0] * WIDTH)


def _bits(value: int) -> Any:
    return _BITS([value] * WIDTH)


@_compiles(load, _LANES, _ARRAY, types.intp)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature, values), align=8, typ=_VECTOR)


@_compiles(store, types.none, _ARRAY, types.intp, _LANES)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], _address(context, builder, signature, values), align=8)
    return context.get_dummy_value()


@_compiles(splat, _LANES, types.float64)
def _splat(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _repeated(builder, values[0])


@_compiles(total, types.float64, _LANES)
def _total(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    lanes = values[0]
    for distance in (4, 2, 1):
        lanes = builder.fadd(lanes, _shuffle(builder, lanes, [i ^ distance for i in range(WIDTH)]))
    return builder.extract_element(lanes, ir.IntType(32)(0))


@_compiles(largest, types.float64, _LANES)
def _largest(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    lanes = values[0]
    for distance in (4, 2, 1):
        others = _shuffle(builder, lanes, [i ^ distance for i in range(WIDTH)])
        lanes = builder.select(builder.fcmp_ordered(">", lanes, others), lanes, others)
    return builder.extract_element(lanes, ir.IntType(32)(0))


@_compiles(first_above, types.intp, _LANES, _LANES)
def _first_above(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    mask = builder.bitcast(builder.fcmp_ordered(">", *values), ir.IntType(WIDTH))
    return builder.zext(builder.cttz(mask, ir.IntType(1)(0)), context.get_value_type(types.intp))


def _blurring(radius: int) -> _Emit:
    """A few loads, and shifts between registers, in place of two loads for each tap."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array, start, *taps = values
        loaded = [
            _load(context, builder, signature, (array, builder.add(start, start.type(offset))))
            for offset in range(-radius, radius + 1, WIDTH)
        ]

        def moved(by: int) -> Any:
            block, lane = divmod(by + radius, WIDTH)
            order = ir.VectorType(ir.IntType(32), WIDTH)(list(range(lane, lane + WIDTH)))
            return builder.shuffle_vector(loaded[block], loaded[block + (lane > 0)], order)

        fused, sums = {"flags": ("contract",)}, [moved(0), _VECTOR([-0.0] * WIDTH)]
        for k in range(radius):
            tap = _shuffle(builder, taps[k // WIDTH], [k % WIDTH] * WIDTH)
            term = builder.fmul(tap, builder.fadd(moved(-k - 1), moved(k + 1)), **fused)
            sums[k % 2] = builder.fadd(sums[k % 2], term, **fused)
        return builder.fadd(*sums)

    return emit


_compiles(blur_8, _LANES, _ARRAY, types.intp, _LANES)(_blurring(8))
_compiles(blur_12, _LANES, _ARRAY, types.intp, _LANES, _LANES)(_blurring(12))


@_compiles(gather, _LANES, _ARRAY, types.intp, _LANES)
def _gather(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    positions = builder.fptosi(values[2], ir.VectorType(ir.IntType(32), WIDTH))
    lanes = _VECTOR(ir.Undefined)
    for lane in map(ir.IntType(32), range(WIDTH)):
        position = builder.zext(builder.extract_element(positions, lane), values[1].type)
        index = builder.add(values[1], position)
        if context.enable_boundscheck:
            cgutils.do_boundscheck(context, builder, index, array.nitems)
        lanes = builder.insert_element(lanes, builder.load(builder.gep(array.data, [index])), lane)
    return lanes


@_compiles(choose, _LANES, _LANES, _LANES, _LANES, _LANES)
def _choose(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<=", *values[:2]), *values[2:])


@_compiles(power_of_two, _LANES, _LANES)
def _power_of_two(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    # Adding 2^52 leaves a whole number in the lowest bits.
    biased = builder.bitcast(builder.fadd(values[0], _VECTOR([2.0**52 + 1023] * WIDTH)), _BITS)
    return builder.bitcast(builder.shl(biased, _bits(52)), _VECTOR)


@_compiles(exponent, _LANES, _LANES)
def _exponent(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    biased = builder.lshr(builder.bitcast(values[0], _BITS), _bits(52))
    return builder.sitofp(builder.sub(biased, _bits(1023)), _VECTOR)


@_compiles(uniforms, _LANES, types.int64, types.int64)
def _uniforms(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    counts = builder.add(_repeated(builder, values[1]), _BITS(list(range(WIDTH))))
    bits = builder.add(_repeated(builder, values[0]), builder.mul(counts, _bits(GAMMA)))
    for shift, factor in MIXERS:
        bits = builder.mul(builder.xor(bits, builder.lshr(bits, _bits(shift))), _bits(factor))
    one_to_two = builder.or_(builder.lshr(bits, _bits(12)), _bits(1023 << 52))
    return builder.fsub(builder.bitcast(one_to_two, _VECTOR), _VECTOR([1 - 2.0**-53] * WIDTH))


def _arithmetic(instruction: str) -> _Emit:
    return lambda context, builder, signature, values: getattr(builder, instruction)(
        *(_repeated(builder, value) for value in values), flags=("contract",)
    )


def _extreme(order: str) -> _Emit:
    return lambda context, builder, signature, values: builder.select(
        builder.fcmp_ordered(order, *values), *values
    )


def _intrinsic(name: str) -> _Emit:
    kind, full_name = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.{name}.v{WIDTH}f64"
    return lambda context, builder, signature, values: builder.call(
        cgutils.get_or_insert_function(builder.module, kind, full_name), values
    )


_compiles(minimum, _LANES, _LANES, _LANES)(_extreme("<"))
_compiles(maximum, _LANES, _LANES, _LANES)(_extreme(">"))
_compiles(floor, _LANES, _LANES)(_intrinsic("floor"))
_compiles(sqrt, _LANES, _LANES)(_intrinsic("sqrt"))
for _operator, _instruction in {
    operator.add: "fadd",
    operator.iadd: "fadd",
    operator.sub: "fsub",
    operator.mul: "fmul",
    operator.truediv: "fdiv",
}.items():
    for _pair in (_LANES, _LANES), (_LANES, types.float64), (types.float64, _LANES):
        _compiles(_operator, _LANES, *_pair)(_arithmetic(_instruction))
