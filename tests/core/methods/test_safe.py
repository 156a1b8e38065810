"""The default's kernels against the plain reading, and what it promises a microscopist."""

import dask.array as da
import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy import ndimage

import contour_stencils as cs
import plain_default
from contour_stencils._methods.geometric import classes
from contour_stencils._methods.safe import doubling
from pictures import centroid, grey_photograph, noise, photograph, psnr

FACTORS = [2, 3, 1.3, 2.37, 5]
SEEDS = st.integers(0, 99)


def positions(old, new, shift=0.5):
    return (np.arange(new) + shift) * old / new - shift


def count(values, threshold):
    return ndimage.label(values > threshold, np.ones((3,) * values.ndim))[1]


def gain(result, image):
    return result.mean(dtype=float) / image.mean(dtype=float) - 1


def spot(shape, centre, sigma):
    offsets = np.ix_(*(np.arange(n) - at for n, at in zip(shape, centre, strict=True)))
    return np.exp(-sum(each**2 for each in offsets) / (2 * sigma**2))


def sampled(image, factor):
    axes = (positions(n, round(n * factor)) for n in image.shape)
    return cs.sample(image, np.meshgrid(*axes, indexing="ij"))


def mixed_picture():
    """Edges, texture, noise and a flat part, so that every degree of trust occurs."""
    image = grey_photograph(30, 37).astype(float)
    image[20:] += 60 * noise((10, 37))
    image[:6, :9] = 40
    return image


@pytest.mark.parametrize(
    ("factors", "grid", "widths"),
    [
        ((2, 2), "centered", (1, 1)),
        ((2, 2), "topleft", (1, 1)),
        ((1, 3), "centered", (2, 2 / 3)),
        ((1.1, 5), "centered", (2 / 1.1, 0.8)),
        ((2.5, 8), "topleft", (0.8, 1)),
    ],
)
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_it_agrees_with_the_plain_reading(factors, grid, widths, dtype):
    image = mixed_picture().astype(dtype)
    found = cs.upscale(image, factors, grid=grid)
    shift = 0.5 if grid == "centered" else 0
    ys, xs = map(positions, image.shape, found.shape, (shift, shift))
    np.testing.assert_allclose(found, plain_default.interpolate(image, ys, xs, widths), atol=2e-3)


def test_points_agree_with_the_plain_reading():
    image, ys, xs = mixed_picture(), noise(15, 1) * 30 - 0.5, noise(15, 2) * 37 - 0.5
    found = cs.sample(image, np.meshgrid(ys, xs, indexing="ij"))
    np.testing.assert_allclose(found, plain_default.interpolate(image, ys, xs, (1, 1)), atol=2e-3)


@pytest.mark.parametrize("line", range(classes.LINES))
def test_an_edge_gets_the_stencil_that_lies_along_it(line):
    angle, (y, x) = line * np.pi / classes.LINES, np.indices((31, 31)) - 15
    edge = np.tanh(y * np.cos(angle) - x * np.sin(angle))
    for scale in 1e-6, 1, 1e6:
        found = plain_default.stencils(scale * edge)[15, 15]
        assert found % classes.LINES == line
        assert found // classes.LINES % classes.CLARITIES == classes.CLARITIES - 1


def test_patches_add_no_light_and_fit_their_fixed_point():
    patches = np.load(str(doubling.PATCHES)).astype(int)
    assert patches.shape == (classes.COUNT, 8, 6, 6)
    assert not patches.reshape(-1, 3, 2, 3, 2).sum(axis=(1, 3)).any()
    assert abs(patches).sum(axis=1).max() * 2**15 < 2**31


@pytest.mark.parametrize("count", [1, 3, 64, 150])
@pytest.mark.parametrize(
    "settings", [{}, {"factor": 2.5}, {"conserve": True}, {"fast": True, "data_range": 4000}]
)
def test_each_small_plane_of_a_stack_is_enlarged_as_if_it_were_alone(count, settings):
    stack = (4000 * noise((count, 2, 9, 11))).astype("u2").swapaxes(0, 1)
    stack[0, 0] = 7
    expected = [[cs.upscale(plane, **settings) for plane in each] for each in stack]
    np.testing.assert_array_equal(cs.upscale(stack, channel_axis=None, **settings), expected)


@pytest.mark.parametrize("dtype", ["u2", "f4"])
def test_sample_is_upscale_on_the_grid_of_factor_two(dtype):
    image = mixed_picture().astype(dtype)
    np.testing.assert_array_equal(sampled(image, 2), cs.upscale(image))


