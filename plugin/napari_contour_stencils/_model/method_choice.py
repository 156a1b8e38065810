"""Choose the method for a layer, as the commands' method "auto" would for its file."""

import math

import numpy as np
from napari.layers import Layer

from contour_stencils_common import automatic

from .table_choice import table_for
from .video_export import source_of


def chosen_for(layer: Layer, is_measuring: bool) -> tuple[str, dict[str, str]]:
    """Return a method and its parameters. A user who `is_measuring` has asked for exact values."""
    if source_of(layer):
        method = automatic.for_video(math.prod(layer.data.shape[1:3]), is_live=False)
    elif is_measuring or not _is_photograph(layer):
        return automatic.FOR_MEASUREMENTS, {}
    else:
        method = automatic.FOR_PICTURES
    return method, {"table": table_for(layer, method)}


def _is_photograph(layer: Layer) -> bool:
    """Take only a plain picture in colour for one: a grey layer in napari is mostly a specimen."""
    is_calibrated = (layer.scale != 1).any() or any(str(unit) != "pixel" for unit in layer.units)
    is_picture = getattr(layer, "rgb", False) and layer.ndim == 2 and layer.dtype == np.uint8
    return bool(is_picture and not is_calibrated)
