"""Make the kernels take another processor's paths, with plain arithmetic for its instructions."""

import functools

from llvmlite import ir
from numba.core import cgutils

from contour_stencils._kernels import processor

# By part of an intrinsic's name: the bits of its factors, and whether each of the two is signed.
_PRODUCTS = {
    "vpdpbusd": (8, False, True),
    "vpdpwssds": (16, True, True),
    "sdot": (8, True, True),
    "pmaddubs": (8, False, True),
    "pmadd.ub": (8, False, True),
    "pmaddw": (16, True, True),
    "pmadd.wd": (16, True, True),
    "pmulh.": (16, True, True),
    "pmulhu": (16, False, False),
}


def _write(function, name):
    """Sum the products that lie in each lane of the result, and add the third operand if any."""
    bits, *signs = next(each for part, each in _PRODUCTS.items() if part in name)
    builder, result = ir.IRBuilder(function.append_basic_block()), function.ftype.return_type
    count = result.count * result.element.width // bits
    narrow, wide = (ir.VectorType(ir.IntType(each), count) for each in (bits, 32))
    products = builder.mul(
        *(
            (builder.sext if is_signed else builder.zext)(builder.bitcast(factor, narrow), wide)
            for factor, is_signed in zip(function.args[-2:], signs, strict=True)
        )
    )
    if "pmulh" in name:
        products = builder.lshr(products, wide(16))
    step, lanes = count // result.count, ir.VectorType(ir.IntType(32), result.count)
    parts = (
        builder.shuffle_vector(products, products, lanes([*range(first, count, step)]))
        for first in range(step)
    )
    sums = functools.reduce(builder.add, [*function.args[:-2], *parts])
    builder.ret(builder.trunc(sums, result))


def imitate(features, register_bytes, is_x86=True):
    """Call this before any kernel is imported, and keep the kernels out of the usual cache."""
    processor.has = features.__contains__
    processor.REGISTER_BYTES, processor.IS_X86 = register_bytes, is_x86
    declare = cgutils.get_or_insert_function

    def define(module, kind, name):
        if not name.startswith(("llvm.x86.", "llvm.aarch64.")):
            return declare(module, kind, name)
        function = declare(module, kind, f"plain.{name}")
        if function.is_declaration:
            function.linkage = "internal"
            _write(function, name)
        return function

    cgutils.get_or_insert_function = define
