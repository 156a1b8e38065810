"""Make layers that lie on another and look like it."""

import copy
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer
from napari.utils.transforms import CompositeAffine

from contour_stencils.internal import Array
from contour_stencils_files.internal import Tiff, missing, read_mark

#: The plugin's entry in a layer's metadata.
KEY = "contour_stencils"

_IMAGE_LOOK = ("colormap", "contrast_limits_range", "contrast_limits", "gamma", "interpolation2d")
_LABELS_LOOK = ("colormap", "contour", "selected_label", "show_selected_label")
_IMAGE_VOLUME_LOOK = ("interpolation3d", "attenuation", "iso_threshold", "auto_contrast")


def is_source(layer: Layer) -> bool:
    """Tell whether a layer is the user's, and has pixels."""
    return isinstance(layer, Image | Labels) and layer.metadata.get(KEY) != "temporary"


def source_video(layer: Layer) -> str | None:
    """Return the file that a layer shows, if it is a video that this plugin opened."""
    entry = layer.metadata.get(KEY)
    return entry.get("video") if isinstance(entry, dict) and hasattr(layer.data, "times") else None


def find_mark(metadata: dict[str, Any], path: str | None, dtype: np.dtype[Any]) -> float | None:
    """Return the value that marks a missing one, as a layer's metadata or its file has it."""
    if isinstance(entry := metadata.get(KEY), dict) and "no_data" in entry:
        return missing.parse_mark(entry["no_data"], dtype)
    return (
        read_mark(Path(path), dtype)
        if path and Path(path).suffix.lower() in Tiff.extensions
        else None
    )


def is_see_through(layer: Layer) -> bool:
    """Tell whether what lies under a layer shows through it."""
    if isinstance(layer, Labels) or layer.opacity < 1:
        return True
    has_alpha = layer.data.shape[-1] == 4 if layer.rgb else layer.colormap.colors[:, 3].min() < 1
    return bool(has_alpha) or not layer.blending.startswith(("opaque", "translucent"))


def placement(
    source: Layer, factors: Array | float = 1.0, shift: Array | float = 0.0
) -> dict[str, Any]:
    """Return the arguments that fit `factors` times as many pixels into the source's extent.

    `shift` moves them, in the source's pixels.
    """
    physical = CompositeAffine(
        source.scale, source.translate, rotate=source.rotate, shear=source.shear, ndim=source.ndim
    )
    first_centre = np.full(source.ndim, (1 / factors - 1) / 2 + shift)
    return {
        "scale": source.scale / factors,
        "translate": physical(first_centre),
        "rotate": source.rotate.copy(),
        "shear": source.shear.copy(),
        "affine": source.affine.affine_matrix.copy(),
        "units": source.units,
        "axis_labels": source.axis_labels,
    }


def layer_like(source: Layer, data: Any, **arguments: Any) -> Layer:
    """Make a layer of the source's kind and look."""
    if isinstance(source, Labels):
        layer = Labels(data, **arguments)
    else:
        layer = Image(data, rgb=source.rgb, contrast_limits=source.contrast_limits, **arguments)
    copy_look(source, layer)
    return layer


def copy_look(source: Layer, target: Layer) -> None:
    """Make `target` look like `source` on a 2D canvas."""
    is_labels = isinstance(source, Labels)
    for name in ("blending", "opacity", *(_LABELS_LOOK if is_labels else _IMAGE_LOOK)):
        value = getattr(source, name)
        # A labels colormap holds its layer's selection, so two layers cannot share one.
        setattr(target, name, copy.deepcopy(value) if is_labels else value)


def copy_rest(source: Layer, target: Layer) -> None:
    """Add what only a lasting layer needs: its look in 3D, and the features of its labels."""
    own = ("features", "iso_gradient_mode") if isinstance(source, Labels) else _IMAGE_VOLUME_LOOK
    for name in ("rendering", "projection_mode", *own):
        setattr(target, name, copy.copy(getattr(source, name)))
