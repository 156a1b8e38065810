"""An instrument's video gets the safe default, and the same bits as its arrays."""

import json
from pathlib import Path

import av
import numpy as np
import pytest

import contour_stencils as cs
from clips import plane, read_frames, write_clip
from contour_stencils_video import upscale_video

pytestmark = pytest.mark.usefixtures("here")


def write_photons(pixel_format):
    """Write sparse counts with one steady bead, and return them."""
    counts = np.random.default_rng(0).poisson(0.1, (12, 48, 64))
    counts[:, 20:22, 30:32] = 200
    frames = [av.VideoFrame(64, 48, pixel_format) for _ in counts]
    for frame, values in zip(frames, counts, strict=True):
        plane(frame, 0)[...] = values
    write_clip("in.mkv", frames, codec="ffv1", options={"g": "1"}, sound=None)
    return counts.astype(plane(frames[0], 0).dtype)


def read_result():
    return np.array([plane(frame, 0) for frame in read_frames("out.mkv")])


@pytest.mark.parametrize("pixel_format", ["gray", "gray10le", "gray16le"])
@pytest.mark.parametrize("factor", [2, 2.5])
def test_its_frames_are_what_upscale_makes_of_its_arrays(pixel_format, factor):
    counts = write_photons(pixel_format)
    upscale_video("in.mkv", "out.mkv", factor=factor, lossless=True)
    np.testing.assert_array_equal(read_result(), cs.upscale(counts, factor))


def test_a_job_that_began_before_the_safe_default_keeps_its_look():
    counts, options = write_photons("gray"), {"lossless": True, "segment": 0.15}

    def stop(done, expected):
        if done > 6:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        upscale_video("in.mkv", "out.mkv", psf_sigma=0.3, progress=stop, **options)
    record = json.loads((path := Path("out.mkv.parts/job.json")).read_text())
    del record["settings"]["method"]["psf_sigma"]  # The releases meant it without naming it.
    path.write_text(json.dumps(record))
    with pytest.warns(UserWarning, match="goes on with the method that it began with"):
        upscale_video("in.mkv", "out.mkv", **options)
    np.testing.assert_array_equal(read_result(), cs.upscale(counts, fast=True))
