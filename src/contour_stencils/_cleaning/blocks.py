"""Measure how plainly a picture shows a codec's blocks, wherever their grid lies."""

import math
from collections.abc import Sequence

import numpy as np

from .._basics.types import Array
from .basis import SIDE

# Steps are measured along about so many lines, and over no fewer blocks than this.
_LINES, _FEWEST_BLOCKS = 128, 6
# A higher step between two pixels is an edge of the picture, and not of a block.
_HIGHEST_STEP = 48


def measure_blocks(plane: Array, level: int) -> float:
    """Return by what share the steps across a grid of 8x8 blocks exceed the others.

    The others count one 8-bit `level` higher than they are, since even in a smooth picture a
    fainter step does not show.
    """
    if min(plane.shape) <= _FEWEST_BLOCKS * SIDE:
        return 0
    (across, usual_across), (down, usual_down) = (
        _measure_steps(each, level) for each in (plane, plane.T)
    )
    # A codec's grid shows along both axes.
    return math.sqrt(across * down) / ((usual_across + usual_down) / 2 + 1)


def _measure_steps(plane: Array, level: int) -> tuple[float, float]:
    """Return how far the steps at one of a block's columns stand out, and the mean step."""
    count = (plane.shape[1] - 1) // SIDE
    # With an odd stride, the lines come from all of a block's rows.
    lines = plane[:: len(plane) // _LINES | 1, : count * SIDE + 1]
    steps = np.maximum(lines[:, 1:], lines[:, :-1]) - np.minimum(lines[:, 1:], lines[:, :-1])
    steps *= steps <= _HIGHEST_STEP * level
    means = steps.sum(axis=0, dtype=np.uint32).reshape(count, SIDE) / (len(lines) * level)
    # A few long edges, such as those of a door, make no grid.
    excess = average_middle(means - means.mean(axis=1, keepdims=True))
    # In a picture whose pixels are repeated, the column half a block away stands out too.
    ranked, opposite = np.sort(excess), excess[excess.argmax() - SIDE // 2]
    return float(ranked[-1] - max(ranked[SIDE // 2], opposite)), float(means.mean())


def average_middle(values: Sequence[Array] | Array) -> Array:
    """Return the mean of the middle half. It ignores outliers, and unlike a median never jumps."""
    quarter = len(values) // 4
    return np.asarray(np.sort(values, axis=0)[quarter : len(values) - quarter].mean(axis=0))
