"""What is taken for channels and for alpha, and that channels keep to themselves."""

import dask.array as da
import numpy as np
import pytest
import tifffile

import contour_stencils as cs
from pictures import photograph


def with_last(values, dtype):
    """A photograph whose fourth channel has two values, in stripes."""
    last = np.tile(np.repeat(values, 4), (24, 3))
    return np.dstack([photograph(24, 24).astype(dtype), last.astype(dtype)])


@pytest.mark.parametrize(
    ("values", "dtype", "is_alpha"),
    [
        ((0, 90), "u1", True),
        ((0, 0.8), "f4", False),
        ((0, 1), "f4", False),
        ((0, 255), "f8", False),
        ((0, 255), "i8", True),
        ((0, 65535), "u2", True),
        ((0, 4095), "u2", False),
        ((0, 98.3), "f4", False),
        ((-0.2, 1), "f4", False),
    ],
)
def test_only_what_can_be_opacity_is_taken_for_it(values, dtype, is_alpha):
    image = with_last(values, dtype)
    expected = cs.upscale(image, alpha=is_alpha)
    assert (expected != cs.upscale(image, alpha=not is_alpha)).any()
    np.testing.assert_array_equal(cs.upscale(image), expected)
    np.testing.assert_array_equal(cs.upscale(da.from_array(image, (24, 4, 1))), expected)
    np.testing.assert_array_equal(cs.Upscaler().region(image, slice(None), slice(None)), expected)
    for function, arguments in [(cs.sample, [[[3.5], [3.7]]]), (cs.resize, [(9, 11)])]:
        np.testing.assert_array_equal(
            function(image, *arguments), function(image, *arguments, alpha=is_alpha)
        )


def test_a_hot_pixel_does_not_turn_a_fourth_channel_into_alpha():
    image = with_last((0, 900), "u2")
    image[20, 20, 3] = 65535
    np.testing.assert_array_equal(cs.upscale(image), cs.upscale(image, alpha=False))


@pytest.mark.parametrize("method", cs.METHODS)
@pytest.mark.parametrize(("count", "alpha"), [(2, False), (3, False), (4, "auto"), (4, True)])
def test_no_channel_takes_another_s_values(method, count, alpha):
    generator = np.random.default_rng(0)
    image = generator.poisson(0.7, (24, 24, count)).astype("f4") * 100
    image[..., 0] = generator.random((24, 24))
    assert abs(cs.upscale(image, 2, method, alpha=alpha)[..., 0]).max() < 3


@pytest.mark.parametrize("alpha", ["auto", True])
def test_four_channels_of_a_mass_cytometer(data_folder, alpha):
    channels = tifffile.imread(data_folder / "microscopy/imc_5ch_float32.ome.tiff")[:4]
    big = cs.upscale(np.moveaxis(channels, 0, -1), alpha=alpha)
    assert (big.max((0, 1)) < 1.3 * channels.max((1, 2))).all()


@pytest.mark.parametrize("rows", [np.s_[:30], np.s_[-30:]])
def test_alpha_is_found_in_any_part_of_a_large_image(rows):
    image = np.dstack([np.tile(photograph(100, 100), (7, 8, 1)), np.zeros((700, 800))]).astype("u2")
    image[rows, :, 3] = 65535
    result = cs.upscale(image)
    np.testing.assert_array_equal(result, cs.upscale(image, alpha=True))
    assert (result != cs.upscale(image, alpha=False)).any()


@pytest.mark.parametrize("count", [1, 2])
def test_a_short_last_axis_holds_channels(count):
    image = photograph(20, 30)[..., :count]
    np.testing.assert_array_equal(
        cs.upscale(image), cs.upscale(image, channel_axis=-1), strict=True
    )
    assert cs.upscale(image, channel_axis=None).shape == (20, 60, 2 * count)


@pytest.mark.parametrize("method", ["geometric", "network", "lines"])
@pytest.mark.parametrize("opacity", [0, 90, 255])
def test_a_uniform_alpha_changes_no_colour(method, opacity):
    rgb = photograph()
    rgba = cs.upscale(np.dstack([rgb, np.full(rgb.shape[:2], opacity, "u1")]), 2, method)
    np.testing.assert_array_equal(rgba[..., :3], cs.upscale(rgb, 2, method))
    assert (rgba[..., 3] == opacity).all()
