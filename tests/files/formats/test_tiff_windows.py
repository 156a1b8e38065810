"""Windows of a TIFF file, which are read from only the strips or tiles that they touch."""

import io
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from contour_stencils_files._formats.tiff.blocks import TiffSeries
from contour_stencils_files.internal import Tiff, read
from pictures import noise, photograph

pytestmark = pytest.mark.usefixtures("here")
STACK = (noise((2, 5, 3, 37, 41)) * 4000).astype("u2")
RGB = photograph(37, 41)
GREY = {"photometric": "minisblack"}
TILES, STRIPS = {"tile": (16, 16)}, {"rowsperstrip": 8}


def writer(values, **options):
    return lambda: tifffile.imwrite("in.tif", values, **{"compression": "zlib"} | options)


def write_sparse():
    tiles = (STACK[0, 0, 0, :16, :16] if at % 2 == 0 else None for at in range(9))
    no_data = [(42113, "s", 0, "7", True)]
    tifffile.imwrite("in.tif", tiles, shape=(37, 41), dtype="u2", extratags=no_data, **TILES)


def write_with_a_missing_page():
    tifffile.imwrite("in.tif", STACK[0, :, 0], ome=True, compression="zlib", **STRIPS)
    xml = tifffile.tiffcomment("in.tif").replace('PlaneCount="5"', 'PlaneCount="4"')
    tifffile.tiffcomment("in.tif", xml)


def write_with_jpeg_tables():
    first, second = Image.fromarray(RGB), Image.fromarray(RGB[::-1])
    first.save("in.tif", compression="jpeg", strip_size=16 * 41 * 3, append_images=[second])
    with tifffile.TiffFile("in.tif") as tiff:
        assert tiff.pages.first.jpegtables


FILES = {
    "strips": writer(STACK, **STRIPS, **GREY),
    "tiles": writer(STACK, **TILES, **GREY),
    "adjacent samples": writer(np.stack([RGB, RGB[::-1]]), **TILES),
    "separate samples": writer(STACK, photometric="rgb", planarconfig="separate", **STRIPS),
    "separate tiles": writer(STACK[0], photometric="rgb", planarconfig="separate", **TILES),
    "volumes in tiles": writer(STACK[:, :, 0], volumetric=True, tile=(2, 16, 16), **GREY),
    "a volume in strips": writer(STACK[0, :, 0], volumetric=True, **STRIPS, **GREY),
    "a volume of separate samples": writer(
        STACK[0].swapaxes(0, 1),
        volumetric=True,
        tile=(2, 16, 16),
        photometric="rgb",
        planarconfig="separate",
    ),
    "ImageJ": writer(STACK, imagej=True, **STRIPS),
    "a big-endian predictor": writer(STACK[0, :, 0], predictor=True, byteorder=">", **TILES),
    "a predictor of floats": writer(STACK[0, :, 0] / np.float32(7), predictor=True, **STRIPS),
    "big-endian plain tiles": writer(STACK[0, :, 0], compression=None, byteorder=">", **TILES),
    "one plain array": writer(STACK, compression=None, byteorder=">", **GREY),
    "twelve bits": writer(STACK[0, :, 0], compression=None, bitspersample=12, **STRIPS),
    "JPEG": writer(RGB, compression="jpeg", **TILES),
    "JPEG tables": write_with_jpeg_tables,
    "sparse tiles": write_sparse,
    "a missing page": write_with_a_missing_page,
}


def series_of(name):
    with tifffile.TiffFile(name) as tiff:
        return TiffSeries.of(str(Path(name).absolute()), 0, tiff.series[0])


def read_lazily(name):
    with Path(name).open("rb") as file:
        (picture,) = read(file, Tiff(), pytest.fail, lazy_from=0)
    return picture


@pytest.mark.parametrize("kind", FILES)
def test_any_window_is_that_of_the_whole(kind):
    FILES[kind]()
    whole, series = tifffile.imread("in.tif"), pickle.loads(pickle.dumps(series_of("in.tif")))
    np.testing.assert_array_equal(series[()], whole)

    @settings(max_examples=25)
    @given(st.tuples(*map(st.slices, whole.shape)))
    def check(window):
        np.testing.assert_array_equal(series[window], whole[window])

    check()


def test_threads_read_one_file_at_once_without_zarr():
    FILES["tiles"]()
    windows = [np.s_[:, :, :, top:, top : top + 20] for top in range(32)]
    with mock.patch.dict(sys.modules, {"zarr": None}), ThreadPoolExecutor(8) as pool:
        picture = read_lazily("in.tif")
        assert picture.is_lazy
        for window, part in zip(
            windows, pool.map(picture.values.__getitem__, windows), strict=True
        ):
            np.testing.assert_array_equal(part[..., 0], STACK[window])


@pytest.mark.parametrize("how", ["broken", "short"])
def test_only_a_window_that_touches_a_damaged_tile_is_refused(how):
    plane = STACK[0, 0, 0]
    tifffile.imwrite("in.tif", plane, compression="zlib" if how == "broken" else "lzw", **TILES)
    with tifffile.TiffFile("in.tif", mode="r+") as tiff:
        page = tiff.pages.first
        if how == "broken":
            tiff.filehandle.seek(page.dataoffsets[4])
            tiff.filehandle.write(bytes(20))
        else:
            counts = list(page.databytecounts)
            counts[4] //= 2
            page.tags["TileByteCounts"].overwrite(counts)
    values = read_lazily("in.tif").values
    for window in (np.s_[:16, :], np.s_[:, 32:], np.s_[::32, :]):
        np.testing.assert_array_equal(values[window][..., 0], plane[window])
    with pytest.raises(ValueError, match="the image is damaged"):
        values[16:17, 31:]
    with pytest.raises(ValueError, match="the TIFF file is damaged"):
        read(io.BytesIO(Path("in.tif").read_bytes()), Tiff(), pytest.fail)
