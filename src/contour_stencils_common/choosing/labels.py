"""Tell the IDs of objects from intensities, where a source does not say which it holds."""

import numpy as np

from contour_stencils.internal import Array

_LEAST_SHARE = 0.6
_LARGEST_ID = 2**24  # Beyond this ID, float32 cannot tell whole numbers apart.


def looks_like_labels(planes: Array) -> bool:
    """Tell whether some planes are patches of one whole number each, with steps between them."""
    if not planes.size or not planes.min() >= 0:  # NaN fails this comparison too.
        return False
    if planes.dtype.kind == "f" and (planes.max() > _LARGEST_ID or (planes % 1).any()):
        return False
    # Ranks show the next value even where the levels are several numbers apart.
    return _is_patchy(np.searchsorted(np.union1d(planes, [0]), planes))


def is_surely_labels(planes: Array) -> bool:
    """Ask for more signs, for a guess that acts by itself: several objects on a ground of 0."""
    if planes.min() != 0 or not looks_like_labels(planes):
        return False
    left, right = planes[..., :-1], planes[..., 1:]
    above, below = planes[..., :-1, :], planes[..., 1:, :]
    shores = [np.maximum(a, b)[(a == 0) != (b == 0)] for a, b in ((left, right), (above, below))]
    # Dim intensities rise from the ground by way of their lowest level. Objects each touch it.
    _, counts = np.unique(np.concatenate(shores), return_counts=True)
    return bool(counts.max() <= _LEAST_SHARE * counts.sum())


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
