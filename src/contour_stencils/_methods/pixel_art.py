"""Enlarge pixel art: every output pixel is a copy of the input pixel under it, or of a neighbour.

As with the stencils, a contour runs where the picture varies least. At each point between four
pixels, the two diagonals are compared, and the corners that the better one passes are cut off. The
comparison and the slopes of the cuts follow the ideas of Hyllian's xBR and Zenju's xBRZ, without
their blending.

A pixel's corners are numbered 2 * (is below) + (is right).
"""

import numpy as np

from .._basics.types import Array
from .._kernels.jit import inlined, kernel
from .._kernels.scratch import Scratch
from .interface import Footprint, Piece

_HALO = 2

# How a corner is cut. A long cut reaches along a row or a column, at a slope of 1 in 2.
_NONE, _ROUND, _STRAIGHT, _ALONG_ROW, _ALONG_COLUMN = 0, 1, 2, 4, 8
_CLEAR = 3.5  # A diagonal is clearly a contour if the other varies this many times as much.
_LONG = 2.0  # A long cut is taken if the other slope varies this many times as much.


class PixelArtPainter:
    """Paint each pixel with its corners cut."""

    def __init__(self, piece: Piece) -> None:
        self._planes, self._origin, self._maps, _, self._has_alpha = piece

    def footprint(self, out: Array) -> Footprint:
        channels = self._planes.shape[-3]
        return Footprint(_HALO + 2, 24 * channels + 12, 8 + channels * out.itemsize)

    def paint(
        self, plane: tuple[int, ...], ys: range, xs: range, target: Array, scratch: Scratch
    ) -> None:

        image, inputs, places = self._planes[plane], [], []
        for axis, outputs in enumerate((ys, xs)):
            positions = self._maps[axis].positions(outputs, _HALO)
            pixels = np.array(positions.source) - self._origin[axis]
            inputs.append(pixels.clip(0, image.shape[1 + axis] - 1))
            nearest = positions.nearest
            places += [nearest, positions.offsets - (nearest - positions.anchors)]
        tile = image[:, inputs[0][:, np.newaxis], inputs[1]]
        colours = np.nan_to_num(np.moveaxis(tile, 0, -1).astype(float, order="C"), nan=-1e300)
        # All transparent pixels count as one colour, which is far from any other.
        if self._has_alpha:
            colours[..., :-1] *= colours[..., -1:] > 0
            colours[..., -1] *= 2
        cuts = scratch.array("cuts", (*colours.shape[:2], 4), np.uint8)
        sources = scratch.array("sources", target.shape[1:], np.intp)
        _cut_corners(colours, cuts)
        rows, downs, columns, acrosses = places
        _choose(colours, cuts, rows, downs, columns, acrosses, sources)
        for channel, out in zip(tile, target, strict=True):
            out[...] = channel.ravel()[sources]


@kernel
def _distance(colours: Array, y: int, x: int, other_y: int, other_x: int) -> float:
    total = 0.0
    for channel in range(colours.shape[2]):
        total += abs(colours[y, x, channel] - colours[other_y, other_x, channel])
    return total


@inlined
def _contour(colours: Array, y: int, x: int, dy: int, dx: int) -> int:
    """Return 0 if no contour passes a pixel's corner, 1 if one does, and 2 if it clearly does."""
    if not (_distance(colours, y, x, y + dy, x) and _distance(colours, y, x, y, x + dx)):
        return 0
    joined = _distance(colours, y + dy, x, y, x + dx)
    severed = _distance(colours, y, x, y + dy, x + dx)
    passing = 4 * joined + _distance(colours, y, x, y - dy, x + dx)
    passing += _distance(colours, y, x, y + dy, x - dx)
    passing += _distance(colours, y + dy, x + dx, y, x + 2 * dx)
    passing += _distance(colours, y + dy, x + dx, y + 2 * dy, x)
    crossing = 4 * severed + _distance(colours, y + dy, x, y, x - dx)
    crossing += _distance(colours, y + dy, x, y + 2 * dy, x + dx)
    crossing += _distance(colours, y, x + dx, y - dy, x)
    crossing += _distance(colours, y, x + dx, y + dy, x + 2 * dx)
    if _CLEAR * passing < crossing:
        return 2
    is_dither = not (joined or severed)
    return int(passing < crossing and not is_dither)


