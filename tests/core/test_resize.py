"""Axes that shrink, and xarrays."""

import dask.array as da
import numpy as np
import pytest
import tifffile
import xarray as xr
import zarr
from hypothesis import given
from hypothesis import strategies as st
from skimage.transform import downscale_local_mean

import contour_stencils as cs
from pictures import photograph

LENGTHS = st.lists(st.tuples(st.integers(5, 14), st.integers(1, 20)), min_size=2, max_size=3)


def noise(*shape, dtype="f4"):
    return np.random.default_rng(0).poisson(30, shape).astype(dtype)


def centres(old, new):
    return (np.arange(new) + 0.5) * old / new - 0.5


@pytest.mark.parametrize("new", [1, 7, 20, 39])
def test_a_reduction_agrees_with_a_plain_filter(new):
    image = noise(40, 6, dtype="f8")
    padded = np.pad(image, [(130, 130), (0, 0)], "edge")
    for row, place in zip(cs.resize(image, (new, 6), refine=1), centres(40, new), strict=True):
        distances = (np.arange(-130, 170) - place) * new / 40
        weights = np.sinc(distances) * np.sinc(distances / 3) * (abs(distances) < 3)
        np.testing.assert_allclose(row, np.average(padded, 0, weights), rtol=1e-12)


@pytest.mark.parametrize("new", [300, 171, 60])
@pytest.mark.parametrize(
    ("parameters", "alias", "error"), [({}, 0.06, 0.045), ({"psf_sigma": 0.3}, 0.02, 0.01)]
)
def test_what_is_too_fine_goes_and_the_rest_stays_in_place(new, parameters, alias, error):
    def wave(places, cycles):
        return np.tile(np.sin(2 * np.pi * cycles * places / 600), (2, 1))

    def resized(cycles):
        return cs.resize(wave(np.arange(600), cycles), (2, new), **parameters)[:, 4:-4]

    assert abs(resized(0.8 * new)).max() < alias  # Sampling it would give a full-size alias.
    assert abs(resized(new / 10) - wave(centres(600, new), new / 10)[:, 4:-4]).max() < error


@pytest.mark.parametrize("shape", [(40, 16, 20), (7, 64, 15), (30, 48, 21), (8, 11, 13)])
def test_a_bead_keeps_its_place_whichever_axes_shrink(shape):
    old, place = (16, 32, 40), (7.3, 15.6, 21.2)
    grids = np.ix_(*(np.arange(n) - at for n, at in zip(old, place, strict=True)))
    new = cs.resize(np.exp(-sum((g / n * 9) ** 2 for g, n in zip(grids, old, strict=True))), shape)
    for axis in range(3):
        profile = new.sum(tuple({0, 1, 2} - {axis}))
        found = np.average(centres(old[axis], shape[axis]), weights=profile)
        assert found == pytest.approx(place[axis], abs=0.03)


@given(LENGTHS, st.sampled_from(["u1", "f4", "?"]), st.booleans())
def test_flat_stays_flat_at_any_shape(lengths, dtype, labels):
    old, new = zip(*lengths, strict=True)
    image = np.ones(old, dtype)
    result = cs.resize(image, new, labels=labels and dtype != "f4")
    np.testing.assert_array_equal(result, np.ones(new, dtype), strict=True)
    assert not np.shares_memory(image, result)


def test_it_is_upscale_where_nothing_shrinks_and_a_copy_where_nothing_changes():
    image = photograph(20, 30)
    np.testing.assert_array_equal(cs.resize(image, (40, 60)), cs.upscale(image))
    np.testing.assert_array_equal(cs.resize(image, (20, 30)), image)
    np.testing.assert_array_equal(cs.resize(image, (9, 70, 3)), cs.resize(image, (9, 70)))


def test_conserving_keeps_the_means():
    stack = noise(4, 12, 15)
    result = cs.resize(stack, (12, 4, 5), conserve=True)
    means = downscale_local_mean(result, (3, 1, 1))
    np.testing.assert_allclose(means, downscale_local_mean(stack, (1, 3, 3)), rtol=1e-6)
    assert cs.resize(stack, (5, 7), conserve=True).mean() == pytest.approx(stack.mean())


def test_labels_invent_no_id_and_do_not_shift():
    ids = np.tile(np.arange(40) * 3, (6, 40, 1))
    result = cs.resize(ids, (12, 20, 20), labels=True)
    assert set(result.flat) <= set(ids.flat)
    assert result.mean() == pytest.approx(ids.mean())


def test_hidden_colour_and_missing_values_do_not_spread():
    sprite = np.zeros((12, 12, 4), np.uint8)
    sprite[:], sprite[3:8, 3:8] = (0, 255, 0, 0), (200, 0, 0, 255)
    small = cs.resize(sprite, (5, 5))
    assert (small[small[..., 3] > 0][:, :3] == (200, 0, 0)).all()
    image = np.ones((12, 12))
    image[:, 6:] = np.nan
    np.testing.assert_array_equal(cs.resize(image, (4, 4)), [[1, 1, np.nan, np.nan]] * 4)


