"""The ways to choose a size in the dock."""

import numpy as np
import pytest

import contour_stencils as cs
from docks import Driver
from pictures import noise

pytestmark = pytest.mark.any_version

MICRONS = {"units": ("um",) * 3, "axis_labels": tuple("zyx")}


@pytest.fixture
def dock(viewer):
    return Driver(viewer, "Upscale")


def extent(layer):
    return [layer.data_to_world(at - 0.5) for at in (np.zeros(3), np.array(layer.data.shape))]


@pytest.mark.parametrize(
    ("settings", "shape"),
    [
        ({"axes": (-3, -2, -1), "per_axis": True, "factor": 4, "third_factor": 3}, (24, 40, 72)),
        ({"size_by": "pixel size"}, (6, 40, 48)),
        ({"size_by": "pixel size", "pixel_size": 0.4}, (6, 10, 12)),
        ({"size_by": "isotropic"}, (30, 20, 24)),
        ({"size_by": "isotropic", "pixel_size": 0.5}, (12, 8, 10)),
    ],
)
def test_the_preview_and_the_result_have_the_size_and_lie_on_the_source(
    viewer, dock, settings, shape
):
    data = noise((6, 20, 24)).astype("f4")
    source = viewer.add_image(data, scale=(1, 0.2, 0.2), translate=(3, 4, 5), **MICRONS)
    dock.set(**settings, preview=True)
    assert " × ".join(map(str, shape)) in dock["summary"].value
    expected = cs.resize(data, shape if shape[0] != 6 else shape[1:])
    plane = int((viewer.dims.current_step[0] + 0.5) * shape[0] / 6)
    np.testing.assert_allclose(viewer.layers[-1].data[0], expected[plane], atol=1e-6)
    (result,) = dock.run()
    np.testing.assert_array_equal(result.data, expected)
    np.testing.assert_allclose(extent(result), extent(source))


def test_layers_in_different_units_get_one_pixel_size(viewer, dock):
    viewer.add_image(noise((10, 10)), scale=(0.4, 0.4), units=("um", "um"))
    viewer.add_image(noise((20, 20)), scale=(200, 200), units=("nm", "nm"))
    viewer.layers.select_all()
    dock.set(size_by="pixel size", pixel_size=0.1)
    assert dock["pixel_size"].native.suffix() == f" {viewer.layers[0].units[-1]:~P}"
    assert [each.data.shape for each in dock.run()] == [(40, 40)] * 2


def test_a_layer_can_take_another_s_grid(viewer, dock):
    mask = viewer.add_labels(np.ones((3, 10, 12), "u1"), scale=(2, 0.4, 0.4), **MICRONS)
    dock.set(size_by="match")
    assert not dock["run"].enabled
    assert "no other layer" in dock["summary"].value
    fine = viewer.add_image(noise((6, 20, 24)), scale=(1, 0.2, 0.2), **MICRONS)
    dock.set(layer=mask)
    assert "do not coincide" in dock["summary"].value
    mask.translate = (0.5, 0.1, 0.1)
    dock.settle()
    assert "coincide" not in dock["summary"].value
    (result,) = dock.run()
    assert result.data.shape == fine.data.shape
    np.testing.assert_allclose([result.scale, result.translate], [fine.scale, (0, 0, 0)], atol=1e-9)


def test_without_a_calibration_it_takes_the_other_s_shape(viewer, dock):
    viewer.add_image(noise((30, 33)))
    viewer.add_image(noise((10, 11)))
    dock.set(size_by="match")
    assert dock.run()[0].data.shape == (30, 33)
