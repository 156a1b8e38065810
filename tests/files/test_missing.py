"""A value that a file marks as missing is never interpolated."""

from unittest import mock

import numpy as np
import pytest
import tifffile
import zarr

import contour_stencils as cs
from contour_stencils_files import _job
from image_runner import GREY, opened

HEIGHTS = GREY + np.float32(100)
HEIGHTS[:8, :8] = np.nan


def write(dtype, mark, text=None, **options):
    values = np.where(np.isnan(HEIGHTS), mark, HEIGHTS).astype(dtype)
    tag = (42113, "s", 0, text or str(mark), True)
    tifffile.imwrite("in.tif", values, metadata=None, extratags=[tag], **options)


@pytest.mark.parametrize("largest_whole", [0, 2**26])
@pytest.mark.parametrize(
    ("dtype", "mark", "text"),
    [
        ("f4", -9999, None),
        ("i2", -32768, None),
        ("u2", 0, None),
        ("f4", -3.4028235e38, "-3.40282e+38"),
    ],
)
def test_a_mark_is_treated_as_nan_is(upscale_image, dtype, mark, text, largest_whole):
    write(dtype, mark, text)
    with mock.patch.object(_job, "_LARGEST_READ_WHOLE", largest_whole):
        upscale_image("in.tif", "out.tif")
    expected = np.nan_to_num(cs.upscale(HEIGHTS), nan=mark)
    with tifffile.TiffFile("out.tif") as tiff:
        assert tiff.pages[0].dtype == dtype
        assert float(tiff.pages[0].tags[42113].value) == pytest.approx(mark)
        np.testing.assert_allclose(tiff.asarray(), expected, atol=0.5)


@pytest.mark.parametrize(
    "options", ["--pixel-size=3um", "--pixel-size=0.4um", "--seamless", "--compare", "--dtype=f4"]
)
def test_no_option_blends_a_mark(upscale_image, options):
    write("i2", -9999, resolution=(1e4, 1e4), resolutionunit="centimeter")
    upscale_image("in.tif", "out.tif", options)
    result = tifffile.imread("out.tif")
    assert result[result != -9999].min() > 50


def test_a_mark_goes_through_zarr_and_is_no_part_of_a_range(upscale_image):
    write("i2", -9999)
    upscale_image("in.tif", "out.zarr", "--size", "1100x825")
    coarse = zarr.open("out.zarr")["1"][:]
    assert coarse.min() == -9999
    assert coarse[coarse != -9999].min() >= 100
    upscale_image("out.zarr", "again.tif", "--factor", "1")
    with tifffile.TiffFile("again.tif") as tiff:
        assert tiff.pages[0].nodata == -9999
    upscale_image("in.tif", "out.png", warns=["missing values (-9999)", "become 0 to 65535"])
    assert opened("out.png").getextrema() == (0, pytest.approx(np.nanmax(HEIGHTS), abs=5))


def test_what_would_spoil_a_mark_is_refused(upscale_image):
    write("i2", -9999)
    assert "cannot hold the mark" in upscale_image.refusal("in.tif", "out.tif", "--dtype", "uint8")
    assert "needs --dtype float32" in upscale_image.refusal("in.tif", "out.tif", "--conserve")
