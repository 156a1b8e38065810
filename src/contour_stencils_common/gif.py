"""Encode the frames of a GIF so that what stands still stays still.

A frame draws only the pixels that have changed, in a palette of its own. Pillow and FFmpeg would
choose new colours for every pixel of every frame, which flickers and takes many times the bytes.

A colour is four bytes of RGBA that are seen as one number. It is opaque, or else 0.
"""

import struct
from typing import NamedTuple

import numpy as np
from PIL import GifImagePlugin, Image

from contour_stencils.internal import Array

from .sizes import Size

_MOST_COLOURS = 255  # The index 0 is for transparency.
# Making a pixel transparent clears a whole rectangle. Its still pixels are then drawn again in
# their old colours, which must leave room for new ones.
_MOST_NEW_BESIDE_TRANSPARENCY, _MOST_RESTORED = 192, 224
_LEAVE, _CLEAR = 1, 2  # what becomes of a frame's rectangle before the next is drawn
_SAMPLED_COLOURS, _REFINEMENTS, _COLOURS_AT_ONCE = 2**13, 3, 2**11


class _Drawing(NamedTuple):
    indices: Array  # for the whole picture, with 0 where nothing is drawn
    palette: Array
    milliseconds: float


class GifEncoder:
    """Turn pictures into a GIF's bytes, but for its last byte, a semicolon."""

    def __init__(self, size: Size, loops: int | None = None) -> None:
        self._header = b"GIF89a" + struct.pack("<HHBBB6x", *size, 0xF0, 0, 0)
        if loops is not None:
            self._header += b"!\xff\x0bNETSCAPE2.0\3\1" + struct.pack("<Hx", loops)
        self._wanted = np.zeros(size[::-1], np.uint32)  # the latest picture
        self._shown = self._wanted.copy()  # what a player shows for it
        self._held: _Drawing | None = None

    def encode(self, picture: Array | None, milliseconds: float = 0) -> bytes:
        """Take a picture in RGBA, or None at the end, and return the frame before it, if any."""
        wanted = self._wanted if picture is None else _pack(picture)
        is_cleared = np.zeros(wanted.shape, bool)
        data = b""
        if self._held:
            is_vanishing = (self._shown != 0) & (wanted == 0)
            box = _find_box((self._held.indices != 0) | is_vanishing | bool(self._header))
            is_cleared[box] = clears = is_vanishing.any()
            data = self._header + _encode_frame(self._held, box, _CLEAR if clears else _LEAVE)
            self._header, self._held = b"", None
        if picture is not None:
            self._held = _Drawing(*self._draw(wanted, is_cleared), milliseconds)
        return data

    def _draw(self, wanted: Array, is_cleared: Array) -> tuple[Array, Array]:
        """Return the indices and the palette that turn what is shown into a new picture."""
        is_new = wanted != self._wanted
        is_drawn = (is_new | is_cleared) & (wanted != 0)
        aims = np.where(is_new, wanted, self._shown)[is_drawn]
        most_new = _MOST_COLOURS if wanted.all() else _MOST_NEW_BESIDE_TRANSPARENCY
        chosen, palette = _index_colours(aims, aims[~is_new[is_drawn]], most_new)

        # A pixel that noise has changed keeps its colour, unless the new one is clearly nearer.
        self._shown[is_cleared] = 0
        old, new = self._shown[is_drawn], palette[chosen]
        is_better = (old == 0) | (2 * _measure_error(new, aims) < _measure_error(old, aims))
        self._shown[is_drawn], self._wanted = np.where(is_better, new, old), wanted
        indices = np.zeros(wanted.shape, np.uint8)
        indices[is_drawn] = chosen * is_better
        return indices, palette


