"""Products of 16-bit numbers, with the best instruction of each processor and one result on all."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from .._basics.types import Array
from . import processor
from .vector_type import Call, emits, operation

# ARM multiplies a whole register by one number, so there the two halves of a pair are kept apart.
_APART = processor.IS_ARM
_GROUP = 4  # The pairs in one of its registers.


def paired(first: Array, second: Array) -> Array:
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


def _pairs_apart(call: Call, pairs: Any, factors: Any, sums: Any) -> Any:
    builder, lanes = call.builder, range(call.result.lanes)
    pairs, factors = call.as_integers(pairs, 16), call.as_integers(factors, 16)
    for half in (0, 1):
        order = [lane + (lane // _GROUP + half) * _GROUP for lane in lanes]
        own, factor = (
            call.shuffle(pairs, pairs, order),
            call.shuffle(factors, factors, [half] * len(lanes)),
        )
        product = builder.mul(builder.sext(own, sums.type), builder.sext(factor, sums.type))
        sums = builder.add(sums, product)
    return sums


def _pairs_together(call: Call, pairs: Any, factors: Any, sums: Any) -> Any:
    lanes = _x86_lanes(call)
    if processor.has("avx512vnni") or processor.has("avxvnni"):
        # On Intel the compiler takes the plain instruction apart, but not this saturating one.
        return call.by_registers(
            f"llvm.x86.avx512.vpdpwssds.{32 * lanes}", lanes, sums, pairs, factors
        )
    if processor.has("avx2"):
        name = {4: "sse2.pmadd.wd", 8: "avx2.pmadd.wd", 16: "avx512.pmaddw.d.512"}[lanes]
        operands = (call.as_integers(each, 16) for each in (pairs, factors))
        return call.builder.add(call.by_registers(f"llvm.x86.{name}", lanes, *operands), sums)
    count = 2 * call.result.lanes
    wide = ir.VectorType(ir.IntType(32), count)
    halves = (call.builder.sext(call.as_integers(each, 16), wide) for each in (pairs, factors))
    products = call.builder.mul(*halves)
    even, odd = (call.shuffle(products, products, [*range(at, count, 2)]) for at in (0, 1))
    return call.builder.add(call.builder.add(even, odd), sums)


@operation
def multiply_add_pairs(_: Any, pairs: Any, factors: Any, addend: Any) -> Any:
    """Add to each int32 lane its `paired` numbers times the two int16 of an int32.

    The sum must not overflow. `addend` may have more lanes, which then hold no result: the
    compiler shuffles only a power of two well.
    """

    def emit(call: Call) -> Any:
        own, factor, sums = call.values
        own = call.shuffle(own, own, [lane % pairs.lanes for lane in range(addend.lanes)])
        path = _pairs_apart if _APART else _pairs_together
        return path(call, own, call.broadcast(factor, addend.lanes), sums)

    if not pairs.element == factors == addend.element == types.int32 or pairs.lanes % _GROUP:
        return None
    return emits(addend(pairs, factors, addend), emit)


@operation
def multiply_high(_: Any, vector: Any, pair: Any) -> Any:
    """Return the upper halves of 16-bit lanes times the factor that an int32 holds twice."""

    def emit(call: Call) -> Any:
        builder, wide = call.builder, ir.VectorType(ir.IntType(32), vector.lanes)
        factors = builder.bitcast(call.broadcast(call.values[1], vector.lanes // 2), call.result_ir)
        if processor.has("avx2"):
            # The compiler would find it, but only after it has widened and narrowed the lanes.
            lanes, kind = _x86_lanes(call), "pmulh" if vector.element.signed else "pmulhu"
            name = {8: f"avx2.{kind}.w", 16: f"avx512.{kind}.w.512"}[lanes]
            return call.by_registers(f"llvm.x86.{name}", lanes, call.values[0], factors, bits=16)
        extend = builder.sext if vector.element.signed else builder.zext
        products = builder.mul(extend(call.values[0], wide), extend(factors, wide))
        return builder.trunc(builder.lshr(products, wide([16] * vector.lanes)), call.result_ir)

    return emits(vector(vector, pair), emit) if pair == types.int32 else None
