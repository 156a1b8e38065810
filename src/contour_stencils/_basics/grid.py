"""Where each output pixel lies in the input, along one axis.

Input pixel i is centred on the coordinate i. A position is held as its *anchor*, the pixel
at or before it, and its offset from there. Both come from whole-number arithmetic, so they
are the same in every tile and do not drift along a long axis.
"""

import functools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .types import Array, Grid

#: Keeps the products of two lengths within 64 bits.
LONGEST_AXIS = 2**31 - 1


class Positions(NamedTuple):
    """Positions along one axis of a tile."""

    source: range  # the input pixels in the tile, halo included; may pass the image's ends
    anchors: Array  # counted from the start of the tile
    offsets: Array  # in [0, 1]
    phases: Array  # each offset's place in `AxisMap.phase_offsets`
    period: int  # the number of phases; 0 for scattered positions

    @property
    def nearest(self) -> Array:
        """The pixel of the tile in which each position lies."""
        return np.asarray(self.anchors + (self.offsets > 0.5))

    def inset(self, count: int) -> "Positions":
        """Return the same positions in a tile that is `count` pixels shorter at both ends."""
        return self._replace(source=self.source[count:-count], anchors=self.anchors - count)


def scattered_positions(coordinates: Array, halo: int) -> Positions:
    """Describe arbitrary coordinates, in the smallest tile that holds them."""
    anchors = np.floor(coordinates).astype(np.intp)
    return _in_tile(anchors, coordinates - anchors, anchors[:0], 0, halo)


def _in_tile(anchors: Array, offsets: Array, phases: Array, period: int, halo: int) -> Positions:
    source = range(anchors.min() - halo, anchors.max() + 2 + halo)
    return Positions(source, anchors - source.start, offsets, phases, period)


def block_of(anchors: Any, side: int) -> Any:
    """Return the block that holds each anchor. The first starts at −1, as a centred grid does."""
    return (anchors + 1) // side


def block_start(block: int, side: int) -> int:
    """Return a block's first anchor."""
    return int(block) * side - 1


class AxisMap(NamedTuple):
    """An axis on which every `stride` input pixels become `period` output pixels."""

    stride: int
    period: int
    grid: Grid

    @classmethod
    def between(cls, input_length: int, output_length: int, grid: Grid) -> "AxisMap":
        """Map an output axis onto exactly the extent of an input axis."""
        common = math.gcd(input_length, output_length)
        return cls(input_length // common, output_length // common, grid)

    @property
    def factor(self) -> float:
        """Output pixels for each input pixel."""
        return self.period / self.stride

    @property
    def _origin(self) -> int:
        """Output pixel 0's coordinate, times twice the period."""
        return self.stride - self.period if self.grid == "centered" else 0

    def phase_offsets(self) -> tuple[float, ...]:
        """List the offsets that occur, in rising order."""
        return tuple((phase + self._origin % 2 / 2) / self.period for phase in range(self.period))

    def blocks(self, outputs: range, side: int) -> Iterator[range]:
        """Cut some output pixels where they pass from one block of input pixels to the next."""
        while outputs:
            anchor = (2 * self.stride * outputs.start + self._origin) // (2 * self.period)
            beyond = 2 * self.period * block_start(block_of(anchor, side) + 1, side)
            count = -((self._origin - beyond) // (2 * self.stride)) - outputs.start
            yield outputs[:count]
            outputs = outputs[count:]

    def centres(self, outputs: range) -> Array:
        """Return the pixel under each new centre. Ties go each way in turn, so nothing shifts."""
        positions = self.positions(outputs, 0)
        is_later = (positions.offsets == 0.5) & (np.array(outputs) % 2 == 1)
        return np.asarray(positions.source.start + positions.nearest + is_later)

    def find_cover(self, outputs: range) -> tuple[Array, Array]:
        """Return the input pixels within each output pixel, and how much of each lies there.

        Both are (outputs, taps). The amounts are whole numbers, so that equal ones compare equal.
        """
        pixel, extent = 2 * self.period, 2 * self.stride
        starts = (
            extent * np.array(outputs)[:, np.newaxis] + self._origin + self.period - self.stride
        )
        first, last = starts // pixel, (starts + extent - 1) // pixel
        pixels = first + np.arange((last - first).max() + 1)
        ends = np.minimum(pixel * (pixels + 1), starts + extent)
        return pixels, (ends - np.maximum(pixel * pixels, starts)).clip(0)

    def window(self, outputs: range, halo: int, length: int) -> slice:
        """Return the pixels around some output pixels, on an input axis of `length`."""
        first, last = (self.positions(end, halo).source for end in (outputs[:1], outputs[-1:]))
        return slice(max(first.start, 0), min(last.stop, length))

    @functools.lru_cache(maxsize=128)  # noqa: B019 (the key is three small values)
    def positions(self, outputs: range, halo: int) -> Positions:
        """Locate some output pixels, in the smallest tile that holds them."""
        scaled = 2 * self.stride * np.arange(outputs.start, outputs.stop) + self._origin
        anchors, rest = np.divmod(scaled, 2 * self.period)
        return _in_tile(anchors, rest / (2 * self.period), rest // 2, self.period, halo)
