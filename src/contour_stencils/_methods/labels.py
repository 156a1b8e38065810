"""Enlarge labels: each output voxel takes one of the eight IDs around it, by a vote.

The input voxels nearby vote among those, which smooths the staircase out of a surface. A plane is
a box whose first axis has one voxel, and no neighbours.

The weights have zero variance, so a round object does not shrink as it would under a Gaussian. A
pixel that would lose the vote at its own centre gets an extra one close by, which keeps specks.
"""

import functools
import math
import operator
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._basics.grid import AxisMap, Positions
from .._basics.types import Array
from .._kernels.jit import inlined, kernel
from .._kernels.operations import unrolled
from .._kernels.scratch import Scratch
from .._kernels.vector import Vector, full, is_zero, item, lane, load, store, total, where
from .interface import COPYING_HALO, Footprint, Piece

# A surface has many more voters than an outline, and objects are often only a few planes thick.
_HALO_IN_VOLUMES = 2

_SPREAD = 0.44  # As a share of a vote's reach. A wider vote is smoother, and rounds corners more.
# A voxel whose label leads by less than this at its own centre, as in a speck or a thin line,
# gets an extra vote in proportion. The gain lets a lone one keep about its size.
_SAFE_LEAD, _GAIN = 0.1, 2.0
_UNKNOWN = -1.0  # An extra vote is worked out only once it is needed.
_LANES = 16  # They hold a row of voters, or of cells.
_ONE_PLANE = AxisMap(1, 1, "centered")

Voxel = tuple[int, int, int]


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
        ballots = [_make_ballot(_ONE_PLANE, range(1), 0)] if is_flat else []
        inputs, wanted = [], []
        for axis, outputs in enumerate(box):
            # Whether a pixel's label survives depends on all of its block.
            extra = math.ceil(self._maps[axis].factor) - 1
            span = range(max(outputs.start - extra, 0), min(outputs.stop + extra, self._size[axis]))
            source = self._maps[axis].positions(span, halo).source
            ballots.append(_make_ballot(self._maps[axis], span, halo))
            pixels = np.arange(source.start, source.stop) - self._origin[axis]
            inputs.append(pixels.clip(0, image.shape[axis] - 1))
            wanted.append(slice(outputs.start - span.start, outputs.stop - span.start))

        inputs[-1] = np.pad(inputs[-1], (0, _LANES), "edge")  # A vector may begin at any voxel.
        window = image[tuple(slice(each[0], each[-1] + 1) for each in inputs)]
        # Labels are only compared, so those beyond the sign bit may wrap, and wrap back.
        labels = window.astype(np.int32 if image.itemsize <= 4 else np.int64)
        labels = _take_box(labels, [each - each[0] for each in inputs])
        z, y, x = ballots
        result = _elect_labels(labels.reshape(-1, *labels.shape[-2:]), z, y, x, scratch)
        target[...] = (result[0] if is_flat else result)[tuple(wanted)]


def _take_box(values: Array, places: Sequence[Array]) -> Array:
    """Take some places along each axis. The last axis is the slowest to take, so it goes first."""
    for axis in reversed(range(values.ndim)):
        values = values.take(places[axis], axis)
    return values


class Ballot(NamedTuple):
    """One axis of a box. Votes come from `halo` voxels beyond the two around a position."""

    halo: int
    step: int  # from a cell's first corner to its second; 0 if all outputs lie on voxels
    firsts: Array  # for each input voxel, and one more, the first output that is anchored there
    offsets: Array
    nearest: Array
    weights: Array  # (outputs, voters), padded to a vector
    own_weights: Array  # of the voters around an input voxel's centre, likewise
    central: Array  # each input voxel's most central output
    shares: Array  # how many outputs are nearest to each input voxel

    @classmethod
    def of(cls, positions: Positions, halo: int) -> "Ballot":
        """Weigh the voters of some positions."""
        nearest, offsets, length = positions.nearest, positions.offsets, len(positions.source)
        by_distance = np.argsort(np.minimum(offsets, 1 - offsets), kind="stable")
        voxels, first = np.unique(nearest[by_distance], return_index=True)
        central = np.zeros(length, np.intp)
        central[voxels] = by_distance[first]
        firsts = np.searchsorted(positions.anchors, np.arange(length + 1))
        weights = np.zeros((len(offsets) + 1, _LANES))
        weights[:, : 2 * halo + 2] = _weights(np.append(offsets, 0), halo) if halo else (1, 0)
        step, shares = int(offsets.any()), np.bincount(nearest, minlength=length)
        return cls(halo, step, firsts, offsets, nearest, weights[:-1], weights[-1], central, shares)


