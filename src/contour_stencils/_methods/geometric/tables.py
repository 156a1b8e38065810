"""Tables of ρ̃, laid out for the kernels.

A table says what a pixel adds to a square patch of targets around it, for each stencil and
each of its eight differences from its neighbours. What the targets sum to is the
*correction* to the input pixel that each one is anchored on. Only differences enter, so a
flat region stays exactly flat and an offset in the data costs no precision.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..._basics.types import Array
from ..._kernels.processor import REGISTER_BYTES
from ..._kernels.scratch import aligned_zeros
from ..._kernels.word_products import pair_up
from .basis import NEIGHBOURHOOD, NEIGHBOURS, Basis, spline

LANES = 16
#: One pass of the kernel computes this many positions inside every cell.
PHASES_PER_PASS = 4

_NEGLIGIBLE = 0.003


def column_lanes(side: int, phases: int) -> int:
    """Return the length of a stored patch's column: rows, then phases, then padding."""
    lanes = max(side * phases, 4)  # Vectors slide most cheaply by four lanes.
    # Sliding by a whole register costs nothing.
    return LANES if lanes == 12 and REGISTER_BYTES == 64 else lanes


def patch_lanes(side: int, phases: int) -> int:
    """Return the length of a stored patch: its columns, and padding to whole registers."""
    lanes = side * column_lanes(side, phases)
    return lanes + -lanes % (REGISTER_BYTES // 4)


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


def _trim(weights: Array, reach: int) -> Array:
    """Keep the pixels within `reach` of the middle one, in (stencils, 8, rows, columns, phases).

    The others add much the same whatever their stencil. So their mean is a linear filter, which
    the differences of the pixels that are kept take over.
    """
    middle = weights.shape[2] // 2
    inside = slice(middle - reach, middle + reach + 1)
    kept, lost = weights[:, :, inside, inside].copy(), weights.mean(axis=0)
    lost[:, inside, inside] = 0
    for neighbour, row, column in np.ndindex(lost.shape[:3]):
        own = np.array([column, row]) - middle
        for pixel, sign in (own + NEIGHBOURS[neighbour], 1), (own, -1):
            # A pixel's value is the middle one's plus the steps on the way there.
            x, y = pixel.clip(-reach - 1, reach + 1).tolist()
            while x or y:
                step = [(x > 0) - (x < 0), (y > 0) - (y < 0)]
                x, y, share = x - step[0], y - step[1], sign * lost[neighbour, row, column]
                kept[:, NEIGHBOURS.tolist().index(step), reach + y, reach + x] += share
    return kept


def _as_patches(weights: Array) -> Array:
    """Turn (stencils, 8, rows, columns, phases), as seen from a target, into stored patches."""

    def flat(values: Array, lanes: int) -> Array:
        values = values.reshape(*values.shape[:-2], -1)
        return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, lanes - values.shape[-1])])

    # Seen from the contributing pixel, the targets lie in the opposite order.
    columns = flat(weights[:, :, ::-1, ::-1].swapaxes(2, 3), column_lanes(*weights.shape[3:]))
    patches = flat(columns, patch_lanes(*weights.shape[3:]))
    # Rounding residue would keep point sampling from returning its samples exactly.
    return np.where(np.abs(patches) < 1e-10, 0, patches).astype(np.float32)


def _frozen(values: Array, dtype: type = np.float32) -> Array:
    table = aligned_zeros(values.shape, dtype)
    table[...] = values
    table.flags.writeable = False
    return table


