"""The registry of methods and their parameters. Reading it loads no kernel."""

import functools
import importlib
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any

from .._basics import checks
from .._basics.messages import Argument, message
from .._basics.types import Enhancement
from .directional.kernels import check_coefficients
from .interface import MethodPlan
from .tables.table import SAFE_TABLE, check_fitted_table, check_table


@dataclass(frozen=True, kw_only=True)
class Parameter:
    """One numeric parameter of a method.

    Attributes
    ----------
    type : type
        ``int`` or ``float``.
    default : float or None
        None if it follows from other parameters.
    minimum, maximum : float
        The limits, both allowed.
    description : str
        One line of help.
    title : str
        A short name for a form.
    is_advanced : bool
        Whether it is rarely changed.
    """

    type: type[int] | type[float]
    default: float | None
    minimum: float
    maximum: float
    description: str
    title: str = ""
    is_advanced: bool = False


@dataclass(frozen=True, kw_only=True)
class Method:
    """One entry of `METHODS`.

    Attributes
    ----------
    description : str
        One line on when to choose it.
    parameters : mapping of str to Parameter
        The numeric keyword arguments that the method adds to `upscale`.
    """

    description: str
    parameters: Mapping[str, Parameter]
    _plan: str = field(repr=False)
    # Arguments that are not numbers, each with what checks it and makes it hashable.
    _tables: Mapping[str, Callable[[Any], Hashable]] = field(default_factory=dict, repr=False)

    @property
    def keywords(self) -> tuple[str, ...]:
        """The names of all its arguments: the parameters, and any that is not a number."""
        return (*self.parameters, *self._tables)


PSF_SIGMA = Parameter(
    type=float,
    default=0.3,
    minimum=0,
    maximum=2,
    description="Blur to undo, in input pixels: higher is sharper; 0 undoes none.",
    title="Blur to undo",
)
_GEOMETRIC_PARAMETERS = {
    "psf_sigma": PSF_SIGMA,
    "refine": Parameter(
        type=int,
        default=1,
        minimum=0,
        maximum=16,
        description="Refinement passes, which undo that blur more exactly.",
        title="Refinement",
    ),
    "sigma_tau": Parameter(
        type=float,
        default=1.2,
        minimum=0.2,
        maximum=4,
        description="Spread along a contour, in input pixels.",
        title="Spread along",
        is_advanced=True,
    ),
    "sigma_nu": Parameter(
        type=float,
        default=None,
        minimum=0.1,
        maximum=4,
        description="Spread across a straight contour; half of sigma_tau by default.",
        title="Spread across",
        is_advanced=True,
    ),
}

_LINES_PARAMETERS = {
    "rho": Parameter(
        type=float,
        default=0.5,
        minimum=0,
        maximum=4,
        description="Smoothing of the stencils' variation, in pixels: higher for noisy images.",
        title="Smoothing ρ",
    ),
}
_REPETITIVE_PARAMETERS = {
    "psf_sigma": replace(PSF_SIGMA, default=0.35, maximum=1),
    "correlation": Parameter(
        type=float,
        default=0.9,
        minimum=0,
        maximum=1,
        description="The least correlation of a repeat.",
        title="Correlation",
        is_advanced=True,
    ),
    "tolerance": Parameter(
        type=float,
        default=0.6,
        minimum=0,
        maximum=4,
        description="How much a repeat may differ, as a multiple of the window's fine detail.",
        title="Tolerance",
        is_advanced=True,
    ),
    "fidelity": Parameter(
        type=float,
        default=10,
        minimum=0.5,
        maximum=100,
        description="The weight of the pixels against smoothness: lower removes more noise.",
        title="Fidelity",
        is_advanced=True,
    ),
}
_ENHANCEMENT_PARAMETERS = {
    "kappa": Parameter(
        type=float,
        default=3,
        minimum=0,
        maximum=100,
        description="How steep enhanced edges get.",
        title="Steepness κ",
    ),
    "lam": Parameter(
        type=float,
        default=20,
        minimum=1,
        maximum=1000,
        description="Sharpening against smoothing in the enhancement: lower removes more noise.",
        title="Sharpening λ",
    ),
    "iterations": Parameter(
        type=int,
        default=5,
        minimum=1,
        maximum=32,
        description="Iterations of the enhancement.",
        title="Iterations",
    ),
}

