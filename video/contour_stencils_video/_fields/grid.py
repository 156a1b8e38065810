"""Give times to the pictures in a frame.

Whole frames and fields keep their own times. A film's pictures go to the nearest steps of an even
grid, so that a still scene, whose cadence cannot be seen, does not disturb the film's rate.
"""

import itertools
import math
from fractions import Fraction
from typing import NamedTuple

_SLACK = Fraction(1, 4)  # of a field, since times are rounded
_LONGEST = 3  # A frame lasts at most so many fields. Any more is a gap, which is not filled.


class Slot(NamedTuple):
    """When a picture begins."""

    time: Fraction
    place: Fraction  # in fields from the start of its frame


class Grid:
    """Times are in ticks. `anchor` lies on every grid, wherever reading begins."""

    def __init__(self, field_rate: Fraction, time_base: Fraction, anchor: Fraction) -> None:
        self._time_base, self._anchor = time_base, anchor
        self.field = self.step(field_rate)

    def step(self, rate: Fraction) -> Fraction:
        """Return the ticks from each picture to the next."""
        return 1 / (rate * self._time_base)

    def is_long(self, start: int, end: int) -> bool:
        """Tell whether a frame is flagged to repeat a field, or was spaced evenly among such."""
        return 2 + _SLACK < (end - start) / self.field < _LONGEST + _SLACK

    def own_slots(self, start: int, end: int, count: int) -> list[Slot]:
        """Return those of a frame's first `count` fields."""
        is_gap = (end - start) / self.field > _LONGEST + _SLACK
        field = self.field if is_gap else Fraction(end - start, 2)
        return [Slot(start + number * field, Fraction(number)) for number in range(count)]

    def even_slots(
        self, before: Fraction | int, start: Fraction | int, end: Fraction | int, rate: Fraction
    ) -> list[Slot]:
        """Return the steps of a grid that fall to a frame. `before` is the previous one's start."""
        # A frame of three fields gives half of one to the next, so that each of them gets a step.
        own_start, own_end = (
            later - self.field / 2 * (abs((later - earlier) / self.field - _LONGEST) < _SLACK)
            for earlier, later in itertools.pairwise((before, start, end))
        )
        own_end, step = min(own_end, own_start + _LONGEST * self.field), self.step(rate)
        first, last = (
            math.ceil((each - _SLACK * self.field - self._anchor) / step)
            for each in (own_start, own_end)
        )
        times = (self._anchor + number * step for number in range(first, last))
        return [Slot(time, (time - own_start) / self.field) for time in times]
