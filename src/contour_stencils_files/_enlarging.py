"""Enlarge a picture as its plan says."""

import itertools
import math
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image

from contour_stencils.internal import (
    Array,
    ArraySettings,
    OutputSize,
    Progress,
    finite_range,
    lazy,
)
from contour_stencils_common.sheets import half_labels
from contour_stencils_common.sizes import Size

from ._pictures.gain_maps import enlarge_gain_map
from ._pictures.missing import hide_marks, make_runner, restore_marks
from ._pictures.picture import Picture
from ._pictures.stores import Samples
from ._pictures.xmp import Area, with_regions_moved
from ._plan import ImagePlan

_INDEX_STEP = 2.0**-20

# A square of this side is screentone if outlines turn at this share of its pixels. Text at 300 dpi
# has about half as many corners.
_TONE_SIDE, _TONE_CORNERS = 16, 0.13


def enlarge_picture(picture: Picture, plan: ImagePlan, progress: Progress) -> Picture:
    """Return the picture on its new grid."""
    if plan.uses_palette and picture.palette is not None:
        return _through_palette(picture, picture.palette, plan, progress)
    values = _resample(picture.values, plan, progress)
    is_retyped = values.dtype.name != picture.values.dtype.name
    if picture.bits and not is_retyped:
        values = np.minimum(values, int(picture.white))
    if picture.is_premultiplied:
        values = np.minimum(values, values[..., -1:])
    if plan.compare:
        _add_comparison(picture, values, plan.arrays.method.name)
    *depths, down, across, _ = np.divide(values.shape, picture.values.shape).tolist()
    result = replace(picture, values=values, ratios=(across, down), depth_ratio=math.prod(depths))
    if picture.gain_map and plan.keeps_gain_map:
        # If there will be bars, the gain map takes the picture's size, and so gets the same ones.
        width, height = np.rint(np.multiply(picture.gain_map.size, result.ratios)).clip(1)
        size = result.size if plan.padded_size else (int(width), int(height))
        result = enlarge_gain_map(picture, result, size, plan.arrays.threads)
    if plan.padded_size:
        result = _add_bars(result, plan.padded_size)
    return replace(result, bits=None, is_measured=True) if is_retyped else result


def _through_palette(
    picture: Picture, palette: Array, plan: ImagePlan, progress: Progress
) -> Picture:
    """Enlarge indices by their colours. Each index is kept as a tiny fraction of its red."""
    table = np.pad(palette, [(0, 0), (0, 4 - palette.shape[1])], constant_values=255).astype(float)
    table[:, 0] += np.arange(len(table)) * _INDEX_STEP
    colours = table.take(picture.values[..., 0], axis=0, mode="clip")
    direct = replace(picture, values=colours, palette=None, model="rgb", has_alpha=True, bits=None)
    larger = enlarge_picture(direct, plan, progress)
    indices = np.rint(larger.values[..., :1] % 1 / _INDEX_STEP).astype(picture.values.dtype)
    is_bar = (larger.values == 0).all(axis=-1)
    indices[is_bar] = _blankest(table)
    return replace(picture, values=indices, ratios=larger.ratios, xmp=larger.xmp)


def _blankest(palette: Array) -> int:
    """Return the index of the most transparent colour, or else of the darkest."""
    return int(np.argmin(palette[:, :3].sum(axis=1) + 1000.0 * palette[:, 3:].sum(axis=1)))


