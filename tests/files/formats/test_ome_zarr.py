"""OME-Zarr, and TIFF files that are done in blocks."""

import sys
import threading
import time
from pathlib import Path
from unittest import mock

import dask
import numpy as np
import pytest
import tifffile
import zarr
from PIL import Image

import contour_stencils as cs
from contour_stencils_common.cluster import compute
from contour_stencils_files import _job
from image_runner import DEEP, RGB, opened
from pictures import noise

WIDE = (noise((2, 3, 30, 1201)) * 4000).astype(np.uint16)


def equal(first, second):
    np.testing.assert_array_equal(first, second, strict=True)


def make_zarr(path, values, zarr_format):
    axes = [{"name": "c", "type": "channel"}]
    axes += [{"name": name, "type": "space", "unit": "nanometer"} for name in "zyx"]
    steps = [
        {"type": "scale", "scale": [1, 500, 100, 200]},
        {"type": "translation", "translation": [0, 7, 1000, -40]},
    ]
    attributes = {
        "multiscales": [
            {"axes": axes, "datasets": [{"path": "s0", "coordinateTransformations": steps}]}
        ],
        "omero": {"channels": [{"label": "DAPI"}, {"label": "GFP"}]},
    }
    group = zarr.open_group(path, mode="w", zarr_format=zarr_format)
    group.attrs.update(attributes if zarr_format == 2 else {"ome": attributes})
    group.create_array("s0", data=values, chunks=(1, 2, 20, 500))


def levels(path):
    """Return the attributes, and each level's values, scale and translation."""
    group = zarr.open_group(path, mode="r")
    attributes = group.attrs.get("ome", group.attrs)
    datasets = attributes["multiscales"][0]["datasets"]
    steps = (each["coordinateTransformations"] for each in datasets)
    return attributes, [
        (group[each["path"]][:], scale["scale"], shift["translation"])
        for each, (scale, shift) in zip(datasets, steps, strict=True)
    ]


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_every_level_of_a_pyramid_lies_on_the_source(upscale_image, zarr_format):
    make_zarr("in.zarr", WIDE, zarr_format)
    upscale_image("in.zarr", "out.ome.zarr")
    attributes, (fine, middle, coarse) = levels("out.ome.zarr")
    equal(fine[0], cs.upscale(WIDE))
    assert fine[1:] == ([1, 500, 50, 100], [0, 7, 975, -90])
    equal(middle[0], np.rint(fine[0].reshape(2, 3, 30, 2, 1201, 2).mean(axis=(3, 5))).astype("u2"))
    assert middle[1:] == ([1, 500, 100, 200], [0, 7, 1000, -40])
    assert (coarse[0].shape, *coarse[1:]) == ((2, 3, 15, 601), [1, 500, 200, 400], [0, 7, 1050, 60])
    assert attributes["omero"]["channels"][1]["label"] == "GFP"
    assert zarr.open_group("out.ome.zarr").metadata.zarr_format == zarr_format


def test_between_zarr_and_the_other_formats(upscale_image):
    make_zarr("in.zarr", WIDE, 2)
    upscale_image("in.zarr", "out.tif")
    with tifffile.TiffFile("out.tif") as result:
        equal(result.asarray(), cs.upscale(WIDE))
        pixels = tifffile.xml2dict(result.ome_metadata)["OME"]["Image"]["Pixels"]
    assert [pixels[f"PhysicalSize{axis}"] for axis in "XYZ"] == [0.1, 0.05, 0.5]
    assert [each["Name"] for each in pixels["Channel"]] == ["DAPI", "GFP"]
    upscale_image("out.tif", "again.zarr", "--factor", "1")
    attributes, (fine, *_) = levels("again.zarr")
    assert (fine[1], attributes["omero"]["channels"][0]["label"]) == ([1, 0.5, 0.05, 0.1], "DAPI")
    upscale_image("in.zarr", "out.png", warns=["6 pages", "pixel size"])
    equal(np.asarray(opened("out.png")), cs.upscale(WIDE[0, 0]))

    metadata = {"axes": "ZCYX", "unit": "um", "spacing": 3}
    tifffile.imwrite("ij.tif", WIDE[..., :40], imagej=True, resolution=(4, 4), metadata=metadata)
    Image.fromarray(RGB).save("rgb.png")
    upscale_image("ij.tif", "rgb.png", "out", "--format", "ome.zarr")
    ((values, scale, shift),) = levels("out/ij.ome.zarr")[1]
    equal(values, cs.upscale(WIDE[..., :40]).swapaxes(0, 1))
    assert (scale, shift) == ([1, 3, 0.125, 0.125], [0, 0, -0.0625, -0.0625])
    equal(levels("out/rgb.ome.zarr")[1][0][0], np.moveaxis(cs.upscale(RGB), 2, 0))


