"""Decide what becomes of a picture, from its description alone. No value is read."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from contour_stencils.internal import ArraySettings, MethodChoice, OutputSize, message
from contour_stencils_common import records
from contour_stencils_common.choosing import AUTO, Choice, choose
from contour_stencils_common.sizes import Enlargement, Size, size_text

from ._formats.interface import Format
from ._pictures.limits import check_extent
from ._pictures.picture import CHUNK, Picture, RefusedError
from ._settings import ImageSettings

_BLOCK_BYTES = 2**26
_LONGEST_HDR_SIDE = 8192  # libultrahdr's limit, unless it is built with another


@dataclass(frozen=True, kw_only=True)
class ImagePlan:
    """All that is done to one picture."""

    arrays: ArraySettings  # with its lengths, its axes and its table
    choice: Choice
    may_shrink: bool
    # The blocks in which the result is computed, if it is not made at once.
    blocks: tuple[int, ...] | None
    uses_palette: bool  # The values are indices, which are enlarged by their colours.
    keeps_gain_map: bool
    no_data: float | None
    is_seamless: bool
    compare: bool
    padded_size: Size | None
    losses: tuple[str, ...]


def plan_picture(settings: ImageSettings, picture: Picture, output: Format) -> ImagePlan:
    """Return the plan, or refuse a picture that does not suit the settings."""
    is_lazy = output.is_folder or (output.takes_blocks and picture.is_lazy)
    _check(settings, picture, is_lazy)
    size, asked = size_for(settings, picture.size), settings.enlargement
    lengths: tuple[int, ...] = size[::-1]
    if settings.sampling:
        lengths = settings.sampling.lengths(picture, size if asked else None)
    method = settings.arrays.method
    uses_palette = method.name == "pixel_art" and picture.palette is not None and not is_lazy
    if picture.is_labels and method.name != "labels":  # The file itself says that it holds labels.
        is_pixel_art = method.name == "pixel_art"
        name = "geometric" if method.name == AUTO else method.name
        method = MethodChoice.checked(name, method.enhance, method.parameters, True, is_pixel_art)
    is_measuring = settings.arrays.conserve or settings.arrays.dtype is not None
    choice = choose(method, picture.traits, is_measuring=is_measuring)
    arrays = replace(
        settings.arrays,
        method=choice.method,
        size=OutputSize(lengths=lengths),
        axes=(picture.stack.index("Z"), -3, -2) if len(lengths) == 3 else (-3, -2),
        threads=None if is_lazy else settings.arrays.threads,  # Dask has threads of its own.
    )
    if not picture.is_labels:
        arrays = replace(arrays, channel_axis=-1, alpha=picture.has_alpha or uses_palette)
    if is_lazy:
        new = dict(zip(arrays.axes, lengths, strict=True))
        stack = [new.get(axis, length) for axis, length in enumerate(picture.values.shape[:-3])]
        check_extent("the result", [*stack, *lengths[-2:]])
    padded_size = asked.pad((lengths[-1], lengths[-2])) if asked and asked.pads else None
    losses = _stretching(picture, size) if asked and asked.is_exact else ()
    keeps_gain_map = "gain_map" in output.notes
    if picture.gain_map and keeps_gain_map and max(padded_size or lengths) > _LONGEST_HDR_SIDE:
        losses += (
            f"with a side of more than {_LONGEST_HDR_SIDE} pixels, viewers that use libultrahdr "
            "will not show its HDR",
        )
    return ImagePlan(
        arrays=arrays,
        choice=choice,
        may_shrink=bool(settings.sampling),
        blocks=_blocks(picture, is_by_plane=not output.is_folder) if is_lazy else None,
        uses_palette=uses_palette,
        keeps_gain_map=keeps_gain_map,
        no_data=picture.no_data,
        is_seamless=settings.seamless,
        compare=settings.compare,
        padded_size=padded_size,
        losses=losses,
    )


def record_plan(picture: Picture, settings: ImageSettings, plan: ImagePlan, source: str) -> Picture:
    """Return a picture whose record ends with its plan."""
    arrays, factors = plan.arrays, ratios_of(picture, plan)
    asked, sampling = settings.enlargement, settings.sampling
    options: dict[str, Any] = {"isotropic": sampling.is_isotropic}
    if sampling.pixel_size:
        options["pixel_size"] = f"{sampling.pixel_size:.10g}um"
    elif asked and asked.size:
        *_, height, width = arrays.size.lengths
        options |= {"size": size_text(plan.padded_size or (width, height)), "pad": asked.pads}
    else:
        options["factor"] = asked.factor if asked else not sampling and 2
    options |= {
        "conserve": arrays.conserve,
        "dtype": arrays.dtype is not None and arrays.dtype.name,
        "seamless": settings.seamless,
        "compare": settings.compare,
    }
    letters = picture.stack.replace("C", "") + "YX"
    step = records.make_step(
        arrays.method,
        options,
        tool=records.COMMAND,
        source=records.bare_name(source),
        axes=tuple(letters.index(axis) - len(letters) for axis in "ZYX"[-len(factors) :]),
        factors=tuple(factors),
    )
    return replace(picture, record=records.with_step(picture.record, step))


def ratios_of(picture: Picture, plan: ImagePlan) -> list[float]:
    """Return how much each of a plan's axes grows."""
    pairs = zip(plan.arrays.size.lengths, plan.arrays.axes, strict=True)
    return [length / picture.values.shape[axis] for length, axis in pairs]