@functools.lru_cache(maxsize=32)
def _make_ballot(axis_map: AxisMap, outputs: range, halo: int) -> Ballot:
    return Ballot.of(axis_map.positions(outputs, halo), halo)


def _elect_labels(labels: Array, z: Ballot, y: Ballot, x: Ballot, scratch: Scratch) -> Array:
    """Return the outputs' labels. Only in cells with several labels is there a vote."""
    result = _take_box(labels, [z.nearest, y.nearest, x.nearest])
    extra_votes = scratch.array("extra votes", labels.shape, float)
    losses = scratch.array("lost outputs", labels.shape, np.int32)
    extra_votes[...], losses[...] = _UNKNOWN, 0
    most = scratch.array("most", result.shape, float)
    sums = scratch.array("sums", (_LANES, _LANES), float)
    _elect(labels, extra_votes, losses, z, y, x, sums, most, result)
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


@unrolled
def _count_row(labels: Array, voxel: Voxel, label: int, weight: float, sums: Vector) -> Vector:
    """Add a weight to the lanes whose voxels, from `voxel` on, have a label."""
    voters = load(labels, voxel, _LANES)
    return where(voters < label, sums, where(full(label, _LANES) < voters, sums, sums + weight))


@kernel
def _count_around(
    labels: Array, label: int, voxel: Voxel, z: Ballot, y: Ballot, x: Ballot
) -> float:
    """Count a label's votes at a voxel's centre."""
    (k, j, i), sums = voxel, full(0.0, _LANES)
    for deep in range(2 * z.halo + 1):
        for down in range(2 * y.halo + 1):
            weight = item(z.own_weights, (deep,)) * item(y.own_weights, (down,))
            first = k - z.halo + deep, j - y.halo + down, i - x.halo
            sums = _count_row(labels, first, label, weight, sums)
    return float(total(sums * load(x.own_weights, (0,), _LANES)))


@kernel
def _find_extra_vote(labels: Array, voxel: Voxel, z: Ballot, y: Ballot, x: Ballot) -> float:
    """Protect a voxel whose label hardly leads at its own centre."""
    own = counted = item(labels, voxel)
    rival, planes = -np.inf, min(z.halo, 1)
    for k in range(voxel[0] - planes, voxel[0] + planes + 1):
        for j in range(voxel[1] - 1, voxel[1] + 2):
            for i in range(voxel[2] - 1, voxel[2] + 2):
                label = item(labels, (k, j, i))
                if label != own and label != counted:
                    counted = label
                    rival = max(rival, _count_around(labels, label, voxel, z, y, x))
    if counted == own:
        return 0.0
    return _GAIN * max(_SAFE_LEAD - (_count_around(labels, own, voxel, z, y, x) - rival), 0.0)


@unrolled
def _corner(cell: Voxel, steps: Voxel, number: int) -> Voxel:
    z, y, x = (cell[axis] + (number >> 2 - axis & 1) * steps[axis] for axis in range(3))
    return z, y, x


@unrolled
def _find_mixed(labels: Array, cell: Voxel, steps: Voxel) -> Vector:
    """Return a row of cells, with a value other than 0 for each that has several labels."""
    first, *others = (load(labels, _corner(cell, steps, number), _LANES) for number in range(8))
    return functools.reduce(operator.or_, (each - first for each in others))


@kernel
def _elect(
    labels: Array,
    extra_votes: Array,
    losses: Array,
    z: Ballot,
    y: Ballot,
    x: Ballot,
    sums: Array,
    most: Array,
    out: Array,
) -> None:
    """Go through the cells between eight voxels. `out` begins with the nearest voxels' labels."""
    steps, end = (z.step, y.step, x.step), len(x.firsts) - 2 - x.halo
    for k in range(len(z.firsts) - 1):
        for j in range(len(y.firsts) - 1):
            if z.firsts[k] == z.firsts[k + 1] or y.firsts[j] == y.firsts[j + 1]:
                continue
            for start in range(x.halo, end, _LANES):
                mixed = _find_mixed(labels, (k, j, start), steps)
                if is_zero(mixed):
                    continue
                for i in range(start, min(start + _LANES, end)):
                    if lane(mixed, i - start):
                        _vote(labels, (k, j, i), extra_votes, z, y, x, sums, most, out)
                        _keep_losers(labels, (k, j, i), losses, z, y, x, out)


