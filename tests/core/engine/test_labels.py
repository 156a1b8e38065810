import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st

import contour_stencils as cs
from pictures import centroid


def disc(radius, factor=1):
    y, x = (np.indices((40 * factor, 40 * factor)) + 0.5) / factor - 0.5
    return (np.hypot(y - 19.3, x - 20.4) < radius).astype("u1")


@given(
    shape=st.tuples(st.integers(1, 14), st.integers(1, 14)),
    count=st.sampled_from([2, 5, 200]),
    factor=st.tuples(*[st.sampled_from([1, 1.1, 1.5, 2, 2.7, 4])] * 2),
    grid=st.sampled_from(["centered", "topleft"]),
    seed=st.integers(0, 99),
)
def test_no_label_is_invented_or_lost(shape, count, factor, grid, seed):
    labels = np.random.default_rng(seed).integers(0, count, shape) * 7
    big = cs.upscale(labels, factor, grid=grid, labels=True)
    np.testing.assert_array_equal(np.unique(big), np.unique(labels))


@given(factor=st.integers(1, 5), seed=st.integers(0, 99))
def test_every_pixel_keeps_some_of_its_block(factor, seed):
    labels = np.random.default_rng(seed).integers(0, 3, (12, 12))
    blocks = cs.upscale(labels, factor, labels=True).reshape(12, factor, 12, factor)
    assert (blocks == labels[:, np.newaxis, :, np.newaxis]).any(axis=(1, 3)).all()


def test_the_kernel_agrees_with_a_plain_vote():
    labels = np.random.default_rng(0).integers(0, 3, (4, 4)).repeat(3, 0).repeat(3, 1)
    labels[4, 4] = labels[7, 2:9] = 9
    padded, taps = np.pad(labels, 6, "edge"), np.arange(-6, 18)

    def weights(at):
        squares = (taps - at) ** 2
        bell = np.exp(-squares / 2 / 2.2**2) * np.maximum(25 - squares, 0)
        return ((bell @ squares**2) / (bell @ squares) - squares) * bell  # No variance.

    def vote(label, y, x):
        down, across = weights(y), weights(x)
        return down @ (padded == label) @ across / down.sum() / across.sum()

    def extra(y, x):
        own = padded[y + 6, x + 6]
        rivals = set(padded[y + 5 : y + 8, x + 5 : x + 8].flat) - {own}
        lead = min((vote(own, y, x) - vote(rival, y, x) for rival in rivals), default=1)
        return 2 * max(0.1 - lead, 0)

    big = cs.upscale(labels, 3, labels=True)
    for row, column in np.ndindex(30, 30):
        y, x = row / 3, column / 3
        votes = {}
        for j, i in np.ndindex(2, 2):
            j, i = j + int(y), i + int(x)
            label, share = padded[j + 6, i + 6], (1 - abs(y - j)) * (1 - abs(x - i))
            if share > 1e-9:
                votes[label] = votes.get(label, vote(label, y, x)) + share * extra(j, i)
        assert votes[big[row + 1, column + 1]] > max(votes.values()) - 1e-8


@pytest.mark.parametrize(("radius", "error"), [(4.2, 0.9), (9, 0.6), (15.5, 0.6)])
def test_a_disc_gets_rounder_and_keeps_its_area_and_place(radius, error):
    small, truth = disc(radius), disc(radius, 8)
    big = cs.upscale(small, 8, labels=True)
    assert (big != truth).sum() < error * (small.repeat(8, 0).repeat(8, 1) != truth).sum()
    assert big.sum() / 64 == pytest.approx(small.sum(), abs=3)
    np.testing.assert_allclose((centroid(big) - 3.5) / 8, centroid(small), atol=0.05)


def test_specks_lines_and_gaps_keep_about_their_size():
    labels = np.zeros((40, 40), int)
    labels[5, 5], labels[12, 5:30], labels[20:35, 20:35], labels[27, 20:35] = 1, 2, 3, 4
    labels[np.arange(20, 32), np.arange(2, 14)] = 5
    ratios = np.bincount(cs.upscale(labels, 8, labels=True).flat) / 64 / np.bincount(labels.flat)
    np.testing.assert_allclose(ratios, 1, atol=0.25)


@pytest.mark.parametrize("dtype", ["?", "i1", ">u2", "i8", "u8"])
def test_the_value_of_a_label_does_not_matter(dtype):
    ids = np.array([0, 1] if dtype == "?" else [np.iinfo(dtype).min, np.iinfo(dtype).max], dtype)
    big = cs.upscale(ids[disc(9)], 2.5, labels=True)
    assert big.dtype == ids.dtype
    np.testing.assert_array_equal(big, ids[cs.upscale(disc(9), 2.5, labels=True)])


def test_a_short_last_axis_is_not_colour():
    assert cs.upscale(np.zeros((5, 6, 3), int), labels=True).shape == (5, 12, 6)
    assert cs.upscale(np.zeros((5, 6, 3), int), axes=(0, 1), labels=True).shape == (10, 12, 3)


def test_real_nuclei_keep_their_ids_and_areas(data_folder):
    labels = tifffile.imread(data_folder / "microscopy/dsb2018_nuclei_labels.tif")
    ids, areas = np.unique(labels, return_counts=True)
    big_ids, big_areas = np.unique(cs.upscale(labels, 4, labels=True), return_counts=True)
    np.testing.assert_array_equal(big_ids, ids)
    np.testing.assert_allclose(big_areas / 16, areas, rtol=0.01, atol=2)


@pytest.mark.parametrize(
    "setting", [{"psf_sigma": 0}, {"conserve": True}, {"dtype": "f4"}, {"channel_axis": 0}]
)
def test_settings_for_intensities_are_refused(setting):
    with pytest.raises(ValueError, match=f"{next(iter(setting))} is for intensities"):
        cs.upscale(disc(5), labels=True, **setting)


def test_floats_are_refused():
    with pytest.raises(TypeError, match="labels must be integers"):
        cs.upscale(np.zeros((4, 4)), labels=True)
