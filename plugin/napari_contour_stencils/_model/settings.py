"""What a user has chosen to do with a layer."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

import contour_stencils as cs

from .pixels import Pixels


@dataclass(frozen=True)
class Settings:
    """What to do with a layer. For labels, only the factors and the axes count."""

    factors: tuple[float, float]
    axes: tuple[int, int]  # negative, since napari aligns layers by their last axes
    method: str = "geometric"
    dtype: DTypeLike | None = None
    conserve: bool = False
    parameters: Mapping[str, Any] = field(default_factory=dict)
    enhance: bool | Mapping[str, float | None] = False

    def axes_of(self, pixels: Pixels) -> tuple[int, int]:
        """Count the axes from the layer's first."""
        first, second = (axis + len(pixels.shape) for axis in self.axes)
        if min(first, second) < 0:
            raise ValueError("the layer does not have both of the chosen axes")
        return first, second

    def upscaler(self, pixels: Pixels, data_range: float | None = None) -> cs.Upscaler:
        """Check the settings and build their tables, which is too slow for the GUI thread."""
        if pixels.is_labels:
            return cs.Upscaler(self.factors, axes=self.axes_of(pixels), labels=True)
        known = cs.METHODS[self.method].keywords if self.method in cs.METHODS else self.parameters
        if unknown := sorted(self.parameters.keys() - {*known}):
            # The core would also take `grid` and the like, which would misplace the layer.
            raise TypeError(
                f"unexpected argument {unknown[0]!r}; the method takes {', '.join(known) or 'none'}"
            )
        arguments: dict[str, Any] = {**self.parameters, "data_range": data_range}
        return cs.Upscaler(
            self.factors,
            self.method,
            axes=self.axes_of(pixels),
            channel_axis=pixels.channel_axis,
            dtype=self.dtype,
            conserve=self.conserve,
            enhance=self.enhance,
            **arguments,
        )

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
        is_large = self.result_bytes(pixels) > cs.free_memory() / 2
        return is_large or len(pixels.levels) > 1 or not pixels.is_in_memory

    @property
    def factor_text(self) -> str:
        """The factors as they appear in a layer's name."""
        return "".join(f"×{factor:g}" for factor in dict.fromkeys(self.factors))
