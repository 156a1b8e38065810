"""The kernels between pixels and planes, and the one for holes, against plain NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from contour_stencils._engine.values.dither import Dither
from contour_stencils._engine.values.missing import RUN, fill_missing
from contour_stencils._kernels.conversion import load_channels, store_channels
from contour_stencils._kernels.scratch import Scratch
from pictures import noise

LAYOUTS = {
    "planar": lambda shape, dtype: np.zeros(shape, dtype),
    "interleaved": lambda shape, dtype: np.zeros(np.roll(shape, -1), dtype).transpose(2, 0, 1),
    "with a further channel": lambda shape, dtype: np.zeros(
        (*shape[1:], shape[0] + 1), dtype
    ).transpose(2, 0, 1)[:-1],
    "upside down": lambda shape, dtype: np.zeros(shape, dtype)[:, ::-1],
    "transposed": lambda shape, dtype: np.zeros(shape[::-1], dtype).T,
    "swapped bytes": lambda shape, dtype: np.zeros(shape, np.dtype(dtype).newbyteorder()),
}


def inside(layout, shape, dtype):
    """Return an array with a margin around it, and the part that has a shape."""
    whole = LAYOUTS[layout]((shape[0], shape[1] + 2, shape[2] + 2), dtype)
    return whole, whole[:, 1:-1, 1:-1]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("count", "dtype"), [(1, "u2"), (3, "u1"), (4, "u1"), (3, "f4"), (5, "u1")]
)
@given(width=st.integers(1, 50), dithers=st.booleans())
def test_channels_are_stored_and_loaded_as_numpy_would(layout, count, dtype, width, dithers):
    values = (300 * noise((count, 3, width)) - 20).astype("f4")
    dither = Dither.of_grid(range(5, 8), range(9, 9 + width)) if dithers else None
    expected = values
    if dtype != "f4":
        thresholds = np.add.outer(*dither) % 1 if dither else None
        whole = np.floor(values) + (thresholds < values % 1) if dither else np.rint(values)
        expected = whole.clip(0, np.iinfo(dtype).max)
    around, out = inside(layout, values.shape, dtype)
    store_channels(values, out, Scratch(), dither)
    np.testing.assert_array_equal(out, expected)
    assert np.count_nonzero(around) == np.count_nonzero(out)

    around, loaded = inside("planar", values.shape, "f4")
    load_channels(out, loaded)
    np.testing.assert_array_equal(loaded, expected)
    assert np.count_nonzero(around) == np.count_nonzero(loaded)


def fill_one_layer(plane):
    filled = plane.copy()
    for y, x in np.argwhere(np.isnan(plane[1:-1, 1:-1])) + 1:
        steps = (0, 1), (1, 0), (1, 1), (1, -1)
        pairs = np.array([[plane[y - j, x - i], plane[y + j, x + i]] for j, i in steps])
        gaps = abs(pairs[:, 0] - pairs[:, 1])
        if not np.isnan(gaps).all():
            filled[y, x] = pairs[np.nanargmin(gaps)].mean()
        elif not np.isnan(pairs).all():
            filled[y, x] = np.nanmean(pairs)
    return filled


@given(seed=st.integers(0, 99), share=st.sampled_from([0.02, 0.5, 0.98]), depth=st.integers(1, 5))
def test_holes_are_filled_layer_by_layer(seed, share, depth):
    values = noise((2, 24, 4 * RUN), seed)
    values[:, noise(values.shape[1:], seed + 1) < share] = np.nan
    values[:, 3:20, 10:55] = np.nan
    expected = values
    for _ in range(depth):
        expected = np.array([fill_one_layer(each) for each in expected])
    values[0, 10, 30] = np.inf
    fill_missing(values, depth, Scratch())
    valid = np.s_[:, depth + 1 : -depth - 1, depth + 1 : -depth - 1]
    np.testing.assert_allclose(values[valid], expected[valid], atol=1e-12)
