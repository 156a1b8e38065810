"""The measure of combs, against a plain reading of its definition."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from contour_stencils.internal import deinterlacing

NOISE = 4


def measure_plainly(earlier, later, step):
    earlier, later = earlier.astype(int), later.astype(int)
    rows = range(0, len(later) - 6, step)
    combs, orders, changes, detail = np.zeros((len(rows), 4, 2)), [0, 0], [0, 0], 0
    weaves = [(earlier, earlier), (later, later), (later, earlier), (earlier, later)]
    for (row, y), x in itertools.product(enumerate(rows), range(later.shape[1])):
        moved = abs(later[:, x] - earlier[:, x])
        change = moved[y + 2 : y + 5].max()
        changes[(y + 3) % 2] += max(moved[y + 3] - NOISE, 0)
        heights = np.zeros((4, 2))
        for way, (top, bottom) in enumerate(weaves):
            even = [top[at, x] for at in range(y, y + 7) if at % 2 == 0]
            odd = [bottom[at, x] for at in range(y, y + 7) if at % 2]
            for kind, height in enumerate((min(even) - max(odd), min(odd) - max(even))):
                heights[way, kind] = max(min(height, change) - NOISE, 0)
        combs[row] += heights
        *own, third, fourth = heights.sum(axis=1)
        orders[int(third > fourth)] += min(max(own), abs(fourth - third))
        field = later[y : y + 7 : 2, x]
        zigzag = max(field[::2].min() - field[1::2].max(), field[1::2].min() - field[::2].max())
        detail += max(min(zigzag, change) - NOISE, 0)
    return combs, orders, changes, detail


@given(st.integers(0, 14), st.integers(0, 70), st.sampled_from([1, 3]), st.integers(0, 99))
def test_the_kernel_agrees_with_the_definition(height, width, step, seed):
    random = np.random.default_rng(seed)
    stripes = random.integers(160, size=(2, 1, 2 * width)) * (np.arange(height) % 2)[:, None]
    frames = (stripes + random.integers(96, size=(2, height, 2 * width))).astype(np.uint8)
    frames[..., ::3] = ~frames[..., ::3]
    earlier, later = frames[..., ::-2]
    found = deinterlacing.measure_combs(earlier, later, step)
    for ours, plain in zip(found, measure_plainly(earlier, later, step), strict=True):
        np.testing.assert_array_equal(ours, plain)


def test_frames_of_two_sizes_are_refused():
    with pytest.raises(ValueError, match="differ in size"):
        deinterlacing.measure_combs(np.zeros((9, 9), "u1"), np.zeros((9, 8), "u1"), 1)
