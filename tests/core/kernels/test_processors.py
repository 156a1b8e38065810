"""Each processor's path: read its instructions, and run it, or else an imitation of it."""

import contextlib
import os
import platform
from pathlib import Path

import numpy as np
import pytest
from llvmlite import binding

from pictures import photograph
from plain_network import random_table
from processes import run_python

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="these are x86's"),
]

AVX2, AVX512 = ["avx2", "fma"], ["avx2", "fma", "avx512f", "avx512bw", "avx512vl", "evex512"]
# The features, and the instructions for the products of bytes and of words.
PATHS = {
    "portable": ([], "pmullw", "pmaddwd"),
    "AVX2": (AVX2, "vpmaddubsw.*ymm", "vpmaddwd.*ymm"),
    "AVX-VNNI": ([*AVX2, "avxvnni"], "{vex}.*vpdpbusd.*ymm", "{vex}.*vpdpwssds.*ymm"),
    "AVX-512": (AVX512, "vpmaddubsw.*zmm", "vpmaddwd.*zmm"),
    "AVX-512 VNNI": ([*AVX512, "avx512vnni"], "vpdpbusd.*zmm", "vpdpwssds.*zmm"),
}
COMPILE = """
import re
from count_spills import compiled_kernels

kernels = compiled_kernels(["geometric", "trained", "network"])
for name, instruction in {
    "layers.double_plane": of_bytes,
    "plan.double_tile_True": of_words,
    "fixed_spreading.spread_plane_3_1": of_words,
    "fixed_spreading.spread_plane_3_4": of_words,
}.items():
    assert re.search(instruction, kernels[name]), name
"""
RUN = """
import numpy as np, contour_stencils as cs
from contour_stencils.internal import deinterlacing
image = np.load("image.npy")
tables = ["0.npz", "1.npz"]
filled = image[..., 0].astype("u2")
panning = [np.roll(filled, 4 * number, 1) * 4 for number in range(3)]
deinterlacing.fill_field(*panning, 1, True, 1023, filled)
results = [
    filled,
    *(cs.upscale(image.astype("f4") / 7, 3, "network-large", table=each) for each in tables),
    *(cs.upscale(image, factor, fast=True) for factor in (2, 2.7)),
    cs.upscale(image[..., 0], 2, "trained", fast=True),
    cs.upscale(image[..., 1], 2.37, dtype="f4"),
]
"""
ROOT = Path(__file__).parents[3]


def run(code, folder, **environment):
    path = os.pathsep.join(str(ROOT / each) for each in ("scripts", "tests/support"))
    process = run_python(code, folder, PYTHONPATH=path, **environment)
    assert process.returncode == 0, process.stderr


def assert_same_bits(folder, start, **environment):
    np.save(folder / "image.npy", photograph())
    for number, is_extreme in enumerate((False, True)):
        random_table("network-large", 0, is_extreme).save(folder / f"{number}.npz")
    run(f"{start}{RUN}np.savez('results.npz', *results)", folder, **environment)
    with contextlib.chdir(folder):
        exec(RUN, own := {})
    with np.load(folder / "results.npz") as saved:
        *results, default = saved.values()
    for result, expected in zip(results, own["results"][:-1], strict=True):
        np.testing.assert_array_equal(result, expected)
    # Without fused multiply-add, the default's floats can differ in their last place.
    np.testing.assert_allclose(default, own["results"][-1], rtol=1e-6)


def assert_imitation_gives_the_same_bits(folder, *processor):
    start = f"from imitated_processor import imitate; imitate{processor!r}"
    assert_same_bits(folder, start, NUMBA_CACHE_DIR=str(folder), NUMBA_BOUNDSCHECK="1")


def features_of(path):
    host = binding.get_host_cpu_features()
    return [each for each in PATHS[path][0] if each != "evex512" or each in host]


def target_of(path):
    features = ",".join(f"+{each}" for each in features_of(path))
    return {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": features}


@pytest.mark.parametrize("path", PATHS)
def test_every_path_has_its_instructions(path, tmp_path):
    run(f"of_bytes, of_words = {PATHS[path][1:]!r}{COMPILE}", tmp_path, **target_of(path))


@pytest.mark.any_version
@pytest.mark.parametrize("path", PATHS)
def test_every_path_gives_the_same_bits(path, tmp_path):
    needed, host = features_of(path), binding.get_host_cpu_features()
    if all(host.get(each) for each in needed):
        assert_same_bits(tmp_path, "", **target_of(path))
    else:
        assert_imitation_gives_the_same_bits(tmp_path, needed, 64 if "avx512bw" in needed else 32)


@pytest.mark.any_version
def test_the_path_for_arm_gives_the_same_bits(tmp_path):
    assert_imitation_gives_the_same_bits(tmp_path, ["dotprod"], 16, False)
