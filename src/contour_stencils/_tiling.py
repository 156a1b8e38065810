"""Cut planes into tiles, within a fixed memory budget."""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

from ._tile import WIDEST_TILE

# Input pixels along a side. Smaller tiles waste more on their halo; larger share out unevenly.
TILE_SIDE = 200
_SMALLEST_SIDE = 4
_LONGEST_OUTPUT = 4096
_TOTAL_BUDGET = 60 * 2**20
_SMALLEST_BUDGET, _LARGEST_BUDGET = 2**20, 12 * 2**20


class Footprint(NamedTuple):
    """What one tile needs."""

    halo: int
    bytes_per_input: int  # for each pixel of the padded tile, over all its channels
    bytes_per_output: int


class Tiling(NamedTuple):
    """The largest tile, in output pixels, and how many may be in memory at once."""

    height: int
    width: int
    workers: int

    @classmethod
    def fitting(cls, footprint: Footprint, factors: tuple[float, float], threads: int) -> "Tiling":
        """Choose the largest tile that lets all threads work, or else use fewer threads."""
        budget = min(max(_TOTAL_BUDGET / threads, _SMALLEST_BUDGET), _LARGEST_BUDGET)
        padding = 2 * footprint.halo + 3
        side = float(min(TILE_SIDE, WIDEST_TILE - padding))
        while True:
            height, width = (max(math.floor(side * factor), 1) for factor in factors)
            inputs = (side + padding) ** 2 * footprint.bytes_per_input
            outputs = height * width * footprint.bytes_per_output
            # Where the halo dominates, smaller tiles would save little and cost much time.
            is_mostly_halo = outputs <= inputs and (
                side <= _SMALLEST_SIDE or (side <= padding and inputs <= _LARGEST_BUDGET)
            )
            if max(height, width) <= _LONGEST_OUTPUT and (
                inputs + outputs <= budget or is_mostly_halo
            ):
                workers = int(_TOTAL_BUDGET / (inputs + outputs))
                return cls(height, width, max(1, min(threads, workers)))
            side *= 0.9

    def tiles(self, height: int, width: int) -> Iterator[tuple[range, range]]:
        """Cover a plane with tiles of nearly equal size."""
        down, across = math.ceil(height / self.height), math.ceil(width / self.width)
        if down * across > 1:
            # One more row of tiles may keep a thread from idling at the end.
            down = min(down, down + 1, key=functools.partial(self._duration, across))
        for rows in _pieces(height, min(down, height)):
            for columns in _pieces(width, across):
                yield rows, columns

    def _duration(self, across: int, down: int) -> float:
        return math.ceil(down * across / self.workers) / down


def _pieces(length: int, count: int) -> Iterator[range]:
    for piece in range(count):
        yield range(piece * length // count, (piece + 1) * length // count)
