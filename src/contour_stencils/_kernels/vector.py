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
from numba.extending import overload

from .vector_type import Call, VectorType, emits, operation

Vector: TypeAlias = Any


@operation
def load(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Read `lanes` items along the last axis of a C-ordered array, from the tuple `index`."""
    if array.layout != "C" or not isinstance(lanes, types.IntegerLiteral):
        return None
    vector = VectorType(array.dtype, lanes.literal_value)
    return emits(vector(array, index, lanes), lambda c: c.builder.load(c.address(vector), align=1))


@operation
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector along the last axis of a C-ordered array, from the tuple `index`."""
    if array.layout != "C" or array.dtype != vector.element:
        return None

    def emit(call: Call) -> Any:
        call.builder.store(call.values[2], call.address(vector), align=1)
        return call.context.get_dummy_value()

    return emits(types.none(array, index, vector), emit)


@operation
def item(_: Any, array: Any, index: Any) -> Any:
    """Read ``array[index]`` without the cost of allowing for negative indices."""

    def emit(call: Call) -> Any:
        single = call.builder.load(call.address(VectorType(array.dtype, 1)), align=1)
        return call.builder.extract_element(single, ir.IntType(32)(0))

    return emits(array.dtype(array, index), emit) if array.layout == "C" else None


@operation
def full(_: Any, scalar: Any, lanes: Any) -> Any:
    """Put a scalar in every lane."""
    if not isinstance(lanes, types.IntegerLiteral):
        return None
    vector = VectorType(types.unliteral(scalar), lanes.literal_value)
    return emits(vector(scalar, lanes), lambda c: c.broadcast(c.values[0], vector.lanes))


@operation
def lane(_: Any, vector: Any, position: Any) -> Any:
    """Take one lane."""
    return emits(vector.element(vector, position), lambda c: c.builder.extract_element(*c.values))


@operation
def window(_: Any, vector: Any, start: Any, stop: Any, lanes: Any) -> Any:
    """Take ``vector[start:stop]`` and pad it with zeros to `lanes` lanes."""
    if not all(isinstance(each, types.IntegerLiteral) for each in (start, stop, lanes)):
        return None
    order = list(range(start.literal_value, stop.literal_value))
    order += [vector.lanes] * (lanes.literal_value - len(order))
    return emits(
        VectorType(vector.element, len(order))(vector, start, stop, lanes),
        lambda c: c.shuffle(c.values[0], ir.Constant(c.values[0].type, None), order),
    )


def _rearrangement(order: Callable[[int], list[int]]) -> Callable[..., Vector]:
    def define(_: Any, vector: Any) -> Any:
        lanes = order(vector.lanes)
        result = VectorType(vector.element, len(lanes))
        return emits(result(vector), lambda c: c.shuffle(c.values[0], c.values[0], lanes))

    return operation(define)


#: (a, b, ...) becomes (a, a, b, b, ...).
each_twice = _rearrangement(lambda lanes: [lane // 2 for lane in range(2 * lanes)])
#: (a, b, c, d, e, f, ...) becomes (a, b, e, f, ...).
alternate_pairs = _rearrangement(lambda lanes: [lane for lane in range(lanes) if lane % 4 < 2])


#: (a, b, ...) becomes (a, b, ..., a, b, ..., a, b, ..., a, b, ...).
four_times = _rearrangement(lambda lanes: [*range(lanes)] * 4)


@operation
def interleaved(_: Any, first: Any, second: Any) -> Any:
    """Make (a, x, b, y, ...) of (a, b, ...) and (x, y, ...)."""
    order = [lane // 2 + lane % 2 * first.lanes for lane in range(2 * first.lanes)]
    result = VectorType(first.element, len(order))
    return emits(result(first, second), lambda c: c.shuffle(c.values[0], c.values[1], order))


@operation
def multiply_add(_: Any, vector: Any, factor: Any, addend: Any) -> Any:
    """Return ``vector * factor + addend``, fused where the CPU can."""
    return emits(
        vector(vector, factor, addend), lambda c: c.llvm("llvm.fmuladd", *c.operands(vector))
    )


@operation
def absolute(_: Any, vector: Any) -> Any:
    """Return the magnitude of each lane."""
    how = (
        ("llvm.fabs",)
        if isinstance(vector.element, types.Float)
        else ("llvm.abs", ir.IntType(1)(0))
    )
    return emits(vector(vector), lambda c: c.llvm(how[0], c.values[0], *how[1:]))


@operation
def square_root(_: Any, vector: Any) -> Any:
    """Return the square root of each float."""
    return emits(vector(vector), lambda c: c.llvm("llvm.sqrt", c.values[0]))


def _reduction(combine: Callable[[Call, Any, Any], Any]) -> Callable[..., Any]:
    def define(_: Any, vector: Any) -> Any:
        def emit(call: Call) -> Any:
            rest = call.values[0]
            while half := rest.type.count // 2:
                low, high = (call.shuffle(rest, rest, [*range(at, at + half)]) for at in (0, half))
                rest = combine(call, low, high)
            return call.builder.extract_element(rest, ir.IntType(32)(0))

        return emits(vector.element(vector), emit)

    return operation(define)


#: Add up a power-of-two number of floats, by halves.
total = _reduction(lambda c, a, b: c.builder.fadd(a, b))
#: Take the least of a power-of-two number of lanes.
least = _reduction(lambda c, a, b: c.builder.select(c.less(a, b), a, b))


@operation
def totals(_: Any, vector: Any, count: Any) -> Any:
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

    return emits(VectorType(vector.element, count.literal_value)(vector, count), emit)


@operation
def where(_: Any, condition: Any, vector: Any, otherwise: Any) -> Any:
    """Choose lane by lane."""
    return emits(
        vector(condition, vector, otherwise),
        lambda c: c.builder.select(c.values[0], *c.operands(vector, first=1)),
    )


@operation
def view(_: Any, vector: Any, dtype: Any) -> Any:
    """Read each lane's bits as another type of the same width."""
    result = VectorType(dtype.instance_type, vector.lanes)
    return emits(result(vector, dtype), lambda c: c.builder.bitcast(c.values[0], c.result_ir))


@operation
def convert(_: Any, vector: Any, dtype: Any) -> Any:
    """Convert floats to any floats, integers to floats or narrower integers, or back if whole."""
    result = VectorType(dtype.instance_type, vector.lanes)
    is_wider = result.element.bitwidth > vector.element.bitwidth
    instruction = {
        (True, True): "fpext" if is_wider else "fptrunc",
        (True, False): "fptosi",
        (False, True): "sitofp",
        (False, False): "trunc",
    }[isinstance(vector.element, types.Float), isinstance(result.element, types.Float)]
    return emits(
        result(vector, dtype), lambda c: getattr(c.builder, instruction)(c.values[0], c.result_ir)
    )


@operation
def rounded(_: Any, vector: Any, dtype: Any) -> Any:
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

    return emits(result(vector, dtype), emit)


def _binary(emit: Callable[[Call, Any, Any], Any], element: Any = None) -> Callable[..., Vector]:
    def define(_: Any, left: Any, right: Any) -> Any:
        result = VectorType(element or left.element, left.lanes)
        return emits(result(left, right), lambda c: emit(c, *c.operands(left)))

    return operation(define)


def _define_operator(symbol: Any, apply: Callable[..., Vector]) -> None:
    # Numba compares the two signatures, annotations included, so neither has any.
    overload(symbol)(
        lambda left, right: (
            (lambda left, right: apply(left, right)) if isinstance(left, VectorType) else None
        )
    )


saturated_difference = _binary(lambda c, a, b: c.llvm("llvm.ssub.sat", a, b))
minimum = _binary(lambda c, a, b: c.builder.select(c.less(a, b), a, b))
maximum = _binary(lambda c, a, b: c.builder.select(c.less(b, a), a, b))
_define_operator(operator.add, _binary(lambda c, a, b: c.add(a, b)))
_define_operator(operator.sub, _binary(lambda c, a, b: c.subtract(a, b)))
_define_operator(operator.mul, _binary(lambda c, a, b: c.multiply(a, b)))
_define_operator(operator.truediv, _binary(lambda c, a, b: c.builder.fdiv(a, b)))
_define_operator(operator.and_, _binary(lambda c, a, b: c.builder.and_(a, b)))
_define_operator(operator.or_, _binary(lambda c, a, b: c.builder.or_(a, b)))
_define_operator(operator.lshift, _binary(lambda c, a, b: c.builder.shl(a, b)))
_define_operator(operator.rshift, _binary(lambda c, a, b: c.builder.ashr(a, b)))
_define_operator(operator.lt, _binary(lambda c, a, b: c.less(a, b), types.boolean))
