"""What needs a process of its own: other CPUs, bounds checks, the cache and forks."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from llvmlite import binding

import contour_stencils as cs
from pictures import photograph
from processes import run_python

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("cpu", ["haswell", "generic"])
@pytest.mark.any_version
def test_other_cpus_give_the_same_picture(cpu, tmp_path):
    if cpu == "haswell" and not binding.get_host_cpu_features().get("avx2"):
        pytest.skip("this CPU cannot run AVX2")
    image = photograph(200, 200)
    np.save(tmp_path / "image.npy", image)
    code = """
import numpy as np, contour_stencils as cs
np.savez("results.npz", *(cs.upscale(np.load("image.npy"), f, fast=f == 3) for f in (2, 3, 1.37)))
"""
    process = run_python(code, tmp_path, NUMBA_CPU_NAME=cpu, NUMBA_CPU_FEATURES="")
    assert process.returncode == 0, process.stderr
    with np.load(tmp_path / "results.npz") as results:
        for factor, result in zip((2, 3, 1.37), results.values(), strict=True):
            difference = abs(result.astype(int) - cs.upscale(image, factor, fast=factor == 3))
            assert (difference > 1).mean() < 1e-4
            assert (difference > 0).mean() < 1e-3


@pytest.mark.any_version
def test_no_kernel_leaves_its_arrays(tmp_path):
    code = """
import itertools, numba, numpy as np, contour_stencils as cs
from contour_stencils._kernels.scratch import Scratch
from contour_stencils._kernels.vector import load, total
from contour_stencils._chroma import CAREFUL, ChromaAxis, GuidedEnlarger, PlaneEnlarger
from contour_stencils._cleaning import Cleaning, Watcher, denoise
from contour_stencils._deinterlacing import fill_field, measure_combs

