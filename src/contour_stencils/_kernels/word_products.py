"""Products of 16-bit numbers, with the best instruction of each processor and one result on all."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from .._basics.types import Array
from . import processor
from .operations import operation
from .vector_type import Call, Emission

# Only x86 adds up neighbouring products. Elsewhere the two halves of a pair are kept apart.
_APART = not processor.IS_X86
_GROUP = 4  # The pairs in one of ARM's registers.


def pair_up(first: Array, second: Array) -> Array:
    """Lay out two arrays of int16 as one of int32, for `multiply_add_pairs`.

    Their last axis is a multiple of four long, and may be cut only at such multiples.
    """
    run = _GROUP if _APART else 1
    halves = (np.asarray(each, np.int16).reshape(-1, run) for each in (first, second))
    return np.hstack([*halves]).view(np.int32).reshape(first.shape)


def _x86_lanes(call: Call) -> int:
    """Return the most 32-bit lanes that fit one register and divide the result."""
    bits = call.result.lanes * call.result.element.bitwidth
    return min(processor.REGISTER_BYTES * 8, bits & -bits) // 32


def _multiply_add(call: Call, first: Any, second: Any, sums: Any) -> Any:
    """Add to each lane the two products that `pair_up` lays out for it."""
    builder, lanes = call.builder, _x86_lanes(call)
    if processor.has("avx512vnni") or processor.has("avxvnni"):
        # On Intel the compiler takes the plain instruction apart, but not this saturating one.
        # AVX-VNNI has the narrower forms of this instruction too.
        name = f"llvm.x86.avx512.vpdpwssds.{32 * lanes}"
        return call.by_registers(
            name, lanes, sums, *(call.as_integers(each, 32) for each in (first, second))
        )
    if not _APART:
        name = {4: "sse2.pmadd.wd", 8: "avx2.pmadd.wd", 16: "avx512.pmaddw.d.512"}[lanes]
        return builder.add(sums, call.by_registers(f"llvm.x86.{name}", lanes, first, second))
    for half in (0, 1):
        order = [lane + (lane // _GROUP + half) * _GROUP for lane in range(call.result.lanes)]
        halves = (
            builder.sext(call.shuffle(each, each, order), sums.type) for each in (first, second)
        )
        sums = builder.add(sums, builder.mul(*halves))
    return sums


@operation
def multiply_add_pairs(pairs: Any, factors: Any, addend: Any) -> Any:
    """Add to each int32 lane its pair of numbers times the two int16 of an int32.

    The sum must not overflow. `addend` may have more lanes, which then hold no result: the
    compiler shuffles only a power of two well.
    """

    def emit(call: Call) -> Any:
        own, factor, sums = call.values
        own = call.shuffle(own, own, [lane % pairs.lanes for lane in range(addend.lanes)])
        both = call.as_integers(call.broadcast(factor, 1), 16)
        run = _GROUP if _APART else 1
        factors = call.shuffle(both, both, [lane // run % 2 for lane in range(2 * addend.lanes)])
        return _multiply_add(call, call.as_integers(own, 16), factors, sums)

    if not pairs.element == factors == addend.element == types.int32 or pairs.lanes % _GROUP:
        return None
    return Emission(addend, emit)


@operation
def multiply_add_words(first: Any, second: Any, addend: Any) -> Any:
    """Add each run of eight products of int16 to four int32 lanes. Only their total is defined."""
    if not first.element == second.element == types.int16 or first.lanes != 2 * addend.lanes:
        return None
    return Emission(addend, lambda c: _multiply_add(c, *c.values))


@operation
def multiply_high(vector: Any, pair: Any) -> Any:
    """Return the upper halves of 16-bit lanes times the factor that an int32 holds twice."""

    def emit(call: Call) -> Any:
        builder, wide = call.builder, ir.VectorType(ir.IntType(32), vector.lanes)
        factors = builder.bitcast(call.broadcast(call.values[1], vector.lanes // 2), call.result_ir)
        if processor.has("avx2"):
            # The compiler would find this instruction, but would first widen and narrow the lanes.
            lanes, kind = _x86_lanes(call), "pmulh" if vector.element.signed else "pmulhu"
            name = {8: f"avx2.{kind}.w", 16: f"avx512.{kind}.w.512"}[lanes]
            return call.by_registers(f"llvm.x86.{name}", lanes, call.values[0], factors, bits=16)
        extend = builder.sext if vector.element.signed else builder.zext
        products = builder.mul(extend(call.values[0], wide), extend(factors, wide))
        return builder.trunc(builder.lshr(products, wide([16] * vector.lanes)), call.result_ir)

    return Emission(vector, emit) if pair == types.int32 else None
