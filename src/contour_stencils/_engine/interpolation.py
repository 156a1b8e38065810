"""Fill rectangles of the result from an image of intensities."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._basics.grid import AxisMap, Positions
from .._basics.types import Array
from .._kernels.recipe import Recipe
from .._kernels.scratch import Scratch
from .._methods.choice import MethodChoice
from .._methods.interface import Footprint, Renderer
from .placement import Placement
from .source import Source
from .values.dither import Dither


class Interpolation:
    """Paint what a method makes of the image."""

    def __init__(
        self, source: Source, renderer: Renderer, method: MethodChoice, maps: Sequence[AxisMap]
    ) -> None:
        self._source, self._renderer, self._maps = source, renderer, maps
        self._halo, self._dithers = method.plan.halo, method.dithers

    def footprint(self, out: Array) -> Footprint:
        scratch_bytes = self._renderer.count_bytes(self._source.channels)
        footprint = self._source.footprint(self._halo, scratch_bytes, out.dtype)
        return footprint._replace(block=self._renderer.block)

    def paint(
        self, plane: tuple[int, ...], ys: range, xs: range, target: Array, scratch: Scratch
    ) -> None:
        result = self._render(plane, ys, xs, scratch)
        dither = Dither.of_grid(ys, xs) if self._dithers else None
        self._source.write(plane, *self._positions(ys, xs), result, target, scratch, dither)

    def _render(self, plane: tuple[int, ...], ys: range, xs: range, scratch: Scratch) -> Array:
        source, positions = self._source, self._positions(ys, xs)
        result = scratch.array("result", (source.channels, len(ys), len(xs)), source.working_dtype)
        source.render(plane, self._renderer, self._halo, positions, result, scratch)
        return result

    def _positions(self, ys: range, xs: range) -> tuple[Positions, Positions]:
        return self._maps[0].positions(ys, self._halo), self._maps[1].positions(xs, self._halo)


class PreparedTile(NamedTuple):
    """All that one tile of any plane takes."""

    placement: Placement
    recipe: Recipe

    def paint(self, plane: Array, target: Array, scratch: Scratch) -> None:
        """Fill (channels, rows, columns) from the whole plane."""
        from .._kernels.conversion import load_channels, store_channels

        load_channels(plane[self.placement.window], self.placement.inner)
        self.placement.repeat_edges()
        store_channels(self.recipe.run(), target, scratch)


class RoundingInterpolation(Interpolation):
    """Paint integers with a renderer that rounds them itself, and that can be prepared."""

    def __init__(
        self,
        source: Source,
        renderer: Renderer,
        method: MethodChoice,
        maps: Sequence[AxisMap],
        dtype: np.dtype[Any],
    ) -> None:
        super().__init__(source, renderer, method, maps)
        self._dtype = dtype.newbyteorder("=")

    def footprint(self, out: Array) -> Footprint:
        size = self._source.channels * out.itemsize
        return super().footprint(out)._replace(bytes_per_output=size, likes_bands=True)

    def paint(
        self, plane: tuple[int, ...], ys: range, xs: range, target: Array, scratch: Scratch
    ) -> None:
        self.prepare(ys, xs, scratch).paint(self._source.planes[plane], target, scratch)

    def prepare(self, ys: range, xs: range, scratch: Scratch) -> PreparedTile:
        """Settle the work for some output pixels."""
        assert self._renderer.prepare
        rows, columns = self._positions(ys, xs)
        tile = self._source.empty_tile(rows.source, columns.source, scratch)
        values, recipe = self._renderer.prepare(tile, rows, columns, self._dtype, scratch)
        inset = (len(rows.source) - values.shape[1]) // 2
        placement = self._source.placement(rows.source[inset], columns.source[inset], values)
        return PreparedTile(placement, recipe)


class ConservingInterpolation(Interpolation):
    """Paint so that each input pixel's block averages to it. The factors are whole."""

    def footprint(self, out: Array) -> Footprint:
        plain = super().footprint(out)
        # Blocks beyond the tile are rendered too, so their memory goes with the padded input.
        block = self._maps[0].period * self._maps[1].period
        channels = self._source.channels
        conserved = channels * np.result_type(self._source.working_dtype, out.dtype).itemsize
        per_output = plain.bytes_per_output + conserved
        inputs = plain.bytes_per_input + channels * self._source.working_dtype.itemsize
        if plain.block:  # The ring around a tile costs whole blocks, so tiles take several.
            return Footprint(plain.halo + 2, inputs, per_output, 3 * plain.block)
        return Footprint(plain.halo + 2, inputs + block * per_output, 0)

    def paint(
        self, plane: tuple[int, ...], ys: range, xs: range, target: Array, scratch: Scratch
    ) -> None:
        from .conservation import conserve

        tall, wide = self._maps[0].period, self._maps[1].period
        rows = range(ys.start // tall - 1, math.ceil(ys.stop / tall) + 1)
        columns = range(xs.start // wide - 1, math.ceil(xs.stop / wide) + 1)
        result = self._render(
            plane,
            range(rows.start * tall, rows.stop * tall),
            range(columns.start * wide, columns.stop * wide),
            scratch,
        )
        means = scratch.array("means", (len(result), len(rows), len(columns)), result.dtype)
        self._source.load(plane, rows.start, columns.start, means)
        limits = self._source.limits(target.dtype)
        # Next to a transparent pixel, a neighbour's correction would be of a hidden colour.
        is_smooth = not self._source.has_alpha
        conserved = conserve(result, means, limits, is_smooth, target.dtype, scratch)
        top, left = ys.start % tall, xs.start % wide
        wanted = conserved[:, top : top + len(ys), left : left + len(xs)]
        self._source.write(plane, *self._positions(ys, xs), wanted, target, scratch)