def test_factor_one_changes_nothing():
    np.testing.assert_array_equal(cs.upscale(photograph(), 1), photograph())


@given(SEEDS, st.sampled_from(["u1", "i2", "u4", "f4", "f8"]), st.sampled_from([*FACTORS, 1.05]))
def test_no_value_passes_those_around_it(seed, dtype, factor):
    random = np.random.default_rng(seed)
    smooth = ndimage.gaussian_filter(random.normal(size=(14, 19)), random.uniform(0, 1.5))
    image = (100 + 300 * smooth).clip(0, 200).astype(dtype)
    side = 3 if factor == 2 else 5
    low, high = ndimage.minimum_filter(image, side), ndimage.maximum_filter(image, side)
    for result in cs.upscale(image, factor), sampled(image, factor):
        own = np.ix_(
            *(np.rint(each).astype(int) for each in map(positions, image.shape, result.shape))
        )
        assert (low[own] <= result).all()
        assert (result <= high[own]).all()


@given(SEEDS, st.lists(st.tuples(st.integers(1, 12), st.integers(1, 30)), min_size=2, max_size=3))
def test_any_shape_keeps_the_light_and_the_range(seed, lengths):
    old, new = zip(*lengths, strict=True)
    image = np.random.default_rng(seed).poisson(2, old) + 0.5
    result = cs.resize(image, new, channel_axis=None)
    assert abs(gain(result, image)) < 0.01
    assert image.min() <= result.min() <= result.max() <= image.max()


@pytest.mark.parametrize("factor", FACTORS)
@pytest.mark.parametrize("offset", [0, 100])
def test_single_photons_keep_their_light(factor, offset):
    photons = np.random.default_rng(0).poisson(0.1, (300, 300)).astype("u2")
    assert abs(gain(cs.upscale(photons + offset, factor) - offset, photons)) < 0.01


def test_single_photons_keep_their_light_along_z_and_at_points():
    photons = np.random.default_rng(0).poisson(0.1, (8, 150, 150)).astype("u2")
    assert abs(gain(cs.upscale(photons, (2.5, 1, 1)), photons)) < 0.01
    assert abs(gain(cs.resize(photons, (20, 100, 200)), photons)) < 0.01
    plane = photons.reshape(300, 600)
    assert abs(gain(sampled(plane, 2.3), plane)) < 0.01


@pytest.mark.parametrize("method", [name for name in cs.METHODS if name != "repetitive"])
def test_no_method_loses_light_to_rounding(method):
    photons = np.random.default_rng(0).poisson(0.1, (200, 200)).astype("i2")
    exact = cs.upscale(photons, 2, method, dtype="f4")
    assert abs(gain(cs.upscale(photons, 2, method), exact)) < 0.015


@pytest.mark.parametrize("factor", FACTORS)
@pytest.mark.parametrize("shape", [(1, 1), (1, 2), (2, 2), (3, 3), (1, 6)])
@pytest.mark.parametrize("corner", [(0, 0), (1, 4), (6, 7)])
def test_a_crisp_bead_stays_one_with_its_light(factor, shape, corner):
    image = np.zeros((15, 16), "u2")
    image[corner[0] :, corner[1] :][: shape[0], : shape[1]] = 4000
    result = cs.upscale(image, factor)
    assert count(result, 0.002 * 4000) == 1
    assert abs(gain(result, image)) < 0.01


@pytest.mark.parametrize("factors", [(5, 1, 1), (2.37, 1, 1), (1.3, 2, 2), (4, 0.5, 0.7)])
@pytest.mark.parametrize("plane", [0, 1, 4])
def test_a_bead_in_one_plane_stays_one_with_its_light(factors, plane):
    stack = np.zeros((9, 20, 20), "u2")
    stack[plane] = 4000 * spot((20, 20), (9.3, 10.6), 1.2)
    result = cs.resize(stack, np.rint(np.multiply(stack.shape, factors)).astype(int))
    assert count(result, 0.002 * 4000) == 1
    assert abs(gain(result, stack)) < 0.002


@pytest.mark.parametrize("factor", [2, 4, 2.375])
@pytest.mark.parametrize(("sigma", "tolerance"), [(0.7, 0.005), (1, 0.0013), (2, 0.0003)])
def test_a_spot_stays_one_and_stays_where_it_is(factor, sigma, tolerance):
    for centre in 11 + noise((12, 2)):
        image = spot((24, 24), centre, sigma)
        result = cs.upscale(image, factor)
        assert count(result, 0.02) == 1
        found = (centroid(result) + 0.5) / factor - 0.5
        np.testing.assert_allclose(found, centroid(image), atol=tolerance, rtol=0)


