"""Count the instructions in the kernels' inner loops, and how many spill a vector to the stack.

Nothing is run, so ``NUMBA_CPU_NAME`` may name any processor of this machine's family. The arguments
are the methods to compile, by default all the fast ones.
"""

import re
import sys
from collections.abc import Iterator
from typing import Any
from unittest import mock

import numba
import numpy as np
from numba.core.registry import CPUDispatcher

import contour_stencils as cs
from contour_stencils._chroma import PlaneEnlarger
from contour_stencils._kernels.scratch import Scratch

_VECTOR = re.compile(r"%[xyz]mm\d|\b[qv]\d+\b")
_WRAPPER = re.compile(r"^(_ZN7cpython|cfunc\.).*?^\.Lfunc_end", re.MULTILINE | re.DOTALL)
# Only stores count: to load a constant from the stack costs what it would from anywhere else.
_SPILL = re.compile(r"\(%rsp\)$|^\s*st\w+\s.*\[(sp|x29)\b")


def compiled_kernels(methods: list[str]) -> dict[str, str]:
    """Return the assembly of each kernel that doubles 8-bit luma and chroma."""
    found = {}

    def compile_only(kernel: Any, *arguments: Any) -> None:
        signature = tuple(map(numba.typeof, arguments))
        kernel.compile(signature)
        name = f"{kernel.__module__.rpartition('.')[2]}.{kernel.py_func.__qualname__}"
        found[name] = kernel.inspect_asm(signature)

    plane = np.zeros((64, 64), np.uint8)
    with (
        mock.patch.object(CPUDispatcher, "__call__", compile_only),
        mock.patch("contour_stencils._kernels.jit._Cache.load_overload", return_value=None),
    ):
        PlaneEnlarger(plane.shape, np.zeros(1), np.zeros(1)).fill(plane, plane[:1, :1], Scratch())
        for method in methods:
            cs.upscale(plane, 2, method, fast=True, threads=1)
    return found


def inner_loops(assembly: str) -> Iterator[list[str]]:
    """Yield the instructions of each loop that LLVM's layout shows to hold no other."""
    lines: list[str] = []
    labels: dict[str, int] = {}
    for line in _WRAPPER.sub("", assembly).splitlines():
        if line.endswith(":"):
            labels[line[:-1]] = len(lines)
        elif re.match(r"\s+[{a-z]", line):
            lines.append(line)
            if (start := labels.get(line.split()[-1])) is not None and "call" not in line:
                yield lines[start:]
                labels.clear()


if __name__ == "__main__":
    print("| Kernel | Instructions on vectors | Spills |\n|---|---|---|")
    fast = [name for name in cs.METHODS if name not in ("network-large", "repetitive")]
    for name, assembly in compiled_kernels(sys.argv[1:] or fast).items():
        lines = [line for loop in inner_loops(assembly) for line in loop if _VECTOR.search(line)]
        print(f"| {name} | {len(lines)} | {sum(bool(_SPILL.search(each)) for each in lines)} |")
