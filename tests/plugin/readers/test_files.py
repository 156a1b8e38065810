"""Open a microscope's files, and save layers as such."""

from pathlib import Path

import npe2
import numpy as np
import pytest
import tifffile
import zarr
from napari.components import ViewerModel
from napari.layers import Image, Labels

from contour_stencils_common.records import Note, Step, as_text
from contour_stencils_files import upscale_image
from napari_contour_stencils import upscale_layer
from napari_contour_stencils._model.publishing import saving
from napari_contour_stencils._readers import ome_zarr
from pictures import noise, photograph

pytestmark = pytest.mark.usefixtures("here")
both = pytest.mark.parametrize("name", ["out.ome.tif", "out.ome.zarr"])
STACK = (noise((2, 5, 2, 12, 14)) * 999).astype("u2")


@pytest.fixture(autouse=True, scope="module")
def discovered():
    """A window does this as it opens."""
    npe2.PluginManager.instance().discover()


def opened(name):
    viewer = ViewerModel()
    viewer.open(name, plugin="contour-stencils")
    return viewer.layers


def saved(layers, name):
    viewer = ViewerModel()
    viewer.layers.extend(layers)
    assert viewer.layers.save(name) == [name]
    return opened(name)


def extent(layer):
    ends = (np.zeros(layer.ndim), np.array(layer.level_shapes[0]))
    return [layer.data_to_world(at - 0.5) for at in ends]


def write_imagej(name="in.tif"):
    tables = [np.outer(colour, np.arange(256)).astype("u1") for colour in ((0, 0, 1), (0, 1, 0))]
    metadata = {"axes": "TZCYX", "unit": "nm", "zunit": "um", "spacing": 1.5, "finterval": 30}
    metadata |= {"xorigin": -10, "LUTs": tables}
    tifffile.imwrite(name, STACK, imagej=True, resolution=(1 / 200, 1 / 250), metadata=metadata)


def test_an_imagej_file_opens_with_its_calibration_and_channels():
    write_imagej()
    layers = opened("in.tif")
    assert [each.colormap.name for each in layers] == ["blue", "green"]
    for channel, layer in enumerate(layers):
        np.testing.assert_array_equal(layer.data, STACK[:, :, channel])
        np.testing.assert_allclose(
            [layer.scale, layer.translate], [(30, 1.5, 0.25, 0.2), (0, 0, 0, 2)]
        )
        assert list(map(str, layer.units)) == ["second", *["micrometer"] * 3]
        assert layer.axis_labels == tuple("tzyx")


