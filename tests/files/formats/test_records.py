"""The record of how a microscope's file was made, as it is stored."""

import json
from pathlib import Path

import numpy as np
import ome_types
import pytest
import tifffile
import zarr

import contour_stencils as cs
from contour_stencils_common import records
from image_runner import GREY

STACK = np.stack([GREY] * 5).astype("u2")
# Format 1, as files hold it. It must be read for ever.
STORED = """{"format": 1, "channels": [{"steps": [{"version": "0.1.0", "tool": "napari",
"source": "GFP", "file": "in.tif", "method": "lines", "parameters": {"rho": 0.5},
"table_digest": null, "enhance": null, "data_range": 99.0, "axes": [-2, -1], "factors": [2.0, 2.0],
"region": [[1, 5], [0, 9]], "options": {"dtype": "float32"}}], "name": "GFP x2",
"limits": [3.0, 80.0], "features": {"area": [1.5, null]}}]}""".replace("\n", " ")


def stored_in(name):
    """Find the record as another program would."""
    if name.endswith(".zarr"):
        return zarr.open_group(name, mode="r").attrs["contour_stencils"]
    with tifffile.TiffFile(name) as tiff:
        if tiff.is_imagej:
            return json.loads(tiff.imagej_metadata["Info"].partition("contour_stencils = ")[2])
        ome = ome_types.from_xml(tiff.ome_metadata, validate=False)
    (comment,) = (each for each in ome.structured_annotations if each.namespace == records.KEY)
    assert comment.id in [each.id for each in ome.images[0].annotation_refs]
    return json.loads(comment.value)


def write_imagej(record=None):
    notes = f"Stained on Monday\ncontour_stencils = {record}\n" if record else "Stained on Monday"
    tifffile.imwrite("in.tif", STACK, imagej=True, metadata={"axes": "ZYX", "Info": notes})


def test_format_1_is_read_and_written_unchanged():
    assert json.loads(records.as_text(records.of_text(STORED, pytest.fail))) == json.loads(STORED)


@pytest.mark.parametrize("ending", [".tif", ".ome.tif", ".ome.zarr"])
def test_each_run_adds_its_step_and_no_folder(upscale_image, tmp_path, ending):
    write_imagej(STORED)
    cs.Table.load("clean", "trained").save(table := tmp_path / "mine.npz")
    upscale_image.attempt(tmp_path / "in.tif", f"a{ending}", "--method=trained", "--table", table)
    upscale_image(f"a{ending}", f"b{ending}", "--factor", 3, "--conserve")
    (channel,) = stored_in(f"b{ending}")["channels"]
    assert [(each["source"], each["method"], each["options"]) for each in channel["steps"]] == [
        ("GFP", "lines", {"dtype": "float32"}),
        ("in.tif", "trained", {"factor": 2}),
        (f"a{ending}", "geometric", {"factor": 3, "conserve": True}),
    ]
    assert channel["steps"][1]["parameters"] == {"table": "mine.npz"}
    assert tmp_path.name not in json.dumps(channel)


def test_an_ome_file_of_another_program_gets_its_first(upscale_image):
    tifffile.imwrite("in.ome.tif", STACK, metadata={"axes": "ZYX"})
    upscale_image("in.ome.tif", "out.ome.tif")
    (step,) = stored_in("out.ome.tif")["channels"][0]["steps"]
    assert (step["version"], step["parameters"]) == (cs.__version__, {})


@pytest.mark.parametrize(
    ("text", "word"),
    [
        (STORED[:-9], "damaged"),
        ("[1]", "damaged"),
        (STORED.replace('"rho"', '"a b"'), "damaged"),
        (STORED.replace('"format": 1', '"format": 2'), "later format"),
    ],
)
def test_a_record_that_cannot_be_read_is_named_and_fails_nothing(upscale_image, text, word):
    write_imagej(text)
    upscale_image("in.tif", "out.tif", warns=[word])
    assert b"Stained on Monday" in Path("out.tif").read_bytes().replace(b"\0", b"")
