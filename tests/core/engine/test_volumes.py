"""Three spatial axes at once."""

import itertools

import dask.array as da
import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from skimage.transform import downscale_local_mean

import contour_stencils as cs

AXES = (0, 1, 2)
FACTORS = st.tuples(*[st.sampled_from([1, 1.5, 2, 3])] * 3)
WHOLE_FACTORS = st.tuples(st.integers(1, 5), st.integers(1, 3), st.integers(1, 3))
SHAPES = st.tuples(*[st.integers(1, 9)] * 3)
SEEDS = st.integers(0, 99)


def noise(shape, seed=0, dtype="f4"):
    return np.random.default_rng(seed).poisson(3, shape).astype(dtype)


def centres(shape, factors=(1, 1, 1)):
    axes = ((np.arange(round(n * f)) + 0.5) / f - 0.5 for n, f in zip(shape, factors, strict=True))
    return np.array(np.meshgrid(*axes, indexing="ij"))


@pytest.mark.parametrize("factor", [2, 2.6, 5])
def test_new_planes_agree_with_a_plain_filter(factor):
    stack = noise((10, 3, 4), dtype="f8")
    padded = np.pad(stack, [(6, 6), (0, 0), (0, 0)], "edge")
    sharpened = padded - 0.3**2 / 2 * ndimage.convolve1d(padded, [1, -2, 1], 0, mode="nearest")
    for plane, place in zip(
        cs.upscale(stack, (factor, 1, 1), axes=AXES, psf_sigma=0.3),
        centres((10, 1, 1), (factor, 1, 1))[0].flat,
        strict=True,
    ):
        distances = np.arange(-6, 16) - place
        weights = np.sinc(distances) * np.sinc(distances / 3) * (abs(distances) < 3)
        np.testing.assert_allclose(plane, np.average(sharpened, 0, weights), atol=1e-12)


def test_each_new_plane_is_then_enlarged_by_the_method():
    stack = noise((5, 12, 14))
    filled = cs.upscale(stack, (3, 1, 1), "trained", axes=AXES)
    expected = cs.upscale(filled, 2, "trained", data_range=np.ptp(stack))
    np.testing.assert_array_equal(cs.upscale(stack, (3, 2, 2), "trained"), expected)


@pytest.mark.parametrize("factors", [(4, 2, 2), (2.5, 1, 1), (1, 2, 3), (3, 1.5, 2)])
def test_a_bead_stays_in_place(factors):
    shape, place = (12, 20, 22), np.array([5.3, 9.6, 11.2])

    def bead(points):
        return np.exp(-((points - place[:, None, None, None]) ** 2).sum(0) / 2 / 1.6**2)

    big, points = cs.upscale(bead(centres(shape)), factors, psf_sigma=0), centres(shape, factors)
    np.testing.assert_allclose((points * big).sum((1, 2, 3)) / big.sum(), place, atol=0.01)
    assert abs(big - bead(points)).max() < 0.04


@given(SHAPES, WHOLE_FACTORS, st.sampled_from(["u1", "u2", "i8", "f4"]), SEEDS)
def test_every_block_conserves_its_voxel(shape, factors, dtype, seed):
    stack = noise(shape, seed, dtype)
    big = cs.upscale(stack, factors, axes=AXES, conserve=True)
    assert big.dtype == dtype
    tolerance = 1e-5 if dtype == "f4" else 1e-12
    np.testing.assert_allclose(downscale_local_mean(big, factors), stack, atol=tolerance)


@given(SHAPES, FACTORS, st.sampled_from([np.uint8(255), np.float32(0.1), np.int64(2**62 + 1)]))
def test_flat_stays_exactly_flat(shape, factors, value):
    assert (cs.upscale(np.full(shape, value), factors, axes=AXES) == value).all()


@pytest.mark.parametrize("conserve", [False, True])
@pytest.mark.parametrize("factors", [(3, 2, 2), (3, 1, 1)])
def test_a_missing_voxel_fills_its_own_block_only(factors, conserve):
    stack = noise((6, 8, 9))
    stack[2, 3, 4], stack[4, 0, 0] = np.nan, -np.inf
    big = cs.upscale(stack, factors, conserve=conserve)
    blocks = np.kron(stack, np.ones(factors))
    np.testing.assert_array_equal(big[~np.isfinite(blocks)], blocks[~np.isfinite(blocks)])
    assert abs(big[np.isfinite(blocks)]).max() < 15
    with pytest.raises(ValueError, match="NaN or infinite"):
        cs.upscale(stack, factors, dtype="u2")


