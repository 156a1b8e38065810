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
from .values.levels import Levels, Limits, finite_range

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

        extremes = extremes or self._scan(image, layout, data_range, poll)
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
        # An alpha that is the same everywhere changes nothing, so no method sees it.
        is_uniform = layout.has_alpha and _is_uniform(extremes)
        self._uniform_alpha = level(greatest_alpha) if is_uniform else None
        has_varied_alpha = layout.has_alpha and not is_uniform
        self._is_whole = is_narrow and not has_varied_alpha
        spans = [span or 1.0] * (self.channels - is_uniform)
        self._alpha_range = (
            (level(least_alpha), level(greatest_alpha)) if layout.has_alpha else None
        )
        self._opacity = None
        if has_varied_alpha:
            spans[-1] = 255 if dtype == np.uint8 else level(greatest_alpha) - level(0) or 1.0
        # An alpha that is transparent everywhere hides nothing.
        if has_varied_alpha and level(greatest_alpha) > level(0):
            ends = [[*map(level, each or (0, 0))] for each in extremes.colours]
            ranges = np.array(ends, self.working_dtype).reshape(-1, 2)
            self._opacity = Opacity(level(0), level(greatest_alpha), ranges)
        self._scales = (1 / np.clip(spans, *_SPAN_LIMITS)).astype(self.working_dtype)

    def _scan(
        self, image: Array, layout: Layout, data_range: float | None, poll: Callable[[], None]
    ) -> Extremes:
        """Look at no more than is needed. With a known range, plain integers need no scan."""
        if data_range and image.dtype.kind != "f" and image.itemsize < 8:
            alpha = finite_range(self.planes[..., -1, :, :], poll)[0] if layout.has_alpha else None
            extremes = Extremes(None, alpha, False)
            if not alpha or self._is_bounded or _is_uniform(extremes):
                return extremes
        return layout.extremes(image, poll)

    def check_fits(self, dtype: np.dtype[Any]) -> None:
        """Refuse a result that cannot show where values are missing."""
        if self.has_missing:
            checks.holds_missing(dtype)

    def footprint(self, halo: int, scratch_bytes: int, dtype: np.dtype[Any]) -> Footprint:
        """Bound the memory for a tile, given a method's scratch for each pixel and the result."""
        size = self.working_dtype.itemsize
        inputs = 4 * size if self._opacity or self.has_missing else size
        # NumPy makes temporary arrays to mark missing values, and for the rarer dtypes.
        outputs = size + dtype.itemsize + 3 * size * self.has_missing
        outputs = outputs if self._levels.stores_in_place(dtype) else 56
        return Footprint(halo, self.channels * inputs + scratch_bytes, self.channels * outputs)

    def limits(self, dtype: np.dtype[Any]) -> list[Limits]:
        """Return what each channel of a result of `dtype` may hold."""
        limits = [self._levels.limits(dtype)] * self.channels
        if self._alpha_range:
            limits[-1] = limits[-1].around(*self._alpha_range)
        return limits

    def empty_tile(self, rows: range, columns: range, scratch: Scratch) -> Tile:
        """Return a tile that has yet to be filled. It lacks any uniform alpha."""
        shape = (len(self._scales), len(rows), len(columns))
        values = scratch.array("tile", shape, self.working_dtype)
        return Tile(values, self._scales, self._is_colour, self._is_whole)

    def read(
        self, plane: tuple[int, ...], rows: range, columns: range, halo: int, scratch: Scratch
    ) -> Tile:
        """Return a tile, with the image extended beyond its ends."""
        tile = self.empty_tile(rows, columns, scratch)
        values, hiding = tile.values, None if self._premultiplies else self._opacity
        self.load(plane, rows.start, columns.start, values)
        has_hidden = hiding and hiding.hides_any(values[-1])
        if has_hidden or (self.has_missing and not np.isfinite(values).all()):
            from .values.missing import RUN, fill_missing

            depth = halo + 1  # No output that lies in a valid pixel reads further.
            rim = depth + 1
            width = len(columns) + 2 * rim
            shape = (len(values), len(rows) + 2 * rim, width + -width % RUN)
            wider = scratch.array("wider tile", shape, self.working_dtype)
            self.load(plane, rows.start - rim, columns.start - rim, wider)
            if hiding:
                hiding.mark_hidden(wider)
            # Hidden colours all have the same holes, and are quicker to fill together.
            groups = list(wider[:, np.newaxis]) if self.has_missing else [wider[:-1]]
            for group in groups:
                fill_missing(group, depth, scratch)
            values[...] = wider[:, rim:-rim, rim : width - rim]
        if self._opacity and not hiding:
            self._opacity.premultiply(values)
        return tile

    def render(
        self,
        plane: tuple[int, ...],
        renderer: Renderer,
        halo: int,
        positions: tuple[Positions, Positions],
        result: Array,
        scratch: Scratch,
    ) -> None:
        """Fill `result`, in working units, with what a method makes of a grid or of points."""
        rows, columns = (axis.source for axis in positions)
        tile = self.read(plane, rows, columns, halo, scratch)
        values, opacity = tile.values, self._opacity
        renderer.render(tile, *positions, result[: len(values)], scratch)
        if self._uniform_alpha is not None:
            result[-1] = self._uniform_alpha
        if opacity and (not self._is_bounded or opacity.hides_any(values[-1])):
            colours = scratch.array("own colours", values[:-1].shape, values.dtype)
            self.load(plane, rows.start, columns.start, colours)
            alpha = None if self._is_bounded else values[-1]
            opacity.finish(result, alpha, colours, positions, self._premultiplies, scratch)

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
            self._mark_missing(self.planes[plane], rows, columns, out)

    def _mark_missing(self, image: Array, rows: Positions, columns: Positions, out: Array) -> None:
        ys, xs = (
            np.clip(axis.nearest + axis.source.start - origin, 0, length - 1)
            for axis, origin, length in zip(
                (rows, columns), self._origin, image.shape[1:], strict=True
            )
        )
        top, left = ys.min(), xs.min()
        windows, ys, xs = image[:, top : ys.max() + 1, left : xs.max() + 1], ys - top, xs - left
        for window, target in zip(windows, out, strict=True):
            if np.isfinite(window).all():
                continue
            nearest = window.take(xs, 1)[ys] if target.ndim == 2 else window[ys, xs]
            np.copyto(target, nearest, "unsafe", where=~np.isfinite(nearest))

    def load(self, plane: tuple[int, ...], top: int, left: int, values: Array) -> None:
        """Fill `values` from the image as it is, in working units, and extended beyond its ends."""
        placement = self.placement(top, left, values)
        self._levels.load(self.planes[plane][: len(values)][placement.window], placement.inner)
        placement.repeat_edges()

    def placement(self, top: int, left: int, values: Array) -> Placement:
        """Relate a tile, which starts at a pixel of the whole image, to the piece at hand."""
        corner = top - self._origin[0], left - self._origin[1]
        return Placement.of(values, corner, self.planes.shape[-2:], self._is_bounded)


def _is_uniform(extremes: Extremes) -> bool:
    """Tell whether an alpha is the same everywhere."""
    return bool(
        extremes.alpha and extremes.alpha[0] == extremes.alpha[1] and not extremes.has_missing
    )
