"""Dot products of four bytes, with the best instruction of each processor and one result on all."""

import functools
from typing import Any

from numba import types
from numba.core import cgutils

from . import processor
from .operations import operation
from .vector_type import Call, Emission

#: The 32-bit lanes that a kernel should take at once, so that four sums fill the registers well.
LANES = processor.REGISTER_BYTES // 2
#: What is taken off each byte. ARM multiplies only bytes that are both signed, or both unsigned.
BYTE_OFFSET = 128 if processor.has("dotprod") else 0
#: How many vectors are multiplied together. Without a fused instruction, their products are first
#: added in 16 bits, by the halves of a lane: so in each half, the positive weights may come to
#: `LARGEST_LOAD` at most, and likewise the negative ones.
RUN, LARGEST_LOAD = 3, 128

_Terms = list[tuple[Any, Any]]  # values and weights


def _emit_fused(call: Call, terms: _Terms, sums: Any) -> Any:
    lanes = 16 if processor.has("avx512vnni") else 8
    # AVX-VNNI has the narrower forms of this instruction too.
    name = f"llvm.x86.avx512.vpdpbusd.{32 * lanes}"
    for term in terms:
        sums = call.by_registers(name, lanes, sums, *term)
    return sums


def _in_two_steps(call: Call, terms: _Terms, sums: Any) -> Any:
    lanes, bytewise, pairwise = (
        (16, "llvm.x86.avx512.pmaddubs.w.512", "llvm.x86.avx512.pmaddw.d.512")
        if processor.has("avx512bw")
        else (8, "llvm.x86.avx2.pmadd.ub.sw", "llvm.x86.avx2.pmadd.wd")
    )
    operands = ([call.as_integers(each, 8) for each in term] for term in terms)
    products = (call.by_registers(bytewise, lanes, *each, bits=16) for each in operands)
    pairs = functools.reduce(call.builder.add, products)
    return call.builder.add(sums, call.by_registers(pairwise, lanes, pairs, pairs.type(1)))


def _emit_signed(call: Call, terms: _Terms, sums: Any) -> Any:
    for term in terms:
        values, weights = (call.as_integers(each, 8) for each in term)
        values = call.builder.xor(values, values.type(-BYTE_OFFSET))
        sums = call.by_registers("llvm.aarch64.neon.sdot.v4i32.v16i8", 4, sums, values, weights)
    return sums


def _portable(call: Call, terms: _Terms, sums: Any) -> Any:
    builder = call.builder

    def halves(vector: Any, bits: int, shift_down: Any) -> tuple[Any, Any]:
        vector = call.as_integers(vector, bits)
        half = vector.type(bits // 2)
        return shift_down(builder.shl(vector, half), half), shift_down(vector, half)

    products = (
        builder.mul(*factors)
        for values, weights in terms
        for factors in zip(
            halves(values, 16, builder.lshr), halves(weights, 16, builder.ashr), strict=True
        )
    )
    pairs = functools.reduce(builder.add, products)
    return builder.add(sums, builder.add(*halves(pairs, 32, builder.ashr)))


_PATHS = {
    "avx512vnni": _emit_fused,
    "avxvnni": _emit_fused,
    "avx2": _in_two_steps,
    "dotprod": _emit_signed,
}


@operation
def multiply_add_bytes(vectors: Any, weights: Any, addend: Any) -> Any:
    """Add to each int32 lane the four bytes of each of a `RUN` of vectors, times those of an int32.

    The vectors' bytes are unsigned, and count less `BYTE_OFFSET`. The weights are signed.
    """
    path = next((path for feature, path in _PATHS.items() if processor.has(feature)), _portable)

    def emit(call: Call) -> Any:
        values, factors = (cgutils.unpack_tuple(call.builder, each) for each in call.values[:2])
        factors = [call.broadcast(each, addend.lanes) for each in factors]
        return path(call, list(zip(values, factors, strict=True)), call.values[2])

    fits = (vectors, weights) == (types.UniTuple(addend, RUN), types.UniTuple(types.int32, RUN))
    return Emission(addend, emit) if fits and not addend.lanes % LANES else None
