"""Check what a caller asks for, as far as that is possible without an image."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._basics import checks
from .._methods.interface import Plan
from .._methods.registry import plan_for, with_tables
from .threads import checked_threads


class Settings:
    """The `arguments` of `Upscaler` and a method's own `parameters`, checked."""

    def __init__(self, arguments: Mapping[str, Any], parameters: Mapping[str, Any]) -> None:
        self.factors, self.output_shape = _size(arguments["factor"], arguments["output_shape"])
        self.grid, dtype, enhance = arguments["grid"], arguments["dtype"], arguments["enhance"]
        checks.choice("grid", self.grid, ["centered", "topleft"])
        self.dtype = None if dtype is None else checks.real_dtype("dtype", dtype)
        self.data_range = checks.data_range(arguments["data_range"])
        self.threads = checked_threads(arguments["threads"])
        self.fast, self.conserve, labels = (
            checks.flag(name, arguments[name]) for name in ("fast", "conserve", "labels")
        )
        if not isinstance(enhance, Mapping):
            enhance = {} if checks.flag("enhance, unless it is a mapping,", enhance) else None
        if self.conserve and self.grid != "centered":
            raise ValueError("conserve needs grid='centered', where blocks lie on their pixels")
        if self.conserve and enhance is not None:
            raise ValueError("conserve would undo enhance=True; enhance the image first")

        channel_axis = None if labels else arguments["channel_axis"]
        self.layout = (channel_axis, arguments["axes"], arguments["alpha"])
        self.plan: Plan | None = None  # Labels have none.
        if labels:
            _refuse_intensity_settings(arguments, parameters, enhance is not None)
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

    @property
    def margin(self) -> int:
        """How many pixels are read beyond the two on either side of a position."""
        if self.plan is None:
            from .labels import HALO

            return HALO + 2
        # Stand-ins for missing values read a second halo, and whole blocks a little more.
        return 2 * self.plan.halo + 4

    def result_dtype(self, dtype: np.dtype[Any]) -> np.dtype[Any]:
        """Return the result's dtype, given the image's."""
        if self.plan is None and dtype.kind == "f":
            raise TypeError(f"labels must be integers or bool, not {dtype}")
        return self.dtype or dtype


def _size(factor: Any, output_shape: Any) -> tuple[list[float], list[int] | None]:
    if output_shape is not None:
        if factor is not None:
            raise ValueError("give either factor or output_shape, not both")
        lengths = checks.pair("output_shape", output_shape)
        return [], [checks.integer("output_shape", each, 1) for each in lengths]
    factor = 2 if factor is None else factor
    is_pair = isinstance(factor, tuple | list) or np.ndim(factor) > 0
    factors = checks.pair("factor", factor) if is_pair else (factor, factor)
    return [checks.number("factor", each, 1) for each in factors], None


def _refuse_intensity_settings(
    arguments: Mapping[str, Any], parameters: Mapping[str, Any], is_enhanced: bool
) -> None:
    is_given = {name: value is not None for name, value in parameters.items()} | {
        "method": arguments["method"] != "geometric",
        "conserve": arguments["conserve"],
        "dtype": arguments["dtype"] is not None,
        "data_range": arguments["data_range"] is not None,
        "channel_axis": arguments["channel_axis"] not in ("auto", None),
        "enhance": is_enhanced,
    }
    for name in filter(is_given.get, is_given):
        raise ValueError(f"{name} is for intensities, and cannot go with labels=True")
