"""Layer logic, which needs no window."""

import json
import re
import subprocess
import sys
from importlib.metadata import requires
from unittest import mock

import dask.array
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from napari.layers import Image, Labels, Points

import contour_stencils as cs
import napari_contour_stencils
from contour_stencils._basics.memory import bytes_text
from napari_contour_stencils import upscale_layer
from napari_contour_stencils._model.pixels import Pixels
from napari_contour_stencils._model.publishing import repeating, video_export
from napari_contour_stencils._model.settings import LayerSettings
from pictures import centroid, grey_photograph, noise, photograph
from windows import Altered


@pytest.mark.filterwarnings("ignore:Non-orthogonal slicing")
@settings(max_examples=40)
@given(
    seed=st.integers(0, 999),
    factor=st.sampled_from([2, 1.3, (4, 1), (2.5, 3)]),
    axes=st.sampled_from([(1, 2), (0, 1), (-1, 0)]),
    has_lower_shear=st.booleans(),
)
def test_the_result_has_its_source_s_corners_under_any_transform(
    seed, factor, axes, has_lower_shear
):
    random = np.random.default_rng(seed)
    affine = np.eye(4)
    affine[:3] += random.uniform(-0.4, 0.4, (3, 4))
    shear = random.uniform(-1, 1, (3, 3))
    source = Image(
        noise((5, 7, 9)),
        scale=random.uniform(0.1, 5, 3) * random.choice([-1, 1], 3),
        translate=random.uniform(-99, 99, 3),
        rotate=tuple(random.uniform(0, 360, 3)),
        shear=np.tril(shear, -1) + np.eye(3) if has_lower_shear else shear[0],
        affine=affine,
    )
    result = upscale_layer(source, factor, axes=axes)
    for corner in np.ndindex(2, 2, 2):
        mine, theirs = (
            layer.data_to_world(np.multiply(corner, layer.data.shape) - 0.5)
            for layer in (result, source)
        )
        np.testing.assert_allclose(mine, theirs, atol=1e-9)


def test_a_spot_stays_where_it_is_in_the_world():
    y, x = np.indices((31, 33))
    source = Image(np.exp(-((y - 14.3) ** 2 + (x - 17.6) ** 2) / 9), scale=(2, 0.5), rotate=40)
    result = upscale_layer(source, 2.7)
    mine, theirs = (layer.data_to_world(centroid(layer.data)) for layer in (result, source))
    np.testing.assert_allclose(mine, theirs, atol=0.01)


def test_the_look_is_kept_and_the_settings_are_recorded():
    look = {"gamma": 0.6, "blending": "additive", "opacity": 0.8, "axis_labels": ("y", "x")}
    source = Image(noise((8, 8)), name="a", colormap="magma", units=("um", "nm"), **look)
    source.contrast_limits = (0.2, 0.7)
    result = upscale_layer(source, 3, psf_sigma=0.4, conserve=True, dtype="f4")
    for name in (*look, "colormap", "units", "contrast_limits", "contrast_limits_range"):
        assert getattr(result, name) == getattr(source, name), name
    assert result.name == "a ×3"
    recorded = json.loads(json.dumps(result.metadata["contour_stencils"]))
    (step,) = recorded.pop("steps")
    assert not recorded
    assert (step["version"], step["source"], step["method"]) == (cs.__version__, "a", "geometric")
    assert (step["factors"], step["axes"]) == ([3, 3], [-2, -1])
    assert step["parameters"] == {"psf_sigma": 0.4, "refine": 1, "sigma_tau": 1.2, "sigma_nu": None}
    assert step["options"] == {"conserve": True, "dtype": "float32"}


@pytest.mark.parametrize("channels", [3, 4])
def test_colour_is_the_layer_s_word_and_never_a_guess(channels):
    small, large = noise((5, 6, channels)), noise((40, 40, channels))
    colour, stack = upscale_layer(Image(small, rgb=True)), upscale_layer(Image(large, rgb=False))
    assert (colour.rgb, stack.rgb) == (True, False)
    np.testing.assert_array_equal(colour.data, cs.upscale(small))
    np.testing.assert_array_equal(stack.data, cs.upscale(large, channel_axis=None))


