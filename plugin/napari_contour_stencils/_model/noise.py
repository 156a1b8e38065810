"""Tell when noise dominates a layer, and what to do about it."""

import numpy as np

from .pixels import Crop, Pixels

#: The method that scores best on noisy micrographs among those that keep specks. The benchmark
#: `microscopy` measures it.
METHOD_FOR_NOISE = "orientation"

_LONGEST_SIDE, _SHORTEST_SIDE = 512, 16
# Neighbours in pure noise differ as much as pixels that are two apart, which is a ratio of 1. In a
# smooth picture it is 1/4, and at sharp edges 1/2.
_NOISY_RATIO = 0.8


def is_noisy(pixels: Pixels, axes: tuple[int, ...]) -> bool:
    """Tell whether most of what differs between neighbours is noise, in the middle of a layer."""
    box = []
    for axis, length in enumerate(pixels.shape):
        side = min(length, _LONGEST_SIDE if axis in axes else 1)
        box.append(range((length - side) // 2, (length + side) // 2))
    if pixels.is_masked or min(len(box[axis]) for axis in axes) < _SHORTEST_SIDE:
        return False
    values = Crop(pixels.finest, box)[()].astype(float)
    near = far = 0.0
    with np.errstate(invalid="ignore", over="ignore"):
        for lines in (np.moveaxis(values, axis, 0) for axis in axes):
            steps = np.square([lines[1:-1] - lines[:-2], lines[2:] - lines[:-2]])
            near, far = np.add((near, far), steps[:, np.isfinite(steps).all(axis=0)].sum(axis=1))
    return bool(near > _NOISY_RATIO * far)
