"""Each processor's path: run it if this one can, and otherwise read the instructions."""

import os
import platform
import subprocess
import sys

import numpy as np
import pytest
from llvmlite import binding

import contour_stencils as cs
from pictures import photograph
from plain_network import random_table

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="these are x86's"),
]

AVX2, AVX512 = ["avx2", "fma"], ["avx2", "fma", "avx512f", "avx512bw", "avx512vl", "evex512"]
PATHS = {
    "portable": ([], "pmullw"),
    "AVX2": (AVX2, "vpmaddubsw.*ymm"),
    "AVX-VNNI": ([*AVX2, "avxvnni"], "{vex}.*vpdpbusd.*ymm"),
    "AVX-512": (AVX512, "vpmaddubsw.*zmm"),
    "AVX-512 VNNI": ([*AVX512, "avx512vnni"], "vpdpbusd.*zmm"),
}
COMPILE = """
import re, sys, numba
from contour_stencils._kernels.byte_products import LANES, multiply_add_bytes
from contour_stencils._kernels.vector import load, store

@numba.njit("void(i4[::1], i4)")
def step(values, weights):
    vector = load(values, (0,), LANES)
    sums = multiply_add_bytes((vector, vector, vector), (weights, weights, weights), vector)
    store(values, (0,), sums)

text = step.inspect_asm(step.signatures[0])
assert re.search(sys.argv[1], text), text
"""
RUN = """
import numpy as np, contour_stencils as cs
image = np.load("image.npy")
np.save("results.npy", [cs.upscale(image, 3, "network-large", table=f"{n}.npz") for n in (0, 1)])
"""


@pytest.mark.parametrize("path", PATHS)
def test_every_path_has_its_instruction_and_gives_the_same_bits(path, tmp_path):
    needed, instruction = PATHS[path]
    host = binding.get_host_cpu_features()
    needed = [each for each in needed if each != "evex512" or each in host]
    can_run = all(host.get(each) for each in needed)
    np.save(tmp_path / "image.npy", image := photograph().astype("f4") / 7)
    tables = [random_table("network-large", 0, is_extreme) for is_extreme in (False, True)]
    for number, table in enumerate(tables):
        table.save(tmp_path / f"{number}.npz")
    target = {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": ",".join(f"+{n}" for n in needed)}
    process = subprocess.run(
        [sys.executable, "-c", COMPILE + RUN * can_run, instruction],
        env=os.environ | target,
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert process.returncode == 0, process.stderr
    if not can_run:
        pytest.skip(f"{path} compiles, but this processor cannot run it")
    expected = [cs.upscale(image, 3, "network-large", table=table) for table in tables]
    np.testing.assert_array_equal(np.load(tmp_path / "results.npy"), expected)
