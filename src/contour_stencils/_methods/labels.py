"""Enlarge labels: each output voxel takes one of the eight IDs around it, by a vote.

The input voxels nearby vote among those, which smooths the staircase out of a surface. A plane is
a box whose first axis has one voxel, and no neighbours.

The weights have zero variance, so a round object does not shrink as it would under a Gaussian. A
pixel that would lose the vote at its own centre gets an extra one close by, which keeps specks.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._basics.grid import Positions
from .._basics.types import Array
from .._kernels.jit import inlined, kernel
from .._kernels.scratch import Scratch
from .interface import COPYING_HALO, Footprint, Piece

# A surface has many more voters than an outline, and objects are often only a few planes thick.
_HALO_IN_VOLUMES = 2

_SPREAD = 0.44  # As a share of a vote's reach. A wider vote is smoother, and rounds corners more.
# A voxel whose label leads by less than this at its own centre, as in a speck or a thin line,
# gets an extra vote in proportion. The gain lets a lone one keep about its size.
_SAFE_LEAD, _GAIN = 0.1, 2.0


class LabelPainter:
    """Paint the labels of planes or of volumes."""

    def __init__(self, piece: Piece) -> None:
        self._planes, self._origin, self._maps, self._size, _ = piece

    def footprint(self, out: Array) -> Footprint:
        return Footprint(COPYING_HALO + 2, bytes_per_input=32, bytes_per_output=20)

    def paint(
        self, plane: tuple[int, ...], ys: range, xs: range, target: Array, scratch: Scratch
    ) -> None:
        self.paint_box(plane, (ys, xs), target[0], scratch)

    def paint_box(
        self, index: tuple[int, ...], box: Sequence[range], target: Array, scratch: Scratch
    ) -> None:
        """Fill `target` with these output pixels of one plane or volume."""
        image, is_flat = self._planes[index][0], len(box) == 2
        halo = COPYING_HALO if is_flat else _HALO_IN_VOLUMES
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
        result = _elect_labels(labels.reshape(-1, *labels.shape[-2:]), z, y, x, scratch)
        target[...] = (result[0] if is_flat else result)[tuple(wanted)]


class Ballot(NamedTuple):
    """One axis of a box. Votes come from `halo` voxels beyond the two around a position."""

    halo: int
    firsts: Array  # for each input voxel, and one more, the first output that is anchored there
    offsets: Array
    nearest: Array
    weights: Array  # (outputs, voters)
    own_weights: Array  # of the voters around an input voxel's centre
    central: Array  # each input voxel's most central output, or -1

    @classmethod
    def of(cls, positions: Positions, halo: int) -> "Ballot":
        """Weigh the voters of some positions."""
        nearest, offsets, length = positions.nearest, positions.offsets, len(positions.source)
        by_distance = np.argsort(np.minimum(offsets, 1 - offsets), kind="stable")
        voxels, first = np.unique(nearest[by_distance], return_index=True)
        central = np.full(length, -1)
        central[voxels] = by_distance[first]
        firsts = np.searchsorted(positions.anchors, np.arange(length + 1))
        own = _weights(np.zeros(1), halo)[0, :-1]
        return cls(halo, firsts, offsets, nearest, _weights(offsets, halo), own, central)

    @classmethod
    def flat(cls) -> "Ballot":
        """Return the axis across a plane."""
        zero = np.zeros(1, np.intp)
        return cls(0, np.arange(2), np.zeros(1), zero, np.ones((1, 1)), np.ones(1), zero)


def _elect_labels(labels: Array, z: Ballot, y: Ballot, x: Ballot, scratch: Scratch) -> Array:
    """Return the outputs' labels, in a scratch buffer. `labels` has 64-bit integers."""
    shape = (len(z.offsets), len(y.offsets), len(x.offsets))
    extra_votes = scratch.array("extra votes", labels.shape, float)
    is_kept = scratch.array("is kept", labels.shape, bool)
    result, most = scratch.array("result", shape, np.int64), scratch.array("most", shape, float)
    sums = scratch.array("sums", (y.weights.shape[1] + 1, x.weights.shape[1]), float)
    _protect(labels, z.own_weights, y.own_weights, x.own_weights, extra_votes)
    _elect(labels, extra_votes, z, y, x, sums, most, result)
    _restore(labels, z, y, x, is_kept, result)
    return result


def _weights(offsets: Array, halo: int) -> Array:
    """Weigh the voxels around each position along one axis.

    The kernel's variance is zero, unlike a Gaussian's, so round objects do not shrink.
    """
    squares = ((np.arange(-halo, halo + 2) - offsets[:, np.newaxis]) / (halo + 1)) ** 2
    bell = np.exp(-squares / (2 * _SPREAD**2)) * (1 - squares)
    crossing = np.average(squares, axis=1, weights=bell * squares, keepdims=True)
    weights = (crossing - squares) * bell
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


@inlined
def _votes(
    labels: Array, label: int, z: int, y: int, x: int, deep: Array, down: Array, across: Array
) -> float:
    """Count around a voxel's centre."""
    z, y, x, total = z - len(deep) // 2, y - len(down) // 2, x - len(across) // 2, 0.0
    for k in range(len(deep)):
        for j in range(len(down)):
            row = 0.0
            for i in range(len(across)):
                row += across[i] if labels[z + k, y + j, x + i] == label else 0.0
            total += deep[k] * down[j] * row
    return total


