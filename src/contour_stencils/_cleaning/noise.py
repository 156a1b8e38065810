"""Measure the noise of a video from two frames.

Texture looks like noise within one frame, and motion looks like noise between two, so the lesser
of those two measures counts. Each takes the blocks that are flattest by their coarse cosine
coefficients, and measures their finer ones, whose noise is independent of that choice (Ponomarenko
and others, "An automatic approach to lossy compression of AVIRIS images", 2007).
"""

import math

import numpy as np

from .._basics.types import Array

SIDE = 8
#: The orthonormal cosine basis, by frequency and then by place.
BASIS = np.cos(np.pi * np.outer(range(SIDE), np.arange(SIDE) + 0.5) / SIDE) * math.sqrt(2 / SIDE)
BASIS[0] /= math.sqrt(2)

_FREQUENCY = np.add.outer(range(SIDE), range(SIDE))
# Codecs and tapes remove the very finest noise, so the highest frequencies are not measured.
_COARSE, _FINE = (_FREQUENCY > 0) & (_FREQUENCY < 4), (_FREQUENCY >= 4) & (_FREQUENCY < 8)
# Noise is as strong in both bands. Texture puts about this share of its coarse energy in the fine.
_TEXTURE_SHARE = 1 / 9
_FLAT_SHARE, _FEWEST_BLOCKS, _MOST_BLOCKS = 0.2, 20, 4000
# Noise is clipped near black and near white.
_DARKEST, _BRIGHTEST = 20, 232


def noise_level(plane: Array, later: Array | None) -> float:
    """Return the standard deviation, in 8-bit levels as the planes are. It is 0 if none shows."""
    blocks = _blocks(plane)
    means = blocks.mean(axis=(1, 2))
    is_usable = (means > _DARKEST) & (means < _BRIGHTEST) & ~_is_in_bar(plane)
    if is_usable.sum() < _FEWEST_BLOCKS:
        return 0
    chosen = np.flatnonzero(is_usable)[:: math.ceil(is_usable.sum() / _MOST_BLOCKS)]
    level = _level(blocks[chosen])
    if later is not None and later.shape == plane.shape:
        level = min(level, _level(_blocks(later)[chosen] - blocks[chosen]) / math.sqrt(2))
    return level


def _blocks(plane: Array) -> Array:
    rows, columns = (length // SIDE for length in plane.shape)
    grid = plane[: rows * SIDE, : columns * SIDE].reshape(rows, SIDE, columns, SIDE)
    return grid.swapaxes(1, 2).reshape(-1, SIDE, SIDE).astype(np.float32)


def _is_in_bar(plane: Array) -> Array:
    """Mark the blocks of the flat rows and columns that lie along the picture's edges."""
    is_flat = np.ptp(_blocks(plane), axis=(1, 2)) <= 1
    grid = is_flat.reshape(len(plane) // SIDE, plane.shape[1] // SIDE)
    columns, rows = (_from_the_ends(grid.all(axis=axis)) for axis in (0, 1))
    return np.logical_or.outer(rows, columns).ravel()


def _from_the_ends(marks: Array) -> Array:
    leading, trailing = (np.logical_and.accumulate(each) for each in (marks, marks[::-1]))
    return np.asarray(leading | trailing[::-1])


def _level(blocks: Array) -> float:
    energies = (BASIS @ blocks @ BASIS.T) ** 2
    count = max(round(_FLAT_SHARE * len(blocks)), _FEWEST_BLOCKS)
    flattest = np.argsort(energies[:, _COARSE].sum(axis=1), kind="stable")[:count]
    fine, coarse = (
        np.median(energies[flattest][:, band].mean(axis=1)) for band in (_FINE, _COARSE)
    )
    return math.sqrt(max(fine - _TEXTURE_SHARE * coarse, 0) / (1 - _TEXTURE_SHARE))
