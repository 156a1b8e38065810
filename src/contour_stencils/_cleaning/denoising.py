"""Clean the planes of a frame, by dropping the small cosine coefficients of overlapping blocks.

The work is done in bands, and a result does not depend on where a band starts.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._basics.types import Array
from .._engine.parallel import run_tasks
from .._engine.placement import Placement
from .._kernels.scratch import Scratch
from .basis import SIDE

_BAND_ROWS = 128  # The number is even, so that blocks start on the same rows in every band.


class Cleaning(NamedTuple):
    """One plane's work. The planes hold integers, have one shape, and may have any strides."""

    own: Array
    others: Sequence[Array]  # of up to two frames that are shown just before or after it
    # The standard deviation of what is to go, in the plane's own levels. It is more than 0, and is
    # one number or one for each cosine coefficient of a block.
    noise: float | Array
    peak: int  # the most that a sample may be
    out: Array


def denoise(planes: Sequence[Cleaning], threads: int) -> None:
    """Fill each plane's `out`."""
    for plane in planes:
        if any(each.shape != plane.own.shape for each in (*plane.others, plane.out)):
            raise ValueError("the planes of neighbouring frames must have one shape")
    bands = [(plane, top) for plane in planes for top in range(0, len(plane.own), _BAND_ROWS)]
    run_tasks(_clean_band, bands, threads)


def _clean_band(band: tuple[Cleaning, int], scratch: Scratch) -> None:
    from .averaging import LANES, WINDOW, Tolerance, average
    from .shrinkage import COUNTED, find_noise, find_slopes, subtract

    (own, others, noise, peak, out), top = band
    levels = np.broadcast_to(noise, (SIDE, SIDE))
    target = out[top : top + _BAND_ROWS]
    height, width = len(target), own.shape[1] + -own.shape[1] % LANES
    rows, columns = height + 2 * SIDE, width + 2 * LANES
    corner = (top - SIDE - WINDOW // 2, 1 - SIDE - WINDOW // 2)
    frames = scratch.array("frames", (3, rows + WINDOW - 1, columns + LANES))
    for tile, plane in zip(frames, (own, *others), strict=False):
        placement = Placement.of(tile[np.newaxis], corner, own.shape)
        placement.inner[0] = plane[placement.window[1:]]
        placement.repeat_edges()
    # A frame agrees with itself and shares all its noise, so it can stand in for a missing one.
    first, second = (frames[at if at <= len(others) else 0] for at in (1, 2))
    averaged = scratch.array("averaged", (2, rows, columns))
    sums = scratch.array("sums", (4, columns + LANES))
    average(frames[0], first, second, Tolerance.of(levels), sums, averaged)
    found = scratch.array("noise", (rows, width))
    found[...] = 0
    waves = scratch.array("waves", (3, SIDE, columns))
    find_noise(averaged, find_slopes(levels), COUNTED, waves, found)
    cleaned = scratch.array("cleaned", (height, width), out.dtype)
    subtract(averaged, found, float(peak), cleaned)
    target[...] = cleaned[:, : target.shape[1]]
