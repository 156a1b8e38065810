"""What a user has chosen to do with a layer."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

import contour_stencils as cs
from contour_stencils.internal import Progress, shrunk_first

from .pixels import Pixels

_SMALL = 2**27  # So many bytes are read and computed in a moment, wherever they are stored.


@dataclass(frozen=True)
class Settings:
    """What to do with a layer. For labels, only the factors and the axes count."""

    factors: tuple[float, ...]  # two or three; one below 1 shrinks its axis
    axes: tuple[int, ...]  # negative, since napari aligns layers by their last axes
    method: str = "geometric"
    dtype: DTypeLike | None = None
    conserve: bool = False
    parameters: Mapping[str, Any] = field(default_factory=dict)
    enhance: bool | Mapping[str, float | None] = False
    pixel_art: bool = False
    is_chosen: bool = False  # The method and its table are those that "auto" stands for.

    def axes_of(self, pixels: Pixels) -> tuple[int, ...]:
        """Count the axes from the layer's first."""
        if min(self.axes) < -len(pixels.shape):
            raise ValueError("the layer does not have all of the chosen axes")
        return tuple(axis + len(pixels.shape) for axis in self.axes)

    @property
    def shrinks(self) -> bool:
        """Whether any axis gets shorter."""
        return min(self.factors) < 1

    def shrunk_first(
        self,
        pixels: Pixels,
        source: Any,
        data_range: float | None = None,
        progress: Progress | None = None,
    ) -> tuple[Any, cs.Upscaler | None]:
        """Shrink the axes of some of a layer's values that must, and return what enlarges the rest.

        This builds tables, which is too slow for the GUI thread.
        """
        arguments = self._arguments(pixels, data_range)
        if not self.shrinks:
            return source, cs.Upscaler(self.factors, **arguments)
        lengths = [self.result_shape(pixels)[axis] for axis in self.axes]
        return shrunk_first(source, cs.Upscaler(output_shape=lengths, **arguments), progress)

    def check(self, pixels: Pixels) -> None:
        """Refuse, before any value is read, what cannot work."""
        cs.Upscaler(np.maximum(self.factors, 1).tolist(), **self._arguments(pixels, None))

    def _arguments(self, pixels: Pixels, data_range: float | None) -> dict[str, Any]:
        if pixels.is_masked:
            raise ValueError("the layer is a masked array; mark missing values with NaN instead")
        if pixels.is_labels:
            return {"axes": self.axes_of(pixels), "labels": True}
        known = cs.METHODS[self.method].keywords if self.method in cs.METHODS else self.parameters
        if unknown := sorted(self.parameters.keys() - {*known}):
            # The core would also take `grid` and the like, which would misplace the layer.
            raise TypeError(
                f"unexpected argument {unknown[0]!r}; the method takes {', '.join(known) or 'none'}"
            )
        return {
            **self.parameters,
            "method": self.method,
            "axes": self.axes_of(pixels),
            "channel_axis": pixels.channel_axis,
            "alpha": pixels.colour_shape == (4,),
            "dtype": self.dtype,
            "conserve": self.conserve,
            "enhance": self.enhance,
            "pixel_art": self.pixel_art,
            "data_range": None if self.pixel_art else data_range,
        }

    def result_shape(self, pixels: Pixels) -> tuple[int, ...]:
        """Return the result's shape, without colour."""
        factors = dict(zip(self.axes_of(pixels), self.factors, strict=True))
        return tuple(round(n * factors.get(axis, 1)) for axis, n in enumerate(pixels.shape))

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
        return size > cs.free_memory() / 2 or (
            not is_at_hand and max(size, pixels.byte_count) > _SMALL
        )

    @property
    def factor_text(self) -> str:
        """The factors as they appear in a layer's name."""
        is_even = len(set(self.factors)) == 1
        return "".join(f"×{factor:.4g}" for factor in self.factors[: 1 if is_even else None])
