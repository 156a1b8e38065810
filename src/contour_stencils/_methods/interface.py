"""What a method is given, and what it must provide."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._basics.grid import AxisMap, Positions
from .._basics.types import Array
from .._kernels.recipe import Recipe
from .._kernels.scratch import Scratch

#: Colours are compared as luma and two colour differences.
YPBPR = np.array(
    [[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]], np.float32
)
#: No tile is wider, halo included, so kernels may use buffers with a fixed pitch.
WIDEST_TILE = 1088
#: Labels and pixel art need this many pixels beyond the two on either side of a position.
COPYING_HALO = 4


class Tile(NamedTuple):
    """A padded piece of one plane.

    Values are NaN only deep inside a missing region, where they may spread as far as the
    halo in their own channel.
    """

    values: Array  # (channels, height, width), C-ordered, float32 or float64
    scales: Array  # for each channel, what makes its intensities span 1
    is_colour: bool  # the first three channels are red, green and blue
    is_whole: bool = False  # the values are integers, and their steps fit an int16

    def inset(self, count: int, name: str, scratch: Scratch) -> "Tile":
        """Copy the tile without `count` pixels of its border into the scratch buffer `name`."""
        _, height, width = self.values.shape
        inner = self.values[:, count : height - count, count : width - count]
        values = scratch.array(name, inner.shape, inner.dtype)
        values[...] = inner
        return self._replace(values=values)


class Rendering(NamedTuple):
    """The work for one tile, settled for whatever values it will hold."""

    values: Array  # where to put the tile, less the part of its border that is not needed
    recipe: Recipe


class Renderer(NamedTuple):
    """A way to turn a padded tile into values at positions."""

    #: Fills an array of the tile's dtype, given the tile, rows, columns, that array and scratch.
    render: Callable[[Tile, Positions, Positions, Array, Scratch], None]
    #: The most scratch that it takes for each value of the tile.
    bytes_per_value: int
    #: If not 0, it works on whole squares of this many input pixels; see `block_of`.
    block: int = 0
    #: Whether each channel gets its own weights, with which premultiplied colours would change.
    keeps_channels_apart: bool = False
    #: A renderer with this function can also round to ``uint8`` or ``uint16``. The function reads
    #: no value.
    prepare: Callable[[Tile, Positions, Positions, np.dtype[Any], Scratch], Rendering] | None = None
    #: Whether it keeps the light, and stays between the pixels around. The image is then mirrored
    #: at its border, so that no light crosses that, and alpha needs no mending afterwards.
    is_bounded: bool = False
    #: The most scratch for each pixel of the tile that the channels use one after another.
    bytes_per_pixel: int = 0

    def count_bytes(self, channels: int) -> int:
        """Return the most scratch that it takes for each pixel of a tile."""
        return channels * self.bytes_per_value + self.bytes_per_pixel


def copy_pixels(
    tile: Tile, rows: Positions, columns: Positions, out: Array, scratch: Scratch
) -> None:
    """Render the input's own grid."""
    top, left = rows.anchors[0], columns.anchors[0]
    out[...] = tile.values[:, top : top + out.shape[1], left : left + out.shape[2]]


class MethodPlan(Protocol):
    """A method with its parameters fixed. It never changes, so threads share it."""

    #: Pixels needed beyond the two on either side of a position.
    halo: int

    def grid_renderer(self, rows: AxisMap, columns: AxisMap, is_fast: bool) -> Renderer:
        """Prepare to fill (channels, rows, columns) on one output grid.

        If it `is_fast`, it may use 16-bit arithmetic: no value is missing or far out.
        """

    def point_renderer(self) -> Renderer:
        """Prepare to fill (channels, points) at pairs of positions."""


class Footprint(NamedTuple):
    """What one tile needs."""

    halo: int
    bytes_per_input: int  # for each pixel of the padded tile, over all its channels
    bytes_per_output: int
    block: int = 0  # If not 0, tiles are best cut at the multiples of this many input pixels.
    likes_bands: bool = False  # Its kernels are so quick that only wide tiles repay their calls.


class Painter(Protocol):
    """One image and one output grid. Threads share it."""

    def footprint(self, out: Array) -> Footprint:
        """Bound the memory that a tile of `out` needs."""

    def paint(
        self, plane: tuple[int, ...], ys: range, xs: range, target: Array, scratch: Scratch
    ) -> None:
        """Fill (channels, rows, columns) with these output pixels of one plane."""


class Piece(NamedTuple):
    """Some of an image in its own dtype, and the whole result's grid, for a method that copies."""

    planes: Array  # (*stack, channels, *the enlarged axes)
    origin: Sequence[int]  # where it starts in the whole image, along those axes
    maps: Sequence[AxisMap]
    size: Sequence[int]  # of the whole result
    has_alpha: bool
