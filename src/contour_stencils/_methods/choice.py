"""A method with its parameters and any enhancement, as one checked value."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from .._basics import checks
from .._basics.grid import AxisMap
from .._basics.types import Enhancement
from . import registry
from .interface import Plan, Renderer
from .tables.table import SHIPPED


@dataclass(frozen=True)
class MethodChoice:
    """Make one with `checked`. It can be sent to another machine, which needs no table's file."""

    name: str
    parameters: Mapping[str, Any]  # those that were given, with a table in place of its name
    enhance: Enhancement
    plan: Plan = field(compare=False, repr=False)
    table_name: str | None = field(compare=False)  # if a shipped table was named

    @classmethod
    def checked(
        cls, method: Any, enhance: Any = False, parameters: Mapping[str, Any] | None = None
    ) -> "MethodChoice":
        """Check the arguments as a user gave them. Only its plan can tell if a method diverges."""
        checks.choice("method", method, registry.METHODS)
        entry, given = registry.METHODS[method], parameters or {}
        values = registry.checked_values(entry, f"the method {method!r}", given)
        kept = {name: values[name] for name, value in given.items() if value is not None}
        is_safe = method == "geometric" and not kept
        plan = registry.safe_plan() if is_safe else registry.built(entry, **values)
        if isinstance(enhance, Mapping):
            enhance = dict(enhance)
        else:
            enhance = checks.flag("enhance, unless it is a mapping,", enhance)
        if enhance is not False:
            own = {} if enhance is True else enhance
            strengths = registry.checked_values(registry.ENHANCEMENT, "enhance", own)
            plan = registry.built(registry.ENHANCEMENT, method=plan, **strengths)
        table = given.get("table")
        is_shipped = isinstance(table, str) and table in SHIPPED[method]
        return cls(method, kept, enhance, plan, table if is_shipped else None)

    def __reduce__(self) -> tuple[Any, ...]:
        return MethodChoice.checked, (self.name, self.enhance, self.parameters)

    @functools.cached_property
    def grid_renderer(self) -> Callable[[AxisMap, AxisMap, bool], Renderer]:
        """The plan's, which keeps its tables for the latest ratio of sizes."""
        return functools.lru_cache(1)(self.plan.grid_renderer)

    @property
    def enhances(self) -> bool:
        """Whether the image is enhanced first."""
        return self.enhance is not False

    @property
    def is_safe(self) -> bool:
        """Whether it is the safe default. Any parameter asks for the paper's arithmetic instead."""
        return self.name == "geometric" and not self.parameters

    @property
    def needs_range(self) -> bool:
        """Whether it has thresholds that refer to the range of the data."""
        return self.enhances or not self.is_safe

    @property
    def dithers(self) -> bool:
        """Whether it rounds without bias. The paper's arithmetic rounds to the nearest."""
        return self.is_safe or self.name != "geometric"

    @functools.cached_property
    def in_fixed_point(self) -> "MethodChoice":
        """What runs in its place with `fast`, for which the safe default has no kernels."""
        if not self.is_safe:
            return self
        blur = {"psf_sigma": registry.PSF_SIGMA.default}
        return MethodChoice.checked(self.name, self.enhance, blur)

    def replaced_by(self, method: str) -> "MethodChoice":
        """Return another method, with its defaults and with this enhancement."""
        return MethodChoice.checked(method, self.enhance)

    def with_default_table(self, name: str) -> "MethodChoice":
        """Return it with a shipped table, if it is a learned method and has none yet."""
        if self.name not in SHIPPED or "table" in self.parameters:
            return self
        return MethodChoice.checked(self.name, self.enhance, {**self.parameters, "table": name})
