"""Fill rectangles and boxes of the result from an image of labels."""

import math
from collections.abc import Sequence

import numpy as np

from .._basics.grid import AxisMap
from .._basics.types import Array
from .._kernels.scratch import Scratch
from .tiling import Footprint

#: Votes come from this many pixels beyond the two on either side of a position.
HALO = 4
# A surface has many more voters than an outline, and objects are often only a few planes thick.
_HALO_IN_VOLUMES = 2


class LabelPainter:
    """Paint labels. `origin` is where `planes` starts in the image that `maps` refer to.

    There are two or three maps, for the last axes of each of `planes`.
    """

    def __init__(
        self, planes: Array, origin: Sequence[int], maps: Sequence[AxisMap], size: Sequence[int]
    ) -> None:
        self._planes, self._origin, self._maps, self._size = planes, origin, maps, size

    def footprint(self, out: Array) -> Footprint:
        return Footprint(HALO + 2, bytes_per_input=32, bytes_per_output=20)

    def paint(
        self, plane: tuple[int, ...], ys: range, xs: range, target: Array, scratch: Scratch
    ) -> None:
        self.paint_box(plane, (ys, xs), target[0], scratch)

    def paint_box(
        self, index: tuple[int, ...], box: Sequence[range], target: Array, scratch: Scratch
    ) -> None:
        """Fill `target` with these output pixels of one plane or volume."""
        from .voting import Ballot, elected

        image, is_flat = self._planes[index][0], len(box) == 2
        halo = HALO if is_flat else _HALO_IN_VOLUMES
        ballots, inputs, wanted = [Ballot.flat()] * is_flat, [], []
        for axis, outputs in enumerate(box):
            # Whether a pixel's label survives depends on all of its block.
            extra = math.ceil(self._maps[axis].factor) - 1
            span = range(max(outputs.start - extra, 0), min(outputs.stop + extra, self._size[axis]))
            positions = self._maps[axis].positions(span, halo)
            ballots.append(Ballot.of(positions, halo))
            pixels = np.array(positions.source) - self._origin[axis]
            inputs.append(pixels.clip(0, image.shape[axis] - 1))
            wanted.append(slice(outputs.start - span.start, outputs.stop - span.start))

        # Labels are only compared, so those beyond 63 bits may wrap, and wrap back.
        labels = np.ascontiguousarray(image[np.ix_(*inputs)], np.int64)
        z, y, x = ballots
        result = elected(labels.reshape(-1, *labels.shape[-2:]), z, y, x, scratch)
        target[...] = (result[0] if is_flat else result)[tuple(wanted)]
