"""What a user has chosen to do with a layer."""

import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

import contour_stencils as cs
from contour_stencils.internal import (
    Array,
    ArraySettings,
    MethodChoice,
    OutputSize,
    Progress,
)
from contour_stencils_common.choosing import check_method, choose
from contour_stencils_files.internal import missing

from .pixels import Crop, Pixels
from .traits import Origin

_SMALL = 2**27  # So many bytes are read and computed in a moment, wherever they are stored.


@dataclass(frozen=True)
class LayerSettings:
    """What to do with a layer. For labels, only the size and the region count."""

    factors: tuple[float, ...]  # two or three; one below 1 shrinks its axis
    axes: tuple[int, ...]  # negative, since napari aligns layers by their last axes
    origin: Origin
    method: str = "geometric"
    dtype: DTypeLike | None = None
    conserve: bool = False
    parameters: Mapping[str, Any] = field(default_factory=dict)
    enhance: bool | Mapping[str, float | None] = False
    pixel_art: bool = False
    region: tuple[range, ...] = ()  # the source's pixels along each axis, unless all are wanted
    # The pixel size that was asked for, if any.
    pixel_size: str | None = field(default=None, compare=False)

    def axes_of(self, pixels: Pixels) -> tuple[int, ...]:
        """Count the axes from the layer's first."""
        if min(self.axes) < -len(pixels.shape):
            raise ValueError("the layer does not have all of the chosen axes")
        return tuple(axis + len(pixels.shape) for axis in self.axes)

    @property
    def shrinks(self) -> bool:
        """Whether any axis gets shorter."""
        return min(self.factors) < 1

    @functools.cached_property
    def _method_for_images(self) -> MethodChoice:
        asked = check_method(self.method, self.enhance, self.parameters, pixel_art=self.pixel_art)
        is_measuring = bool(self.conserve) or self.dtype is not None
        traits = self.origin.describe()
        return choose(asked, traits, is_measuring=is_measuring, is_streamed=False).method

    def choose_method(self, pixels: Pixels) -> MethodChoice:
        """Check and choose the method. A named one builds its tables, which takes a moment."""
        if pixels.is_labels:
            return MethodChoice.checked("geometric", labels=True)
        return self._method_for_images

    def find_range(self, pixels: Pixels, progress: Progress) -> float | None:
        """Return the range of all of a layer's values, if a part of the result depends on it."""
        return pixels.find_range(progress) if self.choose_method(pixels).needs_range else None

    def make_runner(self, pixels: Pixels, data_range: float | None = None) -> missing.AnyRunner:
        """Refuse what cannot work, before any value is read, and return what does the work."""
        if pixels.is_masked:
            raise ValueError("the layer is a masked array; mark missing values with NaN instead")
        size = OutputSize(factors=self.factors)
        if self.shrinks:
            size = OutputSize(lengths=tuple(self.whole_shape(pixels)[axis] for axis in self.axes))
        intensities = {"dtype": self.dtype, "conserve": self.conserve, **pixels.channels}
        settings = ArraySettings.checked(
            self.choose_method(pixels),
            size=size,
            axes=self.axes_of(pixels),
            data_range=data_range,
            **({} if pixels.is_labels else intensities),
        )
        return missing.make_runner(settings, pixels.no_data)

    def shrink_first(
        self,
        pixels: Pixels,
        source: Any,
        data_range: float | None = None,
        progress: Progress | None = None,
    ) -> tuple[Any, missing.AnyRunner | None]:
        """Shrink any axes of `source` that get shorter. Return it, and what enlarges the rest."""
        runner = self.make_runner(pixels, data_range)
        return runner.shrink(source, progress) if self.shrinks else (source, runner)

    def compute_part(self, pixels: Pixels, outputs: Sequence[range], progress: Progress) -> Array:
        """Compute a box of the whole result, from only what lies in and around it."""
        axes, data_range = self.axes_of(pixels), self.find_range(pixels, progress)
        box = [range(n) if at in axes else outputs[at] for at, n in enumerate(pixels.shape)]
        source, runner = self.shrink_first(pixels, Crop(pixels.finest, box), data_range)
        wanted = {axis: slice(outputs[axis].start, outputs[axis].stop) for axis in axes}
        if runner is None:
            return np.asarray(source[tuple(wanted.get(at, slice(None)) for at in range(len(box)))])
        *planes, rows, columns = wanted.values()
        return runner.region(source, rows, columns, planes[0] if planes else None, progress)

    def whole_shape(self, pixels: Pixels) -> tuple[int, ...]:
        """Return the shape that all of the layer would get, without colour."""
        factors = dict(zip(self.axes_of(pixels), self.factors, strict=True))
        return tuple(round(n * factors.get(axis, 1)) for axis, n in enumerate(pixels.shape))

    def outputs(self, pixels: Pixels) -> list[range]:
        """Return the pixels of that whole which cover the region."""
        box = self.region or map(range, pixels.shape)
        return covering(box, pixels.shape, self.whole_shape(pixels))

    def result_shape(self, pixels: Pixels) -> tuple[int, ...]:
        """Return the result's shape, without colour."""
        return tuple(map(len, self.outputs(pixels)))

    def result_dtype(self, pixels: Pixels) -> np.dtype[Any]:
        """Return the result's dtype."""
        return pixels.dtype if pixels.is_labels or self.dtype is None else np.dtype(self.dtype)

    def result_bytes(self, pixels: Pixels) -> int:
        """Return the result's size."""
        count = math.prod(self.result_shape(pixels) + pixels.colour_shape)
        return count * self.result_dtype(pixels).itemsize

    def is_lazy_for(self, pixels: Pixels) -> bool:
        """Tell whether the dock computes a result only where it is shown."""
        size = self.result_bytes(pixels)
        is_at_hand = pixels.is_in_memory and len(pixels.levels) == 1
        read = pixels.byte_count * size / max(replace(self, region=()).result_bytes(pixels), 1)
        return size > cs.free_memory() / 2 or (not is_at_hand and max(size, read) > _SMALL)


def factor_text(factors: Sequence[float]) -> str:
    """Write factors such as ×2, or ×4×1×1 if they differ."""
    is_even = len(set(factors)) == 1
    return "".join(f"×{factor:.4g}" for factor in factors[: 1 if is_even else None])


def covering(box: Iterable[range], old: Sequence[int], new: Sequence[int]) -> list[range]:
    """Return the pixels that cover a box, on another grid over the same extent."""
    return [
        range(span.start * after // before, -(-span.stop * after // before)) if before else span
        for span, before, after in zip(box, old, new, strict=False)
    ]
