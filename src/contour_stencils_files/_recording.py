"""Add what is done to a picture to its record."""

from dataclasses import replace
from typing import Any

from contour_stencils.internal import MethodChoice
from contour_stencils_common import records
from contour_stencils_common.sizes import size_text

from ._pictures.picture import Picture
from ._pieces import ratios_of
from ._plan import Plan
from ._settings import Settings


def recorded(picture: Picture, settings: Settings, plan: Plan, source: str) -> Picture:
    """Return a picture whose record ends with its plan."""
    arrays, factors = plan.arrays, ratios_of(picture, plan)
    options = _size_options(settings, plan) | {
        "conserve": arrays.conserve,
        "dtype": arrays.dtype is not None and arrays.dtype.name,
        "seamless": settings.seamless,
        "compare": settings.compare,
    }
    letters = picture.stack.replace("C", "") + "YX"
    method: dict[str, Any] = {"method": arrays.method.name}
    if isinstance(arrays.method, MethodChoice):
        method = records.method_fields(arrays.method, settings.table)
    step = records.Step(
        tool=records.COMMAND,
        source=records.bare_name(source),
        axes=tuple(letters.index(axis) - len(letters) for axis in "ZYX"[-len(factors) :]),
        factors=tuple(factors),
        options={name: value for name, value in options.items() if value},
        **method,
    )
    return replace(picture, record=records.with_step(picture.record, step))


def _size_options(settings: Settings, plan: Plan) -> dict[str, Any]:
    asked, sampling = settings.enlargement, settings.sampling
    options: dict[str, Any] = {"isotropic": sampling.is_isotropic}
    if sampling.pixel_size:
        return options | {"pixel_size": f"{sampling.pixel_size:.10g}um"}
    if asked and asked.size:
        *_, height, width = plan.arrays.size.lengths
        return options | {"size": size_text(plan.padded_size or (width, height)), "pad": asked.pads}
    return options | {"factor": asked.factor if asked else not sampling and 2}
