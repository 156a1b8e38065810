"""Enlarge a label image: every output pixel takes one of the four labels around it.

The input pixels nearby vote among those four, which smooths the staircase out of an outline.
"""

import math

import numpy as np

from .._basics.grid import AxisMap, Positions
from .._basics.types import Array
from .._kernels.jit import inlined, kernel
from .._kernels.scratch import Scratch
from .tiling import Footprint

#: Votes come from this many pixels beyond the two on either side of a position.
HALO = 4
_SPREAD = 2.2  # In input pixels. A wider vote is smoother, and rounds corners more.
# A pixel whose label leads by less than this at its own centre, as in a speck or a thin line,
# gets an extra vote in proportion. The gain lets a lone pixel keep about its area.
_SAFE_LEAD, _GAIN = 0.1, 2.0


class LabelPainter:
    """Paint labels. `origin` is where `planes` starts in the image that `maps` refer to."""

    def __init__(
        self,
        planes: Array,
        origin: tuple[int, int],
        maps: tuple[AxisMap, AxisMap],
        size: tuple[int, int],
    ) -> None:
        self._planes, self._origin, self._maps, self._size = planes, origin, maps, size

    def footprint(self, out: Array) -> Footprint:
        return Footprint(HALO + 2, bytes_per_input=32, bytes_per_output=12)

    def paint(
        self, plane: tuple[int, ...], ys: range, xs: range, target: Array, scratch: Scratch
    ) -> None:
        image = self._planes[plane][0]
        spans, ballots, inputs = [], [], []
        for axis, outputs in enumerate((ys, xs)):
            # Whether a pixel's label survives depends on all of its block.
            extra = math.ceil(self._maps[axis].factor) - 1
            span = range(max(outputs.start - extra, 0), min(outputs.stop + extra, self._size[axis]))
            positions = self._maps[axis].positions(span, HALO)
            spans.append(span)
            ballots.append(_ballot(positions))
            pixels = np.array(positions.source) - self._origin[axis]
            inputs.append(pixels.clip(0, image.shape[axis] - 1))

        # Labels are only compared, so those beyond 63 bits may wrap, and wrap back.
        labels = np.ascontiguousarray(image[np.ix_(*inputs)], np.int64)
        extra_votes = scratch.array("extra votes", labels.shape, float)
        is_kept = scratch.array("is kept", labels.shape, bool)
        result = scratch.array("result", (len(spans[0]), len(spans[1])), np.int64)
        _protect(labels, _weights(np.zeros(1))[0, :-1], extra_votes)
        _elect(labels, extra_votes, *ballots[0][:4], *ballots[1][:4], is_kept, result)
        _restore(labels, is_kept, ballots[0][4], ballots[1][4], result)
        top, left = ys.start - spans[0].start, xs.start - spans[1].start
        target[0] = result[top : top + len(ys), left : left + len(xs)]


def _weights(offsets: Array) -> Array:
    """Weigh the pixels around each position along one axis.

    The kernel's variance is zero, unlike a Gaussian's, so round objects do not shrink.
    """
    squares = (np.arange(-HALO, HALO + 2) - offsets[:, np.newaxis]) ** 2
    bell = np.exp(-squares / (2 * _SPREAD**2)) * (1 - squares / (HALO + 1) ** 2)
    crossing = np.average(squares, axis=1, weights=bell * squares, keepdims=True)
    weights = (crossing - squares) * bell
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _ballot(positions: Positions) -> tuple[Array, Array, Array, Array, Array]:
    """Return anchors, offsets, nearest pixels, weights, and each pixel's most central output."""
    nearest, offsets = positions.nearest, positions.offsets
    by_distance = np.argsort(np.minimum(offsets, 1 - offsets), kind="stable")
    pixels, first = np.unique(nearest[by_distance], return_index=True)
    central = np.full(len(positions.source), -1)
    central[pixels] = by_distance[first]
    return positions.anchors, offsets, nearest, _weights(offsets), central


@inlined
def _votes(labels: Array, label: int, y: int, x: int, down: Array, across: Array) -> float:
    total = 0.0
    for j in range(len(down)):
        row = 0.0
        for i in range(len(across)):
            row += across[i] if labels[y - HALO + j, x - HALO + i] == label else 0.0
        total += down[j] * row
    return total


@kernel
def _protect(labels: Array, weights: Array, extra_votes: Array) -> None:
    for y in range(HALO, labels.shape[0] - HALO):
        for x in range(HALO, labels.shape[1] - HALO):
            own = counted = labels[y, x]
            rival = -np.inf
            for j in range(y - 1, y + 2):
                for i in range(x - 1, x + 2):
                    if labels[j, i] != own and labels[j, i] != counted:
                        counted = labels[j, i]
                        rival = max(rival, _votes(labels, counted, y, x, weights, weights))
            lead = np.inf if counted == own else _votes(labels, own, y, x, weights, weights) - rival
            extra_votes[y, x] = _GAIN * max(_SAFE_LEAD - lead, 0.0)


@kernel
def _elect(
    labels: Array,
    extra_votes: Array,
    rows: Array,
    row_offsets: Array,
    nearest_rows: Array,
    down: Array,
    columns: Array,
    column_offsets: Array,
    nearest_columns: Array,
    across: Array,
    is_kept: Array,
    out: Array,
) -> None:
    is_kept[:] = False
    for row in range(len(rows)):
        y, dy = rows[row], row_offsets[row]
        for column in range(len(columns)):
            x, dx = columns[column], column_offsets[column]
            four = (labels[y, x], labels[y, x + 1], labels[y + 1, x], labels[y + 1, x + 1])
            own = winner = labels[nearest_rows[row], nearest_columns[column]]
            if not four[0] == four[1] == four[2] == four[3]:
                shares = ((1 - dy) * (1 - dx), (1 - dy) * dx, dy * (1 - dx), dy * dx)
                most = -np.inf
                for corner in range(4):
                    label, extra, is_new = four[corner], 0.0, True
                    for other in range(4):
                        if four[other] == label:
                            extra += shares[other] * extra_votes[y + other // 2, x + other % 2]
                            is_new &= other >= corner
                    if is_new:
                        votes = extra + _votes(labels, label, y, x, down[row], across[column])
                        votes += 1e-9 if label == own else 0.0  # Ties go to the nearest pixel.
                        if votes > most:
                            most, winner = votes, label
            out[row, column] = winner
            is_kept[nearest_rows[row], nearest_columns[column]] |= winner == own


@kernel
def _restore(labels: Array, is_kept: Array, rows: Array, columns: Array, out: Array) -> None:
    """Give a pixel that lost its whole block the block's centre, so that no label is lost."""
    for y in range(len(rows)):
        for x in range(len(columns)):
            if rows[y] >= 0 and columns[x] >= 0 and not is_kept[y, x]:
                out[rows[y], columns[x]] = labels[y, x]
