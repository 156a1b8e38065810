"""Tiles, threads and memory must not show in the result."""

import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import contour_stencils as cs
from contour_stencils._engine import parallel, tiling
from contour_stencils._methods.geometric import basis
from contour_stencils.internal import ArraySettings, MethodChoice, Runner
from pictures import noise, photograph

pytestmark = [pytest.mark.slow, pytest.mark.any_version]


@given(
    side=st.integers(4, 40),
    threads=st.integers(1, 4),
    factor=st.sampled_from([1, 2, 3, 1.5, (2.5, 1), 1.83]),
    channels=st.sampled_from([1, 3, 4]),
    has_holes=st.booleans(),
    parameters=st.sampled_from([{}, {"refine": 0}, {"psf_sigma": 0.5, "refine": 2}]),
)
def test_tiles_and_threads_change_no_bit(side, threads, factor, channels, has_holes, parameters):
    image = np.dstack([photograph(44, 66), noise((44, 66)) * 255])[..., :channels].astype("f4")
    if has_holes:
        image[noise(image.shape) < 0.02] = image[5:35, 30:60, 0] = np.nan
    points = noise((2, 300)) * 70 - 3

    def results(threads):
        common = {"channel_axis": 2, "threads": threads}
        return (
            cs.upscale(image, factor, **common, **parameters),
            cs.sample(image, points, **common, **parameters),
            cs.estimate_contours(image, **common).index,
            cs.local_contrast(image, **common),
            cs.upscale(
                np.nan_to_num(image).astype("u1"), factor, fast=True, **common, **parameters
            ),
            cs.upscale(image, np.ceil(factor), conserve=True, **common, **parameters),
            cs.upscale(photograph(44, 66)[..., 0] // 40, factor, labels=True, threads=threads),
        )

    whole = results(threads=1)
    with mock.patch.object(tiling, "TILE_SIDE", side):
        for tiled, expected in zip(results(threads), whole, strict=True):
            np.testing.assert_array_equal(tiled, expected)


def test_one_upscaler_serves_many_threads():
    upscaler = cs.Upscaler(2, threads=2)
    images = [noise((230, 30 + seed), seed) for seed in range(12)]
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(upscaler, images))
    for image, result in zip(images, results, strict=True):
        np.testing.assert_array_equal(result, upscaler(image))


def test_an_error_on_a_helper_thread_ends_the_work():
    def work(task, scratch):
        if threading.current_thread() is not threading.main_thread():
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        parallel.run_tasks(work, iter(range(10**9)), workers=2)


@pytest.mark.parametrize("tasks", [None, 0, 1, 9])
@pytest.mark.parametrize("workers", [1, 3])
def test_each_chore_is_done_once_whether_or_not_there_are_tasks(tasks, workers):
    done = []
    chores = [lambda _: done.append(-1), lambda _: done.append(-2)]
    if tasks is None:
        Runner(ArraySettings(method=MethodChoice("geometric"), threads=workers)).run_chores(chores)
    else:
        parallel.run_tasks(lambda task, _: done.append(task), range(tasks), workers, None, chores)
    assert sorted(done) == [-2, -1, *range(tasks or 0)]


def test_no_chore_outlives_an_error():
    chore = mock.Mock()
    with pytest.raises(ZeroDivisionError):
        parallel.run_tasks(lambda task, scratch: 1 / task, [0], 1, last_chores=[chore])
    parallel.run_tasks(lambda task, scratch: None, range(3), 1)
    assert not chore.called


@pytest.mark.parametrize("threads", [2, 3, 4, 8])
def test_threads_get_equal_shares_of_a_frame(threads):
    with mock.patch("contour_stencils._engine.interpolation.Interpolation.paint") as paint:
        cs.upscale(np.zeros((540, 960), "u1"), threads=threads)
    areas = [call.args[3].size for call in paint.call_args_list]
    assert len(areas) % threads == 0
    assert sum(areas) == 1080 * 1920
    assert max(areas) < 1.01 * min(areas)


def test_tables_are_built_once():
    windowed = basis.Basis.evaluate_windowed
    with mock.patch.object(
        basis.Basis, "evaluate_windowed", autospec=True, side_effect=windowed
    ) as spy:
        cs.upscale(noise((8, 8)), psf_sigma=0.321)
        assert spy.called
        spy.reset_mock()
        cs.upscale(noise((9, 20, 3)), psf_sigma=0.321)
        assert not spy.called


@pytest.mark.parametrize(
    ("shape", "dtype", "arguments"),
    [
        ((3000, 3000), ">u2", {}),
        ((1, 1_000_000), "u1", {}),
        ((700, 700, 4), "f8", {"factor": 1.3}),
        ((20, 20), "i8", {"factor": 120}),
        ((200, 200), "f8", {"factor": 16}),
        ((500, 500, 3), "f4", {"psf_sigma": 0.75, "refine": 16}),
        ((1024, 20, 20), "f8", {"channel_axis": 0}),
        ((200, 40, 40), "f8", {"channel_axis": 0, "factor": 1.1}),
        ((1500, 1500), "u2", {"conserve": True}),
        ((20, 20, 4), "f4", {"conserve": True, "factor": 64}),
        ((1500, 1500), "u1", {"labels": True}),
        ((900, 900), "f8", {"method": "directional"}),
        ((90, 90, 3), "f8", {"method": "orientation", "factor": 16}),
        ((900, 900), "f8", {"method": "lines", "rho": 4, "enhance": True}),
        ((70, 140, 3), "u2", {"method": "repetitive", "factor": 5}),
    ],
)
def test_working_memory_stays_under_100_mb(shape, dtype, arguments):
    image = (noise(shape) * 100).astype(dtype)
    if image.dtype.kind == "f":
        image[::7, ::9] = np.nan
    cs.upscale(image[..., :10, :10], **arguments)  # The compiler's memory is not counted.
    parallel._idle_scratch.clear()
    tracemalloc.start()
    try:
        result = cs.upscale(image, threads=64, **arguments)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 0 < peak - result.nbytes < 100e6


@pytest.mark.parametrize("threads", [8, 32, 256])
@pytest.mark.parametrize(
    ("shape", "arguments"),
    [
        ((960, 960), {}),
        ((400, 400, 4), {}),
        ((400, 400, 3), {"enhance": True}),
        ((300, 300, 3), {"method": "dcci", "factor": 4}),
    ],
)
def test_many_threads_do_not_crumble_the_tiles(shape, arguments, threads):
    """Python's part of a tile is serial, so tiny tiles make many threads slower than one."""
    with mock.patch("contour_stencils._engine.interpolation.Interpolation.paint") as paint:
        cs.upscale(np.zeros(shape, "u1"), threads=threads, **arguments)
    assert len({call.args[1:3] for call in paint.call_args_list}) > 4
    assert len(paint.call_args_list) < shape[0] * shape[1] / 48**2