def size_for(settings: ImageSettings, source: Size) -> Size:
    """Return the size of a result, as far as it is known without a calibration."""
    if settings.sampling and not settings.enlargement:
        return source
    size = (settings.enlargement or Enlargement()).lengths(source)
    if size[0] < source[0] or size[1] < source[1]:
        raise RefusedError(
            message("{size} {} is smaller than the image, {}", size_text(size), size_text(source))
        )
    return size


def _check(settings: ImageSettings, picture: Picture, is_lazy: bool) -> None:
    is_placed = picture.calibration.spacing or picture.map_tags or picture.is_lazy
    if settings.enlargement and settings.enlargement.pads and is_placed:
        raise ValueError(message("{pad} would move the pixels of a calibrated or very large image"))
    if picture.is_labels and picture.values.shape[-1] > 1:
        raise ValueError(
            message("{labels} need one ID in each pixel, but it has colours or channels")
        )
    if is_lazy and settings.compare:
        raise ValueError(message("{compare} is not for images that are done in blocks"))
    if is_lazy and settings.seamless:
        raise ValueError(message("{seamless} is not for images that are done in blocks"))
    dtype = settings.arrays.dtype
    if picture.has_alpha and dtype is not None and dtype.name != picture.values.dtype.name:
        # Opacity is a share of the type's own range.
        raise ValueError("an image with transparency cannot change its dtype")


def _stretching(picture: Picture, size: Size) -> tuple[str, ...]:
    """Say if a size changes the picture's shape. A calibration records that of its pixels."""
    across, down = np.divide(size, picture.size)
    stretch = max(across / down, down / across) - 1
    if picture.calibration.spacing or stretch <= 0.01 + 1 / min(picture.size):
        return ()
    template = "{size} stretches the picture by {}; {fit} or {pad} would not"
    return (message(template, f"{stretch:.0%}", fit=True, pad=True),)


def _blocks(picture: Picture, is_by_plane: bool) -> tuple[int, ...]:
    """Choose the blocks of a lazy result: whole chunks, as deep as the source's if that fits."""
    stored = getattr(picture.values, "chunks", (1,) * picture.values.ndim)[:-3]
    room = 1 if is_by_plane else _BLOCK_BYTES // (CHUNK**2 * picture.values.dtype.itemsize)
    depths: list[int] = []
    for depth in reversed(stored):
        depths.insert(0, min(depth, room))
        room //= depths[0]
    side = CHUNK * (2 if math.prod(depths) == 1 else 1)
    # TIFF is written a whole row of blocks at a time.
    return (*depths, CHUNK if is_by_plane else side, side, picture.values.shape[-1])