rng = np.random.default_rng(0)
for width, sigma in itertools.product([*range(1, 34), *range(46, 60), 961], (0, 0.3, 0.75)):
    image = rng.random((rng.integers(1, 9), width, rng.choice([1, 3, 4])), np.float32)
    image[rng.random(image.shape) < 0.05] = np.nan
    common = {"psf_sigma": sigma, "channel_axis": 2}
    for factor, grid in itertools.product((1, 2, 3, 1.5, 2.2), ("centered", "topleft")):
        cs.upscale(image, factor, grid=grid, refine=rng.integers(3), **common)
        labels = rng.integers(0, 3, image.shape[:2])
        cs.upscale(labels, factor, grid=grid, labels=True)
    cs.upscale(image, rng.integers(1, 5, 2), conserve=True, **common)
    cs.upscale(np.nan_to_num(image) * 3, 3, conserve=True, dtype="u1", **common)
    whole = (np.nan_to_num(image) * 255).astype("u1")
    for factor in 2, rng.uniform(1, 5, 2):
        cs.upscale(whole, factor, fast=True, refine=rng.integers(3), **common)
        if not sigma:
            cs.upscale(whole, factor, table="jpeg", fast=True, channel_axis=2)
            cs.upscale(image, factor, table="clean", channel_axis=2)
            for method in "trained", "network":
                cs.upscale(whole[..., 0], factor, method, fast=True)
    cs.sample(image, rng.normal(0, 100, (2, 9)), **common)
    cs.estimate_contours(image, **common)
    axes = [np.arange(-4, length + 4, rng.uniform(0.2, 1)) for length in image.shape[:2]]
    out = np.empty([len(axis) for axis in axes], "u1")
    PlaneEnlarger(image.shape[:2], *axes).fill(labels.astype("u1"), out, Scratch())
    others = [name for name in cs.METHODS if not sigma and (name != "repetitive" or width == 33)]
    for method, factor in itertools.product(others, (2, rng.uniform(1, 9))):
        cs.upscale(image, factor, method, channel_axis=2, enhance=width % 5 == 0)
        cs.sample(image, rng.normal(0, 100, (2, 3)), method=method, channel_axis=2)
    for grid in ("centered", "topleft") if not sigma else ():
        cs.upscale(whole, rng.uniform(1, 3, 2), grid=grid, channel_axis=2)
    cs.estimate_contours(image, method="lines", rho=5 * sigma, channel_axis=2)
    if not sigma:
        luma = whole[..., 0]
        denoise([Cleaning(luma, [luma[::-1]] * rng.integers(3), 5.0, 255, luma.copy())], 1)
        fill_field(luma[::-1], luma, luma[:, ::-1], width % 2, False, 255, luma.copy())
        measure_combs(luma[::-1], luma, 1)
        watcher = Watcher()
        for tall in rng.integers(0, 256, (3, rng.integers(30, 70), width), "u1"):
            watcher.read([tall, tall[::2], tall[:, ::2]], 8)
        axes = [ChromaAxis(n, 2, 0.5, np.arange(0, n, rng.uniform(0.4, 2))) for n in luma.shape]
        out = np.empty([len(axis.wanted) for axis in axes], "u1")
        GuidedEnlarger(*axes, 255, CAREFUL).fill(luma, [luma[::2, ::2]], [out], Scratch())
        stack = rng.integers(0, 3, (rng.integers(1, 5), *image.shape[:2]))
        for factor in 2, 3, 2.4:
            cs.upscale(whole // 128, factor, pixel_art=True, channel_axis=2)
            cs.upscale(stack, (factor, 2, 1.5), labels=True)
            cs.upscale(stack.astype("f4"), (factor, 2, 1), channel_axis=None, conserve=factor == 2)
print("inside")
numba.njit(lambda array: total(load(array, (1,), 4)))(np.zeros(4, np.float32))
"""
    process = run_python(code, tmp_path, NUMBA_BOUNDSCHECK="1", NUMBA_CACHE_DIR=str(tmp_path))
    assert process.stdout == "inside\n", process.stderr
    assert "IndexError" in process.stderr  # The last line shows that vectors are checked.


def test_two_first_runs_share_a_cache_and_a_later_one_compiles_nothing(tmp_path):
    code = """
import logging, sys, numpy as np, contour_stencils as cs
logging.basicConfig(level="INFO")
for dtype in DTYPES:
    image = np.eye(9, dtype=dtype) * 9
    print(cs.upscale(image, refine=int(dtype == "u1"), fast=True).sum().round())
"""
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    codes = [code.replace("DTYPES", each) for each in ('["u1"]', '["f8"]', '["u1", "f8"]')]
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda each: run_python(each, tmp_path, **cache), codes[:2])
    assert "compiling" in first.stderr + second.stderr
    later = run_python(codes[2], tmp_path, **cache)
    assert (later.stdout, later.stderr) == (first.stdout + second.stdout, "")
    assert len(later.stdout.split()) == 2


@pytest.fixture
def installed(tmp_path):
    """A copy of the package with a small kernel, whose constant and helper are in other files."""
    package = tmp_path / "contour_stencils"
    shutil.copytree(Path(cs.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "constant.py").write_text("BASE = 10")
    (package / "helper.py").write_text(
        "from ._kernels.jit import inlined\nadd = inlined(lambda x: x + 1)"
    )
    (package / "user.py").write_text(
        "from ._kernels.jit import kernel\nfrom .constant import BASE\nfrom .helper import add\n"
        "answer = kernel(lambda: add(BASE))"
    )

    def answer(before=""):
        """Return the kernel's result, and whether it had to be compiled."""
        code = f"""
import logging, pathlib, contour_stencils
logging.basicConfig(level="INFO")
{before}
from contour_stencils.user import answer
print(answer())
"""
        cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
        process = run_python(code, tmp_path, **cache)
        return int(process.stdout), "compiling" in process.stderr

    return package, answer


def test_an_upgrade_never_runs_a_stale_kernel(installed, tmp_path):
    package, answer = installed
    assert [answer(), answer()] == [(11, True), (11, False)]
    for name, old, new, result in ("constant.py", "10", "20", 21), ("helper.py", "+", "-", 19):
        status = (package / name).stat()
        (package / name).write_text((package / name).read_text().replace(old, new))
        os.utime(package / name, ns=(status.st_atime_ns, status.st_mtime_ns))
        assert answer() == (result, True)
    assert len([path for path in (tmp_path / "cache").rglob("*") if path.is_file()]) == 1


def test_a_process_that_outlives_an_upgrade_does_not_spoil_the_cache(installed):
    _, answer = installed
    upgrade = "import contour_stencils.constant as c; pathlib.Path(c.__file__).write_text('BASE=5')"
    assert [answer(upgrade), answer()] == [(11, True), (6, True)]


def test_a_damaged_kernel_is_compiled_again(installed, tmp_path):
    _, answer = installed
    answer()
    (path,) = (tmp_path / "cache").rglob("*.kernel")
    path.write_bytes(path.read_bytes()[:-200] + bytes(200))
    assert [answer(), answer()] == [(11, True), (11, False)]


def test_with_no_writable_cache_it_works_and_says_what_to_do(tmp_path):
    (tmp_path / "file").touch()
    (tmp_path / "script.py").write_text("""
import logging
from contour_stencils._kernels.jit import kernel
logging.basicConfig(level="INFO")
print(kernel(lambda: 7)())
""")
    process = run_python(
        "import script",
        tmp_path,
        NUMBA_CACHE_DIR=str(tmp_path / "file/cache"),
        NUMBA_CACHE_LOCATOR_CLASSES="UserProvidedCacheLocator",
    )
    assert process.stdout == "7\n", process.stderr
    assert "NUMBA_CACHE_DIR" in process.stderr


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_can_use_threads(tmp_path):
    code = """
import os, threading, numpy as np, contour_stencils as cs
image = np.ones((600, 600), np.uint8)
cs.upscale(image, threads=2)
if not os.fork():
    print(cs.upscale(image, threads=2).min(), threading.active_count(), flush=True)
    os._exit(0)
os.wait()
"""
    assert run_python(code, tmp_path).stdout == "1 2\n"


def test_threads_may_call_at_once_on_the_workqueue_layer(tmp_path):
    code = """
from concurrent.futures import ThreadPoolExecutor
import numpy as np, contour_stencils as cs

image = np.random.default_rng(0).integers(0, 4, (30, 30), np.uint8).repeat(10, 0).repeat(10, 1)
calls = [
    lambda: cs.upscale(image, conserve=True),
    lambda: cs.upscale(image, labels=True),
    lambda: cs.estimate_contours(image).index,
] * 8
with ThreadPoolExecutor(6) as pool:
    results = list(pool.map(lambda call: call(), calls))
print(all(np.array_equal(result, call()) for result, call in zip(results, calls)))
"""
    process = run_python(code, tmp_path, NUMBA_THREADING_LAYER="workqueue")
    assert (process.returncode, process.stdout) == (0, "True\n"), process.stderr


def test_importing_loads_no_compiler(tmp_path):
    code = "import sys, contour_stencils_video._command; print({'numba', 'av'} & {*sys.modules})"
    assert run_python(code, tmp_path).stdout == "set()\n"
