"""Resample one axis with a linear filter: the depth of a volume, and any axis that shrinks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._basics import checks
from .._basics.grid import AxisMap
from .._basics.progress import Tally
from .._basics.types import Array
from .._kernels import taps
from .._kernels.scratch import Scratch
from .layout import Layout
from .parallel import run_tasks
from .settings import ArraySettings
from .values.dither import Dither, phases
from .values.extremes import Extremes
from .values.levels import Levels

#: An enlargement reads this many pixels beyond the two on either side of a position.
HALO = taps.LOBES + 1
_BAND_VALUES = 2**19
_VECTOR = 16  # A band is quickest with a multiple of so many columns.
_SLIVER = 1e-9  # A smaller share of a pixel is only rounding.


def working_dtype(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """Return a dtype that holds filtered values with no loss that could show."""
    is_beyond_floats = dtype.itemsize >= 8
    return dtype if is_beyond_floats else np.result_type(dtype, np.float32)


@dataclass(frozen=True)
class Resampling:
    """What is done along one axis. It can be sent to another process."""

    layout: Layout
    axis: int
    map: AxisMap
    settings: ArraySettings
    threads: int

    @property
    def halo(self) -> int:
        """The pixels that are read beyond the two on either side of a position."""
        return math.ceil(taps.LOBES / self.map.factor) if self.map.factor < 1 else HALO

    def fill(
        self, image: Array, origin: int, out: Array, corner: Sequence[int], tally: Tally
    ) -> None:
        """Fill `out` from the piece that starts at `origin` on the axis.

        `corner` is where `out` starts in the whole result, along each of the enlarged axes.
        """
        conserves, start = self.settings.conserve, corner[self.layout.enlarged.index(self.axis)]
        outputs = range(start, start + out.shape[self.axis])
        block = self.map.period if conserves and self.map.factor > 1 else 0
        wanted = slice(None)
        if block:  # Whole blocks are made, with one more at each end.
            start = (outputs.start // block - 1) * block
            wanted = slice(outputs.start - start - block, outputs.stop - start - block)
            outputs = range(start, (math.ceil(outputs.stop / block) + 1) * block)
        positions = self.map.positions(outputs, self.halo)
        inputs = self._inside(np.array(positions.source) - origin, image.shape[self.axis])
        window, inputs = slice(inputs.min(), inputs.max() + 1), inputs - inputs.min()
        weights, nearest = self._weights(positions.offsets), inputs[positions.nearest]
        used = np.flatnonzero(weights.any(axis=0))
        places = inputs[(positions.anchors - self.halo)[:, np.newaxis] + used]
        weights = np.ascontiguousarray(weights[:, used])
        source, target = (self._arrange(each) for each in (image, out))
        dithers = out.dtype.kind in "iu" and self.settings.method.dithers
        along, across = self._phases(out.shape, corner)

        def fill_band(band: tuple[slice, ...], scratch: Scratch) -> None:
            piece = source[:, window, *band]
            levels, has_missing = _levels(piece, out.dtype)
            values = scratch.array("band", piece.shape, levels.working_dtype)
            levels.load(piece, values)
            values = values.reshape(*piece.shape[:2], -1)
            result = _blend_channels(
                values, places, weights, nearest, self.layout.has_alpha, scratch
            )
            if block:
                result = _conserve_means(
                    result, values[:, nearest[::block]], levels, out.dtype, scratch
                )
            stored = target[:, :, *band]
            dither = Dither(along, np.ravel(sum(a[band] for a in across))) if dithers else None
            levels.store(result[:, wanted].reshape(stored.shape), stored, scratch, dither)
            if has_missing and conserves and self.map.factor < 1:
                # A mean is unknown if any part of its extent is.
                gaps = np.logical_not(np.isfinite(values)).astype(values.dtype)
                share = _blend_channels(gaps, places, weights, nearest, False, scratch)
                np.copyto(stored, np.nan, where=share.reshape(stored.shape) > _SLIVER)
            if has_missing:
                own = piece[:, nearest[block : len(nearest) - block][wanted]]
                np.copyto(stored, own, where=~np.isfinite(own))
            tally.add(stored.size)

        depth = len(source) * max(len(inputs), len(outputs))
        most = _BAND_VALUES // depth
        most -= most % _VECTOR if most > _VECTOR else 0
        run_tasks(fill_band, bands(source.shape[2:], most), self.threads)

    def _inside(self, inputs: Array, length: int) -> Array:
        """Return the pixels that stand for some which may lie beyond the axis's ends."""
        if not self.settings.method.is_safe:
            return inputs.clip(0, length - 1)
        inputs = inputs % (2 * length)  # No light crosses a mirror.
        return np.where(inputs < length, inputs, 2 * length - 1 - inputs)

    def _phases(self, shape: tuple[int, ...], corner: Sequence[int]) -> tuple[Array, list[Array]]:
        """Return what this axis adds to the rounding's thresholds, and what each other one does.

        The others' phases have the shape of all axes but this one and the channels.
        """
        places, enlarged = np.indices(shape, sparse=True), self.layout.enlarged
        by_axis = {
            axis: phases(places[axis] + start, number - len(enlarged))
            for number, (axis, start) in enumerate(zip(enlarged, corner, strict=True))
        }
        along = by_axis.pop(self.axis).ravel()
        return along, [self._arrange(np.broadcast_to(a, shape))[0, 0] for a in by_axis.values()]

    def _arrange(self, array: Array) -> Array:
        """View an array as (channels, the axis, *others)."""
        if self.layout.channel is None:
            return np.moveaxis(array, self.axis, 0)[np.newaxis]
        return np.moveaxis(array, (self.layout.channel, self.axis), (0, 1))

    def _weights(self, offsets: Array) -> Array:
        """Weigh the pixels around each position."""
        step = min(self.map.factor, 1)
        distances = np.arange(-self.halo, self.halo + 2) - offsets[:, np.newaxis]
        if self.map.factor == 1:
            weights = (distances == 0).astype(float)
        elif self.settings.conserve and step < 1:
            weights = taps.overlap(distances, step)
        elif self.settings.method.is_safe and 1 not in (self.map.stride, self.map.period):
            weights = taps.even_tent(distances, step, max(self.map.factor, 1 / self.map.factor))
        elif self.settings.method.is_safe or self.layout.has_alpha:
            # At a whole ratio it keeps the light as it is. It also suits alpha, under whose faint
            # parts any overshoot would grow without bound.
            weights = taps.tent(distances, step)
        else:
            weights = taps.lanczos(distances, self.settings.blur if step == 1 else 0, step)
        return taps.normalise(weights)