@inlined
def _vote(
    labels: Array,
    cell: Voxel,
    extra_votes: Array,
    z: Ballot,
    y: Ballot,
    x: Ballot,
    sums: Array,
    most: Array,
    out: Array,
) -> None:
    """Let each label of a cell stand once."""
    steps, (k, j, i) = (z.step, y.step, x.step), cell
    for number in range(8):
        corner = _corner(cell, steps, number)
        if item(extra_votes, corner) == _UNKNOWN:
            extra_votes[corner] = _find_extra_vote(labels, corner, z, y, x)
    for plane in range(z.firsts[k], z.firsts[k + 1]):
        for row in range(y.firsts[j], y.firsts[j + 1]):
            for column in range(x.firsts[i], x.firsts[i + 1]):
                most[plane, row, column] = -np.inf
    for number in range(8):
        label, is_new = item(labels, _corner(cell, steps, number)), True
        for earlier in range(number):
            is_new &= item(labels, _corner(cell, steps, earlier)) != label
        if is_new:
            _stand(labels, label, cell, extra_votes, z, y, x, sums, most, out)


@inlined
def _stand(
    labels: Array,
    label: int,
    cell: Voxel,
    extra_votes: Array,
    z: Ballot,
    y: Ballot,
    x: Ballot,
    sums: Array,
    most: Array,
    out: Array,
) -> None:
    """Count a label's votes in a cell, one axis after another, and let it win where it leads."""
    steps, (k, j, i) = (z.step, y.step, x.step), cell
    for plane in range(z.firsts[k], z.firsts[k + 1]):
        for down in range(2 * y.halo + 1 + y.step):
            line = full(0.0, _LANES)
            for deep in range(2 * z.halo + 1 + z.step):
                first = k - z.halo + deep, j - y.halo + down, i - x.halo
                line = _count_row(labels, first, label, item(z.weights, (plane, deep)), line)
            store(sums, (down, 0), line)
        for row in range(y.firsts[j], y.firsts[j + 1]):
            line = full(0.0, _LANES)
            for down in range(2 * y.halo + 1 + y.step):
                line = line + load(sums, (down, 0), _LANES) * item(y.weights, (row, down))
            for column in range(x.firsts[i], x.firsts[i + 1]):
                dz, dy, dx = z.offsets[plane], y.offsets[row], x.offsets[column]
                votes, shares = total(line * load(x.weights, (column, 0), _LANES)), 0.0
                for number in range(8):
                    corner = _corner(cell, steps, number)
                    share = (dz if number & 4 else 1 - dz) * (dy if number & 2 else 1 - dy)
                    share *= (dx if number & 1 else 1 - dx) * (item(labels, corner) == label)
                    votes, shares = votes + share * item(extra_votes, corner), shares + share
                if label == labels[z.nearest[plane], y.nearest[row], x.nearest[column]]:
                    votes += 1e-9  # Ties go to the nearest voxel.
                if shares and votes > most[plane, row, column]:
                    most[plane, row, column], out[plane, row, column] = votes, label


@inlined
def _keep_losers(
    labels: Array, cell: Voxel, losses: Array, z: Ballot, y: Ballot, x: Ballot, out: Array
) -> None:
    """Give a voxel that has now lost its whole block the block's centre, so no label is lost."""
    for plane in range(z.firsts[cell[0]], z.firsts[cell[0] + 1]):
        for row in range(y.firsts[cell[1]], y.firsts[cell[1] + 1]):
            for column in range(x.firsts[cell[2]], x.firsts[cell[2] + 1]):
                k, j, i = z.nearest[plane], y.nearest[row], x.nearest[column]
                if out[plane, row, column] != labels[k, j, i]:
                    losses[k, j, i] += 1
                    if losses[k, j, i] == z.shares[k] * y.shares[j] * x.shares[i]:
                        out[z.central[k], y.central[j], x.central[i]] = labels[k, j, i]
