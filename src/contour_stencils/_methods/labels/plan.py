"""Fill rectangles and boxes of the result from an image of labels."""

import math
from collections.abc import Sequence

import numpy as np

from ..._basics.types import Array
from ..._kernels.scratch import Scratch
from ..interface import CopyingPlan, Footprint, Piece

# A surface has many more voters than an outline, and objects are often only a few planes thick.
_HALO_IN_VOLUMES = 2


class LabelPlan(CopyingPlan):
    """The values are the IDs of objects."""

    def painter(self, piece: Piece) -> "LabelPainter":
        return LabelPainter(piece)


class LabelPainter:
    """Paint the labels of planes or of volumes."""

    def __init__(self, piece: Piece) -> None:
        self._planes, self._origin, self._maps, self._size, _ = piece

    def footprint(self, out: Array) -> Footprint:
        return Footprint(LabelPlan.halo + 2, bytes_per_input=32, bytes_per_output=20)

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
        halo = LabelPlan.halo if is_flat else _HALO_IN_VOLUMES
        ballots = [Ballot.flat()] if is_flat else []
        inputs, wanted = [], []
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