def test_a_pyramid_of_labels_invents_no_id(upscale_image):
    make_zarr("in.zarr", WIDE // 1000 * 50, 2)
    upscale_image("in.zarr", "out.zarr", "--labels")
    assert all(set(np.unique(values)) == {0, 50, 100, 150} for values, *_ in levels("out.zarr")[1])


@pytest.mark.parametrize(
    ("values", "options"),
    [
        (
            WIDE,
            {"tile": (16, 256), "compression": "zlib", "ome": True, "photometric": "minisblack"},
        ),
        (WIDE, {"imagej": True, "byteorder": ">", "metadata": {"Info": "kept"}}),
        (WIDE[0, 0].T, {"compression": "lzw", "rowsperstrip": 50}),
        (DEEP, {"compression": "zstd"}),
        (WIDE, {"photometric": "rgb", "planarconfig": "separate"}),
    ],
)
def test_a_tiff_in_blocks_equals_one_read_whole(upscale_image, values, options):
    tifffile.imwrite("in.tif", values, **options)
    upscale_image("in.tif", "whole.tif", "--factor", "2.3")
    with (
        mock.patch.object(_job, "_LARGEST_READ_WHOLE", 0),
        mock.patch.object(tifffile.TiffPageSeries, "asarray", side_effect=AssertionError),
    ):
        upscale_image("in.tif", "blocks.tif", "--factor", "2.3")
    with tifffile.TiffFile("whole.tif") as whole, tifffile.TiffFile("blocks.tif") as blocks:
        order = [whole.series[0].axes.index(axis) for axis in blocks.series[0].axes]
        equal(blocks.asarray(), whole.asarray().transpose(order))
        assert blocks.series[0].kind == whole.series[0].kind
        assert blocks.imagej_metadata == whole.imagej_metadata


def test_zarr_is_replaced_only_when_asked_and_never_another_folder(upscale_image):
    make_zarr("in.zarr", WIDE[..., :40], 2)
    upscale_image("in.zarr", "out.zarr")
    assert "exists; pass -y" in upscale_image.refusal("in.zarr", "out.zarr")
    upscale_image("in.zarr", "out.zarr/", "-y", "--factor", "3")
    assert levels("out.zarr")[1][0][0].shape[-1] == 120
    Path("photos.zarr").mkdir()
    assert "is not Zarr" in upscale_image.refusal("in.zarr", "photos.zarr", "-y")
    assert "is the input" in upscale_image.refusal("in.zarr", "in.zarr", "-y")
    assert "no OME-Zarr image" in upscale_image.refusal("in.zarr/s0", "other.zarr")
    Path("in.zarr/s0/0.0.0.0").write_bytes(b"broken")
    assert "damaged" in upscale_image.refusal("in.zarr", "other.zarr")
    with mock.patch.dict(sys.modules, {"zarr": None}):
        assert "contour-stencils[large]" in upscale_image.refusal("in.zarr", "other.png")


def test_on_a_cluster(upscale_image, cluster):
    tifffile.imwrite("in.tif", WIDE, tile=(16, 256), compression="zlib", photometric="minisblack")
    done = cluster.scheduler.n_tasks
    for name in ("out.zarr", "out.tif"):
        upscale_image(
            "in.tif", name, "--method", "trained", "--scheduler", cluster.scheduler_address
        )
    assert cluster.scheduler.n_tasks > done + 24
    expected = cs.upscale(WIDE, 2, "trained")
    equal(levels("out.zarr")[1][0][0], expected.swapaxes(0, 1))
    equal(tifffile.imread("out.tif"), expected)


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_labels_are_enlarged_with_their_image(upscale_image, zarr_format):
    values = WIDE[..., :40]
    make_zarr("in.zarr", values, zarr_format)
    listing = {"labels": ["cells"]}
    group = zarr.open_group("in.zarr/labels", mode="w", zarr_format=zarr_format)
    group.attrs.update(listing if zarr_format == 2 else {"ome": listing})
    make_zarr("in.zarr/labels/cells", values // 1000 * 50, zarr_format)
    upscale_image("in.zarr", "out.zarr", "--dry-run")
    upscale_image("in.zarr", "out.zarr", "--conserve")
    equal(levels("out.zarr")[1][0][0], cs.upscale(values, conserve=True))
    equal(levels("out.zarr/labels/cells")[1][0][0], cs.upscale(values // 1000 * 50, labels=True))
    upscale_image("out.zarr", "out.ome.tif")
    with tifffile.TiffFile("out.ome.tif") as result:
        assert result.series[1].name == "cells"


def test_a_job_that_is_stopped_waits_for_the_blocks_that_are_being_written():
    has_begun, is_stopped, written = threading.Event(), threading.Event(), []

    def write_late():
        has_begun.set()
        is_stopped.wait()
        time.sleep(0.05)
        written.append(True)

    def stop(done, total):
        is_stopped.set()
        raise KeyboardInterrupt

    tasks = [dask.delayed(write_late)(), dask.delayed(has_begun.wait)()]
    with dask.config.set(num_workers=2), pytest.raises(KeyboardInterrupt):
        compute(tasks, None, stop)
    assert written
