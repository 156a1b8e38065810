"""A method with its parameters and any enhancement, as one checked value."""

import functools
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from .._basics import checks
from .._basics.grid import AxisMap
from .._basics.messages import Argument, message
from .._basics.types import Enhancement
from . import registry
from .interface import MethodPlan, Renderer
from .tables.table import FITTED_TABLES, SAFE_TABLE, SHIPPED

#: The methods that copy pixels, by the names of the arguments that ask for them.
LABELS, PIXEL_ART = "labels", "pixel_art"


@dataclass(frozen=True)
class MethodChoice:
    """Make one from a user's arguments with `checked`. A worker needs no table's file to use it."""

    name: str
    # The parameters that were given, with any table loaded.
    parameters: Mapping[str, Any] = field(default_factory=dict)
    enhance: Enhancement = False
    table_name: str | None = field(default=None, compare=False)  # if a shipped table was named
    table_path: str | None = field(default=None, compare=False)  # if a table's file was named

    @classmethod
    def checked(
        cls,
        method: Any,
        enhance: Any = False,
        parameters: Mapping[str, Any] | None = None,
        labels: Any = False,
        pixel_art: Any = False,
    ) -> "MethodChoice":
        """Check the arguments that say how pixels are made."""
        given = parameters or {}
        labels, pixel_art = checks.flag(LABELS, labels), checks.flag(PIXEL_ART, pixel_art)
        if not isinstance(enhance, Mapping):
            enhance = checks.flag("enhance, unless it is a mapping,", enhance)
        if labels and pixel_art:
            raise pixel_art_error()
        if labels or pixel_art:
            copying = cls(LABELS if labels else PIXEL_ART)
            known = {name for entry in registry.METHODS.values() for name in entry.keywords}
            if unknown := [name for name in given if name not in known]:
                raise TypeError(f"unexpected argument {unknown[0]!r}")
            copying.refuse(**{name: value is not None for name, value in given.items()})
            copying.refuse(method=method != "geometric", enhance=enhance is not False)
            return copying
        checks.choice("method", method, registry.METHODS)
        enhancement = dict(enhance) if isinstance(enhance, Mapping) else enhance
        choice = cls(method, enhance=enhancement).with_parameters(given)
        _ = choice.plan  # Building the plan refuses parameters with which the method diverges.
        return choice

    def __reduce__(self) -> tuple[Any, ...]:
        return MethodChoice, (self.name, self.parameters, self.enhance, self.table_name)

    def with_parameters(self, given: Mapping[str, Any]) -> "MethodChoice":
        """Return the choice with other parameters in place of its own."""
        values, table = registry.check_parameters(self.name, given), given.get("table")
        is_named = self.name == "geometric" or table in SHIPPED.get(self.name, ())
        is_shipped = isinstance(table, str) and is_named
        is_file = isinstance(table, str | os.PathLike) and not is_shipped
        return replace(
            self,
            parameters={name: values[name] for name, value in given.items() if value is not None},
            table_name=table if is_shipped else None,
            table_path=os.fspath(given["table"]) if is_file else None,
        )

    def with_default_table(self, name: str) -> "MethodChoice":
        """Return the choice with a shipped table, if its method is learned and has no table yet."""
        if self.name not in SHIPPED or "table" in self.parameters:
            return self
        return self.with_parameters({**self.parameters, "table": name})

    def replaced_by(self, method: str) -> "MethodChoice":
        """Return another method, with its defaults and with this enhancement."""
        return MethodChoice(method, enhance=self.enhance)

    def refuse(self, **is_given: bool) -> None:
        """Refuse any of some arguments for intensities that is given to a method that copies."""
        for name in filter(is_given.get, is_given):
            template = "{} is for intensities, and cannot go with {}"
            raise ValueError(message(template, Argument(name), Argument(self.name, True)))

    @functools.cached_property
    def plan(self) -> MethodPlan:
        """The tables and kernels of a method that interpolates. The first use builds them."""
        plan = registry.build_plan(self.name, self.parameters)
        return registry.build_enhancement(plan, self.enhance) if self.enhances else plan

    @functools.cached_property
    def grid_renderer(self) -> Callable[[AxisMap, AxisMap, bool], Renderer]:
        """The plan's function of that name, which keeps its tables for the latest ratio."""
        return functools.lru_cache(1)(self.plan.grid_renderer)

    @functools.cached_property
    def in_fixed_point(self) -> "MethodChoice":
        """What runs in its place with `fast`, for which the safe default has no kernels."""
        if not self.is_safe:
            return self
        return self.with_parameters({"psf_sigma": registry.PSF_SIGMA.default})

    @property
    def interpolates(self) -> bool:
        """Whether the values are intensities, which may be mixed."""
        return self.name not in (LABELS, PIXEL_ART)

    @property
    def enhances(self) -> bool:
        """Whether the image is enhanced first."""
        return self.enhance is not False

    @property
    def is_safe(self) -> bool:
        """Whether this is the safe default. A numeric parameter asks for the paper's arithmetic."""
        return self.name == "geometric" and self.parameters in ({}, {"table": SAFE_TABLE})

    @property
    def is_fitted(self) -> bool:
        """Whether this is "geometric" with a table that is fitted to a kind of source."""
        return self.name == "geometric" and self.table_name in FITTED_TABLES

    @property
    def needs_range(self) -> bool:
        """Whether the method has thresholds that refer to the range of the data."""
        return self.interpolates and (self.enhances or not self.is_safe)

    @property
    def dithers(self) -> bool:
        """Whether the method rounds without bias. The paper's arithmetic rounds to the nearest."""
        return self.is_safe or self.name != "geometric"


def pixel_art_error() -> ValueError:
    """Return the error for pixel art that is asked of labels or of a volume."""
    return ValueError(
        message("{pixel_art} is for the colours of planes, and not for labels or volumes")
    )
