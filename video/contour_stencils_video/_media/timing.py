"""Timestamps for frames, and the part of the source's timeline that is wanted."""

import collections
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Generic, Protocol, TypeVar

import av

from .._ffmpeg.versions import fraction

FIELD = Fraction(1001, 60000)
_FILM_RATE = Fraction(24000, 1001)
_SLACK = 0.1  # in fields; Matroska rounds times to milliseconds.
_USUAL_SHARE = 0.9  # Edits break the cadence now and then.

_FALLBACK_RATE = Fraction(25)
_HIGHEST_RATE = 1000
_FINEST_CLOCK = 10**6
_REPEATING_FIELDS = ("mpeg2video", "h264", "vc1")


def _fields(seconds: Fraction) -> int | None:
    count = seconds / FIELD
    return round(count) if abs(count - round(count)) < _SLACK else None


def _is_cadence(steps: Sequence[Fraction]) -> bool:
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
        # The first frame should have moved but is out already, so the later frames are delayed
        # instead.
        if self._delay is None:
            self._delay = FIELD / 2 if self._is_film and step == 2 else Fraction(0)
        if self._is_film and (count := _fields(time - self._first)):
            time = self._first + count * FIELD
        if step == 3:
            time -= FIELD / 2
        return time + self._delay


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
    field_rate : Fraction
        That of their fields. A disc or a broadcast may name a film's rate, or this one, as `rate`.
    is_film : bool
        Whether the frames are flagged to last three fields and two in turn.
    spaces_film_evenly : bool
        Whether the frames of a film are spaced evenly, should any come.
    end : int
        When the latest frame ends.
    """

    def __init__(
        self,
        video: av.VideoStream,
        rate: Fraction | None,
        restores_rate: bool,
        surveyed_steps: Callable[[], Sequence[Fraction]] | None,
        stores_fields: bool = False,
    ) -> None:
        """Take `rate` for a source that has no timestamps.

        With `restores_rate`, times that were rounded to milliseconds go back to the exact rate.
        With `surveyed_steps`, which tells of the first frames, film on NTSC gets its own rate.
        A video that `stores_fields` names their rate, and not that of its frames.
        """
        known = filter(None, map(fraction, (video.guessed_rate, video.average_rate)))
        self.rate = rate or next((each for each in known if each < _HIGHEST_RATE), _FALLBACK_RATE)
        if stores_fields and not rate:
            self.rate /= 2
        self.is_counting = rate is not None
        tick = fraction(video.time_base) if video.time_base and not rate else 1 / self.rate
        self.is_film, self._spacing = False, None
        codec = video.codec_context.codec.canonical_name
        if surveyed_steps and not rate and codec in _REPEATING_FIELDS:
            self.is_film = _is_cadence(surveyed_steps())
            self.rate = _FILM_RATE if self.is_film else self.rate
            # A disc may begin as video and go on as film.
            if self.is_film or (codec == "mpeg2video" and round(self.rate) % 30 == 0):
                self._spacing = EvenSpacing(self.is_film)
        self.spaces_film_evenly = self._spacing is not None
        coded = fraction(video.codec_context.framerate) if codec in _REPEATING_FIELDS else 0
        is_misnamed = not rate and round(self.rate) in (24, 50, 60) and round(coded) in (25, 30)
        self.field_rate = (
            1 / FIELD if self.is_film else 2 * Fraction(coded if is_misnamed else self.rate)
        )
        finer = math.lcm(tick.denominator, self.rate.numerator)
        is_rounded = tick == Fraction(1, 1000) and (self.rate * tick).numerator != 1
        self._restores_rate = restores_rate and is_rounded and finer <= _FINEST_CLOCK
        is_finer = self._restores_rate or (self.is_film and finer <= _FINEST_CLOCK)
        self.time_base = Fraction(1, finer) if is_finer else tick
        self._scale = int(tick / self.time_base)
        self._first: int | None = None
        self._previous = self.end = self._offset = 0
        self.divide(1)

    def divide(self, parts: int) -> None:
        """Divide each tick into parts, before any frame is stamped."""
        self.time_base, self._scale = self.time_base / parts, self._scale * parts
        self.period = max(round(1 / (self.rate * self.time_base)), 1)

    def skip_to(self, seconds: Fraction) -> None:
        """Go on at a later frame, whose time matters only where frames are counted."""
        self.end = round(seconds / self.time_base)

    def stamp(self, frame: av.VideoFrame, given: int | None) -> None:
        """Set the next frame's timestamp, duration and time base, from the time in its file."""
        given = None if self.is_counting else given
        duration = 0 if self.is_counting else max(frame.duration, 0) * self._scale
        pts = self.end if given is None else given * self._scale + self._offset
        if self._spacing and given is not None:
            pts = round(
                self._spacing(pts * self.time_base, duration * self.time_base) / self.time_base
            )
            duration = 0 if self.is_film else duration
        if self._first is None:
            self._first = pts
        elif pts <= self._previous:
            if (self._previous - pts) * self.time_base < 1:
                # Only this frame moves, and the next one keeps its own time.
                pts = self._previous + self._scale
            else:
                self._offset, pts = self._offset + self.end - pts, self.end
        elif self._restores_rate:
            exact = self._first + round((pts - self._first) / self.period) * self.period
            pts = exact if abs(exact - pts) < self._scale and exact > self._previous else pts
        if not duration or (self._restores_rate and abs(duration - self.period) < self._scale):
            duration = self.period
        frame.pts, frame.duration, frame.time_base = pts, duration, self.time_base
        self._previous, self.end = pts, pts + duration