def test_any_layout_gives_the_same_volumes():
    series = noise((2, 5, 2, 9, 10), dtype=">u2")  # t, z, c, y, x
    big = cs.upscale(series, (3, 2, 2), axes=(1, 3, 4), data_range=12)
    for t, c in np.ndindex(2, 2):
        alone = cs.upscale(series[t, :, c], (3, 2, 2), data_range=12, threads=1)
        np.testing.assert_array_equal(big[t, :, c], alone)
    turned = cs.upscale(series.T, (3, 2, 2), axes=(3, 1, 0), data_range=12)
    np.testing.assert_array_equal(turned.T, big)


def test_hidden_colour_does_not_bleed_between_planes():
    stack = np.zeros((4, 6, 6, 4), np.uint8)
    stack[:2], stack[2:] = (200, 0, 0, 255), (0, 255, 0, 0)
    big = cs.upscale(stack, (4, 2, 2))
    assert (big[big[..., 3] > 0][:, :3] == (200, 0, 0)).all()
    np.testing.assert_allclose(big[5:11, 0, 0, 3], [255, 223, 159, 96, 32, 0], atol=1)


@pytest.mark.parametrize(
    ("dtype", "options"),
    [("u1", {}), ("f4", {}), ("u2", {"conserve": True}), ("u2", {"labels": True})],
)
@pytest.mark.parametrize("factors", [(3, 2, 2), (4, 1, 1)])
def test_blocks_and_regions_equal_the_whole(factors, dtype, options):
    stack = noise((40, 44, 9), dtype=dtype)
    upscaler = cs.Upscaler(factors, **options)
    whole = upscaler(stack)
    for source in (da.from_array(stack, (1, 20, 9)), stack):
        lazy = upscaler.lazy(source, (50, 40, 9))
        assert lazy.npartitions > 1
        np.testing.assert_array_equal(lazy.compute(), whole)
    upscaler = cs.Upscaler(factors, **options, data_range=None if "labels" in options else 14)
    part = upscaler.region(stack, slice(30, 40), slice(3, 8), planes=slice(61, 63))
    np.testing.assert_array_equal(part, upscaler(stack)[61:63, 30:40, 3:8])


def test_a_volume_that_is_done_in_slabs_has_no_seams():
    stack = noise((12, 700, 700))
    big = cs.upscale(stack, (3, 1, 1))
    np.testing.assert_array_equal(big[:, :20, :20], cs.upscale(stack[:, :20, :20], (3, 1, 1)))


def test_progress_rises_to_the_whole_and_can_stop_it():
    reports = []
    big = cs.upscale(noise((12, 500, 500)), (2, 2, 2), progress=lambda *pair: reports.append(pair))
    assert reports == sorted(reports)
    assert reports[-1] == (big.size, big.size)
    with pytest.raises(ZeroDivisionError):
        cs.upscale(noise((5, 9, 9)), (2, 1, 1), progress=lambda *_: 1 / 0)


@pytest.mark.parametrize("factors", [(2, 2, 2), (4, 2, 2), (4, 1, 1)])
@pytest.mark.parametrize(("parameters", "order"), [({}, 1), ({"psf_sigma": 0.3}, 3)])
def test_a_real_stack_comes_back_better_than_with_splines(data_folder, factors, parameters, order):
    """The default is linear along z, so its rival is too. The paper's arithmetic beats cubics."""
    path = data_folder / "microscopy/xyz_calibrated_16bit__golgi_bfa.tif"
    truth = tifffile.imread(path)[:24, :136, :146].astype("f4")
    small = downscale_local_mean(truth, factors)
    splines = ndimage.zoom(small, factors, order=order, mode="nearest", grid_mode=True)
    ours = cs.upscale(small, factors, **parameters)
    errors = [((each - truth) ** 2).mean() for each in (ours, splines)]
    least_gain = 0.3 if parameters else -0.001
    assert 10 * np.log10(errors[1] / errors[0]) > least_gain


