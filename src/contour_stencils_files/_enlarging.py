"""Enlarge a picture as its plan says."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image

from contour_stencils.internal import Array, Progress, as_dask, shrunk_first, upscaler_with
from contour_stencils_common.sizes import Size

from ._pictures.picture import Picture
from ._pictures.stores import Samples
from ._plan import Plan

_INDEX_STEP = 2.0**-20


def enlarged(picture: Picture, plan: Plan, progress: Progress) -> Picture:
    """Return the picture on its new grid."""
    if plan.uses_palette and picture.palette is not None:
        return _through_palette(picture, picture.palette, plan, progress)
    values = _resampled(picture.values, plan, progress)
    is_retyped = values.dtype.name != picture.values.dtype.name
    if picture.bits and not is_retyped:
        values = np.minimum(values, int(picture.white))
    if getattr(picture.native.get("TIFF"), "is_premultiplied", False):
        values = np.minimum(values, values[..., -1:])
    if plan.compare:
        _split(picture.values, values)
    *depths, down, across, _ = np.divide(values.shape, picture.values.shape).tolist()
    result = replace(picture, values=values, ratios=(across, down), depth_ratio=math.prod(depths))
    if plan.padded_size:
        result = _padded(result, plan.padded_size)
    return replace(result, bits=None, is_measured=True) if is_retyped else result


def _resampled(values: Any, plan: Plan, progress: Progress) -> Any:
    upscaler = upscaler_with(plan.arrays)
    if plan.may_shrink:
        values, rest = shrunk_first(values, upscaler, progress)
        if rest is None:
            return as_dask(values).rechunk(plan.blocks) if plan.blocks else values
        # Dask's own blocks would be many planes thick, and computed again for each of them.
        values, upscaler = Samples(values, values.ndim - 1) if plan.blocks else values, rest
    if plan.blocks:
        return upscaler.lazy(values, plan.blocks)
    return upscaler(values, progress=progress)


def _through_palette(picture: Picture, palette: Array, plan: Plan, progress: Progress) -> Picture:
    """Enlarge indices by their colours. Each index is kept as a tiny fraction of its red."""
    table = np.pad(palette, [(0, 0), (0, 4 - palette.shape[1])], constant_values=255).astype(float)
    table[:, 0] += np.arange(len(table)) * _INDEX_STEP
    colours = table.take(picture.values[..., 0], axis=0, mode="clip")
    direct = replace(picture, values=colours, palette=None, model="rgb", has_alpha=True, bits=None)
    larger = enlarged(direct, plan, progress)
    indices = np.rint(larger.values[..., :1] % 1 / _INDEX_STEP).astype(picture.values.dtype)
    is_bar = (larger.values == 0).all(axis=-1)
    indices[is_bar] = _blankest(table)
    return replace(picture, values=indices, ratios=larger.ratios)


def _blankest(palette: Array) -> int:
    """Return the index of the most transparent colour, or else of the darkest."""
    return int(np.argmin(palette[:, :3].sum(axis=1) + 1000.0 * palette[:, 3:].sum(axis=1)))


def _padded(picture: Picture, size: Size) -> Picture:
    """Put bars around a picture: transparent ones if it has alpha, and otherwise black."""
    across, down = np.subtract(size, picture.size)
    bars = [(down // 2, down - down // 2), (across // 2, across - across // 2), (0, 0)]
    is_ink = picture.model == "cmyk" or getattr(picture.native.get("TIFF"), "is_inverted", False)
    black = picture.white if is_ink else 0
    if picture.palette is not None:
        black = _blankest(picture.palette)
    values = np.pad(picture.values, [(0, 0)] * len(picture.stack) + bars, constant_values=black)
    return replace(picture, values=values)


def _split(source: Array, result: Array) -> None:
    """Replace the left half by Lanczos's."""
    height, width = result.shape[-3:-1]
    small, large = (np.moveaxis(each, -1, 0) for each in (source, result))
    for plane in np.ndindex(small.shape[:-2]):
        image = Image.fromarray(small[plane].astype(np.float32))
        half = np.asarray(image.resize((width, height), Image.Resampling.LANCZOS))[:, : width // 2]
        if result.dtype.kind in "iu":
            half = np.rint(half).clip(np.iinfo(result.dtype).min, np.iinfo(result.dtype).max)
        large[plane][:, : width // 2] = half >= 0.5 if result.dtype == bool else half
