"""Part of a result, and work that reports and can be stopped."""

import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import contour_stencils as cs
from pictures import noise, photograph


@given(
    settings=st.sampled_from(
        [
            {"factor": 2},
            {"factor": (2.37, 1.2)},
            {"factor": 2, "data_range": 255, "psf_sigma": 0.3},
            {"factor": (1.37, 3), "data_range": 255, "grid": "topleft", "refine": 2},
            {"factor": (3, 4), "data_range": 255, "conserve": True},
            {"factor": (2, 1.3), "labels": True},
            {"factor": 5, "labels": True},
        ]
    ),
    ends=st.tuples(*[st.floats(0, 0.999)] * 4),
    has_holes=st.booleans(),
)
def test_a_region_is_that_part_of_the_whole(settings, ends, has_holes):
    image = photograph(90, 100).astype("f4")
    if "labels" in settings:
        image = (noise((90, 100)) * 3).astype("u2")
    elif has_holes:
        image[noise(image.shape) < 0.02] = image[30:60, 20:70, 1] = np.nan
    upscaler = cs.Upscaler(**settings)
    whole = upscaler(image)
    rows, columns = (
        slice(int(min(pair) * length), int(max(pair) * length) + 1)
        for pair, length in zip((ends[:2], ends[2:]), whole.shape, strict=False)
    )
    np.testing.assert_array_equal(upscaler.region(image, rows, columns), whole[rows, columns])


def test_an_opaque_region_is_conserved_as_in_a_whole_that_has_transparency():
    image = np.dstack([photograph(100, 100), np.full((100, 100), 255, "u1")])
    image[:5, :5, 3] = 0
    upscaler, part = cs.Upscaler(conserve=True), slice(150, 190)
    np.testing.assert_array_equal(upscaler.region(image, part, part), upscaler(image)[part, part])


def test_a_region_of_chosen_axes_keeps_the_stack():
    stack, upscaler = noise((60, 5, 70)), cs.Upscaler((2, 3), axes=(2, 0), data_range=1)
    part = upscaler.region(stack, slice(90, 99), slice(100, None))
    np.testing.assert_array_equal(part, upscaler(stack)[100:, :, 90:99])


def test_a_region_reads_only_what_it_needs():
    class Endless:
        shape = (10**8, 10**8)

        def __getitem__(self, window):
            self.read = [each.stop - each.start for each in window]
            return np.full(self.read, 7, "u1")

    image, middle = Endless(), slice(10**8, 10**8 + 20)
    assert (cs.Upscaler(2).region(image, middle, middle) == 7).all()
    assert max(image.read) < 70


@pytest.mark.parametrize("rows", [slice(5, 5), slice(0, 9, 2), slice(99, None), 3])
def test_a_bad_region_is_refused(rows):
    with pytest.raises((TypeError, ValueError), match=r"^rows must"):
        cs.Upscaler(2).region(noise((8, 8)), rows, slice(None))


@pytest.mark.parametrize("function", [cs.upscale, cs.estimate_contours, cs.local_contrast])
def test_progress_rises_to_the_total_on_the_calling_thread(function):
    calls = []
    function(
        noise((3, 700, 700)),
        threads=3,
        progress=lambda *counts: calls.append((*counts, threading.current_thread())),
    )
    done, totals, threads = zip(*calls, strict=True)
    assert list(done) == sorted(done)
    assert done[0] == 0  # The scan for the range reports too.
    assert len(done) > 2
    assert set(totals) == {done[-1]}
    assert set(threads) == {threading.current_thread()}


def test_an_exception_in_progress_stops_the_work():
    def stop(done, total):
        raise KeyboardInterrupt

    out = np.zeros((400, 400, 400), "u1")
    with pytest.raises(KeyboardInterrupt):
        cs.Upscaler(2, threads=1)(np.ones((400, 200, 200), "u1"), out, progress=stop)
    assert out.any(axis=(1, 2)).sum() == 1


def test_a_large_scan_finds_the_range_in_any_piece():
    image = np.full((1500, 1500), np.nan, "f4")
    image[0, :2], image[-1, -2:] = (1, 2), (8, 9)
    assert cs.local_contrast(image.T)[0, 0] == pytest.approx(1 / 8)
