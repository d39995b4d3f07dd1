"""The LLVM code of each operation on lanes. Every access obeys ``NUMBA_BOUNDSCHECK=1``."""

import operator
from collections.abc import Callable, Iterable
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
    blur_past,
    choose,
    exponent,
    first_above,
    floor,
    gather_three,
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
_ZERO = _VECTOR([-0.0] * WIDTH)  # Adding this one is free.
_ARRAY = types.Array(types.float64, 1, "C", readonly=True)
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))

_Emit = Callable[..., Any]  # Takes numba's context, builder, signature and values


def _compiles(function: Any, result: Any, *arguments: Any) -> Callable[[_Emit], _Emit]:
    """Register the LLVM code of ``function`` for one signature."""
    patterns = [types.Array if kind is _ARRAY else kind for kind in arguments]

    def register(emit: _Emit) -> _Emit:
        @templates.infer_global(function)
        class Signature(templates.ConcreteTemplate):
            key = function
            cases = (templates.signature(result, *arguments),)

        lower_builtin(function, *patterns)(emit)
        return emit

    return register


def _address(context: Any, builder: Any, signature: Any, values: Any, width: int = WIDTH) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    start = values[1]
    if context.enable_boundscheck:
        for index in (start, builder.add(start, start.type(width - 1))):
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    kind = ir.VectorType(ir.DoubleType(), width)
    return builder.bitcast(builder.gep(array.data, [start]), kind.as_pointer())


def _shuffle(builder: Any, lanes: Any, order: Iterable[int], more: Any = None) -> Any:
    """The lanes in that order. Those of ``more`` are numbered after them."""
    numbers = ir.VectorType(ir.IntType(32), WIDTH)(list(order))
    return builder.shuffle_vector(lanes, lanes if more is None else more, numbers)


def _repeated(builder: Any, value: Any) -> Any:
    """A number in every lane. Lanes stay as they are."""
    if isinstance(value.type, ir.VectorType):
        return value
    empty = ir.VectorType(value.type, WIDTH)(ir.Undefined)
    return _shuffle(builder, builder.insert_element(empty, value, ir.IntType(32)(0)), [0] * WIDTH)


def _bits(value: int) -> Any:
    return _BITS([value] * WIDTH)


@_compiles(load, _LANES, _ARRAY, types.intp)
def _load(context: Any, builder: Any, signature: Any, values: Any, width: int = WIDTH) -> Any:
    address = _address(context, builder, signature, values, width)
    return builder.load(address, align=8, typ=ir.VectorType(ir.DoubleType(), width))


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


def _sliding(
    context: Any, builder: Any, signature: Any, array: Any, start: Any, most: int
) -> list[Any]:
    """The lanes from ``start`` and from each of ``most`` places after it.

    A few loads, and shifts between registers, are quicker than a load for each.
    """
    loaded = [
        _load(context, builder, signature, (array, builder.add(start, start.type(offset))))
        for offset in range(0, most + 1, WIDTH)
    ]
    return [
        _shuffle(builder, loaded[block], range(lane, lane + WIDTH), loaded[block + (lane > 0)])
        for block, lane in (divmod(by, WIDTH) for by in range(most + 1))
    ]


def _weighted(builder: Any, first: Any, lower: list[Any], upper: list[Any], taps: Any) -> Any:
    """first + Σ tap·(lower + upper), in two sums that run side by side"""
    fused, sums = {"flags": ("contract",)}, [first, _ZERO]
    for k, pair in enumerate(zip(lower, upper, strict=True)):
        tap = _shuffle(builder, taps[k // WIDTH], [k % WIDTH] * WIDTH)
        term = builder.fmul(tap, builder.fadd(*pair), **fused)
        sums[k % 2] = builder.fadd(sums[k % 2], term, **fused)
    return builder.fadd(*sums)


def _blurring(radius: int) -> _Emit:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array, start, *taps = values
        first = builder.sub(start, start.type(radius))
        lanes = _sliding(context, builder, signature, array, first, 2 * radius)
        return _weighted(builder, lanes[radius], lanes[:radius][::-1], lanes[radius + 1 :], taps)

    return emit


@_compiles(blur_past, _LANES, _ARRAY, types.intp, types.intp, _LANES)
def _blur_past(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, start, gap, *taps = values
    firsts = builder.sub(builder.sub(start, gap), start.type(WIDTH)), builder.add(start, gap)
    lower, upper = (_sliding(context, builder, signature, array, at, WIDTH) for at in firsts)
    return _weighted(builder, _ZERO, lower[:-1][::-1], upper[1:], taps)


_compiles(blur_8, _LANES, _ARRAY, types.intp, _LANES)(_blurring(8))
_compiles(blur_12, _LANES, _ARRAY, types.intp, _LANES, _LANES)(_blurring(12))


@_compiles(gather_three, types.UniTuple(_LANES, 3), _ARRAY, types.intp, _LANES)
def _gather_three(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Each lane loads four neighbours at once, and the result is transposed."""
    positions = builder.fptosi(values[2], ir.VectorType(ir.IntType(32), WIDTH))
    fours = []
    for lane in map(ir.IntType(32), range(WIDTH)):
        position = builder.zext(builder.extract_element(positions, lane), values[1].type)
        start = builder.add(values[1], position)
        fours.append(_load(context, builder, signature, (values[0], start), 4))
    low, high = (
        [_shuffle(builder, fours[i], range(WIDTH), fours[i + 2]) for i in (first, first + 1)]
        for first in (0, 4)
    )
    even, odd = (
        [_shuffle(builder, a, order, b) for a, b in (low, high)]
        for order in ([0, 8, 2, 10, 4, 12, 6, 14], [1, 9, 3, 11, 5, 13, 7, 15])
    )
    firsts, seconds = [0, 1, 4, 5, 8, 9, 12, 13], [2, 3, 6, 7, 10, 11, 14, 15]
    columns = (even, firsts), (odd, firsts), (even, seconds)
    found = [_shuffle(builder, a, order, b) for (a, b), order in columns]
    return context.make_tuple(builder, signature.return_type, found)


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
    # As above, in reverse. Without AVX-512, integers would be converted one by one.
    large = builder.bitcast(builder.or_(biased, _bits((1023 + 52) << 52)), _VECTOR)
    return builder.fsub(large, _VECTOR([2.0**52 + 1023] * WIDTH))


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
