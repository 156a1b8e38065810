"""Enlarge pixel art: every output pixel is a copy of the input pixel under it, or of a neighbour.

As with the stencils, a contour runs where the picture varies least. At each point between four
pixels, the two diagonals are compared, and the corners that the better one passes are cut off. The
comparison and the slopes of the cuts follow the ideas of Hyllian's xBR and Zenju's xBRZ, without
their blending.
"""

from collections.abc import Sequence

import numpy as np

from .._basics.grid import AxisMap
from .._basics.types import Array
from .._kernels.scratch import Scratch
from .tiling import Footprint

_HALO = 2


class SpritePainter:
    """Paint pixel art. `origin` is where `planes` starts in the image that `maps` refer to."""

    def __init__(
        self, planes: Array, origin: Sequence[int], maps: Sequence[AxisMap], has_alpha: bool
    ) -> None:
        self._planes, self._origin, self._maps, self._has_alpha = planes, origin, maps, has_alpha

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
