"""Find the pictures in frames that a program hands over, with no file to tell of them."""

import itertools
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from fractions import Fraction

import av

from .._concurrency import ordered_map
from .._ffmpeg.versions import fraction
from .._media.handover import SourceFrame
from .._media.timing import FIELD
from .footage import Deinterlacing, Footage, Scan
from .pictures import Picture
from .scanning import Scanner
from .survey import survey_start

_PARTS = 4  # A film's pictures begin at half fields, and a tick may be a whole frame.
_NTSC_RATE = 1 / (2 * FIELD)


def make_progressive(
    frames: Iterable[av.VideoFrame], scan: Scan, deinterlace: Deinterlacing, workers: int
) -> Generator[av.VideoFrame, None, None]:
    """Yield each picture. No frame is changed, and a whole one keeps its time."""
    frames = iter(frames)
    if scan == "progressive" or deinterlace == "off":
        yield from frames
        return
    firsts = list(itertools.islice(frames, 2))
    if not firsts:
        return
    rate = _guess_rate(firsts)
    is_timed = firsts[0].time is not None
    tick = (fraction(firsts[0].time_base) if is_timed else 1 / rate) / _PARTS
    footage = Footage(scan=scan, deinterlace=deinterlace, frame_rate=rate, field_rate=2 * rate)
    wrapped = (SourceFrame(frame, Fraction(1)) for frame in itertools.chain(firsts, frames))
    survey, sources = survey_start(wrapped, footage)
    anchor = (_seconds(firsts[0]) or 0) / tick

    def find_pictures() -> Iterator[Picture]:
        scanner, period = Scanner(footage, survey.usual, tick, anchor), round(1 / (rate * tick))
        start = round(anchor) - period
        for source in sources:
            time = _seconds(source.frame) if is_timed else None
            start = start + period if time is None else round(time / tick)
            yield from scanner.feed(source, start, period)
        yield from scanner.drain()

    def make(picture: Picture) -> av.VideoFrame:
        stored = picture.source.frame
        if picture.recipe is None:
            return stored
        frame = picture.make().frame
        if is_timed and (picture.scan != "progressive" or scan != "auto"):
            frame.time_base = tick
        else:
            frame.pts, frame.duration = stored.pts, stored.duration
            frame.time_base = fraction(stored.time_base)
        return frame

    if survey.is_plain or workers == 1:
        yield from map(make, find_pictures())
    else:
        with closing(ordered_map(make, find_pictures(), workers, 2 * workers)) as made:
            yield from made


def _seconds(frame: av.VideoFrame) -> Fraction | None:
    return None if frame.time is None else (frame.pts or 0) * fraction(frame.time_base)


def _guess_rate(frames: list[av.VideoFrame]) -> Fraction:
    """Frames without times may be of any kind, and so are taken for NTSC's, which may be film."""
    first, last = _seconds(frames[0]), _seconds(frames[-1])
    if first is None or last is None or last <= first:
        return _NTSC_RATE
    rate = 1 / (last - first)
    # Matroska rounds NTSC's step to 33 or 34 milliseconds.
    return _NTSC_RATE if 29 < rate < 31 and rate != 30 else rate
