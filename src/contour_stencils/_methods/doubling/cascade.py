"""Any factor and grid from a method that doubles on the centred grid: double, and then filter."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._basics.grid import AxisMap, Positions
from ..._basics.types import Array
from ..._kernels.jit import inlined, kernel
from ..._kernels.recipe import KernelCall, Recipe
from ..._kernels.scratch import Scratch
from ..._kernels.separable import LANES, filter_step
from ..._kernels.taps import Filter, Taps
from ..interface import Renderer, Rendering, Tile

#: An axis that one doubling gives as it is.
DOUBLED = AxisMap(1, 2, "centered")
#: A kernel may begin a vector of this many pixels at any pixel of a level's row.
_WIDEST_VECTOR = 64
# For each value of the last level's input: itself, a method's own planes, and its four outputs.
_BYTES_PER_VALUE, _FAST_BYTES_PER_VALUE = 56, 20


def taps_at(anchors: Array, offsets: Array, scale: int, filter: Filter, origin: int = 0) -> Taps:
    """Locate positions on a grid `scale` times finer, which starts at its sample `origin`."""
    whole = np.minimum(np.floor(offsets * scale), scale - 1)
    fine_anchors = anchors * scale + whole.astype(np.intp) - origin
    return Taps.of(fine_anchors, offsets * scale - whole, filter)


def resample(fine: Array, rows: Taps, columns: Taps, out: Array, scratch: Scratch) -> None:
    """Fill (channels, rows, columns) or (channels, points) from `fine`. Both are C-ordered.

    Points take a filter of four taps.
    """
    rows.span(fine.shape[1])
    columns.span(fine.shape[2])
    if out.ndim == 2:
        _at_points(fine, *rows, *columns, out)
    elif rows.are_samples and columns.are_samples:
        top, left = rows.places[0, 0], columns.places[0, 0]
        out[...] = fine[:, top : top + out.shape[1], left : left + out.shape[2]]
    else:
        source, target = _widen(fine), _widen(out)
        for plane, result in zip(source, target, strict=True):
            filter_step(plane, rows, columns, 1, result, scratch)()
        if target is not out:
            out[...] = target[..., : out.shape[2]]


def _widen(planes: Array) -> Array:
    """Return planes whose rows are long enough for the filter's kernel."""
    missing = LANES - planes.shape[2]
    return np.pad(planes, [(0, 0), (0, 0), (0, missing)]) if missing > 0 else planes


@inlined
def _mix(a: float, b: float, c: float, d: float, weights: tuple[float, float, float]) -> float:
    return b + ((a - b) * weights[0] + (c - b) * weights[1] + (d - b) * weights[2])


@kernel
def _at_points(
    fine: Array, ys: Array, row_weights: Array, xs: Array, column_weights: Array, out: Array
) -> None:
    for channel in range(len(fine)):
        for i in range(len(xs)):
            p = fine[channel, ys[i, 0] - 1 :, xs[i, 0] - 1 :]
            down = row_weights[i, 0], row_weights[i, 1], row_weights[i, 2]
            out[channel, i] = _mix(
                _mix(p[0, 0], p[1, 0], p[2, 0], p[3, 0], down),
                _mix(p[0, 1], p[1, 1], p[2, 1], p[3, 1], down),
                _mix(p[0, 2], p[1, 2], p[2, 2], p[3, 2], down),
                _mix(p[0, 3], p[1, 3], p[2, 3], p[3, 3], down),
                (column_weights[i, 0], column_weights[i, 1], column_weights[i, 2]),
            )


class Level(NamedTuple):
    """One doubling's buffers. Their rows are padded, with anything, so kernels may overrun them."""

    tile: Tile  # what is doubled, but for the method's reach along its border
    width: int  # of the tile without its padding
    out: Array  # floats like the tile's, or integers that are rounded and clipped
    unit: int  # what a value of 1 comes to in `out`


#: Prepares the steps that fill a level's `out`.
Doubling = Callable[[Level, Scratch], list[KernelCall]]