def bands(shape: tuple[int, ...], most: int) -> list[tuple[slice, ...]]:
    """Cut a shape into boxes of about `most` values, along its last axes."""
    boxes: list[tuple[slice, ...]] = [()]
    for length in reversed(shape):
        step = min(max(most, 1), length)
        most //= length
        boxes = [(slice(at, at + step), *rest) for at in range(0, length, step) for rest in boxes]
    return boxes


def _levels(piece: Array, result: np.dtype[Any]) -> tuple[Levels, bool]:
    """Return the working units for a band, and whether any of it is missing."""
    extremes = Extremes(None, None, False)
    if piece.dtype.kind == "f" or piece.itemsize == 8:
        extremes = Extremes.of_values(piece)
    if extremes.has_missing:
        checks.holds_missing(result)
    return Levels.spanning(piece.dtype, *(extremes.colour or (0, 0))), extremes.has_missing


def _blend_channels(
    values: Array, places: Array, weights: Array, nearest: Array, has_alpha: bool, scratch: Scratch
) -> Array:
    """Filter (channels, inputs, others). Colours count by their opacity."""
    from .._kernels.blending import blend

    result = scratch.array("blended", (len(values), len(places), values.shape[2]), values.dtype)
    weights = weights.astype(values.dtype)
    for channel, target in zip(values, result, strict=True):
        blend(channel, places, weights, nearest, target)
    if has_alpha:
        opacity, total = np.nan_to_num(values[-1].astype(float)).clip(0), np.empty(result.shape[1:])
        shares, weighted = weights.astype(float), np.empty_like(total)
        blend(opacity, places, shares, nearest, total)
        for channel, target in zip(values[:-1], result[:-1], strict=True):
            blend(np.nan_to_num(channel) * opacity, places, shares, nearest, weighted)
            np.divide(weighted, total, out=target, where=total > 0, casting="same_kind")
    return result


def _conserve_means(
    result: Array, means: Array, levels: Levels, dtype: np.dtype[Any], scratch: Scratch
) -> Array:
    from .conservation import conserve

    ring = [(0, 0), (0, 0), (1, 1)]
    result, means = np.pad(result, ring), np.pad(means, ring)
    return conserve(result, means, [levels.limits(dtype)] * len(means), True, dtype, scratch)