def _add_bars(picture: Picture, size: Size) -> Picture:
    """Put bars around a picture: transparent ones if it has alpha, and otherwise black."""
    across, down = np.subtract(size, picture.size)
    bars = [(down // 2, down - down // 2), (across // 2, across - across // 2), (0, 0)]
    is_ink = picture.model == "cmyk" or picture.is_inverted
    black = picture.white if is_ink else 0
    if picture.palette is not None:
        black = _blankest(picture.palette)
    elif picture.no_data is not None and not picture.has_alpha:
        black = picture.no_data
    values = np.pad(picture.values, [(0, 0)] * len(picture.stack) + bars, constant_values=black)

    def move_area(area: Area) -> Area:
        x, y, width, height = np.multiply(area, [*picture.size] * 2).tolist()
        x, y = x + bars[1][0], y + bars[0][0]
        return x / size[0], y / size[1], width / size[0], height / size[1]

    gain_map = picture.gain_map
    if gain_map and gain_map.size == picture.size:
        # A gain map of another size is kept only to be named as lost.
        gain_map = _add_bars(gain_map, size)
    return replace(
        picture, values=values, xmp=with_regions_moved(picture.xmp, move_area), gain_map=gain_map
    )


def by_lanczos(picture: Picture, width: int, height: int, dtype: np.dtype[Any]) -> Array:
    """Enlarge a picture's values with Pillow's Lanczos filter."""
    source, mark = hide_marks(picture.values, picture.no_data, picture.has_alpha), picture.no_data
    shape = (*source.shape[:-3], height, width, source.shape[-1])
    result = np.empty(shape, dtype if mark is None else source.dtype)
    small, large = (np.moveaxis(each, -1, 0) for each in (source, result))
    for plane in np.ndindex(small.shape[:-2]):
        image = Image.fromarray(small[plane].astype(np.float32))
        values = np.asarray(image.resize((width, height), Image.Resampling.LANCZOS))
        large[plane] = _fit_dtype(values, result.dtype)
    return result if mark is None else restore_marks(result, mark, dtype, picture.has_alpha)


def _fit_dtype(values: Array, dtype: np.dtype[Any]) -> Array:
    if dtype.kind in "iu":
        return np.asarray(np.rint(values).clip(np.iinfo(dtype).min, np.iinfo(dtype).max))
    return values >= 0.5 if dtype.kind == "b" else values


def _add_comparison(source: Picture, result: Array, method: str) -> None:
    """Replace the left half by Lanczos's, and label both in the picture's own extremes."""
    height, width = result.shape[-3:-1]
    half = np.s_[..., : width // 2, :]
    result[half] = by_lanczos(source, width, height, result.dtype)[half]
    colours = np.s_[: result.shape[-1] - source.has_alpha]
    known = hide_marks(source.values[..., colours], source.no_data)
    low, high = map(float, finite_range(known)[0] or (0, 1))
    for place, letters in half_labels((width, height), method):
        label = result[..., *place, :]
        label[..., colours] = _fit_dtype(
            low + (high - low) * letters[..., np.newaxis], result.dtype
        )
        label[..., colours.stop :] = source.white


def _resample(values: Any, plan: ImagePlan, progress: Progress) -> Any:
    """Return the new values, which are lazy if the plan has blocks."""
    runner = make_runner(plan.arrays, plan.no_data)
    if plan.may_shrink:
        values, rest = runner.shrink(values, progress)
        if rest is None:
            return lazy.as_dask(values).rechunk(plan.blocks) if plan.blocks else values
        # Dask's own blocks would be many planes thick, and computed again for each of them.
        values, runner = Samples(values, values.ndim - 1) if plan.blocks else values, rest
    if plan.blocks:
        return runner.lazy(values, plan.blocks)
    if plan.is_seamless:
        result = _enlarge_band(
            values, plan.arrays, plan, range(plan.arrays.size.lengths[0]), progress
        )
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


def _enlarge_band(
    values: Array, arrays: ArraySettings, plan: ImagePlan, rows: range, progress: Progress | None
) -> Array:
    """Return some rows of the result. Beyond each edge of a picture that repeats lies the other."""
    (height, width), reach = arrays.size.lengths, arrays.margin + 2
    above, beside = (
        math.ceil(reach / side) if plan.is_seamless else 0 for side in values.shape[-3:-1]
    )
    counts = [2 * above + 1, 2 * beside + 1]
    size = OutputSize(lengths=(height * counts[0], width * counts[1]))
    return make_runner(replace(arrays, size=size), plan.no_data).region(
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
        greys = _enlarge_band(source, arrays, plan, range(len(result))[new_rows], None)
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
