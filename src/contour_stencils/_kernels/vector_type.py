"""Teach Numba the type of a vector, and how an operation in `vector` emits its instructions."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model


class VectorType(types.Type):  # type: ignore[misc]
    """So many lanes of one number type."""

    def __init__(self, element: Any, lanes: int) -> None:
        self.element = element
        self.lanes = lanes
        super().__init__(name=f"vector({element}, {lanes})")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: VectorType) -> None:
        element = manager.lookup(vector.element).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


class Call:
    """One use of an operation, while its instructions are emitted."""

    def __init__(self, context: Any, builder: Any, kinds: Any, result: Any, values: Any) -> None:
        self.context, self.builder, self.values = context, builder, values
        self.types, self.result = kinds, result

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

    def operands(self, like: VectorType, first: int = 0) -> list[Any]:
        """Return the arguments from `first` on, converted to the type `like`."""
        operands = []
        for value, kind in zip(self.values[first:], self.types[first:], strict=True):
            if not isinstance(kind, VectorType):
                value = self.context.cast(self.builder, value, kind, like.element)
                value = self.broadcast(value, like.lanes)
            elif kind != like:
                value = self.builder.fpext(value, self.context.get_value_type(like))
            operands.append(value)
        return operands

    def as_index(self, value: Any, kind: Any) -> Any:
        """Widen an integer to the size of a pointer."""
        return self.context.cast(self.builder, value, types.unliteral(kind), types.intp)

    def address(self, vector: VectorType, is_checked: bool = True) -> Any:
        """Point at ``array[index]``, the first two arguments, as a vector along the last axis."""
        context, builder = self.context, self.builder
        model = context.data_model_manager[self.types[0]]
        data, shape = (model.get(builder, self.values[0], name) for name in ("data", "shape"))
        index = [*map(self.as_index, cgutils.unpack_tuple(builder, self.values[1]), self.types[1])]
        lengths = cgutils.unpack_tuple(builder, shape)
        if is_checked and context.enable_boundscheck:  # NUMBA_BOUNDSCHECK=1 checks both ends.
            last = builder.add(index[-1], index[-1].type(vector.lanes - 1))
            ends = zip([*index, last], [*lengths, lengths[-1]], strict=True)
            outside = [builder.icmp_unsigned(">=", at, length) for at, length in ends]
            with cgutils.if_unlikely(builder, functools.reduce(builder.or_, outside)):
                context.call_conv.return_user_exc(builder, IndexError, ("vector is out of bounds",))
        offset = index[0]
        for at, length in zip(index[1:], lengths[1:], strict=True):
            offset = builder.add(builder.mul(offset, length), at)
        pointer = builder.gep(data, [offset])
        return builder.bitcast(pointer, context.get_value_type(vector).as_pointer())

    def llvm(self, name: str, *operands: Any) -> Any:
        """Call an LLVM intrinsic on vectors of the first argument's type."""
        like = self.types[0]
        suffix = f"v{like.lanes}{'f' if self.is_float else 'i'}{like.element.bitwidth}"
        kind = ir.FunctionType(operands[0].type, [operand.type for operand in operands])
        function = cgutils.get_or_insert_function(self.builder.module, kind, f"{name}.{suffix}")
        return self.builder.call(function, operands)

    def by_registers(self, name: str, lanes: int, *operands: Any, bits: int = 32) -> Any:
        """Call one of the CPU's own intrinsics on each run of so many 32-bit lanes.

        It returns integers of `bits`, however the operands divide their registers.
        """
        parts, count = [], self.result.lanes * self.result.element.bitwidth // (32 * lanes)
        for run in range(count):
            sizes = [each.type.count // count for each in operands]
            registers = [
                self.shuffle(each, each, [*range(run * size, (run + 1) * size)])
                for each, size in zip(operands, sizes, strict=True)
            ]
            result = ir.VectorType(ir.IntType(bits), lanes * 32 // bits)
            kind = ir.FunctionType(result, [each.type for each in registers])
            function = cgutils.get_or_insert_function(self.builder.module, kind, name)
            parts.append(self.builder.call(function, registers))
        whole = parts[0]
        for part in parts[1:]:
            length, size = whole.type.count, part.type.count
            wide = self.shuffle(part, part, [lane % size for lane in range(length)])
            whole = self.shuffle(whole, wide, [*range(length + size)])
        return whole

    def as_integers(self, vector: Any, bits: int) -> Any:
        """Divide a vector of integers into lanes of another width."""
        count = vector.type.count * vector.type.element.width // bits
        return self.builder.bitcast(vector, ir.VectorType(ir.IntType(bits), count))

    def add(self, first: Any, second: Any) -> Any:
        if self.types[0].element == types.uint16:
            return self.llvm("llvm.uadd.sat", first, second)
        return (self.builder.fadd if self.is_float else self.builder.add)(first, second)

    def subtract(self, first: Any, second: Any) -> Any:
        return (self.builder.fsub if self.is_float else self.builder.sub)(first, second)

    def multiply(self, first: Any, second: Any) -> Any:
        return (self.builder.fmul if self.is_float else self.builder.mul)(first, second)

    def less(self, first: Any, second: Any) -> Any:
        if self.is_float:
            return self.builder.fcmp_ordered("<", first, second)
        is_signed = self.types[0].element.signed
        return (self.builder.icmp_signed if is_signed else self.builder.icmp_unsigned)(
            "<", first, second
        )


class Emission(NamedTuple):
    """An operation on arguments of certain types."""

    result: Any  # its type
    emit: Callable[[Call], Any]