class Timed(Protocol):
    """Something that is shown for a while."""

    pts: int
    duration: int


_Frame = TypeVar("_Frame", bound=Timed)


class Timeline(Generic[_Frame]):
    """Makes each frame last until the next, and moves those in the span to the output's time.

    A live frame cannot wait for the next, so it gets the nominal length.

    Attributes
    ----------
    span : Span
        Final once the first frame is out: a cut moves to a frame that begins just after it.
    is_done : bool
        Whether no further frame is wanted.
    """

    def __init__(self, clock: Clock, span: Span, duration: Fraction | None, is_live: bool) -> None:
        self._clock, self.span, self._duration, self._is_live = clock, span, duration, is_live
        self.is_done = False
        self._held: _Frame | None = None
        self._latest_start: int | None = None
        self._origin: int | None = None
        self._period = clock.period

    def feed(self, frame: _Frame, rate: Fraction) -> Iterator[_Frame]:
        """Yield the frame that is now ready, if it is wanted. `rate` is that of the frames fed."""
        held, before, self._held = self._held, self._latest_start, None if self._is_live else frame
        if before is None:
            self._period = round(self._clock.period * self._clock.rate / rate)
        start = frame.pts if before is None else max(frame.pts, before + 1)
        frame.pts = self._latest_start = start
        if self._is_live:
            yield from self._place(frame, start + self._period, shortest=self._period)
        elif held is not None:
            yield from self._place(held, start, shortest=self._period)

    def skip(self) -> None:
        """Forget the frame that is held, since the next one fed will not follow it."""
        self._held = self._latest_start = None

    def drain(self, limit: Fraction | None) -> Iterator[_Frame]:
        """Yield the last frame, which ends at `limit` if that time falls inside it."""
        if (frame := self._held) is not None:
            start = frame.pts
            end = max(self._clock.end, start + 1)
            if limit is not None and start < (cut := round(limit / self._clock.time_base)) < end:
                end = cut
            yield from self._place(frame, end, shortest=1)

    def _place(self, frame: _Frame, end: int, shortest: int) -> Iterator[_Frame]:
        """Place a frame. One that would show for less than `shortest` after a cut is left out."""
        tick, start = self._clock.time_base, frame.pts
        if self._origin is None:
            origin = round(self.span.origin / tick)
            if self.span.is_cut:
                if start < origin and end - origin < shortest:
                    return
                origin = start if 0 <= start - origin < self._period else origin
            self._origin, duration = origin, self._duration
            self.span = Span(origin * tick, duration and origin * tick + duration, self.span.is_cut)
        if self.span.is_cut:
            start = max(start, self._origin)
        if self.span.end is not None:
            limit = self.span.end / tick
            self.is_done = end >= limit
            if start >= limit:
                return
            if end - limit >= self._period:  # Only a frame that is held for long is cut short.
                end = max(round(limit), start + 1)
        frame.pts, frame.duration = start - self._origin, end - start
        yield frame
