"""Notice an image layer that holds labels, and make a labels layer of it."""

from typing import Any

import numpy as np
from napari.layers import Labels, Layer

from contour_stencils.internal import Progress, lazy
from contour_stencils_common.choosing.labels import looks_like_labels
from contour_stencils_common.records import bare_name

from . import layers
from .pixels import Pixels
from .recording import metadata_of, steps_in


def holds_labels(pixels: Pixels, progress: Progress) -> bool:
    """Tell whether a layer is patches of one whole number each, with steps between them."""
    if pixels.is_labels or pixels.colour_shape or pixels.is_masked or pixels.dtype == bool:
        return False
    return looks_like_labels(pixels.sample(pixels.finest, progress))


def convert_to_labels(source: Layer) -> Labels:
    """Return a labels layer with an image layer's values, place, name and record."""
    levels = Pixels(source).levels
    if np.dtype(source.dtype).kind == "f":
        levels = [_convert_to_ids(level) for level in levels]
    return Labels(
        levels if source.multiscale else levels[0],
        multiscale=source.multiscale,
        name=source.name,
        metadata=source.metadata
        | metadata_of(steps_in(source.metadata), file=bare_name(source.source.path or "")),
        **layers.placement(source),
    )


def _convert_to_ids(level: Any) -> Any:
    if not isinstance(level, np.ndarray):
        return lazy.as_dask(level).map_blocks(_convert_to_ids, meta=np.empty(0, np.uint32))
    with np.errstate(invalid="ignore"):
        ids = level.astype(np.uint32)
    if (ids != level).any():  # Only a sample has been looked at so far.
        raise ValueError("not all of its values are whole numbers from 0 up")
    return ids
