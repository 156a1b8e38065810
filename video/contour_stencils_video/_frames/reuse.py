"""Upscale only the rectangles in which a frame differs from an earlier one."""

import math
from collections.abc import Sequence
from concurrent.futures import Future
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from contour_stencils.internal import Runner, parallel

_BLOCK = 16
#: What it costs to begin a rectangle, in pixels.
_OVERHEAD = 12_000
_WORTHWHILE = 0.8
#: After this many wholly new frames in a row, the video is camera footage, and a copy would be
#: wasted.
_PATIENCE = 8
#: From then on, only one pair among so many frames is compared. Drawings are seldom held so long.
_GLANCE = 7

Window = tuple[slice, slice]


class _Cover(NamedTuple):
    cost: int
    boxes: list[Window]


class _Latest(NamedTuple):
    source: NDArray[Any]
    # The result is None if it failed or was not kept, and is never changed.
    result: Future[NDArray[Any] | None]


class Reusing:
    """Upscale (channels, rows, columns) of one shape. Threads may share it.

    Each call builds on the one that began before it, which another thread may still be in.
    Without `is_local`, which says that a rectangle of the result depends only on the pixels
    near it, nothing is reused.
    """

    def __init__(self, runner: Runner, is_local: bool) -> None:
        self._runner, self._is_local = runner, is_local
        self._latest: _Latest | None = None
        self._misses = 0  # Frames in a row that had little in common with the one before.

    def __call__(
        self, source: NDArray[Any], out: NDArray[Any], chores: Sequence[parallel.Chore]
    ) -> None:
        """Fill `out`, and do some chores on the same threads."""
        if not self._is_local or self._is_passed_over():
            self._runner.fill(source, out, chores=chores)
            return
        source = source.copy()  # The caller may change its array afterwards.
        own, kept = _Latest(source, Future()), None
        try:
            # No lock is needed: whichever call this finds began earlier, so waits form no cycle.
            earlier, self._latest = self._latest, own
            kept = self._fill(earlier, source, out, chores)
        finally:
            own.result.set_result(kept)

    def _is_passed_over(self) -> bool:
        """Tell whether this frame of camera footage is one that is not worth a look."""
        if self._misses <= _PATIENCE or self._misses % _GLANCE < 2:
            return False
        self._misses, self._latest = self._misses + 1, None
        return True

    def _fill(
        self,
        earlier: _Latest | None,
        source: NDArray[Any],
        out: NDArray[Any],
        chores: Sequence[parallel.Chore],
    ) -> NDArray[Any] | None:
        """Fill `out`, and return a copy that is worth keeping: the caller may change `out`."""
        boxes = earlier and _changed_boxes(earlier.source, source, self._runner.reach)
        if earlier is None or boxes is None:
            self._misses += 1
            is_wanted = self._misses <= _PATIENCE
            self._runner.fill(source, out, chores=chores)
            return out.copy() if is_wanted else None

        self._misses = 0
        ratios = np.divide(out.shape[1:], source.shape[1:])
        places = [_enlarge_box(box, ratios) for box in boxes]
        patches = [self._runner.region(source, *place) for place in places]
        self._runner.run_chores(chores)
        before = earlier.result.result()
        if before is None:
            self._runner.fill(source, out)
            return out.copy()
        out[...] = before
        for (rows, columns), patch in zip(places, patches, strict=True):
            out[:, rows, columns] = patch
        return out.copy() if patches else before


def _enlarge_box(box: Window, ratios: NDArray[Any]) -> Window:
    rows, columns = (
        slice(math.floor(span.start * ratio), math.ceil(span.stop * ratio))
        for span, ratio in zip(box, ratios, strict=True)
    )
    return rows, columns


def _changed_boxes(old: NDArray[Any], new: NDArray[Any], reach: int) -> list[Window] | None:
    """Cover all pixels within `reach` of a change, or return None if that would save little."""
    _, height, width = new.shape
    # A sample of the rows rules out camera footage at a sixteenth of the cost.
    if _blocks(old[:, ::_BLOCK] != new[:, ::_BLOCK], 1).mean() > _WORTHWHILE:
        return None
    cover = _cover(_blocks(old != new, _BLOCK), 0, 0, 4 * reach)
    if cover.cost > _WORTHWHILE * height * width + _OVERHEAD:
        return None
    return [
        (_grown(rows, reach, height), _grown(columns, reach, width))
        for rows, columns in cover.boxes
    ]


def _grown(blocks: slice, reach: int, length: int) -> slice:
    return slice(max(blocks.start * _BLOCK - reach, 0), min(blocks.stop * _BLOCK + reach, length))


def _blocks(differs: NDArray[np.bool_], rows: int) -> NDArray[np.bool_]:
    channels, height, width = differs.shape
    padded = np.zeros((channels, height + -height % rows, width + -width % _BLOCK), bool)
    padded[:, :height, :width] = differs
    bands = np.asarray(padded.reshape(channels, -1, rows, padded.shape[2]).any(axis=(0, 2)))
    return np.asarray(bands.reshape(len(bands), -1, _BLOCK).any(axis=2))


def _cover(blocks: NDArray[np.bool_], top: int, left: int, rim: int) -> _Cover:
    """Return one box around the changed blocks, or the covers of two parts if that is cheaper."""
    rows, columns = (np.flatnonzero(blocks.any(axis=axis)).tolist() for axis in (1, 0))
    if not rows:
        return _Cover(0, [])
    blocks = blocks[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    top, left, (height, width) = top + rows[0], left + columns[0], blocks.shape
    cost = (height * _BLOCK + rim) * (width * _BLOCK + rim) + _OVERHEAD
    whole = _Cover(cost, [(slice(top, top + height), slice(left, left + width))])
    if (blocks.size - np.count_nonzero(blocks)) * _BLOCK**2 < 2 * _OVERHEAD:
        return whole
    # Cut at the gap that spares most, or else across the longer side.
    gaps = [np.diff(used, append=used[-1] + 1) - 1 for used in (rows, columns)]
    axis = int((gaps[1].max() * height, width) > (gaps[0].max() * width, height))
    used = (rows, columns)[axis]
    at = used[gaps[axis].argmax()] - used[0] + 1 if gaps[axis].any() else blocks.shape[axis] // 2
    first, second = np.split(blocks, [at], axis)
    parts = (
        _cover(first, top, left, rim),
        _cover(second, top + at * (1 - axis), left + at * axis, rim),
    )
    cut = _Cover(parts[0].cost + parts[1].cost, parts[0].boxes + parts[1].boxes)
    return cut if cut.cost < whole.cost else whole