class Weights(NamedTuple):
    """Tables as the kernels take them: floats, or two 16-bit integers in each item."""

    tables: Array  # a flat (stencils, 8, patch) for each pass
    side: int  # of a patch, in targets
    phases: int  # in a target
    scale: int = 1  # what a weight of 1 comes to

    @classmethod
    def of(cls, passes: Iterable[Array]) -> "Weights":
        """Lay out each pass's (stencils, 8, rows, columns, phases)."""
        tables = []
        for weights in passes:
            tables.append(_as_patches(weights).ravel())
        return cls(_frozen(np.array(tables)), *weights.shape[3:])

    @classmethod
    def of_quarters(cls, patches: Array) -> "Weights":
        """Lay out (stencils, 8, 6, 6): what a pixel adds to the quarters of the 3x3 around it."""
        by_pixel = patches.reshape(*patches.shape[:2], 3, 2, 3, 2).swapaxes(3, 4)
        return cls.of([by_pixel[:, :, ::-1, ::-1].reshape(*by_pixel.shape[:4], 4)])

    @property
    def reach(self) -> int:
        """How far up and to the left the target lies that a pixel is the last to add to."""
        return self.side // 2

    @property
    def is_fixed(self) -> bool:
        """Whether they are integers."""
        return self.tables.dtype == np.int32

    def in_fixed_point(self, least_scale: int = 2**13) -> "Weights":
        """Convert the tables, unless their weights are too large for so fine a scale."""
        passes, lanes = len(self.tables), patch_lanes(self.side, self.phases)
        patches = self.tables.reshape(passes, -1, len(NEIGHBOURS), lanes)
        # A weight must fit 16 bits. All that reach one target, times 16-bit differences, must
        # fit 32, whichever stencil each pixel has.
        worst = abs(patches).sum(axis=2, dtype=float).max(axis=1)
        reaching = worst.reshape(passes, -1, self.phases).sum(axis=1)
        largest = max(abs(patches).max(), reaching.max() / 2, 2**-6)
        if (scale := math.floor(32000 / largest)) < least_scale:
            return self
        return self.times(scale)

    def times(self, scale: int) -> "Weights":
        """Convert the tables to a fixed point in which a weight of 1 comes to `scale`."""
        passes, lanes = len(self.tables), patch_lanes(self.side, self.phases)
        whole = np.rint(self.tables.reshape(passes, -1, len(NEIGHBOURS), lanes) * scale)
        pairs = pair_up(whole[:, :, ::2], whole[:, :, 1::2]).reshape(passes, -1)
        return self._replace(tables=_frozen(pairs, np.int32), scale=scale)


def _interpolation(basis: Basis, offsets: Array, pixels: range) -> Array:
    """Tabulate R at (phases, 2) offsets from pixel 0 of a square of `pixels`."""
    down, across = offsets.T[:, np.newaxis] - np.array(pixels)[:, np.newaxis]
    y, x = down[:, np.newaxis], across[np.newaxis]
    window = _window_as_differences(spline(x) * spline(y), anchor=-pixels.start)
    return np.asarray(basis.evaluate_windowed(x, y) + window)


def phase_weights(
    basis: Basis, row_offsets: tuple[float, ...], column_offsets: tuple[float, ...]
) -> Weights:
    """Tabulate R at each pair of offsets in [0, 1) from a cell's top-left pixel, row by row."""
    pairs = [(y, x) for y in row_offsets for x in column_offsets]
    pairs += pairs[-1:] * (-len(pairs) % PHASES_PER_PASS)
    groups = np.reshape(pairs, (-1, PHASES_PER_PASS, 2))
    return Weights.of(_interpolation(basis, group, range(-1, 3)) for group in groups)


def quarter_patches(basis: Basis) -> Array:
    """Tabulate R roughly at the centres of a pixel's four quarters, from only the 3x3 around it.

    The window of the pixels beyond those is below 0.003. The result suits `Weights.of_quarters`.
    """
    quarters = np.array([*np.ndindex(2, 2)]) / 2 - 0.25
    by_pixel = _trim(_interpolation(basis, quarters, range(-2, 3)), 1)[:, :, ::-1, ::-1]
    by_quarter = by_pixel.reshape(*by_pixel.shape[:4], 2, 2).swapaxes(3, 4)
    return by_quarter.reshape(*by_pixel.shape[:2], 6, 6)


class Refinement(NamedTuple):
    """sample(h * Rv) − v as one table, so that refinement never leaves the input grid."""

    exact: Weights
    rough: Weights  # in fixed point, and without the outer rings of its patch that hardly count
    gain: float  # the most by which a pass multiplies the residual of a plane wave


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
    weights = blur @ basis.evaluate_windowed(samples, samples[:, np.newaxis]) @ blur.T
    weights += _window_as_differences(np.outer(window, window), anchor=reach)

    sizes, rings = abs(weights).mean(axis=(0, 1)), np.maximum.outer(abs(pixels), abs(pixels))
    near = next(ring for ring in range(1, reach + 1) if sizes[rings > ring].sum() < _NEGLIGIBLE)
    one_phase = weights[..., np.newaxis]
    return Refinement(
        exact=Weights.of([one_phase]),
        rough=Weights.of([_trim(one_phase, near)]).in_fixed_point(),
        gain=_largest_gain(weights, pixels),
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
