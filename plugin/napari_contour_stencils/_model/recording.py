"""Name a result, and record in its metadata every step that made it."""

import contextlib
import dataclasses
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import PureWindowsPath
from typing import Any

import numpy as np
from napari.layers import Layer

from contour_stencils_common import records
from contour_stencils_common.records import Step

from .layers import KEY
from .pixels import Pixels
from .settings import LayerSettings, factor_text
from .view import pixel_spacing

# What `name_for` adds, and the number by which napari tells namesakes apart.
_ADDED = re.compile(r" ((×[\d.e+-]+)+|at [\d.e+×-]+ \S+)( \([\w, -]+\))?( \[\d+\])?$")


def steps_in(metadata: Mapping[str, Any]) -> tuple[Step, ...]:
    """Return the steps that made a layer."""
    with contextlib.suppress(KeyError, TypeError, ValueError, AttributeError):
        return tuple(map(records.step_of, metadata[KEY]["steps"]))
    return ()


def metadata_of(steps: Sequence[Step], no_data: float | None = None, **more: Any) -> dict[str, Any]:
    """Return a layer's metadata, which is plain values."""
    if no_data is not None:
        more["no_data"] = no_data
    return {KEY: {**more, "steps": [dataclasses.asdict(step) for step in steps]}}


def step_for(pixels: Pixels, settings: LayerSettings, data_range: float | None) -> Step:
    """Describe what is done to a layer. It builds tables, so it is not for the GUI thread."""
    options: dict[str, Any] = {"pixel_size": settings.pixel_size}
    options["isotropic"] = settings.pixel_size is not None and len(settings.axes) == 3
    method = settings.choose_method(pixels)
    if method.interpolates:
        options["conserve"] = bool(settings.conserve)
        options["dtype"] = settings.dtype is not None and np.dtype(settings.dtype).name
    region = [(span.start, span.stop) for span in settings.region]
    while region and region[0] == (0, pixels.shape[-len(region)]):
        del region[0]
    return records.make_step(
        method,
        options,
        tool=records.PLUGIN,
        source="",
        data_range=data_range,
        axes=settings.axes,
        factors=settings.factors,
        region=tuple(region),
    )


def steps_after(source: Layer, step: Step) -> tuple[Step, ...]:
    """Add a step to those that made its source."""
    is_path = bool(PureWindowsPath(source.name).root)
    name = records.bare_name(source.name) if is_path else source.name
    own = source.metadata.get(KEY)  # Labels that were made of an image note that image's file.
    noted = own.get("file", "") if isinstance(own, Mapping) else ""
    file = records.bare_name(source.source.path or noted)
    return (*steps_in(source.metadata), dataclasses.replace(step, source=name, file=file))


def name_for(source: Layer, result: Layer, steps: Sequence[Step]) -> str:
    """Give a result its first source's name, its size and what a reader must know of it."""
    last, stem = steps[-1], _ADDED.sub("", source.name) if steps[:-1] else source.name
    counted = steps if stem != source.name else [last]
    axes = sorted({axis for step in counted for axis in step.axes if axis >= -result.ndim})
    by_axis = [dict(zip(step.axes, step.factors, strict=True)) for step in counted]
    factors = [math.prod(each.get(axis, 1) for each in by_axis) for axis in axes]
    size = factor_text(factors)
    is_round = all(math.isclose(each, round(each, 2)) for each in factors)
    spacings = pixel_spacing(result)[axes]
    if result.units[-1] != "pixel" and ("pixel_size" in last.options or not is_round):
        lengths = [spacings.mean()] if np.allclose(spacings, spacings[0], 0.05, 0) else spacings
        # Pint has used both the Greek letter and the micro sign.
        unit = f"{result.units[-1]:~P}".replace("μ", "µ")
        size = f"at {'×'.join(map(_length_text, lengths))} {unit}"
    elif not is_round and np.allclose(factors, factors[0], 0.05, 0):
        size = f"×{np.mean(factors):.3g}"
    remarks = [step.method for step in steps if step.method in records.INVENTING]
    remarks += ["region" for step in counted if step.region]
    return f"{stem} {size}" + (f" ({', '.join(dict.fromkeys(remarks))})" if remarks else "")


def _length_text(length: float) -> str:
    return f"{length:.2g}" if length < 10 else f"{length:.0f}"
