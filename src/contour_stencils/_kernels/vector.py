"""Explicit vectors for Numba kernels.

A vector is a generic LLVM vector of any number of lanes, which the compiler splits into
the registers that the CPU has (AVX-512, AVX2, SSE or NEON). Lane counts and lane
positions are compile-time constants. The operators ``+ - * / & | << >> <`` work lane by lane,
and a scalar or narrower floats on the right are converted to the type on the left. Sums of
uint16 saturate.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils

from .operations import Definition, define_operator, operation
from .vector_type import Call, Emission, VectorType

Vector: TypeAlias = Any


def _is_item(array: Any, index: Any) -> bool:
    return bool(array.layout == "C" and len(index) == array.ndim)


@operation
def load(array: Any, index: Any, lanes: Any) -> Any:
    """Read `lanes` items along the last axis of a C-ordered array, from the tuple `index`."""
    if not (_is_item(array, index) and isinstance(lanes, types.IntegerLiteral)):
        return None
    vector = VectorType(array.dtype, lanes.literal_value)
    return Emission(vector, lambda c: c.builder.load(c.address(vector), align=1))


@operation
def store(array: Any, index: Any, vector: Any) -> Any:
    """Write a vector along the last axis of a C-ordered array, from the tuple `index`."""
    if not _is_item(array, index) or array.dtype != vector.element:
        return None
    return Emission(types.none, lambda c: c.builder.store(c.values[2], c.address(vector), align=1))


@operation
def item(array: Any, index: Any) -> Any:
    """Read ``array[index]`` without the cost of allowing for negative indices."""

    def emit(call: Call) -> Any:
        single = call.builder.load(call.address(VectorType(array.dtype, 1)), align=1)
        return call.builder.extract_element(single, ir.IntType(32)(0))

    return Emission(array.dtype, emit) if _is_item(array, index) else None


@operation
def prefetch(array: Any, index: Any) -> Any:
    """Begin to bring ``array[index]`` into the cache. It is no fault if there is no such item."""

    def emit(call: Call) -> Any:
        pointer = call.address(VectorType(types.uint8, 1), is_checked=False)
        # The constants ask for data, to be read, in the nearest cache.
        operands = [pointer, *map(ir.IntType(32), (0, 3, 1))]
        kind = ir.FunctionType(ir.VoidType(), [each.type for each in operands])
        function = cgutils.get_or_insert_function(call.builder.module, kind, "llvm.prefetch.p0")
        return call.builder.call(function, operands)

    return Emission(types.none, emit) if _is_item(array, index) else None


@operation
def full(scalar: Any, lanes: Any) -> Any:
    """Put a scalar in every lane."""
    if not isinstance(lanes, types.IntegerLiteral):
        return None
    vector = VectorType(types.unliteral(scalar), lanes.literal_value)
    return Emission(vector, lambda c: c.broadcast(c.values[0], vector.lanes))


@operation
def lane(vector: Any, position: Any) -> Any:
    """Take one lane."""
    return Emission(vector.element, lambda c: c.builder.extract_element(*c.values))


@operation
def window(vector: Any, start: Any, stop: Any, lanes: Any) -> Any:
    """Take ``vector[start:stop]`` and pad it with zeros to `lanes` lanes."""
    if not all(isinstance(each, types.IntegerLiteral) for each in (start, stop, lanes)):
        return None
    order = list(range(start.literal_value, stop.literal_value))
    order += [vector.lanes] * (lanes.literal_value - len(order))
    return Emission(
        VectorType(vector.element, len(order)),
        lambda c: c.shuffle(c.values[0], ir.Constant(c.values[0].type, None), order),
    )


def _rearrangement(order: Callable[[int], list[int]]) -> Callable[..., Vector]:
    def define(vector: Any) -> Any:
        lanes = order(vector.lanes)
        result = VectorType(vector.element, len(lanes))
        return Emission(result, lambda c: c.shuffle(c.values[0], c.values[0], lanes))

    return operation(define)


#: (a, b, ...) becomes (a, a, b, b, ...).
each_twice = _rearrangement(lambda lanes: [lane // 2 for lane in range(2 * lanes)])
#: (a, b, c, d, e, f, ...) becomes (a, b, e, f, ...).
alternate_pairs = _rearrangement(lambda lanes: [lane for lane in range(lanes) if lane % 4 < 2])


#: (a, b, ...) becomes (a, b, ..., a, b, ..., a, b, ..., a, b, ...).
four_times = _rearrangement(lambda lanes: [*range(lanes)] * 4)


@operation
def every_nth(vector: Any, start: Any, step: Any) -> Any:
    """Take ``vector[start::step]``."""
    if not all(isinstance(each, types.IntegerLiteral) for each in (start, step)):
        return None
    order = list(range(start.literal_value, vector.lanes, step.literal_value))
    result = VectorType(vector.element, len(order))
    return Emission(result, lambda c: c.shuffle(c.values[0], c.values[0], order))


@operation
def interleave(*vectors: Any) -> Any:
    """Make (a, x, b, y, ...) of (a, b, ...) and (x, y, ...), and likewise of up to four vectors."""
    count, lanes = len(vectors), vectors[0].lanes

    def emit(call: Call) -> Any:
        four = [call.values[at % count] for at in range(4)]
        halves = [call.shuffle(four[at], four[at + 1], [*range(2 * lanes)]) for at in (0, 2)]
        order = [lane % count * lanes + lane // count for lane in range(count * lanes)]
        return call.shuffle(halves[0], halves[1], order)

    return Emission(VectorType(vectors[0].element, count * lanes), emit)


@operation
def alternate(first: Any, second: Any, run: Any, start: Any) -> Any:
    """Take every other `run` of lanes from the lane `start` on, from each vector in turn."""
    if not all(isinstance(each, types.IntegerLiteral) for each in (run, start)):
        return None
    run, start = run.literal_value, start.literal_value
    order = [
        (first.lanes + lane - run if lane & run else lane) + start for lane in range(first.lanes)
    ]
    return Emission(first, lambda c: c.shuffle(c.values[0], c.values[1], order))


@operation
def multiply_add(vector: Any, factor: Any, addend: Any) -> Any:
    """Return ``vector * factor + addend``, fused where the CPU can."""
    return Emission(vector, lambda c: c.llvm("llvm.fmuladd", *c.operands(vector)))


@operation
def absolute(vector: Any) -> Any:
    """Return the magnitude of each lane."""
    how = (
        ("llvm.fabs",)
        if isinstance(vector.element, types.Float)
        else ("llvm.abs", ir.IntType(1)(0))
    )
    return Emission(vector, lambda c: c.llvm(how[0], c.values[0], *how[1:]))


@operation
def floor(vector: Any) -> Any:
    """Round each float down."""
    return Emission(vector, lambda c: c.llvm("llvm.floor", c.values[0]))


@operation
def square_root(vector: Any) -> Any:
    """Return the square root of each float."""
    return Emission(vector, lambda c: c.llvm("llvm.sqrt", c.values[0]))


def _reduction(combine: Callable[[Call, Any, Any], Any]) -> Callable[..., Any]:
    def define(vector: Any) -> Any:
        def emit(call: Call) -> Any:
            rest = call.values[0]
            while half := rest.type.count // 2:
                low, high = (call.shuffle(rest, rest, [*range(at, at + half)]) for at in (0, half))
                rest = combine(call, low, high)
            return call.builder.extract_element(rest, ir.IntType(32)(0))

        return Emission(vector.element, emit)

    return operation(define)


#: Add up a power-of-two number of floats, by halves.
total = _reduction(lambda c, a, b: c.builder.fadd(a, b))
#: Take the least of a power-of-two number of lanes.
least = _reduction(lambda c, a, b: c.builder.select(c.less(a, b), a, b))


@operation
def is_zero(vector: Any) -> Any:
    """Tell whether every lane of some integers is 0."""

    def emit(call: Call) -> Any:
        lanes = call.builder.icmp_unsigned("!=", call.values[0], call.values[0].type(None))
        bits = call.builder.bitcast(lanes, ir.IntType(vector.lanes))
        return call.builder.icmp_unsigned("==", bits, bits.type(0))

    return Emission(types.boolean, emit)


@operation
def totals(vector: Any, count: Any) -> Any:
    """Add up each of `count` equal runs, by halves."""
    if not isinstance(count, types.IntegerLiteral):
        return None

    def emit(call: Call) -> Any:
        rest = call.values[0]
        while half := rest.type.count // count.literal_value // 2:
            low = [lane for lane in range(rest.type.count) if lane % (2 * half) < half]
            high = [lane + half for lane in low]
            rest = call.add(call.shuffle(rest, rest, low), call.shuffle(rest, rest, high))
        return rest

    return Emission(VectorType(vector.element, count.literal_value), emit)


@operation
def where(condition: Any, vector: Any, otherwise: Any) -> Any:
    """Choose lane by lane."""
    return Emission(
        vector,
        lambda c: c.builder.select(c.values[0], *c.operands(vector, first=1)),
    )


@operation
def view(vector: Any, dtype: Any) -> Any:
    """Read each lane's bits as another type of the same width."""
    result = VectorType(dtype.instance_type, vector.lanes)
    return Emission(result, lambda c: c.builder.bitcast(c.values[0], c.result_ir))


