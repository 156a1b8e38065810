"""Timestamps for frames, and the part of the source's timeline that is wanted."""

import math
from dataclasses import dataclass
from fractions import Fraction

import av

_FALLBACK_RATE = Fraction(25)
_HIGHEST_RATE = 1000
_FINEST_CLOCK = 10**6


@dataclass(frozen=True)
class Span:
    """A stretch of the source's time, in seconds, whose `origin` becomes the output's zero."""

    origin: Fraction = Fraction(0)
    end: Fraction | None = None
    is_cut: bool = False

    @property
    def length(self) -> Fraction | None:
        """Where the output ends; None if the source decides."""
        return None if self.end is None else self.end - self.origin


class Clock:
    """Gives decoded frames timestamps that rise, in one time base.

    Attributes
    ----------
    rate : Fraction
        The nominal number of frames in a second.
    end : int
        When the latest frame ends.
    """

    def __init__(
        self, video: av.VideoStream, rate: Fraction | None, restores_rate: bool, has_fields: bool
    ) -> None:
        """Take `rate` for a source that has no timestamps.

        With `restores_rate`, times that were rounded to milliseconds go back to the exact rate.
        """
        known = (each for each in (video.guessed_rate, video.average_rate) if each)
        self.rate = rate or next((each for each in known if each < _HIGHEST_RATE), _FALLBACK_RATE)
        self._is_counting = rate is not None
        tick = video.time_base if video.time_base and not rate else 1 / self.rate
        finer = math.lcm(tick.denominator, self.rate.numerator)
        is_rounded = tick == Fraction(1, 1000) and (self.rate * tick).numerator != 1
        self._restores_rate = restores_rate and is_rounded and finer <= _FINEST_CLOCK
        self.time_base = (Fraction(1, finer) if self._restores_rate else tick) / (1 + has_fields)
        self._scale = int(tick / self.time_base)
        self.period = max(round(1 / (self.rate * self.time_base)), 1)
        self._first: int | None = None
        self._previous = self.end = self._offset = 0

    def stamp(self, frame: av.VideoFrame) -> None:
        """Set the next frame's timestamp, duration and time base."""
        given = None if self._is_counting else frame.best_effort_timestamp
        duration = 0 if self._is_counting else max(frame.duration, 0) * self._scale
        pts = self.end if given is None else given * self._scale + self._offset
        if self._first is None:
            self._first = pts
        elif pts <= self._previous:
            if (self._previous - pts) * self.time_base < 1:
                pts = self._previous + self._scale  # So the next frame keeps its own time.
            else:
                self._offset, pts = self._offset + self.end - pts, self.end
        elif self._restores_rate:
            exact = self._first + round((pts - self._first) / self.period) * self.period
            pts = exact if abs(exact - pts) < self._scale and exact > self._previous else pts
        if not duration or (self._restores_rate and abs(duration - self.period) < self._scale):
            duration = self.period
        frame.pts, frame.duration, frame.time_base = pts, duration, self.time_base
        self._previous, self.end = pts, pts + duration