@pytest.mark.parametrize("factor", [2, 5])
def test_a_bead_keeps_its_exact_depth(factor):
    stack = spot((12, 5, 5), (5.3, 2, 2), 0.7)
    found = centroid(cs.upscale(stack, (factor, 1, 1)))[0]
    assert (found + 0.5) / factor - 0.5 == pytest.approx(centroid(stack)[0], abs=1e-6)


def test_a_ramp_stays_a_ramp():
    result = cs.upscale(np.add.outer(3.0 * np.arange(30), 7.0 * np.arange(30)))
    expected = np.add.outer(3 * positions(30, 60), 7 * positions(30, 60))
    np.testing.assert_allclose(result[20:-20, 20:-20], expected[20:-20, 20:-20], atol=1e-4)


@pytest.mark.parametrize("factor", [2, 3])
def test_noise_gets_no_new_objects(factor):
    image = np.random.default_rng(0).normal(size=(300, 300))
    result = cs.upscale(image, factor)
    assert count(result, 3) <= count(image, 3)
    assert count(result, 4) <= count(image, 4)


def test_noise_gets_no_worms():
    """Worms are coherent over a pixel or two, where a spline's noise is not."""
    image = np.random.default_rng(0).normal(size=(100, 100))
    spline = ndimage.zoom(image, 4, mode="nearest", grid_mode=True)
    ours, papers, plain = (
        cs.measure_orientation(each, sigma=3).coherence.mean()
        for each in (cs.upscale(image, 4), cs.upscale(image, 4, psf_sigma=0.3), spline)
    )
    assert ours < 1.05 * plain < papers


@pytest.mark.parametrize(("dtype", "hot"), [("u2", 65535), ("i4", 2**31 - 1), ("f4", 3e38)])
@pytest.mark.parametrize("factors", [(2, 2), (2.37, 2.37), (3, 2, 2)])
def test_a_pixel_depends_only_on_its_neighbours(dtype, hot, factors):
    dim = np.stack([grey_photograph(30, 60) // 8] * 2).astype(dtype)
    expected = cs.upscale(dim, factors)
    dim[0, 3, 59] = hot
    near = np.s_[..., : round(45 * factors[-1])]
    for image in dim, da.from_array(dim, (1, 30, 35)):
        np.testing.assert_array_equal(cs.upscale(image, factors)[near], expected[near])
    np.testing.assert_array_equal(cs.upscale(dim, factors, data_range=3)[near], expected[near])


@pytest.mark.parametrize("count", [2, 3, 4])
def test_each_channel_is_enlarged_as_if_it_were_alone(count):
    channels = [photograph()[..., at % 3].astype("f4") / 100**at for at in range(count)]
    expected = np.dstack([cs.upscale(each) for each in channels])
    np.testing.assert_array_equal(cs.upscale(np.dstack(channels)), expected)


@pytest.mark.parametrize("factor", FACTORS)
def test_real_micrographs(data_folder, factor):
    def read(name):
        return tifffile.imread(data_folder / "microscopy" / f"{name}.tif")

    spots = read("xy_calibrated_16bit__cells_eres_noisy")
    threshold = np.percentile(spots, 99)
    assert count(cs.upscale(spots, factor), threshold) <= 1.05 * count(spots, threshold)
    stack = read("xyz_calibrated_16bit__golgi_bfa")
    assert max(map(abs, map(gain, cs.upscale(stack, factor), stack))) < 1e-3
    assert cs.upscale(read("xy_12bit__saturated_plant"), factor).max() == 4095


@pytest.mark.parametrize("factor", [1.5, 2, 3, 4])
def test_it_restores_photographs_better_than_the_paper(data_folder, factor):
    gains, inner = [], np.s_[2:-2, 2:-2]
    for path in sorted((data_folder / "photos").glob("kodim*.png")):
        sharp = Image.open(path).convert("L")
        small = sharp.resize([round(n / factor) for n in sharp.size], Image.Resampling.BICUBIC)
        ours, papers = (
            psnr(cs.resize(small, sharp.size[::-1], **parameters)[inner], np.array(sharp)[inner])
            for parameters in ({}, {"psf_sigma": 0.3})
        )
        gains.append(ours - papers)
    assert np.mean(gains) > 0.1
