"""Cut planes into tiles, within a fixed memory budget."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .._basics.grid import LONGEST_AXIS, AxisMap
from .._methods.interface import WIDEST_TILE, Footprint
from .layout import Layout

# Input pixels along a side. Smaller tiles waste more on their halo and on Python.
TILE_SIDE = 480
_WIDEST_SQUARE = 512  # with its halo
_BAND_SHAPE = 2.2  # A band is at most this many times as wide as a square tile.
# A tile's time goes roughly with its memory. Python's part of it takes as long as so many bytes.
_PYTHON_BYTES = 450_000
_SMALLEST_SIDE = 4
_LONGEST_OUTPUT = 4096
_TOTAL_BUDGET = 60 * 2**20
# Python's part of a tile holds the GIL. With smaller tiles, more threads would only queue for it.
_SMALLEST_BUDGET, _LARGEST_BUDGET = _TOTAL_BUDGET // 16, _TOTAL_BUDGET // 4
_SMALL_SIDE = 128  # From here down, a tile shrinks only to fit the largest budget.
_SAME_SIZE = AxisMap(1, 1, "centered")


class Tiling(NamedTuple):
    """The largest tile, in output pixels, and how many may be in memory at once."""

    height: int
    width: int
    workers: int
    footprint: Footprint
    factors: tuple[float, float]

    @classmethod
    def fitting(cls, footprint: Footprint, factors: tuple[float, float], threads: int) -> "Tiling":
        """Choose the largest tile that lets all threads work, or fewer where it would be tiny."""
        if footprint.block:
            return cls._of_blocks(footprint, factors, threads)
        budget = min(max(_TOTAL_BUDGET / threads, _SMALLEST_BUDGET), _LARGEST_BUDGET)
        padding = 2 * footprint.halo + 3
        if footprint.likes_bands and (bands := cls._of_bands(footprint, factors, threads, budget)):
            return bands
        side = float(min(TILE_SIDE, _WIDEST_SQUARE - padding))
        while True:
            height, width = (max(math.floor(side * factor), 1) for factor in factors)
            inputs = (side + padding) ** 2 * footprint.bytes_per_input
            outputs = height * width * footprint.bytes_per_output
            # Where the halo dominates, smaller tiles would save little and cost much time.
            is_mostly_halo = outputs <= inputs and (
                side <= _SMALLEST_SIDE or (side <= padding and inputs <= _LARGEST_BUDGET)
            )
            fits = inputs + outputs <= (_LARGEST_BUDGET if side <= _SMALL_SIDE else budget)
            if max(height, width) <= _LONGEST_OUTPUT and (fits or is_mostly_halo):
                workers = int(_TOTAL_BUDGET / (inputs + outputs))
                return cls(height, width, max(1, min(threads, workers)), footprint, factors)
            side *= 0.9

    @classmethod
    def _of_bands(
        cls, footprint: Footprint, factors: tuple[float, float], threads: int, budget: float
    ) -> "Tiling | None":
        """Make tiles as wide as they may be, unless that leaves them too few rows."""
        padding = 2 * footprint.halo + 3
        columns = min(_BAND_SHAPE * TILE_SIDE, WIDEST_TILE - padding, _LONGEST_OUTPUT / factors[1])
        per_pixel = footprint.bytes_per_input + math.prod(factors) * footprint.bytes_per_output
        rows = budget / ((columns + padding) * per_pixel) - padding
        if rows < max(_SMALL_SIDE / 2, 2 * padding) or columns < padding:
            return None
        height, width = (
            math.floor(min(rows, TILE_SIDE) * factors[0]),
            math.floor(columns * factors[1]),
        )
        return cls(height, width, min(threads, int(_TOTAL_BUDGET / budget)), footprint, factors)

    @classmethod
    def _of_blocks(
        cls, footprint: Footprint, factors: tuple[float, float], threads: int
    ) -> "Tiling":
        """Make each block one tile, unless its output alone would be too large."""
        longest = math.isqrt(2 * _LARGEST_BUDGET // footprint.bytes_per_output)
        height, width = (min(math.ceil(footprint.block * factor), longest) for factor in factors)
        inputs = (footprint.block + 2 * footprint.halo + 3) ** 2 * footprint.bytes_per_input
        workers = _TOTAL_BUDGET // (inputs + height * width * footprint.bytes_per_output)
        return cls(height, width, max(1, min(threads, workers)), footprint, factors)

    def tasks(
        self,
        layout: Layout,
        shape: tuple[int, ...],
        maps: Sequence[AxisMap] = (_SAME_SIZE, _SAME_SIZE),
        corner: Sequence[int] = (0, 0),
    ) -> Iterator[tuple[tuple[int, ...], range, range]]:
        """Cover every plane of a piece of a result: yield the plane, its rows and its columns.

        The piece has `shape` and starts at `corner`. Rows and columns count in the whole result.
        """
        rows, columns = (
            range(start, start + shape[axis])
            for start, axis in zip(corner, layout.spatial, strict=True)
        )
        block = self.footprint.block or LONGEST_AXIS + 1
        planes = math.prod(shape[axis] for axis in layout.stack)
        counts = functools.cache(self._counts)  # Every plane of a stack has the same tiles.
        for plane in layout.plane_indices(shape):
            for ys in maps[0].blocks(rows, block):
                for xs in maps[1].blocks(columns, block):
                    down, across = counts(len(ys), len(xs), planes)
                    for band in _cut(ys, down):
                        yield from ((plane, band, piece) for piece in _cut(xs, across))

    def _counts(self, height: int, width: int, planes: int) -> tuple[int, int]:
        """Return the tiles down and across a rectangle with which the workers end soonest."""
        fewest = math.ceil(height / self.height), math.ceil(width / self.width)
        halo, bytes_per_input, bytes_per_output, block, _ = self.footprint
        if block or self.workers == 1:
            return fewest

        def duration(counts: tuple[int, int]) -> float:
            tall, wide, tiles = height / counts[0], width / counts[1], planes * math.prod(counts)
            inputs = (tall / self.factors[0] + 2 * halo) * (wide / self.factors[1] + 2 * halo)
            each = inputs * bytes_per_input + tall * wide * bytes_per_output + _PYTHON_BYTES
            return max(math.ceil(tiles / self.workers) * each, tiles * _PYTHON_BYTES)

        choices = math.isqrt(self.workers) + 2
        downs, acrosses = (
            range(least, min(least + choices, length + 1))
            for least, length in zip(fewest, (height, width), strict=True)
        )
        return min(itertools.product(downs, acrosses), key=duration)


def _cut(span: range, count: int) -> Iterator[range]:
    for piece in range(count):
        yield span[piece * len(span) // count : (piece + 1) * len(span) // count]