@operation
def convert(vector: Any, dtype: Any) -> Any:
    """Convert floats to any floats, integers to floats or narrower integers, or back if whole."""
    result = VectorType(dtype.instance_type, vector.lanes)
    is_wider = result.element.bitwidth > vector.element.bitwidth
    instruction = {
        (True, True): "fpext" if is_wider else "fptrunc",
        (True, False): "fptosi",
        (False, True): "sitofp" if getattr(vector.element, "signed", True) else "uitofp",
        (False, False): "trunc",
    }[isinstance(vector.element, types.Float), isinstance(result.element, types.Float)]
    return Emission(result, lambda c: getattr(c.builder, instruction)(c.values[0], c.result_ir))


@operation
def nearest_whole(vector: Any) -> Any:
    """Turn floats into the nearest int32. They must be numbers that fit."""
    return Emission(
        VectorType(types.int32, vector.lanes),
        lambda c: c.builder.fptosi(c.llvm("llvm.rint", c.values[0]), c.result_ir),
    )


@operation
def round_to(vector: Any, dtype: Any) -> Any:
    """Turn floats into the nearest of some narrower integers, and NaN into the least.

    If `dtype` is their own, they stay as they are.
    """
    result = VectorType(dtype.instance_type, vector.lanes)

    def emit(call: Call) -> Any:
        builder, values = call.builder, call.values[0]
        if result == vector:
            return values
        # With a bound of exactly zero, the compiler would not use the instruction for a maximum.
        low, high = (
            values.type(result.element.minval - 0.25),
            values.type(float(result.element.maxval)),
        )
        values = builder.select(call.less(low, values), values, low)
        values = call.llvm("llvm.rint", builder.select(call.less(values, high), values, high))
        return (builder.fptosi if result.element.signed else builder.fptoui)(values, call.result_ir)

    return Emission(result, emit)


