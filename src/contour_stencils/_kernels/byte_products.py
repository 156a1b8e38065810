"""Dot products of four bytes, with the best instruction of each processor and one result on all."""

from typing import Any

from numba import types

from . import processor
from .vector_type import Call, emits, operation

#: The 32-bit lanes that a kernel should take at once, so that four sums fill the registers well.
LANES = 32 if processor.has("avx512bw") else 16
#: What is taken off each byte. ARM multiplies only bytes that are both signed, or both unsigned.
BYTE_OFFSET = 128 if processor.has("dotprod") else 0


def _fused(call: Call, values: Any, weights: Any, sums: Any) -> Any:
    lanes = 16 if processor.has("avx512vnni") else 8
    name = f"llvm.x86.avx512.vpdpbusd.{32 * lanes}"  # The shorter one serves AVX-VNNI too.
    return call.by_registers(name, lanes, sums, values, weights)


def _in_two_steps(call: Call, values: Any, weights: Any, sums: Any) -> Any:
    lanes, bytewise, pairwise = (
        (16, "llvm.x86.avx512.pmaddubs.w.512", "llvm.x86.avx512.pmaddw.d.512")
        if processor.has("avx512bw")
        else (8, "llvm.x86.avx2.pmadd.ub.sw", "llvm.x86.avx2.pmadd.wd")
    )
    operands = (call.as_integers(each, 8) for each in (values, weights))
    pairs = call.by_registers(bytewise, lanes, *operands, bits=16)
    return call.builder.add(sums, call.by_registers(pairwise, lanes, pairs, pairs.type(1)))


def _signed(call: Call, values: Any, weights: Any, sums: Any) -> Any:
    values, weights = (call.as_integers(each, 8) for each in (values, weights))
    values = call.builder.xor(values, values.type(-BYTE_OFFSET))
    return call.by_registers("llvm.aarch64.neon.sdot.v4i32.v16i8", 4, sums, values, weights)


def _portable(call: Call, values: Any, weights: Any, sums: Any) -> Any:
    builder = call.builder

    def halves(vector: Any, bits: int, shift_down: Any) -> tuple[Any, Any]:
        vector = call.as_integers(vector, bits)
        half = vector.type(bits // 2)
        return shift_down(builder.shl(vector, half), half), shift_down(vector, half)

    products = map(builder.mul, halves(values, 16, builder.lshr), halves(weights, 16, builder.ashr))
    return builder.add(sums, builder.add(*halves(builder.add(*products), 32, builder.ashr)))


_PATHS = {"avx512vnni": _fused, "avxvnni": _fused, "avx2": _in_two_steps, "dotprod": _signed}


@operation
def multiply_add_bytes(_: Any, vector: Any, weights: Any, addend: Any) -> Any:
    """Add to each int32 lane its four bytes, less `BYTE_OFFSET`, times the four of an int32.

    The first are unsigned. The weights are signed, and within ±64.
    """
    if not vector.element == weights == addend.element == types.int32 or vector.lanes % LANES:
        return None
    path = next((path for feature, path in _PATHS.items() if processor.has(feature)), _portable)
    return emits(vector(vector, weights, addend), lambda c: path(c, *c.operands(vector)))