@kernel
def _protect(labels: Array, deep: Array, down: Array, across: Array, extra_votes: Array) -> None:
    planes = min(len(deep) // 2, 1)
    for z in range(len(deep) // 2, labels.shape[0] - len(deep) // 2):
        for y in range(len(down) // 2, labels.shape[1] - len(down) // 2):
            for x in range(len(across) // 2, labels.shape[2] - len(across) // 2):
                own = counted = labels[z, y, x]
                rival, extra = -np.inf, 0.0
                for k in range(z - planes, z + planes + 1):
                    for j in range(y - 1, y + 2):
                        for i in range(x - 1, x + 2):
                            if labels[k, j, i] != own and labels[k, j, i] != counted:
                                counted = labels[k, j, i]
                                votes = _votes(labels, counted, z, y, x, deep, down, across)
                                rival = max(rival, votes)
                if counted != own:
                    lead = _votes(labels, own, z, y, x, deep, down, across) - rival
                    extra = _GAIN * max(_SAFE_LEAD - lead, 0.0)
                extra_votes[z, y, x] = extra


@inlined
def _corner(cell: tuple[int, int, int], last: int, number: int) -> tuple[int, int, int]:
    z, y, x = cell
    return min(z + (number >> 2), last), y + (number >> 1 & 1), x + (number & 1)


@kernel
def _elect(
    labels: Array,
    extra_votes: Array,
    z: Ballot,
    y: Ballot,
    x: Ballot,
    sums: Array,
    most: Array,
    out: Array,
) -> None:
    """Go through the cells between eight voxels, and let each label of a cell stand once."""
    last = len(labels) - 1
    for k in range(len(z.firsts) - 1):
        for j in range(len(y.firsts) - 1):
            for i in range(len(x.firsts) - 1):
                planes = range(z.firsts[k], z.firsts[k + 1])
                rows, columns = (
                    range(y.firsts[j], y.firsts[j + 1]),
                    range(x.firsts[i], x.firsts[i + 1]),
                )
                if not (len(planes) and len(rows) and len(columns)):
                    continue
                cell, is_mixed = (k, j, i), False
                for number in range(1, 8):
                    is_mixed |= labels[_corner(cell, last, number)] != labels[cell]
                for plane in planes:
                    for row in rows:
                        for column in columns:
                            out[plane, row, column] = labels[cell]
                            if is_mixed:
                                most[plane, row, column] = -np.inf
                for number in range(8 if is_mixed else 0):
                    label, is_new = labels[_corner(cell, last, number)], True
                    for earlier in range(number):
                        is_new &= labels[_corner(cell, last, earlier)] != label
                    if is_new:
                        _stand(labels, label, cell, extra_votes, z, y, x, sums, most, out)


@inlined
def _stand(
    labels: Array,
    label: int,
    cell: tuple[int, int, int],
    extra_votes: Array,
    z: Ballot,
    y: Ballot,
    x: Ballot,
    sums: Array,
    most: Array,
    out: Array,
) -> None:
    """Count a label's votes in a cell, one axis after another, and let it win where it leads."""
    (k, j, i), last = cell, len(labels) - 1
    tall, wide = y.weights.shape[1], x.weights.shape[1]
    for plane in range(z.firsts[k], z.firsts[k + 1]):
        sums[:] = 0
        for deep in range(z.weights.shape[1]):
            weight = z.weights[plane, deep]
            for down in range(tall):
                for across in range(wide):
                    voter = labels[k - z.halo + deep, j - y.halo + down, i - x.halo + across]
                    sums[down, across] += weight if voter == label else 0.0
        for row in range(y.firsts[j], y.firsts[j + 1]):
            for across in range(wide):
                total = 0.0
                for down in range(tall):
                    total += y.weights[row, down] * sums[down, across]
                sums[tall, across] = total
            for column in range(x.firsts[i], x.firsts[i + 1]):
                dz, dy, dx = z.offsets[plane], y.offsets[row], x.offsets[column]
                votes = shares = 0.0
                for number in range(8):
                    corner = _corner(cell, last, number)
                    if labels[corner] == label:
                        share = (dz if number & 4 else 1 - dz) * (dy if number & 2 else 1 - dy)
                        share *= dx if number & 1 else 1 - dx
                        votes, shares = votes + share * extra_votes[corner], shares + share
                for across in range(wide):
                    votes += x.weights[column, across] * sums[tall, across]
                if label == labels[z.nearest[plane], y.nearest[row], x.nearest[column]]:
                    votes += 1e-9  # Ties go to the nearest voxel.
                if shares and votes > most[plane, row, column]:
                    most[plane, row, column], out[plane, row, column] = votes, label


@kernel
def _restore(labels: Array, z: Ballot, y: Ballot, x: Ballot, is_kept: Array, out: Array) -> None:
    """Give a voxel that lost its whole block the block's centre, so that no label is lost."""
    is_kept[:] = False
    for plane in range(out.shape[0]):
        for row in range(out.shape[1]):
            for column in range(out.shape[2]):
                voxel = z.nearest[plane], y.nearest[row], x.nearest[column]
                is_kept[voxel] |= out[plane, row, column] == labels[voxel]
    for k in range(len(z.central)):
        for j in range(len(y.central)):
            for i in range(len(x.central)):
                centre = z.central[k], y.central[j], x.central[i]
                if min(centre) >= 0 and not is_kept[k, j, i]:
                    out[centre] = labels[k, j, i]
