"""What a caller asks for, checked as far as that is possible without an image."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._basics import checks
from .._basics.messages import message
from .._basics.types import Alpha, ChannelAxis, Grid
from .._methods.choice import LABELS, PIXEL_ART, MethodChoice, pixel_art_error
from .._methods.interface import COPYING_HALO
from .layout import Layout
from .parallel import check_threads, thread_count

_USUAL_BLUR, _MOST_BLUR = 0.3, 0.8


@dataclass(frozen=True)
class OutputSize:
    """Factors or lengths, with one for each enlarged axis."""

    factors: tuple[float, ...] = ()
    lengths: tuple[int, ...] = ()

    @classmethod
    def checked(cls, factor: Any, output_shape: Any, axes: Any) -> "OutputSize":
        """Check the arguments as a user gave them."""
        if output_shape is not None and factor is not None:
            raise ValueError("give either factor or output_shape, not both")
        count = None if axes is None else len(checks.for_each_axis("axes", axes))
        name, value = ("factor", factor) if output_shape is None else ("output_shape", output_shape)
        if output_shape is None and not (isinstance(value, tuple | list) or np.ndim(value)):
            value = [2 if value is None else value] * (count or 2)
        items = checks.for_each_axis(name, value)
        if count not in (None, len(items)):
            raise ValueError(
                f"{name} must have an item for each of the {count} axes, not {len(items)}"
            )
        if output_shape is None:
            return cls(factors=tuple(checks.number(name, each, 1) for each in items))
        return cls(lengths=tuple(checks.integer(name, each, 1) for each in items))

    @property
    def count(self) -> int:
        """The number of enlarged axes."""
        return len(self.factors or self.lengths)


@dataclass(frozen=True, kw_only=True)
class ArraySettings:
    """The arguments of `Upscaler`. The axes can be checked only against a shape."""

    method: MethodChoice
    size: OutputSize = OutputSize(factors=(2, 2))
    grid: Grid = "centered"
    channel_axis: ChannelAxis = "auto"
    axes: Any = None
    alpha: Alpha = "auto"
    dtype: np.dtype[Any] | None = None
    conserve: bool = False
    fast: bool = False
    data_range: float | None = None
    threads: int | None = None  # None is one for each CPU of the machine that does the work.

    @classmethod
    def checked(
        cls,
        method: MethodChoice,
        *,
        dtype: Any = None,
        conserve: Any = False,
        fast: Any = False,
        data_range: Any = None,
        threads: Any = None,
        **layout: Any,
    ) -> "ArraySettings":
        """Check the arguments as a user gave them. `layout` holds any of the other fields."""
        return cls(
            method=method,
            dtype=checks.result_dtype(dtype),
            conserve=checks.flag("conserve", conserve),
            fast=checks.flag("fast", fast),
            data_range=checks.data_range(data_range),
            threads=check_threads(threads),
            **layout,
        )

    def __post_init__(self) -> None:
        checks.choice("grid", self.grid, ["centered", "topleft"])
        if self.conserve and self.grid != "centered":
            raise ValueError("conserve needs grid='centered', where blocks lie on their pixels")
        if self.conserve and self.method.enhances:
            raise ValueError(
                message("{conserve} would undo {enhance}; enhance the image first", enhance=True)
            )
        if self.method.name == PIXEL_ART and self.size.count == 3:
            raise pixel_art_error()
        if not self.method.interpolates:
            self.method.refuse(
                conserve=self.conserve,
                dtype=self.dtype is not None,
                data_range=self.data_range is not None,
                channel_axis=self.method.name == LABELS and self.channel_axis not in ("auto", None),
            )

    def is_fast_for(self, dtype: np.dtype[Any]) -> bool:
        """Tell whether an image is done in fixed point."""
        return self.fast and dtype.kind == "u" and dtype.itemsize <= 2

    def range_for(self, dtype: np.dtype[Any]) -> float | None:
        """Return the range of an image's data, or None if only a scan of all of it can tell."""
        if self.data_range or dtype == np.uint8:
            return self.data_range or 255
        return None if self.method.needs_range or self.is_fast_for(dtype) else 1

    @property
    def workers(self) -> int:
        """The most threads that one call uses."""
        return thread_count(self.threads)

    @property
    def blur(self) -> float:
        """The blur to undo along a volume's depth, in planes. More would only amplify noise."""
        return min(float(self.method.parameters.get("psf_sigma", _USUAL_BLUR)), _MOST_BLUR)

    @property
    def margin(self) -> int:
        """How many pixels are read beyond the two on either side of a position."""
        # Estimates for missing values read a second halo, and whole blocks a little more.
        return 2 * self.method.plan.halo + 4 if self.method.interpolates else COPYING_HALO + 2

    def layout(self, shape: tuple[int, ...]) -> Layout:
        """Return the meaning of each axis of an image."""
        channel_axis = None if self.method.name == LABELS else self.channel_axis
        return Layout.of(shape, channel_axis, self.axes, self.alpha, self.size.count)

    def result_dtype(self, dtype: np.dtype[Any]) -> np.dtype[Any]:
        """Return the result's dtype, given the image's."""
        if self.method.name == LABELS and dtype.kind == "f":
            raise TypeError(checks.about(LABELS, f"must be integers or bool, not {dtype}"))
        return self.dtype or dtype
