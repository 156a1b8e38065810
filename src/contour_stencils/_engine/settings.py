"""Check what a caller asks for, as far as that is possible without an image."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._basics import checks
from .._methods.interface import Plan
from .._methods.registry import plan_for, with_tables
from .labels import HALO
from .threads import checked_threads

_USUAL_BLUR, _MOST_BLUR = 0.3, 0.8


class Settings:
    """The `arguments` of `Upscaler` and a method's own `parameters`, checked."""

    def __init__(self, arguments: Mapping[str, Any], parameters: Mapping[str, Any]) -> None:
        self.factors, self.output_shape = _size(
            arguments["factor"], arguments["output_shape"], arguments["axes"]
        )
        self.count = len(self.output_shape or self.factors)  # of the axes that are enlarged
        self.grid, dtype, enhance = arguments["grid"], arguments["dtype"], arguments["enhance"]
        checks.choice("grid", self.grid, ["centered", "topleft"])
        self.dtype = None if dtype is None else checks.real_dtype("dtype", dtype)
        self.data_range = checks.data_range(arguments["data_range"])
        self.threads = checked_threads(arguments["threads"])
        self.fast, self.conserve, labels, self.pixel_art = (
            checks.flag(name, arguments[name])
            for name in ("fast", "conserve", "labels", "pixel_art")
        )
        if not isinstance(enhance, Mapping):
            enhance = {} if checks.flag("enhance, unless it is a mapping,", enhance) else None
        if self.conserve and self.grid != "centered":
            raise ValueError("conserve needs grid='centered', where blocks lie on their pixels")
        if self.conserve and enhance is not None:
            raise ValueError("conserve would undo enhance=True; enhance the image first")

        self.enhances = enhance is not None
        channel_axis = None if labels else arguments["channel_axis"]
        self.layout = (channel_axis, arguments["axes"], arguments["alpha"])
        self.plan: Plan | None = None  # Labels and pixel art have none.
        if self.pixel_art and (labels or self.count == 3):
            raise ValueError(
                "pixel_art is for the colours of planes, and not for labels or volumes"
            )
        if labels or self.pixel_art:
            _refuse_intensity_settings(arguments, parameters, self.enhances)
        else:
            self.use(plan_for(arguments["method"], parameters, enhance))
            parameters = with_tables(arguments["method"], parameters)
        self.given = (arguments, parameters)

    def __reduce__(self) -> tuple[Any, ...]:
        return Settings, self.given

    def use(self, plan: Plan) -> None:
        """Take a method's plan. Its tables for the latest ratio of sizes are kept."""
        self.plan, self.renderer = plan, functools.lru_cache(1)(plan.grid_renderer)

    def for_blocks(self) -> "Settings":
        """Return the same with one thread, unless a number was given: Dask has threads itself."""
        arguments, parameters = self.given
        return Settings({**arguments, "threads": arguments["threads"] or 1}, parameters)

    def with_range(self, data_range: float) -> "Settings":
        """Return the same with a `data_range`, and with the same tables."""
        copy = object.__new__(Settings)
        vars(copy).update(vars(self), data_range=data_range)
        return copy

    @property
    def blur(self) -> float:
        """The blur to undo along a volume's depth, in planes. More would only amplify noise."""
        given = self.given[1].get("psf_sigma")
        return _USUAL_BLUR if given is None else min(float(given), _MOST_BLUR)

    @property
    def margin(self) -> int:
        """How many pixels are read beyond the two on either side of a position."""
        if self.plan is None:
            return HALO + 2
        # Stand-ins for missing values read a second halo, and whole blocks a little more.
        return 2 * self.plan.halo + 4

    def result_dtype(self, dtype: np.dtype[Any]) -> np.dtype[Any]:
        """Return the result's dtype, given the image's."""
        if self.plan is None and not self.pixel_art and dtype.kind == "f":
            raise TypeError(f"labels must be integers or bool, not {dtype}")
        return self.dtype or dtype


def _size(factor: Any, output_shape: Any, axes: Any) -> tuple[list[float], list[int] | None]:
    if output_shape is not None and factor is not None:
        raise ValueError("give either factor or output_shape, not both")
    count = None if axes is None else len(checks.for_each_axis("axes", axes))
    name, value = ("factor", factor) if output_shape is None else ("output_shape", output_shape)
    if output_shape is None and not (isinstance(value, tuple | list) or np.ndim(value)):
        value = [2 if value is None else value] * (count or 2)
    items = checks.for_each_axis(name, value)
    if count not in (None, len(items)):
        raise ValueError(f"{name} must have an item for each of the {count} axes, not {len(items)}")
    if output_shape is None:
        return [checks.number(name, each, 1) for each in items], None
    return [], [checks.integer(name, each, 1) for each in items]


def _refuse_intensity_settings(
    arguments: Mapping[str, Any], parameters: Mapping[str, Any], is_enhanced: bool
) -> None:
    is_given = {name: value is not None for name, value in parameters.items()} | {
        "method": arguments["method"] != "geometric",
        "conserve": arguments["conserve"],
        "dtype": arguments["dtype"] is not None,
        "data_range": arguments["data_range"] is not None,
        "channel_axis": arguments["channel_axis"] not in ("auto", None) and arguments["labels"],
        "enhance": is_enhanced,
    }
    for name in filter(is_given.get, is_given):
        mode = "labels" if arguments["labels"] else "pixel_art"
        raise ValueError(f"{name} is for intensities, and cannot go with {mode}=True")
