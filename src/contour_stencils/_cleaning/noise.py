"""Measure the noise of a frame, for each plane and each frequency.

Within one frame, texture looks like noise. So blocks are compared with the places that they have
moved from. What differs is noise, and whatever a shift cannot explain. Noise is in every block and
the rest is not, so only the blocks that differ least are measured.
"""

import math
from collections.abc import Sequence

import numpy as np

from .._basics.types import Array
from .basis import BASIS, BLOCK, RIM, SIDE

_MARGIN = 2  # Slopes are taken over so many pixels on each side.
_BLOCKS, _FEWEST_BLOCKS, _CLOSEST_BLOCKS = 96, 6, 12
# Each block is looked for nearby, and near where a few scouts, which look far, have found a pan.
_NEAR, _FAR, _NEAR_PAN, _SCOUTS = 12, 64, 4, 7
# This share of the blocks lies below the floor. Noise alone varies up to that multiple of it.
_FLOOR_SHARE, _SPREAD = 0.1, 1.5
# Noise is clipped near black and near white.
_DARKEST, _BRIGHTEST = 19, 232


def measure_noise(
    planes: Sequence[Array], earlier: Sequence[Array], lit: tuple[slice, slice], level: int
) -> Array:
    """Return the variances of up to three planes as (3, SIDE, SIDE); 0 where nothing shows.

    The planes are C-ordered, and the first leads the others. `lit` is its part that has a picture,
    and `level` is one 8-bit level, in which the result is measured.
    """
    from .matching import subtract_matches

    variances = np.zeros((3, SIDE, SIDE))
    corners = _place_blocks(planes[0], lit, level)
    if len(corners) < _FEWEST_BLOCKS:
        return variances
    found = _follow_blocks(planes[0], earlier[0], corners)
    differences = np.empty((len(corners), BLOCK, BLOCK), np.float32)
    for variance, own, other in zip(variances, planes, earlier, strict=False):
        last = np.subtract(own.shape, BLOCK + _MARGIN)
        if last.min() < _MARGIN:
            continue
        ratio = np.divide(own.shape, planes[0].shape)
        here = np.rint((corners + BLOCK / 2) * ratio - BLOCK / 2).clip(_MARGIN, last)
        there = (here + np.rint((found - corners) * ratio)).clip(_MARGIN, last)
        subtract_matches(own, other, here.astype(np.intp), there.astype(np.intp), differences)
        # Each of the two frames has brought its own noise.
        variance[...] = _find_spectrum(differences) / (2 * level**2)
    return variances


def _place_blocks(plane: Array, lit: tuple[slice, slice], level: int) -> Array:
    """Return the corners of blocks that are spread over the picture, and whose noise can show."""
    height, width = plane[lit].shape
    if height < BLOCK + 2 * RIM or width < BLOCK:
        return np.empty((0, 2), np.intp)
    step = max(math.sqrt(height * width / _BLOCKS), _CLOSEST_BLOCKS)
    rows = np.linspace(RIM, height - BLOCK - RIM, math.ceil(height / step)).astype(np.intp)
    columns = np.linspace(0, width - BLOCK, math.ceil(width / step)).astype(np.intp)
    windows = np.lib.stride_tricks.sliding_window_view(plane[lit], (BLOCK, BLOCK))
    halves = windows[np.ix_(rows, columns)].reshape(len(rows), len(columns), 2, -1)
    means = halves.mean(axis=3) / level
    down, across = np.nonzero((means.min(axis=2) > _DARKEST) & (means.max(axis=2) < _BRIGHTEST))
    return np.column_stack([rows[down] + lit[0].start, columns[across] + lit[1].start])


def _follow_blocks(plane: Array, earlier: Array, corners: Array) -> Array:
    """Return the corners that the blocks had in an earlier frame."""
    from .matching import match

    scouts = corners[(2 * np.arange(_SCOUTS) + 1) * len(corners) // (2 * _SCOUTS)]
    scouted, found, still = scouts.copy(), corners.copy(), np.zeros(2, np.intp)
    match(plane, earlier, scouts, still, _FAR, scouted)
    pan = np.sort(scouted - scouts, axis=0)[_SCOUTS // 2]
    match(plane, earlier, corners, still, _NEAR, found)
    match(plane, earlier, corners, pan, _NEAR_PAN, found)
    return found


def _find_spectrum(differences: Array) -> Array:
    """Return the mean square of each cosine coefficient, in the blocks that differ least."""
    # A change of the light is no noise.
    centred = differences - differences.mean(axis=(1, 2), keepdims=True, dtype=np.float64)
    energies = np.einsum("nij,nij->n", centred, centred)
    floor = np.sort(energies)[int(_FLOOR_SHARE * len(energies))]
    quarters = centred[energies <= _SPREAD * floor].reshape(-1, 2, SIDE, 2, SIDE).swapaxes(2, 3)
    spectrum: Array = np.mean((BASIS @ quarters @ BASIS.T) ** 2, axis=(0, 1, 2))
    spectrum[0, 0] *= 4 / 3  # Centring has taken one of the four quarters' means.
    return spectrum
