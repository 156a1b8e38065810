"""Where a padded tile lies on a plane, whose edge pixels repeat or are mirrored beyond its ends."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .._basics.types import Array


class Placement(NamedTuple):
    """Where a tile's values come from, as views of (channels, rows, columns)."""

    # The part of the plane that is read; at least its nearest pixel.
    window: tuple[slice, slice, slice]
    inner: Array  # where that part goes in the tile
    edges: list[tuple[Array, Array]]  # each part that lies outside, and what it is a copy of

    @classmethod
    def of(
        cls, tile: Array, corner: Sequence[int], shape: Sequence[int], mirrors: bool = False
    ) -> "Placement":
        """Put a tile's first pixel at `corner` on a plane of `shape`.

        If it `mirrors`, as much of the tile as lies outside must lie inside, or else all the plane.
        """
        (rows, ys), (columns, xs) = map(_overlap, corner, tile.shape[1:], shape)
        across, down = _edges(xs, tile.shape[2], mirrors), _edges(ys, tile.shape[1], mirrors)
        edges = [(tile[:, ys, outside], tile[:, ys, inside]) for outside, inside in across]
        edges += [(tile[:, outside], tile[:, inside]) for outside, inside in down]
        return cls((slice(None), rows, columns), tile[:, ys, xs], edges)

    def repeat_edges(self) -> None:
        """Fill the rest of the tile, once `inner` is filled."""
        for outside, line in self.edges:
            outside[...] = line


def _edges(inner: slice, length: int, mirrors: bool) -> Iterator[tuple[slice, slice]]:
    """Yield the parts of an axis outside `inner`, each with an earlier part to copy it from."""
    start, stop = inner.start, inner.stop
    # A short plane is mirrored again and again.
    most = stop - start if mirrors else length
    while count := min(start, most):
        source = slice(start + count - 1, start - 1, -1) if mirrors else slice(start, start + 1)
        yield slice(start - count, start), source
        start -= count
    while count := min(length - stop, most):
        end = stop - 1 - (count if mirrors else 1)
        yield slice(stop, stop + count), slice(stop - 1, end if end >= 0 else None, -1)
        stop += count


def _overlap(start: int, length: int, plane_length: int) -> tuple[slice, slice]:
    """Return matching slices of the plane and the tile."""
    first = min(max(start, 0), plane_length - 1)
    count = max(min(start + length, plane_length) - first, 1)
    inside = min(max(first - start, 0), length - 1)
    return slice(first, first + count), slice(inside, inside + count)
