"""Follow the wear of a video from frame to frame, and tell its scenes apart.

A reading depends on no more than `LOOK_BACK` frames before its own. So a job that starts in the
middle of a video soon reads just what an unbroken one would.
"""

import collections
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._basics.types import Array
from .basis import SIDE
from .blocks import average_middle, measure_blocks
from .noise import measure_noise

# Noise is compared between frames that lie so far apart, since many sources show each one twice.
_APART = 2
# A cut changes the thumbnail by so many levels, and so many times more than the latest frames did.
_LEAST_CUT, _CUT_RATIO, _LATEST_CHANGES = 8, 2.5, 4
#: How many earlier frames a reading depends on.
LOOK_BACK = _APART + _LATEST_CHANGES

# A thumbnail has so many cells along each side, and a cell so many samples.
_CELLS, _SAMPLES = 12, 8
# A bar's lines are flat to within so many levels, and no brighter than the second number.
_FLAT, _BRIGHTEST_BAR = 2, 40


class Reading(NamedTuple):
    """What one frame shows."""

    scene: int  # This number changes at each cut.
    blocks: float  # as from `measure_blocks`
    noise: Array | None  # as from `measure_noise`; None for the first frames of a scene


class Wear(NamedTuple):
    """The faults of some frames."""

    blocks: float  # as from `measure_blocks`
    noise: Array  # as from `measure_noise`


class Watcher:
    """Take a reading of each frame of a video, in order."""

    def __init__(self) -> None:
        self._scene = 0
        self._kind: object = None
        self._thumbnail: Array | None = None
        self._changes: collections.deque[float] = collections.deque(maxlen=_LATEST_CHANGES)
        self._earlier: collections.deque[list[Array]] = collections.deque(maxlen=_APART)

    def read(self, planes: Sequence[Array], bits: int) -> Reading:
        """Measure one to three planes of integers. The first is luma or green."""
        planes = [np.array(plane, order="C") for plane in planes]
        level, kind = 2 ** (bits - 8), (bits, [plane.shape for plane in planes])
        if self._is_cut(_make_thumbnail(planes[0]) / level) or kind != self._kind:
            self._scene, self._kind = self._scene + 1, kind
            self._earlier.clear()
        lit, noise = _find_lit_part(planes[0], level), None
        if len(self._earlier) == _APART:
            noise = measure_noise(planes, self._earlier[0], lit, level)
        self._earlier.append(planes)
        return Reading(self._scene, measure_blocks(planes[0][lit], level), noise)

    def _is_cut(self, thumbnail: Array) -> bool:
        before, self._thumbnail = self._thumbnail, thumbnail
        if before is None:
            return False
        change = float(abs(thumbnail - before).mean())
        is_sudden = change > _CUT_RATIO * max(self._changes, default=change)
        self._changes.append(change)
        return is_sudden and change > _LEAST_CUT


def pool_readings(readings: Sequence[Reading], scene: int) -> Wear:
    """Return the wear of a scene, from the readings of its frames among others."""
    own = [each for each in readings if each.scene == scene]
    # Motion blurs the grid between keyframes, so the frames that show it best count most.
    blocks = float(np.mean([each.blocks**4 for each in own]) ** 0.25)
    # A flash, or a scene that has only just begun, takes the noise of the frames around it.
    for some in (own, readings):
        if noises := [each.noise for each in some if each.noise is not None]:
            return Wear(blocks, average_middle(noises))
    return Wear(blocks, np.zeros((3, SIDE, SIDE)))


def _make_thumbnail(plane: Array) -> Array:
    count = _CELLS * _SAMPLES
    rows, columns = (np.arange(count) * length // count for length in plane.shape)
    samples = plane[rows][:, columns].reshape(_CELLS, _SAMPLES, _CELLS, _SAMPLES)
    return np.asarray(samples.mean(axis=(1, 3)))


def _find_lit_part(plane: Array, level: int) -> tuple[slice, slice]:
    """Return the rows and columns between any black bars."""

    def find_range(lines: Array) -> slice:
        samples = np.ascontiguousarray(lines[:: max(len(lines) // 16, 1)])
        lowest, highest = samples.min(axis=0), samples.max(axis=0)
        is_bar = (highest - lowest <= _FLAT * level) & (highest <= _BRIGHTEST_BAR * level)
        lit = np.flatnonzero(~is_bar)
        return slice(lit[0], lit[-1] + 1) if len(lit) else slice(0, 0)

    return find_range(plane.T), find_range(plane)
