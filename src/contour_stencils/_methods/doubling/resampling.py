"""Read a fine grid of samples at any positions, with a linear or a cubic filter."""

from typing import NamedTuple

import numpy as np

from ..._basics.grid import Positions
from ..._basics.types import Array
from ..._kernels.jit import inlined, kernel
from ..._kernels.scratch import Scratch

#: Samples that are read beyond the two on either side of a position.
REACH = 1


class Taps(NamedTuple):
    """Along one axis, the sample at or before each position, and the weights of its neighbours.

    The weights are for the differences of the samples at −1, +1 and +2 from that one, so flat
    stays exactly flat.
    """

    anchors: Array
    weights: Array  # (3, positions)

    @property
    def is_in_step(self) -> bool:
        """Whether each position is one sample after the last."""
        return bool((np.diff(self.anchors) == 1).all())

    @property
    def are_samples(self) -> bool:
        """Whether the positions are just a run of the samples."""
        return self.is_in_step and not self.weights.any()

    @classmethod
    def of(cls, anchors: Array, offsets: Array, scale: int, origin: int, is_cubic: bool) -> "Taps":
        """Locate positions on a grid `scale` times finer, which starts at its sample `origin`."""
        whole = np.minimum(np.floor(offsets * scale), scale - 1)
        t = offsets * scale - whole
        weights = np.zeros((3, len(t)), np.float32)
        if is_cubic:  # Keys's, with a = −1/2.
            weights[:] = -t * (1 - t) ** 2 / 2, t * (1 + t * (4 - 3 * t)) / 2, t * t * (t - 1) / 2
        else:
            weights[1] = t
        return cls(anchors * scale + whole.astype(np.intp) - origin, weights)

    @classmethod
    def at(cls, positions: Positions, scale: int, origin: int, is_cubic: bool) -> "Taps":
        """Do the same for all positions along one axis of a tile."""
        return cls.of(positions.anchors, positions.offsets, scale, origin, is_cubic)


def resample(fine: Array, rows: Taps, columns: Taps, out: Array, scratch: Scratch) -> None:
    """Fill (channels, rows, columns) or (channels, points) from a C-ordered `fine`."""
    for taps, length in zip((rows, columns), fine.shape[1:], strict=True):
        if not REACH <= taps.anchors.min() <= taps.anchors.max() < length - 1 - REACH:
            raise IndexError("a position lies outside its tile")
    if out.ndim == 2:
        _at_points(fine, *rows, *columns, out)
    elif rows.are_samples and columns.are_samples:
        out[...] = fine[:, rows.anchors[0] :, columns.anchors[0] :][
            :, : out.shape[1], : out.shape[2]
        ]
    else:
        line = scratch.array("resampled line", fine.shape[2:], fine.dtype)
        _on_grid(fine, *rows, *columns, columns.is_in_step, line, out)


@inlined
def _mix(a: float, b: float, c: float, d: float, weights: tuple[float, float, float]) -> float:
    return b + ((a - b) * weights[0] + (c - b) * weights[1] + (d - b) * weights[2])


@kernel
def _on_grid(
    fine: Array,
    ys: Array,
    row_weights: Array,
    xs: Array,
    column_weights: Array,
    is_in_step: bool,
    line: Array,
    out: Array,
) -> None:
    first, second, third = column_weights[0], column_weights[1], column_weights[2]
    for channel in range(len(fine)):
        for j in range(len(ys)):
            y, target = ys[j], out[channel, j]
            a, b = fine[channel, y - 1], fine[channel, y]
            c, d = fine[channel, y + 1], fine[channel, y + 2]
            weights = row_weights[0, j], row_weights[1, j], row_weights[2, j]
            for i in range(len(line)):
                line[i] = _mix(a[i], b[i], c[i], d[i], weights)
            if is_in_step:  # The same sums, in a form that the compiler vectorises.
                a = line[xs[0] - 1 :]
                for i in range(len(xs)):
                    weights = first[i], second[i], third[i]
                    target[i] = _mix(a[i], a[i + 1], a[i + 2], a[i + 3], weights)
            else:
                for i in range(len(xs)):
                    x, weights = xs[i], (first[i], second[i], third[i])
                    target[i] = _mix(line[x - 1], line[x], line[x + 1], line[x + 2], weights)


@kernel
def _at_points(
    fine: Array, ys: Array, row_weights: Array, xs: Array, column_weights: Array, out: Array
) -> None:
    for channel in range(len(fine)):
        for i in range(len(xs)):
            p = fine[channel, ys[i] - 1 :, xs[i] - 1 :]
            down = row_weights[0, i], row_weights[1, i], row_weights[2, i]
            out[channel, i] = _mix(
                _mix(p[0, 0], p[1, 0], p[2, 0], p[3, 0], down),
                _mix(p[0, 1], p[1, 1], p[2, 1], p[3, 1], down),
                _mix(p[0, 2], p[1, 2], p[2, 2], p[3, 2], down),
                _mix(p[0, 3], p[1, 3], p[2, 3], p[3, 3], down),
                (column_weights[0, i], column_weights[1, i], column_weights[2, i]),
            )
