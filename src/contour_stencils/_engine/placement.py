"""Where a padded tile lies on a plane, whose edge pixels repeat beyond its ends."""

from collections.abc import Sequence
from typing import NamedTuple

from .._basics.types import Array


class Placement(NamedTuple):
    """Views of one tile's (channels, rows, columns)."""

    window: tuple[slice, slice, slice]  # of the plane; at least its nearest pixel
    inner: Array  # where that goes
    edges: list[tuple[Array, Array]]  # each part that lies outside, and the line that it repeats

    @classmethod
    def of(cls, tile: Array, corner: Sequence[int], shape: Sequence[int]) -> "Placement":
        """Put a tile's first pixel at `corner` on a plane of `shape`."""
        (rows, ys), (columns, xs) = map(_overlap, corner, tile.shape[1:], shape)
        edges = [
            (tile[:, ys, : xs.start], tile[:, ys, xs.start : xs.start + 1]),
            (tile[:, ys, xs.stop :], tile[:, ys, xs.stop - 1 : xs.stop]),
            (tile[:, : ys.start], tile[:, ys.start : ys.start + 1]),
            (tile[:, ys.stop :], tile[:, ys.stop - 1 : ys.stop]),
        ]
        window = (slice(None), rows, columns)
        return cls(window, tile[:, ys, xs], [edge for edge in edges if edge[0].size])

    def repeat_edges(self) -> None:
        """Fill the rest of the tile, once `inner` is filled."""
        for outside, line in self.edges:
            outside[...] = line


def _overlap(start: int, length: int, plane_length: int) -> tuple[slice, slice]:
    """Return matching slices of the plane and the tile."""
    first = min(max(start, 0), plane_length - 1)
    count = max(min(start + length, plane_length) - first, 1)
    inside = min(max(first - start, 0), length - 1)
    return slice(first, first + count), slice(inside, inside + count)
