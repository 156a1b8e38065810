"""Sizes that follow from a file's calibration."""

import numpy as np
import pytest
import tifffile
from ome_types import from_xml

import contour_stencils as cs
from contour_stencils_files import OmeZarr, _job, upscale_image
from pictures import noise

pytestmark = pytest.mark.usefixtures("here")
STACK = (noise((6, 2, 20, 24)) * 999).astype("u2")


def write(name):
    if name.endswith(".ome.tif"):
        sizes = {"PhysicalSizeX": 0.2, "PhysicalSizeY": 0.2, "PhysicalSizeZ": 1}
        tifffile.imwrite(name, STACK, metadata={"axes": "ZCYX", **sizes})
    else:
        metadata = {"axes": "ZCYX", "unit": "um", "spacing": 1}
        tifffile.imwrite("in.tif", STACK, imagej=True, resolution=(5, 5), metadata=metadata)
        if name.endswith(".zarr"):
            upscale_image("in.tif", name, pixel_size=0.2)


def read(name):
    """The values as z, c, y, x, and the spacing along z, y and x."""
    if name.endswith(".zarr"):
        image = OmeZarr.open(name)
        return image.levels[0][:].swapaxes(0, 1), image.scale[1:]
    with tifffile.TiffFile(name) as tiff:
        if tiff.is_imagej:
            return tiff.asarray(), [
                tiff.imagej_metadata["spacing"],
                *np.divide(1, tiff.pages[0].resolution),
            ]
        pixels = from_xml(tiff.ome_metadata, validate=False).images[0].pixels
        values = tiff.asarray() if tiff.series[0].axes == "ZCYX" else tiff.asarray().swapaxes(0, 1)
        return values, [pixels.physical_size_z, pixels.physical_size_y, pixels.physical_size_x]


@pytest.mark.parametrize("in_blocks", [False, True])
@pytest.mark.parametrize(
    ("source", "out"),
    [
        ("in.tif", "out.tif"),
        ("in.ome.tif", "out.tif"),
        ("in.zarr", "out.zarr"),
        ("in.zarr", "out.tif"),
    ],
)
@pytest.mark.parametrize(
    ("options", "shape"),
    [
        ({"pixel_size": "0,1 µm"}, (6, 40, 48)),
        ({"pixel_size": "0.1 \u039cM/px"}, (6, 40, 48)),
        ({"pixel_size": "100 nanometres per pixel"}, (6, 40, 48)),
        ({"isotropic": True}, (30, 20, 24)),
        ({"isotropic": True, "factor": 2}, (60, 40, 48)),
        ({"isotropic": True, "pixel_size": "400nm"}, (15, 10, 12)),
    ],
)
def test_the_size_follows_from_the_calibration(monkeypatch, source, out, options, shape, in_blocks):
    write(source)
    monkeypatch.setattr(_job, "_LARGEST_READ_WHOLE", 0 if in_blocks else 2**26)
    upscale_image(source, out, **options)
    values, spacing = read(out)
    np.testing.assert_allclose(np.multiply(spacing, shape), (6, 4, 4.8))
    expected = cs.resize(STACK, shape, axes=(0, 2, 3))
    np.testing.assert_allclose(values, expected, atol=1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"pixel_size": "0.25"}, "must be a length such as 0.25um"),
        ({"pixel_size": "3 furlongs"}, "must be a length"),
        ({"pixel_size": "0.25 Mm"}, "write um or mm"),
        ({"pixel_size": "1.2.3um"}, "pixel_size must be a number"),
        ({"pixel_size": 0}, "pixel_size must be at least"),
        ({"pixel_size": 1, "factor": 2}, "give only one of"),
        ({"pixel_size": 1}, "needs the file's own pixel size, and it has none along y or x"),
        ({"isotropic": True}, "needs a stack along z"),
    ],
)
def test_what_is_refused(options, cause):
    tifffile.imwrite("in.tif", STACK[0, 0], resolution=(300, 300))
    with pytest.raises(ValueError, match=cause):
        upscale_image("in.tif", "out.tif", **options)
