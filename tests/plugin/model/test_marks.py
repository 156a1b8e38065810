"""Layers from files that have a mark for missing values, or a maker's pixel size."""

import numpy as np
import pytest
import tifffile
from napari.layers import Image
from napari.layers._source import layer_source

from napari_contour_stencils import upscale_layer
from napari_contour_stencils._model.publishing.saving import write
from napari_contour_stencils._readers.tiff import get_reader

pytestmark = pytest.mark.usefixtures("here")


@pytest.mark.parametrize(
    "options",
    [{}, {"lazy": True}, {"region": np.s_[4:12, 4:12]}, {"output_shape": (11, 50), "lazy": True}],
)
def test_a_mark_is_not_blended_and_is_saved(options):
    heights = np.full((32, 32), 100, "i2")
    heights[:8, :8] = -9999
    tifffile.imwrite("in.tif", heights, metadata=None, extratags=[(42113, "s", 0, "-9999", True)])
    with layer_source(path="in.tif"):
        layer = Image(heights)
    twice = upscale_layer(upscale_layer(layer, **options))
    assert (twice.dtype, set(np.unique(twice.data))) == ("i2", {100, -9999})
    write("out.ome.tif", [twice.as_layer_data_tuple()])
    ((_, arguments, _),) = get_reader("out.ome.tif")("out.ome.tif")
    assert arguments["metadata"]["contour_stencils"]["no_data"] == -9999


def test_an_electron_micrograph_opens_with_its_pixel_size():
    text = "[Scan]\r\nPixelWidth=5e-009\r\nPixelHeight=5e-009\r\n"
    tifffile.imwrite("in.tif", np.eye(8, dtype="u1"), extratags=[(34682, "s", 0, text, True)])
    ((_, arguments, _),) = get_reader("in.tif")("in.tif")
    assert arguments["scale"] == pytest.approx([0.005, 0.005])