def _binary(emit: Callable[[Call, Any, Any], Any], element: Any = None) -> Definition:
    def define(left: Any, right: Any) -> Any:
        result = VectorType(element or left.element, left.lanes)
        return Emission(result, lambda c: emit(c, *c.operands(left)))

    return define


saturated_difference = operation(_binary(lambda c, a, b: c.llvm("llvm.ssub.sat", a, b)))
minimum = operation(_binary(lambda c, a, b: c.builder.select(c.less(a, b), a, b)))
maximum = operation(_binary(lambda c, a, b: c.builder.select(c.less(b, a), a, b)))
define_operator(operator.add, _binary(lambda c, a, b: c.add(a, b)))
define_operator(operator.sub, _binary(lambda c, a, b: c.subtract(a, b)))
define_operator(operator.mul, _binary(lambda c, a, b: c.multiply(a, b)))
define_operator(operator.truediv, _binary(lambda c, a, b: c.builder.fdiv(a, b)))
define_operator(operator.and_, _binary(lambda c, a, b: c.builder.and_(a, b)))
define_operator(operator.or_, _binary(lambda c, a, b: c.builder.or_(a, b)))
define_operator(operator.lshift, _binary(lambda c, a, b: c.builder.shl(a, b)))
define_operator(operator.rshift, _binary(lambda c, a, b: c.builder.ashr(a, b)))
define_operator(operator.lt, _binary(lambda c, a, b: c.less(a, b), types.boolean))