@pytest.mark.parametrize("labels", [False, True])
@pytest.mark.parametrize("shape", [(30, 25, 21), (4, 20, 31), (25, 90)])
def test_lazy_arrays_stay_lazy(shape, labels):
    stack = noise(10, 60, 70, dtype="u1")
    for lazy in (da.from_array(stack, (3, 25, 30)), zarr.array(stack, chunks=(3, 25, 30))):
        result = cs.resize(lazy, shape, labels=labels)
        assert isinstance(result, da.Array)
        np.testing.assert_array_equal(result, cs.resize(stack, shape, labels=labels), strict=True)


@pytest.mark.parametrize("shape", [8, (8,), (8, 0), (8, 2.5), (8, 8, 8), "88"])
def test_a_bad_shape_is_refused(shape):
    with pytest.raises(ValueError, match=r"shape must|must have three axes"):
        cs.resize(np.zeros((9, 9)), shape)


@pytest.fixture
def labelled():
    coordinates = {
        "z": ("z", 2.0 * np.arange(5), {"units": "µm"}),
        "y": 100 - np.arange(6),
        "x": np.arange(8) * 0.5,
        "c": ["DAPI", "GFP"],
        "slice": ("z", list("abcde")),
        "taken": ("z", np.datetime64("2020-01-01") + np.arange(5) * np.timedelta64(1, "s")),
        "height": (("y", "x"), np.add.outer(np.arange(6), np.arange(8.0))),
        "well": "B2",
    }
    return xr.DataArray(noise(5, 2, 6, 8), coordinates, tuple("zcyx"), "cells", {"lens": 40})


@pytest.mark.parametrize("is_lazy", [False, True])
def test_an_xarray_comes_back_with_its_coordinates_at_the_new_centres(labelled, is_lazy):
    big = cs.upscale(labelled.chunk() if is_lazy else labelled, (4, 2, 1), axes=tuple("zyx"))
    assert isinstance(big.data, da.Array) == is_lazy
    np.testing.assert_array_equal(big, cs.upscale(labelled.data, (4, 2, 1), axes=(0, 2, 3)))
    assert (big.dims, big.name, big.attrs) == (labelled.dims, "cells", {"lens": 40})
    np.testing.assert_allclose(big.z, 2 * centres(5, 20))
    np.testing.assert_allclose(big.y, 100 - centres(6, 12))
    np.testing.assert_allclose(big.height, np.add.outer(centres(6, 12), np.arange(8)))
    assert big.taken[0] == np.datetime64("2019-12-31T23:59:59.625")
    assert (big.z.attrs, big.well, "slice" in big.coords) == ({"units": "µm"}, "B2", False)
    assert (big.x.equals(labelled.x), big.c.equals(labelled.c)) == (True, True)


def test_an_xarray_can_shrink_and_take_the_other_grid(labelled):
    assert cs.resize(labelled, (3, 4), channel_axis="c").x.data.tolist() == [0.25, 1.25, 2.25, 3.25]
    np.testing.assert_allclose(cs.upscale(labelled, grid="topleft").x, np.arange(16) / 4)


def test_a_mean_is_unknown_if_any_of_its_extent_is():
    image = np.array([[9, 1, 2, 2, 5, 5], [1, np.nan, 4, 4, np.inf, 5]])
    result = cs.resize(image, (1, 3), conserve=True)
    assert (np.isnan(result[0, 0]), result[0, 1], np.isfinite(result[0, 2])) == (True, 3, False)


def plain_majority(labels, shape):
    """Return, for each new pixel, the IDs that cover most of it."""
    fine = labels
    for axis, length in enumerate(shape):
        fine = fine.repeat(length, axis)
    for place in np.ndindex(*shape):
        block = fine[
            *(slice(at * n, (at + 1) * n) for at, n in zip(place, labels.shape, strict=True))
        ]
        ids, counts = np.unique(block, return_counts=True)
        yield place, ids[counts == counts.max()]


@given(st.lists(st.tuples(st.integers(1, 6), st.integers(1, 5)), min_size=2, max_size=3))
def test_labels_shrink_to_the_id_that_covers_most(sides):
    shape = [new for new, _ in sides]
    labels = noise(*(new + more for new, more in sides), dtype="u2") % 3 * 999
    small = cs.resize(labels, shape, labels=True)
    assert all(small[place] in ids for place, ids in plain_majority(labels, shape))
    lazy = cs.resize(da.from_array(labels, 2), shape, labels=True)
    np.testing.assert_array_equal(lazy, small)


def test_ties_between_labels_favour_no_id_and_no_side():
    stripes = np.tile(np.array([7, 3], "u1"), (8, 40))
    for labels in (stripes, stripes.T):
        assert cs.resize(labels, np.array(labels.shape) // 2, labels=True).mean() == 5


@pytest.mark.slow
def test_nuclei_that_are_enlarged_and_shrunk_again_are_the_same(data_folder):
    labels = tifffile.imread(data_folder / "microscopy" / "dsb2018_nuclei_labels.tif")
    again = cs.resize(cs.upscale(labels, 4, labels=True), labels.shape, labels=True)
    np.testing.assert_array_equal(again, labels)
