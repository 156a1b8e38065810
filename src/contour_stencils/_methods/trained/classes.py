"""What the classes and the filters' taps are, and how they turn into each other under symmetry.

A stored table depends on all of this and on the thresholds in `classifier`. Changing either
needs a new format version, and a way to read the old one.
"""

import functools
import math
from typing import Literal, NamedTuple

import numpy as np

from ..._basics.types import Array
from ..tables.table import Table

#: Pixels that a class and a filter read on each side.
REACH = 3
SIDE = 2 * REACH + 1
#: Thresholds are for intensities that span this.
LEVELS = 255
#: The value of one step of a stored weight.
UNIT = 2.0**-12
#: A filter's taps as (row, column), down one column after another from the second pixel on.
#: The corners are left out for symmetry: like the centre, they count as the pixel itself.
TAPS = np.array(
    [
        (0, 0) if abs(y * x) == REACH**2 else (y, x)
        for x in range(-REACH, REACH + 1)
        for y in range(-REACH, REACH + 1)
    ][1:]
)
#: The four output pixels in a pixel, by the signs of their offsets.
OUTPUTS = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)])


class Digit(NamedTuple):
    """One quantised feature. A class is a number made of such digits, the first highest."""

    kind: Literal["direction", "size", "level"]  # A level is reversed in the negative image.
    values: int
    place: tuple[int, int] | None = None  # of a level that belongs to a neighbour


def _levels(values: int, places: list[tuple[int, int]]) -> list[Digit]:
    return [Digit("level", values, place) for place in places]


NEAR_DIRECTIONS, WIDE_DIRECTIONS = 16, 24
SQUARE = [(y, x) for y in (-1, 0, 1) for x in (-1, 0, 1)]
CROSS = [(-2, 0), (0, -2), (0, 2), (2, 0)]
CLASSIFIERS = (
    # The stencil over 5x5 pixels, its strength and coherence, and the edge's phase.
    [Digit("direction", NEAR_DIRECTIONS), Digit("size", 4), Digit("size", 3), Digit("size", 5)],
    # The same digits describe 7x7 pixels.
    [Digit("direction", WIDE_DIRECTIONS), Digit("size", 4), Digit("size", 5)],
    # Which of the 3x3 pixels are above their mean, and how much they span.
    [*_levels(2, SQUARE), Digit("size", 2)],
    # How far the four pixels two steps away lie above or below this one.
    _levels(5, CROSS),
)
COUNTS = tuple(math.prod(digit.values for digit in digits) for digits in CLASSIFIERS)
#: Classes are numbered through, so each classifier's start after the last one's.
STARTS = tuple(np.cumsum((0, *COUNTS)).tolist())


class Symmetry(NamedTuple):
    """What each class, tap and output becomes when the image is transformed."""

    classes: Array
    taps: Array
    outputs: Array

    def apply(self, filters: Array) -> Array:
        """Transform an array of (classes, outputs, taps). Each symmetry is its own inverse."""
        return np.asarray(filters[np.ix_(self.classes, self.outputs, self.taps)])


@functools.cache
def symmetries() -> tuple[Symmetry, ...]:
    """Return left to right, top to bottom, transposition and the negative, which make up all 16."""
    matrices = ([[1, 0], [0, -1]], [[-1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, 1]])
    return tuple(_symmetry(np.array(each), each is matrices[-1]) for each in matrices)


def expand_table(table: Table) -> Array:
    """Return (classes, outputs, taps). A table holds only the upper left output's filters."""
    filters = np.zeros((STARTS[-1], len(OUTPUTS), len(TAPS)), np.int16)
    filters[:, 0] = table._array() * TAPS.any(axis=1)
    for mirror in symmetries()[:2]:
        filters += mirror.apply(filters)
    return filters


def _symmetry(matrix: Array, negates: bool) -> Symmetry:
    def move(places: Array) -> Array:
        listed = places.tolist()
        images = (places @ matrix).tolist()
        return np.array([listed.index(to) if any(to) else at for at, to in enumerate(images)])

    classes = []
    for digits, start in zip(CLASSIFIERS, STARTS, strict=False):
        shape = [digit.values for digit in digits]
        values = np.indices(shape).reshape(len(shape), -1)
        values = values[move(np.array([digit.place or (0, 0) for digit in digits]))]
        for digit, value in zip(digits, values, strict=True):
            if digit.kind == "level" and negates:
                value[:] = digit.values - 1 - value
            elif digit.kind == "direction" and not negates:
                value[:] = (digit.values // 2 * matrix[0, 1] - value) % digit.values
        classes.append(start + np.ravel_multi_index(tuple(values), shape))
    return Symmetry(np.concatenate(classes), move(TAPS), move(OUTPUTS))
