"""Say what a run would give, and what stands in its way."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from contour_stencils.internal import memory
from contour_stencils_common.choosing import AUTO
from contour_stencils_common.records import INVENTING

from .pixels import Pixels
from .settings import LayerSettings


def cannot_conserve(pixels: Pixels, settings: LayerSettings) -> bool:
    """Tell whether intensity is to be conserved at a factor that is not whole."""
    is_fractional = any(factor > 1 and factor % 1 for factor in settings.factors)
    return settings.conserve and is_fractional and not pixels.is_labels


def summary_of(jobs: Sequence[tuple[Pixels, LayerSettings]]) -> str:
    """Write a few lines on one or more layers."""
    lines = []
    for pixels, settings in jobs:
        shape = " × ".join(map(str, settings.result_shape(pixels) + pixels.colour_shape))
        lines.append(f"{shape}, {settings.result_dtype(pixels).name}")
    size = memory.bytes_text(sum(settings.result_bytes(pixels) for pixels, settings in jobs))
    shapes = "; ".join(dict.fromkeys(lines))
    lines = [f"Result: {shapes}, {size}" + (" in all" if len(jobs) > 1 else "")]
    for pixels, settings in jobs:
        if settings.is_lazy_for(pixels):
            lines.append("It is computed as you look.")
        if pixels.is_labels:
            continue
        if settings.method == AUTO:
            method = replace(settings, enhance=False).choose_method(pixels).name
            invents = ", which invents detail" if method in INVENTING else ""
            lines.append(f"Auto takes {method}{invents}.")
        if cannot_conserve(pixels, settings):
            lines.append("Conserving intensity needs whole factors.")
        dtype = np.dtype(settings.dtype)
        if dtype.kind != "f" and not np.can_cast(pixels.dtype, dtype):
            limits = np.iinfo(dtype.name)
            lines.append(f"Values are clipped to {limits.min} … {limits.max}.")
    return "\n".join(dict.fromkeys(lines))
