"""The method as a whole: select, refine, interpolate."""

import functools
import math

from ..._basics.grid import AxisMap, Positions
from ..._basics.messages import Argument, message
from ..._basics.types import Array
from ..._kernels.conversion import store_channels
from ..._kernels.recipe import KernelCall
from ..._kernels.scratch import Scratch
from ..._kernels.taps import LANCZOS
from ..doubling.cascade import DOUBLED, Cascade, Level, margins
from ..interface import Renderer, Tile
from .basis import Basis
from .fixed_selection import fixed_stencil_set
from .fixed_spreading import FixedDoubling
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
    quarter_patches,
    refinement,
)

# Tables for this many positions inside a cell, as at factor 16, take 7.5 MB.
_MOST_PHASES = 256
# Evaluating one point costs about as much as this many passes of a table over one pixel.
_PASSES_PER_POINT = 4
# The paper saw refinement converge only below this blur.
_DIVERGENT_PSF_SIGMA = 0.8
# Each value needs scratch memory for the selection, and for its refined copy.
_PREFILTER_BYTES = BYTES_PER_VALUE + 8


class GeometricPlan:
    """Everything that depends on the parameters alone."""

    def __init__(
        self, psf_sigma: float, refine: int, sigma_tau: float, sigma_nu: float | None
    ) -> None:
        # Point samples are met exactly without refinement.
        self._passes = refine if psf_sigma else 0
        if self._passes and psf_sigma >= _DIVERGENT_PSF_SIGMA:
            template = "refinement diverges for {psf_sigma}; use a {} below {}, or {refine}"
            name = Argument("psf_sigma")
            raise ValueError(
                message(template, name, _DIVERGENT_PSF_SIGMA, psf_sigma=psf_sigma, refine=0)
            )
        sigma_nu = sigma_tau / 2 if sigma_nu is None else sigma_nu
        self._basis = Basis(psf_sigma, sigma_tau, sigma_nu)
        self._stencils = stencil_set(psf_sigma)
        self._point_tables = point_tables(self._basis)
        self._psf_sigma = psf_sigma
        self._inset = REACH  # How far inside a tile the refined values can be interpolated.
        self._rough_refinements: list[Weights] = []
        if self._passes:
            self._refinement, rough, gain = refinement(self._basis)
            if gain >= 1:
                raise ValueError(
                    message(
                        "refinement can diverge for {sigma_tau} and {sigma_nu} at {psf_sigma}; "
                        "lower {}, or use {refine}",
                        Argument("sigma_tau"),
                        sigma_tau=sigma_tau,
                        sigma_nu=sigma_nu,
                        psf_sigma=psf_sigma,
                        refine=0,
                    )
                )
            self._inset += self._passes * (self._refinement.reach + 1)
            self._rough_refinements = [rough] * self._passes
        self._fixed = self._fixed_doubling()
        self._doubling_reach = self._fixed.reach if self._fixed else self._inset + 2
        self.halo = max(self._inset + 1, margins(self._doubling_reach, 1, LANCZOS.reach)[0])

    def _fixed_doubling(self) -> FixedDoubling | None:
        """Return the method in fixed point, unless that would not be close to it."""
        # Strong refinement would magnify what fixed point leaves out.
        if self._passes and (self._passes > 2 or self._psf_sigma > 0.5):
            return None
        quarters = Weights.of_quarters(quarter_patches(self._basis)).in_fixed_point()
        if not all(each.is_fixed for each in (quarters, *self._rough_refinements)):
            return None
        return FixedDoubling(fixed_stencil_set(self._psf_sigma), self._rough_refinements, quarters)

    def grid_renderer(self, rows: AxisMap, columns: AxisMap, is_fast: bool) -> Renderer:
        """Choose between a doubling, tables and direct evaluation."""
        if is_fast and self._gains_from_doubling(rows, columns):
            doublings = [self._fixed.steps if self._fixed else self._double_in_floats]
            maps, reach = (rows, columns), self._doubling_reach
            return Cascade.for_grid(doublings, reach, self.halo, maps, LANCZOS).renderer(True)
        phases = rows.period * columns.period
        passes = math.ceil(phases / PHASES_PER_PASS)
        if phases > _MOST_PHASES or passes > _PASSES_PER_POINT * rows.factor * columns.factor:
            return self.point_renderer()
        weights = _phase_weights(self._basis, rows.phase_offsets(), columns.phase_offsets())
        return Renderer(functools.partial(self._render_from_tables, weights), _PREFILTER_BYTES)

    def _gains_from_doubling(self, rows: AxisMap, columns: AxisMap) -> bool:
        """Tell whether to filter R's values at factor 2, which hold nearly all of it."""
        if rows == columns == DOUBLED:
            return self._fixed is not None
        # Point samples must come back exactly where the output's grid has a pixel on each.
        meets_samples = all(
            axis.stride == 1 and axis.phase_offsets()[0] == 0 for axis in (rows, columns)
        )
        return bool(self._psf_sigma) or not meets_samples

    def point_renderer(self) -> Renderer:
        """Evaluate the Gaussians directly, which also serves any grid."""
        return Renderer(self._render_directly, _PREFILTER_BYTES + 4 * LANES)

    def _render_directly(
        self, tile: Tile, rows: Positions, columns: Positions, out: Array, scratch: Scratch
    ) -> None:
        values, index = self._prefilter(tile, scratch)
        evaluate(values, index, self._inset, self._point_tables, rows, columns, out, scratch)

    def _render_from_tables(
        self,
        weights: Weights,
        tile: Tile,
        rows: Positions,
        columns: Positions,
        out: Array,
        scratch: Scratch,
    ) -> None:
        values, index = self._prefilter(tile, scratch)
        for channel, result in zip(values, out, strict=True):
            interpolate(channel, index, self._inset, weights, rows, columns, result, scratch)

    def _double_in_floats(self, level: Level, scratch: Scratch) -> list[KernelCall]:
        """Prepare to fill a level's result as full precision would."""
        channels, height, _ = level.tile.values.shape
        shape = [2 * (length - 2 * self._doubling_reach) for length in (height, level.width)]
        rows, columns = (DOUBLED.positions(range(length), self._inset + 1) for length in shape)
        render = self.grid_renderer(DOUBLED, DOUBLED, False).render

        def double() -> None:
            unpadded = level.tile._replace(values=level.tile.values[..., : level.width])
            fine = scratch.array("doubled floats", (channels, *shape))
            render(unpadded.inset(0, "unpadded level", scratch), rows, columns, fine, scratch)
            fine *= level.unit
            store_channels(fine, level.out[..., : shape[1]], scratch)

        return [double]

    def _prefilter(self, tile: Tile, scratch: Scratch) -> tuple[Array, Array]:
        """Return the refined values, and the stencils, which are chosen once from the input."""
        current, inset = tile.values, REACH
        index = select_stencils(tile, self._stencils, scratch)
        for _ in range(self._passes):
            refined = scratch.array("refined", current.shape, current.dtype)
            for original, before, after in zip(tile.values, current, refined, strict=True):
                refine(original, before, index, inset, self._refinement, after, scratch)
            current, inset = refined, inset + self._refinement.reach + 1
        return current, index


_phase_weights = functools.lru_cache(maxsize=4)(phase_weights)
