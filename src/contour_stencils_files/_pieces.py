"""Small pictures that are put together from pieces of a large one, for trials."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from contour_stencils.internal import OutputSize

from ._pictures.picture import Array, Picture
from ._plan import ImagePlan, ratios_of


def mosaic(values: Any, pieces: Sequence[Sequence[slice]], outer: tuple[slice, ...] = ()) -> Array:
    """Join some pieces along each of the first axes. The values may lie on disk."""
    if len(outer) == len(pieces):
        return np.asarray(values[outer])
    parts = [mosaic(values, pieces, (*outer, each)) for each in pieces[len(outer)]]
    return np.concatenate(parts, len(outer))


def spread(length: int, count: int, side: int) -> list[slice]:
    """Return some pieces that are spread evenly along an axis, or all of a short one."""
    if count * side >= length:
        return [slice(0, length)]
    middles = ((2 * number + 1) * length // (2 * count) for number in range(count))
    return [slice(at - side // 2, at - side // 2 + side) for at in middles]


def plan_for_part(part: Picture, whole: Picture, plan: ImagePlan) -> ImagePlan:
    """Return the plan that enlarges a part as much as its whole, and adds no bars."""
    pairs = zip(ratios_of(whole, plan), plan.arrays.axes, strict=True)
    lengths = tuple(max(round(ratio * part.values.shape[axis]), 1) for ratio, axis in pairs)
    arrays = replace(plan.arrays, size=OutputSize(lengths=lengths))
    return replace(plan, arrays=arrays, padded_size=None)
