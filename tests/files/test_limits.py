"""Absurd sizes and nesting are refused, under a cap on memory and on the processor's time."""

import json
import sys

import numpy as np
import pytest
import tifffile
import zarr
from PIL import Image

from image_runner import GREY
from processes import run_python

CAPPED = """
import resource
resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
from contour_stencils_files import upscale_image
for source, destination, options in {jobs}:
    try:
        upscale_image(source, destination, **options)
        print("done")
    except (ValueError, MemoryError) as error:
        print(error)
"""


def make_zarr(path, shape, nesting=1, chunks=(1024, 1024)):
    axes = [{"name": name, "type": "space"} for name in "zyx"[-len(shape) :]]
    group = zarr.open_group(path, mode="w", zarr_format=2)
    group.create_array("0", shape=shape, dtype="u1", chunks=(1,) * (len(shape) - 2) + chunks)
    text = json.dumps({"multiscales": [{"axes": axes, "datasets": [{"path": "0"}]}], "omero": {}})
    nested = '{"a":' + "[" * nesting + "]" * nesting + "}"
    (path / ".zattrs").write_text(text.replace("{}", nested))


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits")
def test_what_no_real_file_has_is_refused_at_once(tmp_path):
    make_zarr(tmp_path / "wide.zarr", (10**8, 10**8))
    make_zarr(tmp_path / "tall.zarr", (10**9, 8, 8))
    make_zarr(tmp_path / "large.zarr", (10**5, 10**5))
    make_zarr(tmp_path / "lump.zarr", (10**6, 10**6), chunks=(10**6, 10**6))
    for depth in (500, 100_000):
        make_zarr(tmp_path / f"{depth}.zarr", (8, 8), depth)
    (tmp_path / "loop.zarr").mkdir()
    (tmp_path / "loop.zarr/.zgroup").write_text('{"zarr_format": 2}')
    (tmp_path / "loop.zarr/.zattrs").write_text('{"bioformats2raw.layout": 3}')
    (tmp_path / "loop.zarr/0").symlink_to(".")
    tifffile.imwrite(deep := tmp_path / "deep.ome.tif", GREY)
    tree = "<a>" * 1100 + "</a>" * 1100
    tifffile.tiffcomment(deep, tifffile.tiffcomment(deep).replace("</OME>", f"{tree}</OME>"))
    Image.fromarray(np.tile(GREY, (2, 2))).save(tmp_path / "in.png")
    expected = [
        ("wide.zarr", "out.zarr", {}, "the image is too large"),
        ("wide.zarr", "out.png", {"preview": True}, "the image is too large"),
        ("tall.zarr", "out.tif", {"dry_run": True}, "the image is too large"),
        ("large.zarr", "out.zarr", {"factor": 1000}, "the result is too large"),
        ("lump.zarr", "out.zarr", {}, "one of its chunks"),
        ("500.zarr", "out.zarr", {}, "more than 100 levels"),
        ("100000.zarr", "out.zarr", {}, "more than 100 levels"),
        ("loop.zarr", "out.zarr", {}, "no OME-Zarr image"),
        ("deep.ome.tif", "out.tif", {}, "more than 100 levels"),
        ("in.png", "out.png", {"preview": True, "factor": 100}, "at most 32"),
    ]
    before = set(tmp_path.iterdir())
    code = CAPPED.format(jobs=[each[:3] for each in expected])
    done = run_python(code, tmp_path, OPENBLAS_NUM_THREADS="1")
    assert (done.returncode, done.stderr) == (0, "")
    for line, (*_, words) in zip(done.stdout.splitlines(), expected, strict=True):
        assert words in line
    assert set(tmp_path.iterdir()) == before
