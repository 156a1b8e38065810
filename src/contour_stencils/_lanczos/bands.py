"""The weights of a Lanczos filter, as bands of a matrix."""

from typing import NamedTuple

import numpy as np

from .._basics.types import Array
from .._kernels.scratch import aligned_zeros

_LOBES = 3
#: The outputs that one step of the kernel makes across, and down.
GROUP, STRIP = 16, 64
RING = 8  # Rows; a power of two that holds all taps.


class Bands(NamedTuple):
    """For each group of outputs along an axis, the run of inputs that it reads, and how."""

    starts: Array  # Every run lies within the axis.
    weights: Array  # (groups, inputs in a run, outputs in a group)

    @classmethod
    def at(cls, coordinates: Array, length: int, group: int) -> "Bands":
        """Weigh an axis of `length`, whose edge pixels repeat."""
        positions = np.pad(coordinates, (0, -len(coordinates) % group), "edge")
        positions = positions.reshape(-1, 1, group)
        taps = np.floor(positions) + np.arange(1 - _LOBES, _LOBES + 1)[:, np.newaxis]
        shares = np.sinc(taps - positions) * np.sinc((taps - positions) / _LOBES)
        shares /= shares.sum(axis=1, keepdims=True)  # Or flat would ripple.

        inputs = taps.clip(0, length - 1).astype(np.intp)
        run = int(np.ptp(inputs, axis=(1, 2)).max()) + 1
        starts = np.minimum(inputs.min(axis=(1, 2)), length - run)
        weights = aligned_zeros((len(starts), run, group))
        groups, _, lanes = np.indices(inputs.shape)
        np.add.at(weights, (groups, inputs - starts[:, np.newaxis, np.newaxis], lanes), shares)
        return cls(starts, weights)
