"""Give each pixel its stencil's class, and tell how far its contour stands above the noise.

The slope is the size of Sobel's gradient. The noise is the size of the response to [1 −2 1] along
both axes, which is zero on ramps and on level or upright edges. Each is averaged over a window,
and only their ratio counts. The stencils see steps that are divided by that slope, so they need no
range of the data either.
"""

import functools
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import DTypeLike

from ..._basics.types import Array
from ..._kernels.jit import kernel
from ..._kernels.operations import unrolled
from ..._kernels.recipe import Recipe
from ..._kernels.scratch import Scratch
from ..._kernels.vector import absolute, load, maximum, minimum, store
from ..geometric.classes import classification_step
from ..geometric.fixed_cells import SPARE_COLUMNS, fixed_step
from .rows import LANES, MARGIN, allocate_rings, place, step_to, sum_across, sum_down

#: The pixels that a stencil or its trust depends on, on each side.
REACH = 5
#: The ratios of slope to noise at which trust begins, and from which it is whole. In white noise
#: the ratio is about 1.2, and passes 2.1 at one pixel in a hundred.
FIRST_TRUSTED, FULLY_TRUSTED = 1.7, 2.5
#: The slopes at which a class's next strength begins. A ramp's slope is 23 to 32 in these units.
STRENGTHS = (20, 34, 46)

_SLOPE_WINDOW, _NOISE_WINDOW = (1, 1, 1), (1, 1, 1, 1)
_SLOPE_PIXELS, _NOISE_PIXELS = 5 * 5, 7 * 7
_TINY = 1e-36  # This keeps the ratios finite where the image is flat.
_RINGS = _SLOPE, _NOISE, _SLOPE_COLUMNS, _NOISE_COLUMNS, _SLOPE_SUM = range(5)


class TrustedStencils(NamedTuple):
    """What is found at each pixel of a plane, from `REACH` pixels inside it."""

    padded: Array  # the plane, in rows that have margins
    trust: Array  # from 0 to 1; it lies like the padded plane
    classes: Recipe  # Unlike the padded plane, its result's rows have no margin on the left.

    @classmethod
    def prepare(cls, shape: tuple[int, ...], dtype: DTypeLike, scratch: Scratch) -> Self:
        """Settle the buffers and the calls for planes of one shape."""
        height, width = shape
        pitch = width + -width % LANES + 2 * MARGIN
        padded = scratch.array("padded plane", (height, pitch), dtype)
        trust = scratch.array("trust", padded.shape)
        steps = scratch.array("fixed steps", (height, 1, 2, width + SPARE_COLUMNS), np.int16)
        rings = allocate_rings(len(_RINGS), scratch)
        measure = functools.partial(_measure, padded, width, rings, trust, steps)
        classify, index = classification_step(steps, width, STRENGTHS, scratch)
        return cls(padded, trust, Recipe([measure, classify], index))

    def find(self, plane: Array) -> Array:
        """Take a plane, fill the trust, and return the classes."""
        self.padded[:, MARGIN : MARGIN + plane.shape[1]] = plane
        return self.classes.run()


@unrolled
def _measure_pixels(values: Array, y: int, x: int, rings: Array) -> None:
    steps = [[step_to(values, y, x, down, across) for across in (-1, 0, 1)] for down in (-1, 0, 1)]
    (top_left, top, top_right), (left, _, right), (bottom_left, bottom, bottom_right) = steps
    falling, rising = bottom_right - top_left, top_right - bottom_left
    across = (right - left) * 2 + (falling + rising)
    down = (bottom - top) * 2 + (falling - rising)
    store(rings, place(_SLOPE, y, x), absolute(across) + absolute(down))
    corners = (top_left + bottom_right) + (top_right + bottom_left)
    store(rings, place(_NOISE, y, x), absolute(corners - ((top + bottom) + (left + right)) * 2))


@unrolled
def _sum_columns(y: int, x: int, rings: Array) -> None:
    store(rings, place(_SLOPE_COLUMNS, 0, x), sum_down(rings, _SLOPE, y, x, _SLOPE_WINDOW))
    store(rings, place(_NOISE_COLUMNS, 0, x), sum_down(rings, _NOISE, y, x, _NOISE_WINDOW))


@unrolled
def _weigh_trust(y: int, x: int, rings: Array, trust: Array) -> None:
    slope = sum_across(rings, _SLOPE_COLUMNS, x, _SLOPE_WINDOW)
    noise = sum_across(rings, _NOISE_COLUMNS, x, _NOISE_WINDOW)
    store(rings, place(_SLOPE_SUM, y, x), slope)
    ratio = slope / maximum(noise, _TINY) * (_NOISE_PIXELS / _SLOPE_PIXELS)
    share = (ratio - FIRST_TRUSTED) * (1 / (FULLY_TRUSTED - FIRST_TRUSTED))
    store(trust, (y, x), minimum(maximum(share, 0), 1))


@unrolled
def _scale_steps(values: Array, y: int, x: int, rings: Array, steps: Array) -> None:
    """Write the steps from some pixels to their right, and those that come down to them."""
    own = load(rings, place(_SLOPE_SUM, y, x), LANES)
    for axis, (down, across) in enumerate([(0, 1), (1, 0)]):
        start = y - down
        other = load(rings, place(_SLOPE_SUM, start, x + across), LANES)
        mean_slope = maximum(own + other, _TINY) * (0.5 / _SLOPE_PIXELS)
        step = step_to(values, start, x, down, across) / mean_slope
        store(steps, (start, 0, axis, x - MARGIN), fixed_step(step))


@kernel
def _measure(values: Array, width: int, rings: Array, trust: Array, steps: Array) -> None:
    # The last rows take what the ring still holds, which only the wider window of the noise reads.
    for newest in range(1, len(values)):
        if newest < len(values) - 1:
            for x in range(MARGIN, MARGIN + width, LANES):
                _measure_pixels(values, newest, x, rings)
        y = newest - 3
        if y < 3:
            continue
        for x in range(MARGIN, MARGIN + width, LANES):
            _sum_columns(y, x, rings)
        for x in range(MARGIN, MARGIN + width, LANES):
            _weigh_trust(y, x, rings, trust)
        for x in range(MARGIN, MARGIN + width, LANES):
            _scale_steps(values, y, x, rings, steps)
