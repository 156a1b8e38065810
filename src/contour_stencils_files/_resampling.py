"""Give a picture's values their new lengths."""

import itertools
import math
from dataclasses import replace
from typing import Any

import numpy as np

from contour_stencils.internal import Array, ArraySettings, OutputSize, Progress, Runner, lazy

from ._pictures.stores import Samples
from ._plan import ImagePlan

# A square of this side is screentone if outlines turn at this share of its pixels. Text at 300 dpi
# has about half as many corners.
_TONE_SIDE, _TONE_CORNERS = 16, 0.13


def resampled(values: Any, plan: ImagePlan, progress: Progress) -> Any:
    """Return the new values, which are lazy if the plan has blocks."""
    runner = Runner(plan.arrays)
    if plan.may_shrink:
        values, rest = runner.shrink(values, progress)
        if rest is None:
            return lazy.as_dask(values).rechunk(plan.blocks) if plan.blocks else values
        # Dask's own blocks would be many planes thick, and computed again for each of them.
        values, runner = Samples(values, values.ndim - 1) if plan.blocks else values, rest
    if plan.blocks:
        return runner.lazy(values, plan.blocks)
    if plan.is_seamless:
        result = _band(values, plan.arrays, True, range(plan.arrays.size.lengths[0]), progress)
    elif lazy.is_lazy(values):
        result = runner.lazy(values)
    else:
        result = runner.fill(np.asarray(values), progress=progress)
    is_scan = values.dtype == result.dtype == bool and values.shape[-1] == 1
    is_scan &= plan.arrays.size.count == 2
    if is_scan and plan.arrays.method.interpolates and not plan.arrays.conserve:
        for page in np.ndindex(values.shape[:-3]):
            _keep_tones(values[page], result[page], plan)
    return result


class _Repeated:
    """A picture among its own copies, which are made only as far as they are read."""

    def __init__(self, values: Array, counts: list[int]) -> None:
        self._values, self.dtype = values, values.dtype
        rows, columns = np.multiply(values.shape[-3:-1], counts).tolist()
        self.shape = (*values.shape[:-3], rows, columns, values.shape[-1])

    def __getitem__(self, key: tuple[slice, ...]) -> Array:
        piece = self._values[*key[:-3], :, :, key[-1]]
        for axis in (-3, -2):
            piece = piece.take(np.arange(self.shape[axis])[key[axis]], axis, mode="wrap")
        return piece


def _band(
    values: Array, arrays: ArraySettings, repeats: bool, rows: range, progress: Progress | None
) -> Array:
    """Return some rows of the result. Beyond each edge of a picture that repeats lies the other."""
    (height, width), reach = arrays.size.lengths, arrays.margin + 2
    above, beside = (math.ceil(reach / side) if repeats else 0 for side in values.shape[-3:-1])
    counts = [2 * above + 1, 2 * beside + 1]
    size = OutputSize(lengths=(height * counts[0], width * counts[1]))
    return Runner(replace(arrays, size=size)).region(
        _Repeated(values, counts),
        slice(above * height + rows.start, above * height + rows.stop),
        slice(beside * width, (beside + 1) * width),
        progress=progress,
    )


def _keep_tones(source: Array, result: Array, plan: ImagePlan) -> None:
    """Give each patch of screentone as much ink as it had, in the pixels that are darkest.

    To round each pixel by itself would make all the dots of a pattern grow or shrink alike.
    """
    arrays = replace(plan.arrays, dtype=np.dtype(np.float32), data_range=1)
    down, across = map(_patches, source.shape[:2], result.shape[:2])
    ties = np.random.default_rng(0)
    for old_rows, new_rows in down:
        band = source[old_rows]
        steps, sideways = band[1:] != band[:-1], band[1:, 1:] != band[1:, :-1]
        is_chequered = steps[:, 1:] & sideways
        corners = ((steps[:, 1:] != steps[:, :-1]) | is_chequered).sum(axis=(0, 2))
        shares = [0, *(corners[old].sum() / band[:, old].size for old, _ in across), 0]
        # One busy square alone is a letter with slanted strokes.
        tones = [
            patch
            for patch, left, own, right in zip(across, shares, shares[1:], shares[2:], strict=False)
            if min(own, max(left, right)) > _TONE_CORNERS
        ]
        if not tones:
            continue
        greys = _band(source, arrays, plan.is_seamless, range(len(result))[new_rows], None)
        greys += 1e-3 * ties.random(greys.shape, np.float32)
        for old, new in tones:
            patch = greys[:, new]
            black = round(patch.size * (1 - band[:, old].mean()))
            ranks = patch.argsort(axis=None).argsort().reshape(patch.shape)
            result[new_rows, new] = ranks >= black


def _patches(old: int, new: int) -> list[tuple[slice, slice]]:
    """Cut a side into pieces, each as it lies in the source and in the result."""
    edges = [*range(0, old, _TONE_SIDE), old]
    return [
        (slice(start, stop), slice(round(start * new / old), round(stop * new / old)))
        for start, stop in itertools.pairwise(edges)
    ]
