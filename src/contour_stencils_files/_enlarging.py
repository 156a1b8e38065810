"""Upscale a picture, or draw its stencils."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

import contour_stencils as cs
from contour_stencils._basics.types import Progress
from contour_stencils._engine.lazy import as_dask
from contour_stencils._methods.tables.table import NETWORKS
from contour_stencils._resize import staged

from ._commands.batches import Warn
from ._commands.sizes import Enlargement, Size, size_text
from ._pictures.picture import CHUNK, Array, Picture, RefusedError
from ._pictures.stores import Samples
from ._sampling import Sampling

_BLOCK_BYTES = 2**26
_INDEX_STEP = 2.0**-20
_FAINTEST_GLYPH = 0.03
_SMALLEST_GLYPH, _LARGEST_GLYPH, _USUAL_DRAWING = 4, 16, 2**26


@dataclass(frozen=True, kw_only=True)
class Enlarger:
    """What to do with each picture."""

    enlargement: Enlargement | None  # None leaves the size to the sampling.
    sampling: Sampling
    arguments: Mapping[str, Any]  # for the core
    compares: bool = False

    def size_for(self, source: Size) -> Size:
        """Return the size of the result, as far as it is known without a calibration."""
        if self.enlargement is None:
            return source
        size = self.enlargement.lengths(source)
        if size[0] < source[0] or size[1] < source[1]:
            raise RefusedError(
                f"size {size_text(size)} is smaller than the image, {size_text(source)}"
            )
        return size

    def check_shape(self, picture: Picture, warn: Warn) -> None:
        """Say if a size would stretch a picture, and refuse bars around a measurement."""
        # A calibration records the new shape of its pixels.
        if self.enlargement and self.enlargement.is_exact and not picture.calibration.spacing:
            across, down = np.divide(self.size_for(picture.size), picture.size)
            if (stretch := max(across / down, down / across) - 1) > 0.01 + 1 / min(picture.size):
                warn(f"size stretches the picture by {stretch:.0%}; fit=True or pad=True would not")
        is_placed = picture.calibration.spacing or picture.is_lazy
        if self.enlargement and self.enlargement.pads and is_placed:
            raise ValueError("pad would move the pixels of a calibrated or very large image")

    def __call__(
        self, picture: Picture, progress: Progress, is_lazy: bool, is_by_plane: bool
    ) -> Picture:
        """Return the picture with a finer grid, as a Dask array if `is_lazy`.

        With `is_by_plane`, no block of that spans several planes.
        """
        if self.arguments.get("pixel_art") and picture.palette is not None and not is_lazy:
            return self._through_palette(picture, picture.palette, progress)
        if picture.is_labels and picture.values.shape[-1] > 1:
            raise ValueError("labels need one ID in each pixel, but it has colours or channels")
        if is_lazy and self.compares:
            raise ValueError("compare is not for images that are done in blocks")
        source, upscaler = self._staged(picture, progress, is_lazy)
        blocks = _blocks(picture, is_by_plane)
        if is_lazy:
            values = upscaler.lazy(source, blocks) if upscaler else as_dask(source).rechunk(blocks)
        else:
            values = upscaler(source, progress=progress) if upscaler else source
        is_retyped = values.dtype.name != picture.values.dtype.name
        if picture.bits and not is_retyped:
            values = np.minimum(values, int(picture.white))
        if getattr(picture.native.get("TIFF"), "is_premultiplied", False):
            values = np.minimum(values, values[..., -1:])
        if self.compares:
            _split(picture.values, values)
        *depths, down, across, _ = np.divide(values.shape, picture.values.shape).tolist()
        result = replace(
            picture, values=values, ratios=(across, down), depth_ratio=math.prod(depths)
        )
        if self.enlargement and self.enlargement.pads:
            result = _padded(result, self.enlargement.padded(result.size))
        if not is_retyped:
            return result
        if picture.has_alpha:  # Opacity is a share of the type's own range.
            raise ValueError("an image with transparency cannot change its dtype")
        return replace(result, bits=None, is_measured=True)

    def _through_palette(self, picture: Picture, palette: Array, progress: Progress) -> Picture:
        """Enlarge indices by their colours. Each rides along in the far digits of its red."""
        table = np.pad(palette, [(0, 0), (0, 4 - palette.shape[1])], constant_values=255) * 1.0
        table[:, 0] += np.arange(len(table)) * _INDEX_STEP
        colours = table.take(picture.values[..., 0], axis=0, mode="clip")
        direct = replace(
            picture, values=colours, palette=None, model="rgb", has_alpha=True, bits=None
        )
        larger = self(direct, progress, is_lazy=False, is_by_plane=False)
        indices = np.rint(larger.values[..., :1] % 1 / _INDEX_STEP).astype(picture.values.dtype)
        indices[(larger.values == 0).all(axis=-1)] = _blankest(table)  # Which is what bars are.
        return replace(picture, values=indices, ratios=larger.ratios)

    def _staged(
        self, picture: Picture, progress: Progress, is_lazy: bool
    ) -> tuple[Any, cs.Upscaler | None]:
        """Shrink the axes that must, and return what enlarges the others."""
        arguments = {**self.arguments, "axes": (-3, -2), "labels": picture.is_labels}
        arguments |= {} if picture.is_labels else _layout(picture)
        if is_lazy:
            arguments["threads"] = None  # Dask has them.
        if arguments["method"] in NETWORKS and arguments.get("table") is None:
            arguments["table"] = picture.table
        size = self.size_for(picture.size)
        if not self.sampling:
            return picture.values, cs.Upscaler(output_shape=size[::-1], **arguments)
        lengths = self.sampling.lengths(picture, size if self.enlargement else None)
        if len(lengths) == 3:
            arguments["axes"] = (picture.stack.index("Z"), -3, -2)
        source, upscaler = staged(picture.values, lengths, arguments, progress)
        # Dask's own blocks would be many planes thick, and computed again for each of them.
        return Samples(source, source.ndim - 1) if upscaler and is_lazy else source, upscaler

    def draw(self, picture: Picture, path: Path, pixel_size: float | None, warn: Warn) -> Size:
        """Write the stencils of the middle plane on that plane, and return the drawing's size."""
        planes = picture.planes
        if len(planes) > 1:
            warn(f"only plane {len(planes) // 2 + 1} of {len(planes)} is drawn")
        plane, layout = planes[len(planes) // 2], _layout(picture)
        chosen = {key: self.arguments.get(key) for key in ("method", "psf_sigma", "rho", "threads")}
        if enhance := self.arguments.get("enhance"):
            plane = cs.Upscaler(1, "lines", enhance=enhance, **layout)(plane)
        contours = cs.estimate_contours(plane, **chosen, **layout)  # type: ignore[arg-type]
        glyphs = cs.Glyphs(contours, cs.local_contrast(plane, **layout) > _FAINTEST_GLYPH)
        fitting = math.isqrt(_USUAL_DRAWING // math.prod(picture.size))
        side = round(pixel_size or min(max(fitting, _SMALLEST_GLYPH), _LARGEST_GLYPH))
        background = (
            plane[..., : 3 + picture.has_alpha] if picture.model == "rgb" else plane[..., 0]
        )
        glyphs.save(path, background=background, pixel_size=side)
        return picture.size[0] * side, picture.size[1] * side


def _blankest(palette: Array) -> int:
    """Return the index of the most transparent colour, or else of the darkest."""
    return int(np.argmin(palette[:, :3].sum(axis=1) + 1000.0 * palette[:, 3:].sum(axis=1)))


def _padded(picture: Picture, size: Size) -> Picture:
    """Put bars around a picture: transparent ones if it has alpha, and otherwise black."""
    across, down = np.subtract(size, picture.size)
    bars = [(down // 2, down - down // 2), (across // 2, across - across // 2), (0, 0)]
    is_ink = picture.model == "cmyk" or getattr(picture.native.get("TIFF"), "is_inverted", False)
    black = picture.white * is_ink if picture.palette is None else _blankest(picture.palette)
    values = np.pad(picture.values, [(0, 0)] * len(picture.stack) + bars, constant_values=black)
    return replace(picture, values=values)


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


def _layout(picture: Picture) -> dict[str, Any]:
    return {"channel_axis": -1, "alpha": picture.has_alpha}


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