@kernel
def _cut(colours: Array, y: int, x: int, dy: int, dx: int) -> int:
    contour = _contour(colours, y, x, dy, dx)
    if not contour:
        return _NONE
    # The two pixels that go on from this one, along the contour.
    goes_down = not _distance(colours, y, x, y + dy, x - dx)
    goes_across = not _distance(colours, y, x, y - dy, x + dx)
    if contour == 1:
        # A lone pixel, or the end of a line, would be whittled away from two sides.
        if not goes_down and _contour(colours, y, x, -dy, dx):
            return _ROUND
        if not goes_across and _contour(colours, y, x, dy, -dx):
            return _ROUND
        around = _distance(colours, y + dy, x - dx, y + dy, x)
        around += _distance(colours, y + dy, x, y + dy, x + dx)
        around += _distance(colours, y + dy, x + dx, y, x + dx)
        # The pixels around form a true corner.
        if not around + _distance(colours, y, x + dx, y - dy, x + dx):
            return _ROUND
    flat = _distance(colours, y, x + dx, y + dy, x - dx)
    steep = _distance(colours, y + dy, x, y - dy, x + dx)
    cut = _STRAIGHT
    if _LONG * flat <= steep and not goes_down and _distance(colours, y, x - dx, y + dy, x - dx):
        cut |= _ALONG_ROW
    if _LONG * steep <= flat and not goes_across and _distance(colours, y - dy, x, y - dy, x + dx):
        cut |= _ALONG_COLUMN
    return cut


@kernel
def _cut_corners(colours: Array, cuts: Array) -> None:
    """Decide on each corner of each pixel of (rows, columns, channels), but for the outer two."""
    for y in range(2, colours.shape[0] - 2):
        for x in range(2, colours.shape[1] - 2):
            for corner in range(4):
                cuts[y, x, corner] = _cut(colours, y, x, (corner & 2) - 1, 2 * (corner & 1) - 1)


@inlined
def _beyond(cut: int, down: float, across: float) -> float:
    """Return a number that is positive past a cut, for a place towards that corner."""
    if cut == _ROUND:
        return down * down + across * across - 0.3 if min(down, across) > 0 else -1.0
    beyond = down + across - 0.5
    if cut & _ALONG_ROW:
        beyond = max(beyond, down + across / 2 - 0.25)
    if cut & _ALONG_COLUMN:
        beyond = max(beyond, across + down / 2 - 0.25)
    return beyond


@kernel
def _choose(
    colours: Array,
    cuts: Array,
    rows: Array,
    downs: Array,
    columns: Array,
    acrosses: Array,
    out: Array,
) -> None:
    """Give each output a flat index, from the pixel under it and its place in that pixel."""
    for row in range(len(rows)):
        for column in range(len(columns)):
            y, x = source_y, source_x = rows[row], columns[column]
            farthest = 0.0
            for corner in range(4):
                if cuts[y, x, corner] == _NONE:
                    continue
                dy, dx = (corner & 2) - 1, 2 * (corner & 1) - 1
                beyond = _beyond(cuts[y, x, corner], dy * downs[row], dx * acrosses[column])
                if beyond < -1e-9:
                    continue
                below, beside = (
                    _distance(colours, y, x, y + dy, x),
                    _distance(colours, y, x, y, x + dx),
                )
                new_y, new_x = (y + dy, x) if below < beside else (y, x + dx)
                # What lies on a cut goes to the darker side, or a straight edge would be ragged.
                # Where two cuts overlap, the deeper one counts.
                is_darker = _weight(colours, new_y, new_x) > _weight(colours, source_y, source_x)
                if beyond > farthest + 1e-9 or (beyond > farthest - 1e-9 and is_darker):
                    source_y, source_x, farthest = new_y, new_x, beyond
            out[row, column] = source_y * colours.shape[1] + source_x


@inlined
def _weight(colours: Array, y: int, x: int) -> float:
    """Rank colours from light to dark. A fourth channel is opacity, which outweighs the rest."""
    total = 0.0
    for channel in range(colours.shape[2]):
        total += colours[y, x, channel] * (2 if channel == 3 else -1)
    return total
