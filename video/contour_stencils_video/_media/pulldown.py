"""Film on NTSC discs, whose frames are flagged to last three fields and two in turn."""

import collections
import itertools
from collections.abc import Sequence
from fractions import Fraction

FIELD = Fraction(1001, 60000)
FILM_RATE = Fraction(24000, 1001)
_SLACK = 0.1  # in fields; Matroska rounds times to milliseconds.
_USUAL_SHARE = 0.9  # Edits break the cadence now and then.


def _fields(seconds: Fraction) -> int | None:
    count = seconds / FIELD
    return round(count) if abs(count - round(count)) < _SLACK else None


def is_cadence(steps: Sequence[Fraction]) -> bool:
    """Tell whether the steps between some frames, in seconds, are those of such a film."""
    pairs = [{*pair} == {2, 3} for pair in itertools.pairwise(map(_fields, steps))]
    return len(pairs) > 2 and sum(pairs) >= _USUAL_SHARE * len(pairs)


class EvenSpacing:
    """Moves each frame that follows three fields half a field earlier. Others stay in place.

    A frame's time then depends only on the frame before it, so a reader may jump.
    """

    def __init__(self, is_film: bool) -> None:
        self._is_film = is_film
        self._first: Fraction | None = None
        self._previous = Fraction(0)
        self._lengths = collections.deque[int | None](maxlen=2)  # of the latest frames, in fields
        self._delay: Fraction | None = None

    def __call__(self, time: Fraction, length: Fraction) -> Fraction:
        """Return the next frame's new time, from its old one and its length in seconds."""
        step = _fields(time - self._previous)
        if self._is_film and step and {*self._lengths} == {2, 3} and step == self._lengths[0]:
            # The flags keep the cadence, so it is the muxer that has miscounted.
            step, time = 5 - step, time + (5 - 2 * step) * FIELD
        self._previous = time
        self._lengths.append(_fields(length))
        if self._first is None:
            self._first = time
            return time
        if self._delay is None:  # The first frame should have moved, so the others make up for it.
            self._delay = FIELD / 2 if self._is_film and step == 2 else Fraction(0)
        if self._is_film and (count := _fields(time - self._first)):
            time = self._first + count * FIELD
        if step == 3:
            time -= FIELD / 2
        return time + self._delay
