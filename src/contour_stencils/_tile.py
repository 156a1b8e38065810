"""What a method is given, and what it must provide."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeAlias

from ._grid import AxisMap, Positions
from ._scratch import Scratch
from ._types import Array


class Tile(NamedTuple):
    """A padded piece of one plane.

    Values are NaN only deep inside a missing region, where they may spread as far as the
    halo in their own channel.
    """

    values: Array  # (channels, height, width), C-ordered, float32 or float64
    scales: Array  # for each channel, what makes its intensities span 1
    is_colour: bool  # the first three channels are red, green and blue


#: Fills (channels, rows, columns), of the tile's dtype, with the values at those positions.
Renderer: TypeAlias = Callable[[Tile, Positions, Positions, Array, Scratch], None]


class Plan(Protocol):
    """A method with its parameters fixed. It never changes, so threads share it."""

    #: Pixels needed beyond the two on either side of a position.
    halo: int

    def renderer(self, rows: AxisMap, columns: AxisMap) -> Renderer:
        """Prepare for one output grid."""

    def sample(
        self, tile: Tile, rows: Positions, columns: Positions, out: Array, scratch: Scratch
    ) -> None:
        """Fill (channels, points) with the values at pairs of positions."""
