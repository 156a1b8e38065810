"""Read a fine grid of samples at any positions."""

import numpy as np

from ..._basics.types import Array
from ..._kernels.jit import inlined, kernel
from ..._kernels.scratch import Scratch
from ..._kernels.separable import LANES, filter_step
from ..._kernels.taps import Filter, Taps


def taps_at(anchors: Array, offsets: Array, scale: int, filter: Filter, origin: int = 0) -> Taps:
    """Locate positions on a grid `scale` times finer, which starts at its sample `origin`."""
    whole = np.minimum(np.floor(offsets * scale), scale - 1)
    fine_anchors = anchors * scale + whole.astype(np.intp) - origin
    return Taps.of(fine_anchors, offsets * scale - whole, filter)


def resample(fine: Array, rows: Taps, columns: Taps, out: Array, scratch: Scratch) -> None:
    """Fill (channels, rows, columns) or (channels, points) from `fine`. Both are C-ordered.

    Points take a filter of four taps.
    """
    rows.span(fine.shape[1])
    columns.span(fine.shape[2])
    if out.ndim == 2:
        _at_points(fine, *rows, *columns, out)
    elif rows.are_samples and columns.are_samples:
        top, left = rows.places[0, 0], columns.places[0, 0]
        out[...] = fine[:, top : top + out.shape[1], left : left + out.shape[2]]
    else:
        source, target = _widened(fine), _widened(out)
        for plane, result in zip(source, target, strict=True):
            filter_step(plane, rows, columns, 1, result, scratch)()
        if target is not out:
            out[...] = target[..., : out.shape[2]]


def _widened(planes: Array) -> Array:
    """Return planes whose rows are long enough for the filter's kernel."""
    missing = LANES - planes.shape[2]
    return np.pad(planes, [(0, 0), (0, 0), (0, missing)]) if missing > 0 else planes


@inlined
def _mix(a: float, b: float, c: float, d: float, weights: tuple[float, float, float]) -> float:
    return b + ((a - b) * weights[0] + (c - b) * weights[1] + (d - b) * weights[2])


@kernel
def _at_points(
    fine: Array, ys: Array, row_weights: Array, xs: Array, column_weights: Array, out: Array
) -> None:
    for channel in range(len(fine)):
        for i in range(len(xs)):
            p = fine[channel, ys[i, 0] - 1 :, xs[i, 0] - 1 :]
            down = row_weights[i, 0], row_weights[i, 1], row_weights[i, 2]
            out[channel, i] = _mix(
                _mix(p[0, 0], p[1, 0], p[2, 0], p[3, 0], down),
                _mix(p[0, 1], p[1, 1], p[2, 1], p[3, 1], down),
                _mix(p[0, 2], p[1, 2], p[2, 2], p[3, 2], down),
                _mix(p[0, 3], p[1, 3], p[2, 3], p[3, 3], down),
                (column_weights[i, 0], column_weights[i, 1], column_weights[i, 2]),
            )
