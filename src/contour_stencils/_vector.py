"""Explicit vectors for Numba kernels.

A vector is a generic LLVM vector of any number of lanes, which the compiler splits into
the registers that the CPU has (AVX-512, AVX2, SSE or NEON). Lane counts and lane
positions are compile-time constants. The operators ``+ - * / & | << <`` work lane by lane,
and a scalar or narrower floats on the right are converted to the type on the left. Sums of
uint16 saturate.

Numba's cache does not notice edits here: delete the ``__pycache__`` folders after one.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

Vector: TypeAlias = Any


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, element: Any, lanes: int) -> None:
        self.element = element
        self.lanes = lanes
        super().__init__(name=f"vector({element}, {lanes})")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: _VectorType) -> None:
        element = manager.lookup(vector.element).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


class _Call:
    """One use of an operation, while its instructions are emitted."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.context, self.builder, self.values = context, builder, values
        self.types, self.result = signature.args, signature.return_type

    @property
    def result_ir(self) -> Any:
        return self.context.get_value_type(self.result)

    @property
    def is_float(self) -> bool:
        return isinstance(self.types[0].element, types.Float)

    def shuffle(self, first: Any, second: Any, lanes: list[int]) -> Any:
        order = ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes)
        return self.builder.shuffle_vector(first, second, order)

    def broadcast(self, scalar: Any, lanes: int) -> Any:
        single = ir.Constant(ir.VectorType(scalar.type, 1), None)
        single = self.builder.insert_element(single, scalar, ir.IntType(32)(0))
        return self.shuffle(single, single, [0] * lanes)

    def operands(self, like: _VectorType, first: int = 0) -> list[Any]:
        """Return the arguments from `first` on, converted to the type `like`."""
        operands = []
        for value, kind in zip(self.values[first:], self.types[first:], strict=True):
            if not isinstance(kind, _VectorType):
                value = self.context.cast(self.builder, value, kind, like.element)
                value = self.broadcast(value, like.lanes)
            elif kind != like:
                value = self.builder.fpext(value, self.context.get_value_type(like))
            operands.append(value)
        return operands

    def address(self, vector: _VectorType) -> Any:
        """Point at ``array[index]``, the first two arguments, as a vector along the last axis."""
        context, builder = self.context, self.builder
        array = context.make_array(self.types[0])(context, builder, self.values[0])
        index = [
            context.cast(builder, value, kind, types.intp)
            for value, kind in zip(
                cgutils.unpack_tuple(builder, self.values[1]), self.types[1], strict=True
            )
        ]
        # Under NUMBA_BOUNDSCHECK=1 both ends are checked; otherwise the last is dead code.
        last = [*index[:-1], builder.add(index[-1], index[-1].type(vector.lanes - 1))]
        pointer, _ = (
            cgutils.get_item_pointer(
                context, builder, self.types[0], array, end, boundscheck=context.enable_boundscheck
            )
            for end in (index, last)
        )
        return builder.bitcast(pointer, context.get_value_type(vector).as_pointer())

    def llvm(self, name: str, *operands: Any) -> Any:
        """Call an LLVM intrinsic on vectors of the result's type."""
        suffix = (
            f"v{self.result.lanes}{'f' if self.is_float else 'i'}{self.result.element.bitwidth}"
        )
        kind = ir.FunctionType(self.result_ir, [operand.type for operand in operands])
        function = cgutils.get_or_insert_function(self.builder.module, kind, f"{name}.{suffix}")
        return self.builder.call(function, operands)

    def add(self, first: Any, second: Any) -> Any:
        if self.types[0].element == types.uint16:
            return self.llvm("llvm.uadd.sat", first, second)
        return (self.builder.fadd if self.is_float else self.builder.add)(first, second)

    def subtract(self, first: Any, second: Any) -> Any:
        return (self.builder.fsub if self.is_float else self.builder.sub)(first, second)

    def less(self, first: Any, second: Any) -> Any:
        if self.is_float:
            return self.builder.fcmp_ordered("<", first, second)
        is_signed = self.types[0].element.signed
        return (self.builder.icmp_signed if is_signed else self.builder.icmp_unsigned)(
            "<", first, second
        )


def _operation(define: Callable[..., Any]) -> Callable[..., Vector]:
    return cast(Callable[..., Vector], intrinsic(prefer_literal=True)(define))


def _emits(signature: Any, emit: Callable[[_Call], Any]) -> Any:
    return signature, lambda *lowering: emit(_Call(*lowering))