#: The methods by name.
METHODS: Mapping[str, Method] = MappingProxyType(
    {
        "geometric": Method(
            description="The default, and the one for measurements.",
            parameters=MappingProxyType(_GEOMETRIC_PARAMETERS),
            _plan=".geometric.plan:GeometricPlan",
            _tables={"table": check_fitted_table},
        ),
        "trained": Method(
            description="Sharp; train-upscaler fits it to your images in seconds.",
            parameters=MappingProxyType({}),
            _plan=".trained.plan:TrainedPlan",
            _tables={"table": functools.partial(check_table, "trained")},
        ),
        "network": Method(
            description="For compressed video and JPEG. It invents detail.",
            parameters=MappingProxyType({}),
            _plan=".network.plan:NetworkPlan",
            _tables={"table": functools.partial(check_table, "network")},
        ),
        "network-large": Method(
            description="The best picture, but slower. It invents detail.",
            parameters=MappingProxyType({}),
            _plan=".network.plan:NetworkPlan",
            _tables={"table": functools.partial(check_table, "network-large")},
        ),
        "lines": Method(
            description="Soft, for values that must not overshoot.",
            parameters=MappingProxyType(_LINES_PARAMETERS),
            _plan=".lines.plan:LinesPlan",
        ),
        "orientation": Method(
            description="The quickest. It is soft, and does not overshoot.",
            parameters=MappingProxyType({}),
            _plan=".orientation:OrientationPlan",
        ),
        "directional": Method(
            description="For clean images: nearly as sharp as geometric.",
            parameters=MappingProxyType({}),
            _plan=".directional.plan:DirectionalPlan",
            _tables={"coefficients": check_coefficients},
        ),
        "dcci": Method(
            description="For smooth diagonals with no sharpening.",
            parameters=MappingProxyType({}),
            _plan=".directional.plan:DcciPlan",
        ),
        "repetitive": Method(
            description="For scanned text, and never for specimens. It is slow.",
            parameters=MappingProxyType(_REPETITIVE_PARAMETERS),
            _plan=".repetitive.plan:RepetitivePlan",
        ),
    }
)
#: What `enhance` takes, described like a method.
ENHANCEMENT = Method(
    description="Sharpen edges and remove noise (Getreuer 2009).",
    parameters=MappingProxyType(_ENHANCEMENT_PARAMETERS),
    _plan=".lines.enhancement:EnhancedPlan",
)


def checked(name: str, parameter: Parameter, value: Any) -> float | None:
    """Return a parameter's value, or its default for None."""
    if value is None:
        return parameter.default
    if parameter.type is int:
        return checks.integer(name, value, int(parameter.minimum), parameter.maximum)
    return checks.number(name, value, parameter.minimum, parameter.maximum)


def check_parameters(method: str, given: Mapping[str, Any]) -> dict[str, Hashable]:
    """Return all of a method's arguments, with their defaults filled in and their tables read."""
    return _check_values(METHODS[method], f"the method {method!r}", given)


def _check_values(entry: Method, owner: str, given: Mapping[str, Any]) -> dict[str, Hashable]:
    if unknown := [name for name in given if name not in entry.keywords]:
        known = ", ".join(entry.keywords) or "none of its own"
        raise TypeError(f"unexpected argument {unknown[0]!r}; {owner} takes {known}")
    numbers = {
        name: checked(name, each, given.get(name)) for name, each in entry.parameters.items()
    }
    return numbers | {name: check(given.get(name)) for name, check in entry._tables.items()}


def build_plan(method: str, given: Mapping[str, Any]) -> MethodPlan:
    """Return the plan of a method with some of its parameters. It is built only once."""
    if method in ("bicubic", "bilinear"):  # Only the ranking offers these two.
        return _build(".doubling.pyramid:PyramidPlan", is_cubic=method == "bicubic")
    values = check_parameters(method, given)
    if method == "geometric":
        table = values.pop("table")
        if table and len(given) > 1:
            other = next(name for name in given if name != "table")
            template = "{} is for the paper's arithmetic, and cannot go with {table}"
            raise ValueError(message(template, Argument(other), table=table))
        if table == SAFE_TABLE or not given:
            return _build(".safe.plan:SafePlan")
        if table:
            return _build(".geometric.fitted:FittedPlan", table=table)
    return _build(METHODS[method]._plan, **values)


def build_enhancement(method: MethodPlan, enhance: Enhancement) -> MethodPlan:
    """Return a plan that enhances the image for another."""
    given = enhance if isinstance(enhance, Mapping) else {}
    values: dict[str, Any] = {"method": method, **_check_values(ENHANCEMENT, "enhance", given)}
    return _build(ENHANCEMENT._plan, **values)


@functools.lru_cache(maxsize=16)
def _build(where: str, **values: Any) -> MethodPlan:
    module, name = where.split(":")
    plan: MethodPlan = getattr(importlib.import_module(module, __package__), name)(**values)
    return plan
