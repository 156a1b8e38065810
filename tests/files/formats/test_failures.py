"""A file is called damaged only where it is known to be."""

import errno
from unittest import mock

import imagecodecs
import pytest
import tifffile
import zarr
from PIL import Image, ImageFile

from image_runner import GREY


def fail_within(library, error):
    """Return a function of a library that raises an error."""
    return eval("lambda *_, **__: (_ for _ in ()).throw(error)", vars(library) | {"error": error})


@pytest.mark.parametrize(
    ("name", "library", "owner", "function", "error"),
    [
        ("in.tif", tifffile, tifffile.TiffFile, "asarray", AttributeError("no such thing")),
        ("in.tif", tifffile, tifffile.TiffFile, "asarray", ValueError("unexpected byte range")),
        ("in.tif", imagecodecs, tifffile.TiffFile, "asarray", RuntimeError("unsupported marker")),
        ("in.bmp", ImageFile, ImageFile.ImageFile, "load", OSError("decoder zip not available")),
        ("in.zarr", zarr, zarr.Array, "__getitem__", ValueError("unexpected byte range")),
        ("in.zarr", zarr, zarr, "open", TypeError("unexpected keyword")),
    ],
)
def test_a_library_s_own_error_is_not_damage(upscale_image, name, library, owner, function, error):
    Image.fromarray(GREY).save("in.bmp", dpi=(0, 0))
    upscale_image("in.bmp", "in.tif")
    upscale_image("in.bmp", "in.zarr")
    with mock.patch.object(owner, function, fail_within(library, error)):
        line = upscale_image.refusal(name, "out.png")
    assert "damaged" not in line
    culprit = library.__name__.partition(".")[0]
    assert line.endswith(f"perhaps by a fault of {culprit}: {type(error).__name__}: {error}")


def test_a_failing_disk_is_not_damage(upscale_image):
    tifffile.imwrite("in.tif", GREY)
    error = OSError(errno.EIO, "Input/output error")
    with mock.patch.object(tifffile.TiffFile, "asarray", side_effect=error):
        line = upscale_image.refusal("in.tif", "out.png")
    assert ("Input/output error" in line, "damaged" in line) == (True, False)