@_operation
def load(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Read `lanes` items along the last axis of a C-ordered array, from the tuple `index`."""
    if array.layout != "C" or not isinstance(lanes, types.IntegerLiteral):
        return None
    vector = _VectorType(array.dtype, lanes.literal_value)
    return _emits(vector(array, index, lanes), lambda c: c.builder.load(c.address(vector), align=1))


@_operation
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector along the last axis of a C-ordered array, from the tuple `index`."""
    if array.layout != "C" or array.dtype != vector.element:
        return None

    def emit(call: _Call) -> Any:
        call.builder.store(call.values[2], call.address(vector), align=1)
        return call.context.get_dummy_value()

    return _emits(types.none(array, index, vector), emit)


@_operation
def item(_: Any, array: Any, index: Any) -> Any:
    """Read ``array[index]`` without the cost of allowing for negative indices."""

    def emit(call: _Call) -> Any:
        single = call.builder.load(call.address(_VectorType(array.dtype, 1)), align=1)
        return call.builder.extract_element(single, ir.IntType(32)(0))

    return _emits(array.dtype(array, index), emit) if array.layout == "C" else None


@_operation
def full(_: Any, scalar: Any, lanes: Any) -> Any:
    """Put a scalar in every lane."""
    if not isinstance(lanes, types.IntegerLiteral):
        return None
    vector = _VectorType(types.unliteral(scalar), lanes.literal_value)
    return _emits(vector(scalar, lanes), lambda c: c.broadcast(c.values[0], vector.lanes))


@_operation
def lane(_: Any, vector: Any, position: Any) -> Any:
    """Take one lane."""
    return _emits(vector.element(vector, position), lambda c: c.builder.extract_element(*c.values))


@_operation
def window(_: Any, vector: Any, start: Any, stop: Any, lanes: Any) -> Any:
    """Take ``vector[start:stop]`` and pad it with zeros to `lanes` lanes."""
    if not all(isinstance(each, types.IntegerLiteral) for each in (start, stop, lanes)):
        return None
    order = list(range(start.literal_value, stop.literal_value))
    order += [vector.lanes] * (lanes.literal_value - len(order))
    return _emits(
        _VectorType(vector.element, len(order))(vector, start, stop, lanes),
        lambda c: c.shuffle(c.values[0], ir.Constant(c.values[0].type, None), order),
    )


def _rearrangement(order: Callable[[int], list[int]]) -> Callable[..., Vector]:
    def define(_: Any, vector: Any) -> Any:
        lanes = order(vector.lanes)
        result = _VectorType(vector.element, len(lanes))
        return _emits(result(vector), lambda c: c.shuffle(c.values[0], c.values[0], lanes))

    return _operation(define)


#: (a, b, ...) becomes (a, a, b, b, ...).
each_twice = _rearrangement(lambda lanes: [lane // 2 for lane in range(2 * lanes)])
#: (a, b, c, d, e, f, ...) becomes (a, b, e, f, ...).
alternate_pairs = _rearrangement(lambda lanes: [lane for lane in range(lanes) if lane % 4 < 2])


#: (a, b, ...) becomes (a, b, ..., a, b, ..., a, b, ..., a, b, ...).
four_times = _rearrangement(lambda lanes: [*range(lanes)] * 4)


@_operation
def multiply_add(_: Any, vector: Any, factor: Any, addend: Any) -> Any:
    """Return ``vector * factor + addend``, fused where the CPU can."""
    return _emits(
        vector(vector, factor, addend), lambda c: c.llvm("llvm.fmuladd", *c.operands(vector))
    )


@_operation
def multiply_pairs(_: Any, vector: Any, pair: Any) -> Any:
    """Take int32 lanes and an int32 as two int16 each, and return the sums of their products."""
    count = 2 * vector.lanes

    def emit(call: _Call) -> Any:
        short, wide = (ir.VectorType(ir.IntType(bits), count) for bits in (16, 32))
        halves = (call.builder.bitcast(each, short) for each in call.operands(vector))
        products = call.builder.mul(*(call.builder.sext(each, wide) for each in halves))
        return call.builder.add(
            *(call.shuffle(products, products, [*range(at, count, 2)]) for at in (0, 1))
        )

    return _emits(vector(vector, pair), emit) if vector.element == types.int32 else None


@_operation
def multiply_high(_: Any, vector: Any, pair: Any) -> Any:
    """Return the upper halves of 16-bit lanes times the factor that an int32 holds twice."""

    def emit(call: _Call) -> Any:
        builder, wide = call.builder, ir.VectorType(ir.IntType(32), vector.lanes)
        factors = builder.bitcast(call.broadcast(call.values[1], vector.lanes // 2), call.result_ir)
        extend = builder.sext if vector.element.signed else builder.zext
        products = builder.mul(extend(call.values[0], wide), extend(factors, wide))
        return builder.trunc(builder.lshr(products, wide([16] * vector.lanes)), call.result_ir)

    return _emits(vector(vector, pair), emit) if pair == types.int32 else None


@_operation
def absolute(_: Any, vector: Any) -> Any:
    """Return the magnitude of each lane."""
    how = (
        ("llvm.fabs",)
        if isinstance(vector.element, types.Float)
        else ("llvm.abs", ir.IntType(1)(0))
    )
    return _emits(vector(vector), lambda c: c.llvm(how[0], c.values[0], *how[1:]))


@_operation
def square_root(_: Any, vector: Any) -> Any:
    """Return the square root of each float."""
    return _emits(vector(vector), lambda c: c.llvm("llvm.sqrt", c.values[0]))


def _reduction(combine: Callable[[_Call, Any, Any], Any]) -> Callable[..., Any]:
    def define(_: Any, vector: Any) -> Any:
        def emit(call: _Call) -> Any:
            rest = call.values[0]
            while half := rest.type.count // 2:
                low, high = (call.shuffle(rest, rest, [*range(at, at + half)]) for at in (0, half))
                rest = combine(call, low, high)
            return call.builder.extract_element(rest, ir.IntType(32)(0))

        return _emits(vector.element(vector), emit)

    return _operation(define)


#: Add up a power-of-two number of floats, by halves.
total = _reduction(lambda c, a, b: c.builder.fadd(a, b))
#: Take the least of a power-of-two number of lanes.
least = _reduction(lambda c, a, b: c.builder.select(c.less(a, b), a, b))


@_operation
def totals(_: Any, vector: Any, count: Any) -> Any:
    """Add up each of `count` equal runs of floats, by halves."""
    if not isinstance(count, types.IntegerLiteral):
        return None

    def emit(call: _Call) -> Any:
        rest = call.values[0]
        while half := rest.type.count // count.literal_value // 2:
            low = [lane for lane in range(rest.type.count) if lane % (2 * half) < half]
            high = [lane + half for lane in low]
            rest = call.builder.fadd(call.shuffle(rest, rest, low), call.shuffle(rest, rest, high))
        return rest

    return _emits(_VectorType(vector.element, count.literal_value)(vector, count), emit)


@_operation
def where(_: Any, condition: Any, vector: Any, otherwise: Any) -> Any:
    """Choose lane by lane."""
    return _emits(
        vector(condition, vector, otherwise),
        lambda c: c.builder.select(c.values[0], *c.operands(vector, first=1)),
    )


@_operation
def view(_: Any, vector: Any, dtype: Any) -> Any:
    """Read each lane's bits as another type of the same width."""
    result = _VectorType(dtype.instance_type, vector.lanes)
    return _emits(result(vector, dtype), lambda c: c.builder.bitcast(c.values[0], c.result_ir))


@_operation
def convert(_: Any, vector: Any, dtype: Any) -> Any:
    """Convert floats to any floats, integers to floats or narrower integers, or back if whole."""
    result = _VectorType(dtype.instance_type, vector.lanes)
    is_wider = result.element.bitwidth > vector.element.bitwidth
    instruction = {
        (True, True): "fpext" if is_wider else "fptrunc",
        (True, False): "fptosi",
        (False, True): "sitofp",
        (False, False): "trunc",
    }[isinstance(vector.element, types.Float), isinstance(result.element, types.Float)]
    return _emits(
        result(vector, dtype), lambda c: getattr(c.builder, instruction)(c.values[0], c.result_ir)
    )


def _binary(emit: Callable[[_Call, Any, Any], Any], element: Any = None) -> Callable[..., Vector]:
    def define(_: Any, left: Any, right: Any) -> Any:
        result = _VectorType(element or left.element, left.lanes)
        return _emits(result(left, right), lambda c: emit(c, *c.operands(left)))

    return _operation(define)


def _define_operator(symbol: Any, operation: Callable[..., Vector]) -> None:
    # Numba compares the two signatures, annotations included, so neither has any.
    overload(symbol)(
        lambda left, right: (
            (lambda left, right: operation(left, right)) if isinstance(left, _VectorType) else None
        )
    )


minimum = _binary(lambda c, a, b: c.builder.select(c.less(a, b), a, b))
maximum = _binary(lambda c, a, b: c.builder.select(c.less(b, a), a, b))
_define_operator(operator.add, _binary(lambda c, a, b: c.add(a, b)))
_define_operator(operator.sub, _binary(lambda c, a, b: c.subtract(a, b)))
_define_operator(operator.mul, _binary(lambda c, a, b: c.builder.fmul(a, b)))
_define_operator(operator.truediv, _binary(lambda c, a, b: c.builder.fdiv(a, b)))
_define_operator(operator.and_, _binary(lambda c, a, b: c.builder.and_(a, b)))
_define_operator(operator.or_, _binary(lambda c, a, b: c.builder.or_(a, b)))
_define_operator(operator.lshift, _binary(lambda c, a, b: c.builder.shl(a, b)))
_define_operator(operator.lt, _binary(lambda c, a, b: c.less(a, b), types.boolean))
