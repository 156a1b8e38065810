"""What the processor that kernels are compiled for can do.

All of it follows from Numba's name and features for the target, which are in the cache's key.
"""

import re

from numba.core.registry import cpu_target

_TRIPLE, _NAME, _FEATURES = cpu_target.target_context.codegen().magic_tuple()
# On ARM, LLVM learns of the dot products from the processor's name, and does not list them.
_WITH_DOT_PRODUCTS = r"apple-m\d|neoverse-.*|cortex-(a55|a7[5-8]|a[57]\d\d|x\d+)|ampere1.?|oryon-1"


def has(feature: str) -> bool:
    """Tell whether the processor has a feature, as LLVM names it."""
    if feature == "dotprod" and re.fullmatch(_WITH_DOT_PRODUCTS, _NAME):
        return "-neon" not in _FEATURES.split(",")
    return f"+{feature}" in _FEATURES.split(",")


IS_X86 = _TRIPLE.startswith("x86_64")
#: The width of a vector register. Kernels size their vectors by it, so that none is spilled.
REGISTER_BYTES = 64 if has("avx512bw") else 32 if has("avx2") else 16
