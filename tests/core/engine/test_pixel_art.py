import dask.array as da
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import contour_stencils as cs


def enlarged(image, factor=4, **options):
    return cs.upscale(image, factor, pixel_art=True, **options)


def sprite(seed, shape=(14, 17), channels=4):
    generator = np.random.default_rng(seed)
    palette = generator.integers(0, 256, (4, channels), np.uint8)
    return palette[ndimage.median_filter(generator.integers(0, 4, shape), 2)]


@given(st.integers(0, 99), st.sampled_from([1, 1.5, 2, 3, 4]), st.integers(1, 4))
def test_every_pixel_is_a_copy_of_one_beside_it(seed, factor, channels):
    image = sprite(seed, (8, 10), channels)
    big, padded = enlarged(image, factor), np.pad(image, [(1, 1), (1, 1), (0, 0)], "edge")
    rows, columns = (((np.arange(n) + 0.5) / factor).astype(int) for n in big.shape[:2])
    around = [padded[np.ix_(rows + j, columns + i)] for j, i in np.ndindex(3, 3)]
    assert (big == np.array(around)).all(axis=-1).any(axis=0).all()


@given(st.integers(0, 99), st.sampled_from([3, 5]))
def test_every_pixel_keeps_its_centre(seed, factor):
    image = sprite(seed)
    centres = enlarged(image, factor)[factor // 2 :: factor, factor // 2 :: factor]
    np.testing.assert_array_equal(centres, image)


@given(st.integers(0, 99))
def test_mirroring_commutes(seed):
    image = sprite(seed)
    np.testing.assert_array_equal(enlarged(image[::-1, ::-1])[::-1, ::-1], enlarged(image))


@pytest.mark.parametrize("factor", [2, 3, 4, 8])
@pytest.mark.parametrize("ink", [0, 255])
def test_specks_diagonals_and_dithering_survive(factor, ink):
    def drawn(mask):
        return enlarged(np.where(mask, ink, 255 - ink).astype("u1"), factor) == ink

    y, x = np.indices((12, 12))
    assert drawn((y == 5) & (x == 5)).sum() >= 0.9 * factor**2
    line = drawn(y == x)[2 * factor : -2 * factor]
    starts, widths = line.argmax(axis=1), line.sum(axis=1)
    assert (set(np.diff(starts)), len(set(widths))) == ({1}, 1)  # It has no steps and no beads.
    checks, inner = (y + x) % 2 == 0, np.s_[2 * factor : -2 * factor, 2 * factor : -2 * factor]
    np.testing.assert_array_equal(
        drawn(checks)[inner], np.kron(checks, np.ones((factor,) * 2))[inner]
    )


@pytest.mark.parametrize("slope", [1, 2, 0.5])
def test_a_staircase_becomes_a_straight_edge(slope):
    y, x = np.indices((24, 24))
    big = enlarged(y - 12 > slope * (x - 12) + 0.01, 8)[72:120]
    edge = big.sum(axis=1)
    line = np.polyval(np.polyfit(np.arange(48), edge, 1), np.arange(48))
    assert abs(edge - line).max() < 1


def test_hidden_colours_do_not_shape_the_outline():
    image = sprite(3)
    image[..., 3] = 255 * (sprite(4)[..., 0] > 128)
    cleared = image * (image[..., 3:] > 0)
    big = enlarged(image)
    np.testing.assert_array_equal(big * (big[..., 3:] > 0), enlarged(cleared))


def test_tiles_and_dtypes_change_nothing():
    image = sprite(0, (60, 70))
    big = enlarged(image)
    np.testing.assert_array_equal(enlarged(da.from_array(image, (20, 25, 4))), big)
    np.testing.assert_array_equal(enlarged(image.astype("f4"), alpha=True), big)


@pytest.mark.parametrize("options", [{"conserve": True}, {"method": "lines"}, {"labels": True}])
def test_what_cannot_go_with_it(options):
    with pytest.raises(ValueError, match="pixel_art"):
        enlarged(np.eye(4, dtype=int), **options)