@pytest.mark.parametrize("wrap", [np.asarray, lambda level: dask.array.from_array(level, 16)])
def test_a_multiscale_layer_gives_its_finest_level(wrap):
    image = photograph(64, 64)
    result = upscale_layer(Image([wrap(image), wrap(image[::2, ::2])], rgb=True))
    assert not result.multiscale
    np.testing.assert_array_equal(result.data, cs.upscale(image))


def test_labels_keep_their_colours_and_features_apart_from_the_source():
    source = Labels(grey_photograph() // 100, features={"area": [5, 6, 7]}, opacity=0.3)
    source.new_colormap()
    source.contour = 1
    result = upscale_layer(source, 3)
    np.testing.assert_array_equal(result.data, cs.upscale(source.data, 3, labels=True))
    np.testing.assert_array_equal(result.get_color(2), source.get_color(2))
    assert (result.opacity, result.contour, list(result.features["area"])) == (0.3, 1, [5, 6, 7])
    result.selected_label, result.show_selected_label = 2, True
    assert source.get_color(1)[3] == 1


@pytest.mark.parametrize(
    "image",
    [
        noise((9, 9)) * 1e-9,
        np.array([[-30000, 30000]], "i2"),
        np.array([[np.nan, 2, np.inf, -np.inf, 5]], "f4"),
        noise((9, 9, 4)) * [50, 50, 50, 1],
        noise((9, 9)) > 0.5,
    ],
)
def test_the_preview_s_range_is_the_core_s(image):
    data_range = Pixels(Image(image, rgb=image.ndim == 3, contrast_limits=(0, 1))).find_range(
        lambda *_: None
    )
    alpha = image.ndim == 3
    np.testing.assert_array_equal(
        cs.local_contrast(image, alpha=alpha, data_range=data_range),
        cs.local_contrast(image, alpha=alpha),
    )


@pytest.mark.parametrize("planes", [1, 10**4])
@pytest.mark.parametrize("arguments", [{"psf_sigma": 0.3}, {"enhance": True}])
def test_a_contrast_slider_changes_no_result_that_needs_a_range(planes, arguments):
    plane = grey_photograph(48, 48) * np.float32(3)
    stack = dask.array.broadcast_to(plane, (planes, 48, 48), chunks=(1, 48, 48))
    source = Image(stack, contrast_limits=(0, 10**6))
    result = upscale_layer(source, lazy=True, **arguments)
    np.testing.assert_array_equal(result.data[0][0], cs.upscale(plane, **arguments))
    assert result.metadata["contour_stencils"]["steps"][0]["data_range"] == np.ptp(plane)


@pytest.mark.parametrize("arguments", [{"lazy": True}, {"region": np.s_[3:9, 4:20]}])
def test_the_default_passes_no_parameter_and_no_range(arguments):
    source = Image(dask.array.from_array(noise((24, 24))), contrast_limits=(0, 9))
    with mock.patch.object(Pixels, "find_range", side_effect=AssertionError):
        (step,) = upscale_layer(source, **arguments).metadata["contour_stencils"]["steps"]
    assert (step["parameters"], step["data_range"]) == ({}, None)


@pytest.mark.parametrize(
    ("parameters", "named"),
    [
        ({}, {}),
        ({"refine": 1}, {"psf_sigma": 0.3}),
        ({"psf_sigma": 0.3, "refine": 2}, {"refine": 2}),
    ],
)
def test_an_export_names_a_parameter_only_for_the_paper_s_arithmetic(parameters, named):
    options = video_export.options_for(LayerSettings((2, 2), (-2, -1), None, parameters=parameters))
    assert options == {"factor": 2, "method": "geometric", **named}


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("kind", [Image, Labels])
def test_three_axes_at_once(kind, lazy):
    data = (noise((2, 5, 8, 9)) * 4).astype("u1")
    source = kind(data, scale=(1, 2, 0.5, 0.5), translate=(0, 7, 1, 1))
    result = upscale_layer(source, (8, 2, 2), lazy=lazy)
    expected = cs.upscale(data, (8, 2, 2), labels=kind is Labels)
    np.testing.assert_array_equal(result.data[0] if lazy else result.data, expected)
    np.testing.assert_allclose(result.data_to_world([0, -0.5, -0.5, -0.5]), [0, 6, 0.75, 0.75])
    assert result.scale.tolist() == [1, 0.25, 0.25, 0.25]


@pytest.mark.parametrize("lazy", [False, True])
def test_a_mask_is_never_dropped(lazy):
    masked = np.ma.masked_greater(noise((9, 9)), 0.5)
    for data in (masked, dask.array.from_array(masked, asarray=False)):
        with pytest.raises(ValueError, match="masked array; mark missing values with NaN"):
            upscale_layer(Image(data, contrast_limits=(0, 1)), lazy=lazy)


def test_a_result_beyond_memory_is_refused_before_anything_is_read():
    source = Image(dask.array.zeros((10**6, 512, 512), dtype="u2", chunks=(1, -1, -1)))
    with pytest.raises(MemoryError, match=r"would need 2\.62 TB"):
        upscale_layer(source)


@pytest.mark.parametrize(
    ("layer", "arguments", "cause"),
    [
        (Points, {}, "Image or Labels"),
        (Image, {"axes": (0, 2)}, "axes must be two or three of the layer's 2"),
        (Image, {"axes": (0, 0)}, "different axes"),
        (Image, {"factor": "big"}, "factor must be a number"),
        (Image, {"sharpness": 2}, "unexpected argument 'sharpness'"),
        (Image, {"data_range": 2}, "unexpected argument 'data_range'"),
    ],
)
def test_bad_arguments_are_named(layer, arguments, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        upscale_layer(layer(np.zeros((2, 2))), **arguments)


def test_sizes_read_as_people_say_them():
    sizes = [bytes_text(size) for size in (12, 999, 999_700, 2_500_000_000)]
    assert sizes == ["12 bytes", "999 bytes", "1 MB", "2.5 GB"]


def test_finding_the_plugin_loads_neither_numba_nor_qt():
    code = """
import sys, npe2, napari_contour_stencils
npe2.PluginManifest.from_distribution("contour-stencils")
print({"numba", "qtpy"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize("name", napari_contour_stencils.__all__)
def test_an_old_napari_is_told_the_version_needed(monkeypatch, name):
    monkeypatch.setattr("napari.__version__", "0.6.6")
    with pytest.raises(ImportError, match=r"needs napari ([\d.]+) or later.* 0\.6\.6") as refusal:
        getattr(napari_contour_stencils, name)
    needed = re.search(r"[\d.]+", str(refusal.value))[0]
    assert any(re.match(rf"napari\S*>={needed};", each) for each in requires("contour-stencils"))
    monkeypatch.setattr("napari.__version__", "0.10.0rc1")
    assert getattr(napari_contour_stencils, name)


@pytest.mark.parametrize(
    ("system", "expected"),
    [
        ("win32", r""""C:\my films\Tom&Jerry's.avi" C:\out\big.mkv"""),
        ("linux", r"""'C:\my films\Tom&Jerry'"'"'s.avi' 'C:\out\big.mkv'"""),
    ],
)
def test_the_command_is_quoted_for_the_systems_shell(monkeypatch, system, expected):
    monkeypatch.setattr(repeating, "sys", Altered(sys, platform=system))
    command = video_export.command_for(
        r"C:\my films\Tom&Jerry's.avi", r"C:\out\big.mkv", {"factor": 2.5}
    )
    assert command == f"upscale-video {expected} --factor 2.5"


def test_auto_is_geometric_for_a_grey_layer_and_stays_auto_for_an_export():
    grey = upscale_layer(Image(np.eye(20, dtype=np.uint8)), method="auto")
    assert grey.metadata["contour_stencils"]["steps"][0]["method"] == "geometric"
    chosen = LayerSettings((2, 2), (-2, -1), None, "auto")
    assert video_export.options_for(chosen) == {"factor": 2, "method": "auto"}