@given(SHAPES, WHOLE_FACTORS, st.sampled_from([2, 5, 200]), SEEDS)
def test_every_labelled_voxel_keeps_some_of_its_block(shape, factors, count, seed):
    labels = np.random.default_rng(seed).integers(0, count, shape) * 7
    big = cs.upscale(labels, factors, labels=True)
    blocks = big.reshape(*itertools.chain(*zip(shape, factors, strict=True)))
    assert (blocks == labels[:, None, :, None, :, None]).any(axis=(1, 3, 5)).all()
    assert set(big.flat) == set(labels.flat)


def test_the_labels_agree_with_a_plain_vote():
    labels = np.kron(np.random.default_rng(0).integers(0, 3, (2, 2, 2)), np.ones((3, 3, 3), int))
    padded, taps = np.pad(labels, 4, "edge"), np.arange(-4, 10)

    def weights(at):
        squares = ((taps - at) / 3) ** 2
        bell = np.exp(-squares / 2 / 0.44**2) * np.maximum(1 - squares, 0)
        curve = ((bell @ squares**2) / (bell @ squares) - squares) * bell  # No variance.
        return curve / curve.sum()

    def vote(label, point):
        return np.einsum("zyx,z,y,x", padded == label, *map(weights, point))

    def extra(voxel):
        own, around = padded[*voxel + 4], padded[tuple(slice(at + 3, at + 6) for at in voxel)]
        rivals = set(around.flat) - {own}
        return 2 * max(0.1 - min((vote(own, voxel) - vote(n, voxel) for n in rivals), default=1), 0)

    big, points = cs.upscale(labels, (2, 2, 2), labels=True), centres((6, 6, 6), (2, 2, 2))
    for index in itertools.product(range(1, 11), range(3, 9), range(4, 8)):
        point, votes = points[:, *index], {}
        for voxel in np.floor(point).astype(int) + list(np.ndindex(2, 2, 2)):
            label, share = padded[*voxel + 4], np.prod(1 - abs(point - voxel))
            votes[label] = votes.get(label, vote(label, point)) + share * extra(voxel)
        assert votes[big[index]] > max(votes.values()) - 1e-8


@pytest.mark.parametrize("factors", [(3, 3, 3), (4, 2, 2), (4, 1, 1)])
def test_a_ball_gets_rounder_than_plane_by_plane(factors):
    shape = np.floor_divide(48, factors)

    def ball(points):
        scaled = (points.T + 0.5) * factors - (23.3, 24.6, 22.9)
        return (np.linalg.norm(scaled, axis=-1).T < 17).astype("u1")

    small, truth = ball(centres(shape)), ball(centres(shape, factors))
    big = cs.upscale(small, factors, labels=True)
    flat = cs.upscale(small, factors[1:], labels=True).repeat(factors[0], 0)
    assert (big != truth).sum() < 0.7 * (flat != truth).sum()
    assert big.sum() == pytest.approx(truth.sum(), rel=0.03)


@pytest.mark.parametrize(
    ("shape", "options", "cause"),
    [
        ((8, 8), {"factor": (2, 2, 2)}, "image must have three axes"),
        ((8, 8, 3), {"factor": (2, 2, 2)}, "pass channel_axis=None"),
        ((8, 8, 8), {"factor": (2, 2), "axes": AXES}, "an item for each of the 3 axes"),
        ((8, 8, 8), {"factor": (0.5, 2, 2)}, "factor must be at least 1"),
        ((8, 8, 8), {"output_shape": (7, 9, 9)}, "use resize"),
        ((8, 8, 8), {"axes": (0, 1, 1)}, "different axes"),
        ((8, 8, 8, 8), {"factor": (2, 2, 2, 2)}, "two items or three"),
        ((8, 8, 8), {"factor": (1.5, 2, 2), "conserve": True}, "whole factors"),
    ],
)
def test_what_is_refused(shape, options, cause):
    with pytest.raises(ValueError, match=cause):
        cs.upscale(np.zeros(shape), **options)
