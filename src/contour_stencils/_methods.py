"""The registry of methods and their parameters. Reading it loads no kernel."""

import functools
import importlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any

from . import _checks
from ._tile import Plan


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
        One line of help.
    parameters : mapping of str to Parameter
        The keyword arguments that the method adds to `upscale`.
    """

    description: str
    parameters: Mapping[str, Parameter]
    _plan: str = field(repr=False)


PSF_SIGMA = Parameter(
    type=float,
    default=0.3,
    minimum=0,
    maximum=2,
    description="Blur to undo, in input pixels: higher is sharper; 0 suits pixel art.",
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

#: The methods by name.
METHODS: Mapping[str, Method] = MappingProxyType(
    {
        "geometric": Method(
            description="Geometric contour stencils (Getreuer 2011).",
            parameters=MappingProxyType(_GEOMETRIC_PARAMETERS),
            _plan="._geometric.plan:GeometricPlan",
        ),
    }
)


def checked(name: str, parameter: Parameter, value: Any) -> float | None:
    """Return a parameter's value, or its default for None."""
    if value is None:
        return parameter.default
    if parameter.type is int:
        return _checks.integer(name, value, int(parameter.minimum), parameter.maximum)
    return _checks.number(name, value, parameter.minimum, parameter.maximum)


def plan_for(method: str, given: Mapping[str, Any]) -> Plan:
    """Check a method's parameters and return its plan, which is built only once."""
    _checks.choice("method", method, METHODS)
    known = METHODS[method].parameters
    if unknown := sorted(given.keys() - known.keys()):
        raise TypeError(
            f"unexpected argument {unknown[0]!r}; the method {method!r} takes {', '.join(known)}"
        )
    return _build(method, **{name: checked(name, known[name], given.get(name)) for name in known})


@functools.lru_cache(maxsize=16)
def _build(method: str, **parameters: float | None) -> Plan:
    module, name = METHODS[method]._plan.split(":")
    plan: Plan = getattr(importlib.import_module(module, __package__), name)(**parameters)
    return plan
