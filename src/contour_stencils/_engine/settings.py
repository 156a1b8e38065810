"""What a caller asks for, checked as far as that is possible without an image."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._basics import checks
from .._basics.messages import Argument, message
from .._basics.types import Alpha, ChannelAxis, Grid
from .._methods.choice import MethodChoice
from .._methods.interface import CopyingPlan
from .._methods.labels.plan import LabelPlan
from .._methods.pixel_art.plan import PixelArtPlan
from .._methods.registry import METHODS
from .layout import Layout
from .source import suits_fixed_point
from .threads import thread_count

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
class Settings:
    """The arguments of `Upscaler`. The axes can be checked only against a shape."""

    method: MethodChoice | CopyingPlan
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

    def __post_init__(self) -> None:
        checks.choice("grid", self.grid, ["centered", "topleft"])
        if self.conserve and self.grid != "centered":
            raise ValueError("conserve needs grid='centered', where blocks lie on their pixels")
        if self.conserve and self.enhances:
            raise ValueError(
                message("{conserve} would undo {enhance}; enhance the image first", enhance=True)
            )
        if isinstance(self.method, PixelArtPlan) and self.size.count == 3:
            raise _no_pixel_art()
        if isinstance(self.method, CopyingPlan):
            has_channels = self.channel_axis not in ("auto", None)
            _refuse_with(
                self.method,
                conserve=self.conserve,
                dtype=self.dtype is not None,
                data_range=self.data_range is not None,
                channel_axis=has_channels and isinstance(self.method, LabelPlan),
            )

    @property
    def halo(self) -> int:
        """The pixels that the method needs beyond the two on either side of a position."""
        return self.method.plan.halo if isinstance(self.method, MethodChoice) else self.method.halo

    @property
    def interpolates(self) -> bool:
        """Whether the values are intensities, which may be mixed."""
        return isinstance(self.method, MethodChoice)

    @property
    def enhances(self) -> bool:
        """Whether the image is enhanced first."""
        return isinstance(self.method, MethodChoice) and self.method.enhances

    @property
    def is_safe(self) -> bool:
        """Whether the method is the safe default."""
        return isinstance(self.method, MethodChoice) and self.method.is_safe

    @property
    def dithers(self) -> bool:
        """Whether intensities are rounded without bias."""
        return isinstance(self.method, MethodChoice) and self.method.dithers

    def is_fast_for(self, dtype: np.dtype[Any]) -> bool:
        """Tell whether an image is done in fixed point."""
        return self.fast and suits_fixed_point(dtype)

    def range_for(self, dtype: np.dtype[Any]) -> float | None:
        """Return the range of an image's data, or None if only a scan of all of it can tell."""
        if self.data_range or dtype == np.uint8:
            return self.data_range or 255
        needs_range = isinstance(self.method, MethodChoice) and self.method.needs_range
        return None if needs_range or self.is_fast_for(dtype) else 1

    @property
    def workers(self) -> int:
        """The most threads that one call uses."""
        return thread_count(self.threads)

    @property
    def blur(self) -> float:
        """The blur to undo along a volume's depth, in planes. More would only amplify noise."""
        parameters = self.method.parameters if isinstance(self.method, MethodChoice) else {}
        return min(float(parameters.get("psf_sigma", _USUAL_BLUR)), _MOST_BLUR)

    @property
    def margin(self) -> int:
        """How many pixels are read beyond the two on either side of a position."""
        # Stand-ins for missing values read a second halo, and whole blocks a little more.
        return 2 * self.halo + 4 if self.interpolates else self.halo + 2

    def for_labels(self) -> "Settings":
        """Return them for an image that says itself that it holds labels."""
        method = self.method
        if isinstance(method, PixelArtPlan):
            raise _no_pixel_art()
        if isinstance(method, MethodChoice):
            method = checked_method(method.name, method.enhance, method.parameters, labels=True)
        return replace(self, method=method)

    def layout(self, shape: tuple[int, ...]) -> Layout:
        """Return the meaning of each axis of an image."""
        channel_axis = None if isinstance(self.method, LabelPlan) else self.channel_axis
        return Layout.of(shape, channel_axis, self.axes, self.alpha, self.size.count)

    def result_dtype(self, dtype: np.dtype[Any]) -> np.dtype[Any]:
        """Return the result's dtype, given the image's."""
        method = self.method
        if isinstance(method, CopyingPlan) and dtype.kind == "f" and not method.takes_floats:
            raise TypeError(checks.about(method.name, f"must be integers or bool, not {dtype}"))
        return self.dtype or dtype


def checked_method(
    method: Any, enhance: Any, parameters: Mapping[str, Any], labels: Any, pixel_art: Any = False
) -> MethodChoice | CopyingPlan:
    """Check the arguments that say how pixels are made."""
    labels, pixel_art = checks.flag("labels", labels), checks.flag("pixel_art", pixel_art)
    if labels and pixel_art:
        raise _no_pixel_art()
    if not (labels or pixel_art):
        return MethodChoice.checked(method, enhance, parameters)
    plan = LabelPlan() if labels else PixelArtPlan()
    known = {name for entry in METHODS.values() for name in entry.keywords}
    if unknown := [name for name in parameters if name not in known]:
        raise TypeError(f"unexpected argument {unknown[0]!r}")
    _refuse_with(plan, **{name: value is not None for name, value in parameters.items()})
    is_off = isinstance(enhance, bool | np.bool_) and not enhance
    _refuse_with(plan, method=method != "geometric", enhance=not is_off)
    return plan


def _refuse_with(plan: CopyingPlan, /, **is_given: bool) -> None:
    for name in filter(is_given.get, is_given):
        mode = Argument(plan.name, True)
        raise ValueError(
            message("{} is for intensities, and cannot go with {}", Argument(name), mode)
        )


def _no_pixel_art() -> ValueError:
    return ValueError(
        message("{pixel_art} is for the colours of planes, and not for labels or volumes")
    )
