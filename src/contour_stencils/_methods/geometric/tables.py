"""Tables of ρ̃, laid out for the kernels.

A table says what a pixel adds to a square patch of targets around it, for each stencil and
each of its eight differences from its neighbours. What the targets sum to is the
*correction* to the input pixel that each one is anchored on. Only differences enter, so a
flat region stays exactly flat and an offset in the data costs no precision.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._basics.types import Array
from ..._kernels.scratch import aligned_zeros
from .basis import NEIGHBOURHOOD, NEIGHBOURS, Basis, spline

LANES = 16
#: One pass of the kernel computes this many positions inside every cell.
PHASES_PER_PASS = 4
#: The window reaches this many cells along each axis.
CELLS_REACHED = 4

_NEGLIGIBLE = 0.003


def patch_lanes(side: int, phases: int) -> int:
    """Return the length of a stored patch: columns, then rows, then phases, then padding."""
    return math.ceil(side * side * phases / LANES) * LANES


def _window_as_differences(window: Array, anchor: int) -> Array:
    """Write Σ w v − v[anchor, anchor] with neighbour differences only.

    `window` is (rows, columns, ...), and sums to one over the square. Each pixel's weight
    is handed towards the anchor one step at a time, and each step is one difference.
    """
    carried = window.copy()
    weights = np.zeros((len(NEIGHBOURS), *window.shape))
    pixels = sorted(
        np.ndindex(window.shape[:2]), key=lambda at: -np.abs(np.subtract(at, anchor)).max()
    )
    for row, column in pixels[:-1]:
        step_x, step_y = np.sign(anchor - column), np.sign(anchor - row)
        weights[NEIGHBOURS.tolist().index([step_x, step_y]), row, column] = -carried[row, column]
        carried[row + step_y, column + step_x] += carried[row, column]
    return weights


def _as_patches(weights: Array) -> Array:
    """Turn (stencils, 8, rows, columns, phases), as seen from a target, into stored patches."""
    # Seen from the contributing pixel, the targets lie in the opposite order.
    patches = weights[:, :, ::-1, ::-1].swapaxes(2, 3).reshape(*weights.shape[:2], -1)
    padding = patch_lanes(*weights.shape[3:]) - patches.shape[-1]
    # Rounding residue would keep point sampling from returning its samples exactly.
    return np.pad(
        np.where(np.abs(patches) < 1e-10, 0, patches), [(0, 0), (0, 0), (0, padding)]
    ).ravel()


def _frozen(values: Array) -> Array:
    table = aligned_zeros(values.shape)
    table[...] = values
    table.flags.writeable = False
    return table


def phase_tables(
    basis: Basis, row_offsets: tuple[float, ...], column_offsets: tuple[float, ...]
) -> Array:
    """Tabulate R at each pair of offsets in [0, 1) from a cell's top-left pixel.

    The result has a flat (stencils, 8, patch) for each pass, with the pairs in row-major order.
    """
    pairs = [(y, x) for y in row_offsets for x in column_offsets]
    pairs += pairs[-1:] * (-len(pairs) % PHASES_PER_PASS)
    pixels = np.arange(CELLS_REACHED)[:, np.newaxis] - 1
    tables = []
    for group in np.reshape(pairs, (-1, PHASES_PER_PASS, 2)):
        y, x = (group[:, 0] - pixels)[:, np.newaxis], (group[:, 1] - pixels)[np.newaxis]
        weights = basis.windowed(x, y) + _window_as_differences(spline(x) * spline(y), anchor=1)
        tables.append(_as_patches(weights).astype(np.float32))
    return _frozen(np.array(tables))


class Weights(NamedTuple):
    """Tables as the kernels take them: floats, or two 16-bit integers in each item."""

    tables: Array
    scale: int = 1  # what a weight of 1 comes to

    @property
    def is_fixed(self) -> bool:
        """Whether they are integers."""
        return self.tables.dtype == np.int32

    def in_fixed_point(self, side: int, phases: int) -> "Weights":
        """Convert tables of such patches, unless their weights are too large for that."""
        lanes = patch_lanes(side, phases)
        patches = self.tables.reshape(*self.tables.shape[:-1], -1, len(NEIGHBOURS) // 2, 2, lanes)
        # A weight must fit 16 bits. All that reach one target, times 16-bit differences, must
        # fit 32, whichever stencil each pixel has.
        worst = abs(patches).sum(axis=(-3, -2)).max(axis=-2)
        reaching = worst.reshape(*worst.shape[:-1], -1, phases).sum(axis=-2)
        largest = max(abs(patches).max(), reaching.max() / 2, 2**-6)
        if (scale := math.floor(32000 / largest)) < 2**13:
            return self
        pairs = np.rint(patches * scale).astype(np.int16).swapaxes(-2, -1).copy().view(np.int32)
        fixed = aligned_zeros((*self.tables.shape[:-1], self.tables.shape[-1] // 2), np.int32)
        fixed[...] = pairs.reshape(fixed.shape)
        return Weights(fixed, scale)


class Refinement(NamedTuple):
    """sample(h * Rv) − v as one table, so that refinement never leaves the input grid."""

    reach: int  # a pixel affects samples this far away
    weights: Weights  # flat (stencils, 8, patch)
    gain: float  # the most by which a pass multiplies the residual of a plane wave

    def roughened(self) -> "Refinement":
        """Return it in fixed point, without the outer rings of its patch that hardly count."""
        reach, side = self.reach, 2 * self.reach + 1
        patches = self.weights.tables.reshape(-1, patch_lanes(side, 1))[:, : side * side]
        patches = patches.reshape(-1, side, side)
        whole = abs(patches).mean(axis=0).sum()
        while reach > 1 and whole - abs(patches[:, 1:-1, 1:-1]).mean(axis=0).sum() < _NEGLIGIBLE:
            reach, patches = reach - 1, patches[:, 1:-1, 1:-1]
        lanes = patch_lanes(2 * reach + 1, 1)
        flat = patches.reshape(len(patches), -1)
        table = _frozen(np.pad(flat, [(0, 0), (0, lanes - flat.shape[1])]).ravel())
        return Refinement(reach, Weights(table).in_fixed_point(2 * reach + 1, 1), self.gain)


def refinement(basis: Basis) -> Refinement:
    """Fold the PSF, sampled at twice the resolution out to 4σ, into ρ̃."""
    sigma = max(basis.psf_sigma, 1 / 16)  # The two nearest samples always count.
    samples = np.arange(-1.75, 2, 0.5)
    taps = np.arange(0.25, 4 * sigma + 1e-9, 0.5)
    reach = math.floor(samples[-1] + taps[-1])
    pixels = np.arange(-reach, reach + 1)
    distance = np.abs(pixels[:, np.newaxis] + samples)
    blur = np.exp(-0.5 * (distance / sigma) ** 2) * (distance <= taps[-1])
    blur /= 2 * np.exp(-0.5 * (taps / sigma) ** 2).sum()

    window = blur @ spline(samples)
    weights = blur @ basis.windowed(samples, samples[:, np.newaxis]) @ blur.T
    weights += _window_as_differences(np.outer(window, window), anchor=reach)
    return Refinement(
        reach,
        Weights(_frozen(_as_patches(weights[..., np.newaxis]))),
        _largest_gain(weights, pixels),
    )


def _largest_gain(weights: Array, pixels: Array) -> float:
    """Return the largest frequency response of the table, with one stencil everywhere."""
    frequencies = np.linspace(-np.pi, np.pi, 9)
    waves = np.exp(1j * np.outer(frequencies, pixels))
    x, y = NEIGHBOURS.T[..., np.newaxis, np.newaxis]
    differences = np.exp(1j * (x * frequencies + y * frequencies[:, np.newaxis])) - 1
    return float(np.abs((waves @ weights @ waves.T * differences).sum(axis=1)).max())


class PointTables(NamedTuple):
    """The Gaussians themselves, one in each lane, for positions that have no table."""

    centres: Array  # (2, lanes): x and y
    exponents: Array  # (stencils, 3, lanes), to the base 2
    coefficients: Array  # flat (stencils, 8, lanes), zero in the spare lanes


def point_tables(basis: Basis) -> PointTables:
    """Lay the basis out in vectors."""

    def in_lanes(values: Array) -> Array:
        spare = [(0, 0)] * (values.ndim - 1) + [(0, LANES - len(NEIGHBOURHOOD))]
        return _frozen(np.pad(values, spare))

    return PointTables(
        centres=in_lanes(NEIGHBOURHOOD.T),
        exponents=in_lanes(basis.exponents.swapaxes(0, 1) / math.log(2)),
        coefficients=in_lanes(basis.coefficients.swapaxes(1, 2)).ravel(),
    )