def margins(reach: int, doublings: int, beyond: int) -> list[int]:
    """List the pixels needed around the positions at each level, from the input to the result.

    A doubling reads `reach` pixels on each side, and the filter `beyond` in the last result.
    """
    needed = [beyond]
    for _ in range(doublings):
        needed.insert(0, (needed[0] + 1) // 2 + reach)
    return needed


class Cascade(NamedTuple):
    """Some doublings in a row, and the filter that reads the last one's result."""

    doublings: Sequence[Doubling]
    reach: int  # the pixels that a doubling reads on each side
    halo: int  # of the tiles
    filter: Filter | None  # None where the last result is the output

    @classmethod
    def for_grid(
        cls,
        doublings: Sequence[Doubling],
        reach: int,
        halo: int,
        maps: tuple[AxisMap, AxisMap],
        filter: Filter,
    ) -> "Cascade":
        """Leave the filter out where the doublings give the output's grid."""
        is_reached = maps[0] == maps[1] == DOUBLED._replace(period=2 ** len(doublings))
        return cls(doublings, reach, halo, None if is_reached else filter)

    def renderer(self, is_fast: bool, keeps_channels_apart: bool = False) -> Renderer:
        """Return what the engine takes."""
        size = _FAST_BYTES_PER_VALUE if is_fast else _BYTES_PER_VALUE
        size *= 4 ** (len(self.doublings) - 1)
        return Renderer(self._render, size, 0, keeps_channels_apart, self._prepare)

    def _render(
        self, tile: Tile, rows: Positions, columns: Positions, out: Array, scratch: Scratch
    ) -> None:
        (inner, doubling), margin = self._prepare_doublings(tile, tile.values.dtype, 1, scratch)
        inner[...] = _middle(tile.values, inner.shape)
        if self.filter is None:
            out[...] = self._cut(doubling.run(), rows, columns, margin)
        else:
            down, across = (self._taps(axis, margin, self.filter) for axis in (rows, columns))
            resample(doubling.run(), down, across, out, scratch)

    def _prepare(
        self,
        tile: Tile,
        rows: Positions,
        columns: Positions,
        dtype: np.dtype[Any],
        scratch: Scratch,
    ) -> Rendering:
        if self.filter is None:
            (inner, (steps, fine)), margin = self._prepare_doublings(tile, dtype, 1, scratch)
            return Rendering(inner, Recipe(steps, self._cut(fine, rows, columns, margin)))
        # The large picture has 16 bits, in which bytes keep their fraction and their overshoot.
        kind, unit = (np.dtype(np.int16), 64) if dtype == np.uint8 else (dtype, 1)
        (inner, (steps, fine)), margin = self._prepare_doublings(tile, kind, unit, scratch)
        down, across = (self._taps(axis, margin, self.filter) for axis in (rows, columns))
        height, width = len(rows.anchors), len(columns.anchors)
        out = scratch.array("filtered", (len(fine), height, width + -width % LANES), dtype)
        for plane, result in zip(fine, out, strict=True):
            steps.append(filter_step(plane, down, across, 1 / unit, result, scratch))
        return Rendering(inner, Recipe(steps, out[..., :width]))

    def _prepare_doublings(
        self, tile: Tile, dtype: np.dtype[Any], unit: int, scratch: Scratch
    ) -> tuple[Rendering, int]:
        """Prepare all doublings, the last one into `dtype`. Also return its result's margin.

        A margin is what lies beyond the first and the last input pixel around the positions.
        """
        steps: list[KernelCall] = []
        beyond = self.filter.reach if self.filter else 0
        needed = margins(self.reach, len(self.doublings), beyond)[:-1]
        margin, floats = self.halo, tile.values.dtype
        for number, (double, wanted) in enumerate(zip(self.doublings, needed, strict=True), 1):
            channels = len(tile.values)
            height, width = (length - 2 * (margin - wanted) for length in tile.values.shape[1:])
            padded = scratch.array("level", (channels, height, _pitch(width)), floats)
            inner = padded[..., :width]
            if number == 1:
                first_inner = inner
            else:
                steps.append(functools.partial(np.copyto, inner, _middle(tile.values, inner.shape)))

            kind, own_unit = (dtype, unit) if number == len(needed) else (floats, 1)
            tall, wide = height - 2 * self.reach, width - 2 * self.reach
            out = scratch.array("doubled", (channels, 2 * tall, 2 * _pitch(wide)), kind)
            steps += double(Level(tile._replace(values=padded), width, out, own_unit), scratch)
            tile = tile._replace(values=out[..., : 2 * wide], is_whole=False)
            margin = 2 * (wanted - self.reach)
        return Rendering(first_inner, Recipe(steps, out)), margin

    def _locate(self, axis: Positions, margin: int) -> tuple[Array, Array]:
        """Return the positions' anchors in the last result, and their offsets from those."""
        scale = 2 ** len(self.doublings)
        whole, offsets = np.divmod(axis.offsets * scale + (scale - 1) / 2, 1)
        return (axis.anchors - self.halo) * scale + whole.astype(np.intp) + margin, offsets

    def _taps(self, axis: Positions, margin: int, filter: Filter) -> Taps:
        return Taps.of(*self._locate(axis, margin), filter)

    def _cut(self, fine: Array, rows: Positions, columns: Positions, margin: int) -> Array:
        """View the positions in a result that needs no filter."""
        firsts = (a._replace(anchors=a.anchors[:1], offsets=a.offsets[:1]) for a in (rows, columns))
        top, left = (self._locate(axis, margin)[0][0] for axis in firsts)
        return fine[:, top : top + len(rows.anchors), left : left + len(columns.anchors)]


def _middle(values: Array, shape: tuple[int, ...]) -> Array:
    inset = (values.shape[1] - shape[1]) // 2
    return values[:, inset : inset + shape[1], inset : inset + shape[2]]


def _pitch(width: int) -> int:
    return width + -width % 16 + _WIDEST_VECTOR
