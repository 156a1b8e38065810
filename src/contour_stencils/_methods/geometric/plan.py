"""The method as a whole: select, refine, interpolate."""

import functools
import math

from ..._basics.grid import AxisMap, Positions
from ..._basics.types import Array
from ..._kernels.scratch import Scratch
from ..interface import Renderer, Tile
from .basis import Basis
from .fixed_selection import fixed_stencil_set, select_fixed_stencils
from .points import evaluate
from .selection import BYTES_PER_VALUE, REACH, select_stencils
from .spreading import interpolate, refine
from .stencils import stencil_set
from .tables import (
    LANES,
    PHASES_PER_PASS,
    Weights,
    phase_weights,
    point_tables,
    quarter_weights,
    refinement,
)

# Tables for this many positions inside a cell, as at factor 16, take 7.5 MB.
_MOST_PHASES = 256
# Evaluating one point costs about as much as this many passes of a table over one pixel.
_PASSES_PER_POINT = 4
# The paper saw refinement converge only below this blur.
_DIVERGENT_PSF_SIGMA = 0.8
_PREFILTER_BYTES = BYTES_PER_VALUE + 8  # Selection, and a refined value.


class GeometricPlan:
    """Everything that depends on the parameters alone."""

    def __init__(
        self, psf_sigma: float, refine: int, sigma_tau: float, sigma_nu: float | None
    ) -> None:
        # Point samples are met exactly without refinement.
        self._passes = refine if psf_sigma else 0
        if self._passes and psf_sigma >= _DIVERGENT_PSF_SIGMA:
            raise ValueError(
                f"refinement diverges for psf_sigma={psf_sigma:g}; "
                f"use a psf_sigma below {_DIVERGENT_PSF_SIGMA}, or refine=0"
            )
        sigma_nu = sigma_tau / 2 if sigma_nu is None else sigma_nu
        self._basis = Basis(psf_sigma, sigma_tau, sigma_nu)
        self._stencils = stencil_set(psf_sigma)
        self._point_tables = point_tables(self._basis)
        self.halo = REACH + 1
        self._spare = 0  # The part of the halo that fixed point does without.
        self._psf_sigma = psf_sigma
        # Strong refinement would magnify what fixed point leaves out.
        self._may_be_fast = not self._passes or (self._passes <= 2 and psf_sigma <= 0.5)
        if self._passes:
            exact, rough, gain = refinement(self._basis)
            if gain >= 1:
                raise ValueError(
                    f"refinement can diverge for sigma_tau={sigma_tau:g} and sigma_nu={sigma_nu:g} "
                    f"at psf_sigma={psf_sigma:g}; lower sigma_tau, or use refine=0"
                )
            self._refinements = {False: exact, True: rough}
            self.halo += self._passes * (exact.reach + 1)
            self._spare = self._passes * (exact.reach - rough.reach)

    def grid_renderer(self, rows: AxisMap, columns: AxisMap) -> Renderer:
        """Choose between tables and direct evaluation, by the two size ratios alone."""
        phases = rows.period * columns.period
        passes = math.ceil(phases / PHASES_PER_PASS)
        if phases > _MOST_PHASES or passes > _PASSES_PER_POINT * rows.factor * columns.factor:
            return self.point_renderer()
        weights = _phase_weights(self._basis, rows.phase_offsets(), columns.phase_offsets())
        render = functools.partial(self._render_from_tables, weights)
        return Renderer(render, _PREFILTER_BYTES, can_round=True)

    def point_renderer(self) -> Renderer:
        """Evaluate the Gaussians directly, which also serves any grid."""
        return Renderer(self._render_directly, _PREFILTER_BYTES + 4 * LANES)

    def _render_directly(
        self, tile: Tile, rows: Positions, columns: Positions, out: Array, scratch: Scratch
    ) -> None:
        values, index = self._prefilter(tile, scratch)
        evaluate(values, index, self.halo - 1, self._point_tables, rows, columns, out, scratch)

    def _render_from_tables(
        self,
        ways: dict[bool, Weights],
        tile: Tile,
        rows: Positions,
        columns: Positions,
        out: Array,
        scratch: Scratch,
    ) -> None:
        values, index = self._prefilter(tile, scratch)
        weights, inset = ways[self._is_fast(tile)], self.halo - 1
        for channel, scale, result in zip(values, tile.scales, out, strict=True):
            interpolate(channel, index, inset, weights, scale, rows, columns, result, scratch)

    def _is_fast(self, tile: Tile) -> bool:
        return tile.is_fast and self._may_be_fast

    def _prefilter(self, tile: Tile, scratch: Scratch) -> tuple[Array, Array]:
        """Return the refined values, and the stencils, which are chosen once from the input."""
        current, inset = tile.values, REACH
        if self._is_fast(tile):
            stencils = fixed_stencil_set(self._psf_sigma)
            index = select_fixed_stencils(tile, stencils, self._spare, scratch)
            inset += self._spare
        else:
            index = select_stencils(tile, self._stencils, scratch)
        for _ in range(self._passes):
            table = self._refinements[self._is_fast(tile)]
            refined = scratch.array("refined", current.shape, current.dtype)
            for channel, scale in enumerate(tile.scales):
                before, after = current[channel], refined[channel]
                refine(tile.values[channel], before, index, inset, table, scale, after, scratch)
            current, inset = refined, inset + table.reach + 1
        return current, index


@functools.lru_cache(maxsize=4)
def _phase_weights(
    basis: Basis, rows: tuple[float, ...], columns: tuple[float, ...]
) -> dict[bool, Weights]:
    """Return the tables of R by whether a tile is fast."""
    exact = phase_weights(basis, rows, columns)
    rough = quarter_weights(basis) if rows == columns == (0.25, 0.75) else exact
    return {False: exact, True: rough.in_fixed_point()}
