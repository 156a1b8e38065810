"""Notice an image layer that holds labels, and make a labels layer of it."""

from typing import Any

import numpy as np
from napari.layers import Labels, Layer

from contour_stencils.internal import Array, Progress, lazy
from contour_stencils_common.records import bare_name

from . import layers
from .pixels import Pixels
from .recording import metadata_of, steps_in

_LEAST_SHARE = 0.6
_LARGEST_ID = 2**24  # Beyond this ID, float32 cannot tell whole numbers apart.


def holds_labels(pixels: Pixels, progress: Progress) -> bool:
    """Tell whether a layer is patches of one whole number each, with steps between them."""
    if pixels.is_labels or pixels.colour_shape or pixels.is_masked or pixels.dtype == bool:
        return False
    planes = pixels.sample(pixels.finest, progress)
    if not planes.size or not planes.min() >= 0:  # NaN fails this comparison too.
        return False
    if planes.dtype.kind == "f" and (planes.max() > _LARGEST_ID or (planes % 1).any()):
        return False
    return _is_patchy(planes)


def _is_patchy(planes: Array) -> bool:
    own, right, below = planes[:, :-1, :-1], planes[:, :-1, 1:], planes[:, 1:, :-1]
    is_object = own > 0
    is_flat = is_object & (own == right) & (own == below)
    if is_flat.sum() <= _LEAST_SHARE * is_object.sum():
        return False
    # A saturated image is mostly flat too, but at only one of its many values.
    if len(np.unique(own[is_flat])) <= _LEAST_SHARE * len(np.unique(own[is_object])):
        return False
    # A smooth image has patches too, but it passes from each value to the next.
    low = np.concatenate([np.minimum(own, right), np.minimum(own, below)])
    steps = np.concatenate([np.maximum(own, right), np.maximum(own, below)]) - low
    gentle = np.count_nonzero((steps == 1) & (low > 0))
    return bool(gentle < (1 - _LEAST_SHARE) * np.count_nonzero(steps))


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
