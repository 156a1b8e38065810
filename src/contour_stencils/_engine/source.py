"""Read padded tiles from an image, and finish what a method makes of them.

Dtypes, borders, alpha and missing values are handled here, for every method.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._basics import checks
from .._basics.grid import Positions
from .._basics.types import Array
from .._kernels.scratch import Scratch
from .._methods.interface import Footprint, Renderer, Tile
from .layout import Layout
from .placement import Placement
from .values.alpha import Opacity
from .values.dither import Dither
from .values.extremes import Extremes
from .values.levels import Levels, Limits

_SPAN_LIMITS = (1e-35, 1e35)  # Within these limits, the reciprocal of a span fits single precision.


class Source:
    """An image, with what one pass over its values has shown.

    `image` may be a piece that starts at `origin`; positions still refer to the whole, and so
    do `extremes`, if they are known. `poll` is called during a long pass. If the `renderer` keeps
    channels apart, a colour that alpha hides is taken as missing.
    """

    def __init__(
        self,
        image: Array,
        layout: Layout,
        data_range: float | None,
        origin: Sequence[int] = (0, 0),
        poll: Callable[[], None] = lambda: None,
        extremes: Extremes | None = None,
        is_fast: bool = False,
        renderer: Renderer | None = None,
    ) -> None:
        self._premultiplies = not (renderer and renderer.keeps_channels_apart)
        self._is_bounded = bool(renderer and renderer.is_bounded)
        self.planes = layout.planes(image)
        self._origin = origin
        self.has_alpha = layout.has_alpha
        self._is_colour = layout.is_colour
        self.channels = self.planes.shape[-3]
        dtype = image.dtype
        if data_range is None and dtype == np.uint8:
            data_range = 255

        if extremes is None:
            is_plain = dtype.kind != "f" and dtype.itemsize < 8 and not layout.has_alpha
            # With a known range, plain integers need no scan.
            is_known = is_plain and data_range
            extremes = Extremes(None, None, False) if is_known else layout.extremes(image, poll)
        self.has_missing = extremes.has_missing
        low, high = least_alpha, greatest_alpha = extremes.colour or (0, 0)
        if layout.has_alpha:
            least_alpha, greatest_alpha = extremes.alpha or (0, 0)
            least_alpha = min(least_alpha, 0)

        self._levels = Levels.spanning(dtype, min(low, least_alpha), max(high, greatest_alpha))
        self.working_dtype = self._levels.working_dtype
        level = self._levels.level
        span = self._levels.length(data_range) if data_range else level(high) - level(low)
        is_narrow = dtype == np.uint8 or (is_fast and span < 2**15)
        self._is_whole = is_narrow and not layout.has_alpha
        spans = [span or 1.0] * self.channels
        self._opacity = None
        if layout.has_alpha:
            ranges = [tuple(map(level, each or (0, 0))) for each in extremes.colours]
            self._opacity = Opacity(level(0), level(greatest_alpha), ranges)
            self._alpha_range = (level(least_alpha), level(greatest_alpha))
            spans[-1] = 255 if dtype == np.uint8 else level(greatest_alpha) - level(0) or 1.0
        self._scales = (1 / np.clip(spans, *_SPAN_LIMITS)).astype(self.working_dtype)

    def check_fits(self, dtype: np.dtype[Any]) -> None:
        """Refuse a result that cannot show where values are missing."""
        if self.has_missing:
            checks.holds_missing(dtype)

    def footprint(self, halo: int, scratch_bytes: int, dtype: np.dtype[Any]) -> Footprint:
        """Bound the memory for a tile, given a method's scratch for each value and the result."""
        size = self.working_dtype.itemsize
        # Otherwise NumPy makes temporary arrays along the way.
        is_plain = not (self._opacity or self.has_missing) and self._levels.stores_in_place(dtype)
        inputs, outputs = (size, size + dtype.itemsize) if is_plain else (4 * size, 56)
        return Footprint(halo, self.channels * (inputs + scratch_bytes), self.channels * outputs)

    def limits(self, dtype: np.dtype[Any]) -> list[Limits]:
        """Return what each channel of a result of `dtype` may hold."""
        limits = [self._levels.limits(dtype)] * self.channels
        if self._opacity:
            limits[-1] = limits[-1].around(*self._alpha_range)
        return limits

    def empty_tile(self, rows: range, columns: range, scratch: Scratch) -> Tile:
        """Return a tile that has yet to be filled."""
        values = scratch.array("tile", (self.channels, len(rows), len(columns)), self.working_dtype)
        return Tile(values, self._scales, self._is_colour, self._is_whole)

    def read(
        self, plane: tuple[int, ...], rows: range, columns: range, halo: int, scratch: Scratch
    ) -> Tile:
        """Return a tile, with the image extended beyond its ends."""
        tile = self.empty_tile(rows, columns, scratch)
        values = tile.values
        hiding = None if self._premultiplies else self._opacity

        def load(top: int, left: int, into: Array) -> None:
            self.load(plane, top, left, into)
            if hiding:
                hiding.mark_hidden(into)

        load(rows.start, columns.start, values)
        if (self.has_missing or hiding) and not np.isfinite(values).all():
            from .values.missing import fill_missing

            depth = halo + 1  # No output that lies in a valid pixel reads further.
            shape = (self.channels, len(rows) + 2 * depth, len(columns) + 2 * depth)
            wider = scratch.array("wider tile", shape, self.working_dtype)
            load(rows.start - depth, columns.start - depth, wider)
            fill_missing(wider, depth, scratch)
            values[...] = wider[:, depth:-depth, depth:-depth]
        if self._opacity and not hiding:
            self._opacity.premultiply(values)
        return tile

    def unpremultiply(
        self, plane: tuple[int, ...], tile: Tile, rows: Positions, columns: Positions, result: Array
    ) -> None:
        """Undo what `read` did for alpha, in a method's `result` for a grid or for points."""
        if not self._opacity:
            return
        if self._is_bounded and not self._opacity.find_hidden(result[-1]).any():
            return
        colours = np.empty_like(result[:-1])
        self._levels.load(self._nearest(plane, rows, columns, result.ndim)[:-1], colours)
        if self._is_bounded:
            np.copyto(result[:-1], colours, where=self._opacity.find_hidden(result[-1]))
            return
        if not self._premultiplies:
            self._opacity.premultiply(result)
        alpha, ys = tile.values[-1], _downwards(rows.anchors, result.ndim)
        corners = (alpha[j:, i:][ys, columns.anchors] for j, i in np.ndindex(2, 2))
        self._opacity.unpremultiply(result, corners, colours)

    def write(
        self,
        plane: tuple[int, ...],
        rows: Positions,
        columns: Positions,
        result: Array,
        out: Array,
        scratch: Scratch,
        dither: Dither | None = None,
    ) -> None:
        """Store `result` in `out`, and mark what is missing."""
        self._levels.store(result, out, scratch, dither)
        if self.has_missing:
            nearest = self._nearest(plane, rows, columns, result.ndim)
            is_missing = ~np.isfinite(nearest)
            out[is_missing] = nearest[is_missing]

    def _nearest(
        self, plane: tuple[int, ...], rows: Positions, columns: Positions, ndim: int
    ) -> Array:
        image = self.planes[plane]
        y, x = (
            np.clip(axis.nearest + axis.source.start - origin, 0, length - 1)
            for axis, origin, length in zip(
                (rows, columns), self._origin, image.shape[1:], strict=True
            )
        )
        return np.asarray(image[:, _downwards(y, ndim), x])

    def load(self, plane: tuple[int, ...], top: int, left: int, values: Array) -> None:
        """Fill `values` from the image as it is, in working units, and extended beyond its ends."""
        placement = self.placement(top, left, values)
        self._levels.load(self.planes[plane][placement.window], placement.inner)
        placement.repeat_edges()

    def placement(self, top: int, left: int, values: Array) -> Placement:
        """Relate a tile, which starts at a pixel of the whole image, to the piece at hand."""
        corner = top - self._origin[0], left - self._origin[1]
        return Placement.of(values, corner, self.planes.shape[-2:], self._is_bounded)


def _downwards(rows: Array, ndim: int) -> Array:
    """Shape row numbers to index a grid, which has three axes with its channels, or points."""
    return rows[:, np.newaxis] if ndim == 3 else rows