@both
@pytest.mark.parametrize("lazy", [False, True])
def test_what_is_opened_upscaled_saved_and_opened_again_lies_on_its_source(name, lazy):
    write_imagej()
    sources = list(opened("in.tif"))
    place = {
        key: getattr(sources[0], key) for key in ("scale", "translate", "units", "axis_labels")
    }
    sources.append(Labels((sources[0].data // 300).astype(int), name="cells", **place))
    results = [upscale_layer(each, (3, 2, 2.5), lazy=lazy) for each in sources]
    for source, result, again in zip(sources, results, saved(results, name), strict=True):
        assert (type(again), again.name, again.units) == (type(source), result.name, source.units)
        np.testing.assert_array_equal(again.data, result.data[0] if lazy else result.data)
        np.testing.assert_allclose(extent(again), extent(source), atol=1e-9)
        assert isinstance(again, Labels) or again.colormap.name == source.colormap.name


@both
def test_an_uncalibrated_picture_keeps_its_place_too(name):
    source = ViewerModel().add_image(photograph(), rgb=True)
    result = upscale_layer(source, 3)
    layers = saved([result], name)
    np.testing.assert_array_equal(np.dstack([each.data for each in layers]), result.data)
    np.testing.assert_allclose(extent(layers[0]), extent(source), atol=1e-9)
    assert layers[0].units == source.units


@both
def test_the_command_s_results_lie_on_their_source_too(name):
    metadata = {"axes": "TZCYX", "Channel": {"Name": ["DAPI", "GFP"]}}
    metadata |= {
        f"PhysicalSize{axis}": size for axis, size in zip("XYZ", (0.2, 0.2, 1), strict=True)
    }
    tifffile.imwrite("in.ome.tif", STACK, metadata=metadata)
    upscale_image("in.ome.tif", name, pixel_size="100nm", isotropic=True)
    for source, result in zip(opened("in.ome.tif"), opened(name), strict=True):
        assert result.name == source.name
        np.testing.assert_allclose(result.scale[1:], 0.1)
        np.testing.assert_allclose(extent(result), extent(source), atol=1e-9)


IMAGEJ_SOURCES = {
    "uncalibrated": {},
    "uncalibrated, with an origin": {"metadata": {"xorigin": 3, "yorigin": -2, "zorigin": 1}},
    "calibrated": {"resolution": (4, 5), "metadata": {"unit": "um", "spacing": 0.7}},
    "calibrated, with an origin": {
        "resolution": (0.5, 0.5),
        "metadata": {"unit": "um", "spacing": 6, "xorigin": 3, "yorigin": -2, "zorigin": 1.5},
    },
    "scaled, with no unit": {"resolution": (0.5, 0.5)},
}


def write_imagej_source(kind):
    options = {"metadata": {}} | IMAGEJ_SOURCES[kind]
    options["metadata"] = options["metadata"] | {"axes": "ZYX"}
    tifffile.imwrite("in.tif", STACK[0, :, 0], imagej=True, **options)
    return opened("in.tif")[0]


def extent_in_imagej(name):
    """ImageJ counts x and y from the first pixel's corner, and z from the first plane's middle."""
    with tifffile.TiffFile(name) as tiff:
        told, shape = tiff.imagej_metadata, np.array(tiff.series[0].shape)
        steps = [told.get("spacing", 1), *np.divide(1, tiff.pages.first.resolution[::-1])]
    start = np.array([-0.5, 0, 0]) - [told.get(f"{axis}origin", 0) for axis in "zyx"]
    return [start * steps, (start + shape) * steps]


@pytest.mark.parametrize("kind", IMAGEJ_SOURCES)
def test_an_imagej_file_that_the_command_enlarged_lies_on_its_source(kind):
    source = write_imagej_source(kind)
    upscale_image("in.tif", "once.tif")
    is_calibrated = kind.startswith("calibrated")
    upscale_image("once.tif", "twice.tif", 1.5, isotropic=is_calibrated)
    for name in ("once.tif", "twice.tif"):
        np.testing.assert_allclose(extent(opened(name)[0]), extent(source), atol=1e-5)
        if kind.startswith("uncalibrated"):  # ImageJ goes on measuring it in its own pixels.
            with tifffile.TiffFile(name) as tiff:
                assert tiff.pages.first.resolution == (1, 1)
        else:
            np.testing.assert_allclose(
                extent_in_imagej(name), extent_in_imagej("in.tif"), atol=1e-5
            )
    assert (opened("twice.tif")[0].data.shape[0] > 5) == is_calibrated


@both
@pytest.mark.parametrize("kind", IMAGEJ_SOURCES)
def test_an_imagej_file_that_the_command_converted_lies_on_its_source(kind, name):
    source = write_imagej_source(kind)
    upscale_image("in.tif", name, warn=lambda _: None)
    np.testing.assert_allclose(extent(opened(name)[0]), extent(source), atol=1e-5)


@pytest.mark.parametrize("kind", IMAGEJ_SOURCES)
def test_an_imagej_file_from_the_dock_lies_on_its_source_in_both_programs(kind):
    source = write_imagej_source(kind)
    result = upscale_layer(upscale_layer(source, (3, 2, 2)), 1.5)
    saving.save_as(Path("dock.tif"), [result.as_layer_data_tuple()], lambda *_: None)
    upscale_image("dock.tif", "further.tif")
    for name in ("dock.tif", "further.tif"):
        np.testing.assert_allclose(extent(opened(name)[0]), extent(source), atol=1e-5)
        np.testing.assert_allclose(extent_in_imagej(name), extent_in_imagej("in.tif"), atol=1e-5)


def test_an_imagej_file_that_a_released_dock_saved_comes_back_where_it_was():
    step = Step(tool="napari", source="a", method="lines", axes=(-2, -1), factors=(2, 2))
    info = f"contour_stencils = {as_text((Note(steps=(step,), name='a ×2'),))}\n"
    metadata = {"unit": "micron", "xorigin": 0.5, "yorigin": 0.5, "Info": info}
    tifffile.imwrite("a.tif", STACK[0, 0, 0], imagej=True, resolution=(10, 10), metadata=metadata)
    np.testing.assert_allclose(opened("a.tif")[0].translate, -0.05)


@both
def test_what_ome_cannot_hold_is_refused(name, here):
    layer = ViewerModel().add_image(noise((8, 8)), rotate=30)
    with pytest.raises(OSError, match="rotated, sheared or mirrored"):
        saved([layer], name)
    assert not list(here.iterdir())


def test_other_zarr_is_left_to_napari():
    zarr.save_array("plain.zarr", noise((8, 8)))
    assert ome_zarr.get_reader("plain.zarr") is None


@pytest.mark.parametrize(
    "values", [STACK[0, 0, 0], STACK[0, :, 0], photograph(), STACK[0, 0, 0] > 500]
)
def test_a_plain_tiff_opens_as_it_does_without_the_plugin(values):
    tifffile.imwrite("plain.tif", values, metadata=None)
    (ours,), (theirs,) = opened("plain.tif"), ViewerModel().open("plain.tif", plugin="napari")
    assert (type(ours), ours.name, ours.ndim) == (type(theirs), theirs.name, theirs.ndim)
    np.testing.assert_array_equal(ours.data, values)


def test_several_tiff_files_open_as_a_stack():
    for name in ("a.tif", "b.tif"):
        tifffile.imwrite(name, STACK[0, 0, 0], imagej=True)
    (stack,) = ViewerModel().open(["a.tif", "b.tif"], stack=True, plugin="contour-stencils")
    assert stack.data.shape == (2, 12, 14)


def test_a_file_that_only_napari_reads_opens_with_a_warning():
    tifffile.imwrite("in.ome.tif", photograph(), photometric="cielab")
    with pytest.warns(UserWarning, match="without its calibration"):
        assert opened("in.ome.tif")[0].data.shape == photograph().shape


@both
def test_features_and_contrast_limits_come_back(name, notifications):
    features = {"index": [1, 2], "area": [5.5, np.nan], "kind": ["a<b>", "µ"], "at": [1j, 2j]}
    labels = Labels(STACK[0, 0, 0] // 400, name="cells", features=features)
    image = Image(STACK[0, 0, 1], name="GFP")
    image.contrast_limits = (120, 640)
    image_again, labels_again = saved([image, labels], name)
    assert image_again.contrast_limits == [120, 640]
    expected = labels.features.assign(at=["1j", "2j"])
    assert labels_again.features.equals(expected)
    assert notifications == [f"{name}: the feature 'at' of 'cells' is saved as text"]


def test_a_zarr_label_image_opens_as_labels():
    tifffile.imwrite("in.tif", np.eye(8, dtype="u1") * 9)
    upscale_image("in.tif", "out.zarr", labels=True)
    assert [type(each) for each in opened("out.zarr")] == [Labels]


def test_real_files(data_folder):
    folder = data_folder / "microscopy"
    (golgi,) = opened(folder / "xyz_calibrated_16bit__golgi_bfa.tif")
    np.testing.assert_allclose(golgi.scale, (0.3876, 0.35144, 0.35144), rtol=1e-4)
    assert [each.data.shape for each in opened(folder / "xyc_16bit__hela-cells.tif")] == [
        (512, 672)
    ] * 3
    assert len({each.name for each in opened(folder / "imc_5ch_float32.ome.tiff")}) == 5
