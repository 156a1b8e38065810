"""Cut planes into tiles, within a fixed memory budget."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from ._layout import Layout
from ._tile import WIDEST_TILE

# Input pixels along a side. Smaller tiles waste more on their halo and on Python.
TILE_SIDE = 480
_SHORTEST_SHARE = 64  # No tile is cut shorter than this only to share out work.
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
    shortest: int  # the height that is not worth cutting further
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
                shortest = min(height, math.ceil(_SHORTEST_SHARE * factors[0]))
                return cls(height, width, shortest, max(1, min(threads, workers)))
            side *= 0.9

    def tasks(
        self, layout: Layout, shape: tuple[int, ...]
    ) -> Iterator[tuple[tuple[int, ...], range, range]]:
        """Cover every plane of a result: yield the plane, its rows and its columns."""
        size = [shape[axis] for axis in layout.spatial]
        return (
            (plane, *tile) for plane in layout.plane_indices(shape) for tile in self.tiles(*size)
        )

    def tiles(self, height: int, width: int) -> Iterator[tuple[range, range]]:
        """Cover a plane. Tiles get shorter towards the end, so that threads finish together."""
        across = math.ceil(width / self.width)
        top = 0
        while rest := height - top:
            bands = math.ceil(rest / self.height)
            if self.workers > 1:
                bands = max(bands, min(math.ceil(2 * self.workers / across), rest // self.shortest))
            rows = range(top, top + math.ceil(rest / bands))
            for piece in range(across):
                yield rows, range(piece * width // across, (piece + 1) * width // across)
            top = rows.stop