def index_picture(picture: Array) -> tuple[Array, Array]:
    """Return the indices of one picture in RGBA, and their palette of 256 colours in RGBA."""
    colours = _pack(picture)
    indices, is_visible = np.zeros(colours.shape, np.uint8), colours != 0
    indices[is_visible], palette = _index_colours(colours[is_visible], colours[:0], _MOST_COLOURS)
    return indices, _unpack(np.pad(palette, (0, 256 - len(palette))))


def _index_colours(pixels: Array, restored: Array, most_new: int) -> tuple[Array, Array]:
    """Return an index for each pixel, and a palette that has the commonest `restored` colours."""
    colours, places, counts = np.unique(pixels, return_inverse=True, return_counts=True)
    palette = colours
    if len(colours) > _MOST_COLOURS:
        old, uses = np.unique(restored, return_counts=True)
        old = old[np.argsort(-uses, kind="stable")[:_MOST_RESTORED]]
        is_other = ~np.isin(colours, old)
        room = min(_MOST_COLOURS - len(old), most_new)
        palette = np.concatenate([old, _choose_colours(colours[is_other], counts[is_other], room)])
        places = _find_nearest(_to_points(colours), _to_points(palette))[places]
    return (places + 1).astype(np.uint8), np.pad(palette, (1, 0))


def _choose_colours(colours: Array, counts: Array, room: int) -> Array:
    """Spread some colours over all that occur, and move each to the mean of those it stands for."""
    step = -(-len(colours) // _SAMPLED_COLOURS)
    points, weights = _to_points(colours[::step]), counts[::step]
    sample = Image.fromarray(points.astype(np.uint8)[np.newaxis])
    spread = sample.quantize(room, Image.Quantize.MAXCOVERAGE).getpalette() or []
    centres = np.array(spread, np.float32).reshape(-1, 3)[:room]
    for _ in range(_REFINEMENTS):
        nearest = _find_nearest(points, centres)
        sums = np.column_stack([np.bincount(nearest, weights * each) for each in points.T])
        totals = np.bincount(nearest, weights)[:, np.newaxis]
        is_used = totals[:, 0] > 0
        centres = np.rint(sums[is_used] / totals[is_used]).astype(np.float32)
    return _pack(np.pad(centres.astype(np.uint8), [(0, 0), (0, 1)], constant_values=255))


def _find_nearest(points: Array, centres: Array) -> Array:
    """Return the nearest centre of each point. Single precision is exact for these numbers."""
    halves = (centres**2).sum(axis=1) / 2
    pieces = np.array_split(points, -(-len(points) // _COLOURS_AT_ONCE))
    return np.concatenate([(halves - piece @ centres.T).argmin(axis=1) for piece in pieces])


def _measure_error(first: Array, second: Array) -> Array:
    differences = _unpack(first).astype(np.float32) - _unpack(second)
    return np.asarray(np.einsum("ij,ij->i", differences, differences))


def _pack(rgba: Array) -> Array:
    solid = np.array(rgba, order="C")
    solid[..., 3] = 255
    return np.asarray(solid.view(np.uint32)[..., 0] * (rgba[..., 3] > 127))


def _unpack(colours: Array) -> Array:
    return np.ascontiguousarray(colours).view(np.uint8).reshape(-1, 4)


def _to_points(colours: Array) -> Array:
    return _unpack(colours)[:, :3].astype(np.float32)


def _find_box(is_inside: Array) -> tuple[slice, slice]:
    """Return the rectangle around some pixels, or the first pixel if there are none."""
    rows, columns = (np.flatnonzero(is_inside.any(axis)).tolist() or [0] for axis in (1, 0))
    return slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)


def _encode_frame(drawing: _Drawing, box: tuple[slice, slice], disposal: int) -> bytes:
    image = Image.fromarray(drawing.indices[box])
    image.putpalette(_unpack(drawing.palette)[:, :3].tobytes())
    pieces = GifImagePlugin.getdata(
        image,
        (box[1].start, box[0].start),
        include_color_table=True,
        transparency=0,
        disposal=disposal,
        duration=drawing.milliseconds,
    )
    return b"".join(pieces)
