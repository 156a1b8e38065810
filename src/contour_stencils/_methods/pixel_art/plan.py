"""Fill rectangles of the result from pixel art."""

import numpy as np

from ..._basics.types import Array
from ..._kernels.scratch import Scratch
from ..interface import CopyingPlan, Footprint, Piece

_HALO = 2


class PixelArtPlan(CopyingPlan):
    """The values are the few colours of a drawing."""

    def painter(self, piece: Piece) -> "PixelArtPainter":
        return PixelArtPainter(piece)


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
        from .corners import choose, cut_corners

        image, inputs, places = self._planes[plane], [], []
        for axis, outputs in enumerate((ys, xs)):
            positions = self._maps[axis].positions(outputs, _HALO)
            pixels = np.array(positions.source) - self._origin[axis]
            inputs.append(pixels.clip(0, image.shape[1 + axis] - 1))
            nearest = positions.nearest
            places += [nearest, positions.offsets - (nearest - positions.anchors)]
        tile = image[:, inputs[0][:, np.newaxis], inputs[1]]
        colours = np.nan_to_num(np.moveaxis(tile, 0, -1).astype(float, order="C"), nan=-1e300)
        if self._has_alpha:  # All that is hidden is alike, and far from any colour.
            colours[..., :-1] *= colours[..., -1:] > 0
            colours[..., -1] *= 2
        cuts = scratch.array("cuts", (*colours.shape[:2], 4), np.uint8)
        sources = scratch.array("sources", target.shape[1:], np.intp)
        cut_corners(colours, cuts)
        rows, downs, columns, acrosses = places
        choose(colours, cuts, rows, downs, columns, acrosses, sources)
        for channel, out in zip(tile, target, strict=True):
            out[...] = channel.ravel()[sources]
