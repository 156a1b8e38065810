"""A video as an array of frames that are decoded when they are asked for."""

import bisect
import collections
import dataclasses
import threading
import weakref
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import av
import numpy as np
from av.video.reformatter import ColorRange
from numpy.typing import NDArray

from contour_stencils.internal import SHIPPED, MethodChoice, checks
from contour_stencils_common.choosing import choose
from contour_stencils_common.ffmpeg_log import log_kept_on
from contour_stencils_common.paths import Input, PathLike

from ._ffmpeg.filters import filter_frame, unmark
from ._fields.footage import Deinterlacing, Scan
from ._fields.pictures import Picture
from ._fields.scanning import RUN_UP
from ._fields.survey import Survey
from ._frames.framing import Framing
from ._media.colour import convert_frame
from ._media.crop import CropBox
from ._media.pixel_formats import depth, has_alpha
from ._media.traits import describe_video
from ._reading.choice import ReadingChoice
from ._reading.index import Index
from ._reading.reader import Reader

_SLACK = Fraction(1, 1000)


class VideoStack:
    """The frames of a video as a read-only array of (frames, rows, columns, RGB or RGBA).

    They are upright, cropped and deinterlaced, as `upscale_video` sees them, and 16-bit if the
    video has more than 8. Frame n is the same whatever was asked for before. Any thread may read.
    Where film and video are mixed, pictures may be repeated or left out to keep the usual rate.

    Parameters
    ----------
    source : path-like
        A video file. Its packets are read once, to count the frames.
    scan, deinterlace : str
        As in `upscale_video`.
    cache_bytes : int, default 256 MiB
        The most that is kept of decoded frames, beyond one.

    Attributes
    ----------
    shape, dtype, ndim, size
        As for an array.
    times : ndarray
        When each frame is shown, in seconds.
    pixel_aspect : float
        A pixel's width over its height.
    traits
        What the choice of a method depends on, for the napari plugin. Its fields may change.

    Examples
    --------
    >>> stack = VideoStack("examples/astronaut.mp4")
    >>> stack.shape, stack[45].shape
    ((90, 180, 320, 3), (180, 320, 3))
    """

    def __init__(
        self,
        source: PathLike,
        *,
        scan: Scan = "auto",
        deinterlace: Deinterlacing = "field",
        cache_bytes: int = 2**28,
    ) -> None:
        # Frames are found by their packets' times, so those must stay as they are.
        self._reading = ReadingChoice(scan=scan, deinterlace=deinterlace, spaces_film_evenly=False)
        self._source, self._cache_bytes = Input.checked(source), cache_bytes
        if not (self._source.files and self._source.files[0].is_file()):
            raise ValueError(f"{self._source.name} is a pipe, in which no frame can be sought")
        self._lock = threading.Lock()
        self._cache: collections.OrderedDict[int, Picture] = collections.OrderedDict()
        self._latest: tuple[int, NDArray[Any]] | None = None
        self._close: Any = lambda: None
        self._survey: Survey | None = None
        self._counts_packets = False
        with log_kept_on():
            reader = self._reopen()
            self._survey, self._index = reader.survey, Index.of(self._source, None, reader.clock)
            self._counts_packets = self._index.is_regular and self._index.is_presented
            if scan == "auto" and reader.survey.is_plain:
                # Judging a frame takes those before it, which would slow down every jump.
                self._reading = dataclasses.replace(self._reading, scan="progressive")
            reader = self._reopen()
            self._times = self._frame_times()
            stored = reader.first.frame.width, reader.first.frame.height
            self._framing = Framing(stored, CropBox.of_container(reader.demuxer.video, stored))
        frame, aspect = self._framing.cut(reader.first.frame), reader.first.aspect
        side_data = reader.side_data
        self._turning, self._colour = side_data.turning_filters(), reader.preparation.colour
        width, height = self._framing.shown_size(side_data)
        is_deep, samples = depth(frame.format) > 8, 3 + has_alpha(frame.format)
        names = {3: "rgb48le", 4: "rgba64le"} if is_deep else {3: "rgb24", 4: "rgba"}
        self._format = av.VideoFormat(names[samples])
        self.shape = (len(self._times), height, width, samples)
        self.dtype, self.ndim = np.dtype("u2" if is_deep else "u1"), 4
        self.size = int(np.prod(self.shape))
        self.times = np.array(self._times, float)
        self.pixel_aspect = float(1 / aspect if side_data.is_on_its_side else aspect)
        self.traits = describe_video(reader.demuxer.video, reader.first.frame)

    def table_for(self, method: str) -> str:
        """Return the name of the table that `upscale_video` would give "trained" or a network."""
        checks.choice("method", method, SHIPPED)
        return str(choose(MethodChoice(method), self.traits).method.table_name)

    def __len__(self) -> int:
        return len(self._times)

    def __getitem__(self, key: Any) -> NDArray[Any]:
        first, *rest = (key if isinstance(key, tuple) else (key,)) or (Ellipsis,)
        if first is Ellipsis:
            first, rest = slice(None), [Ellipsis, *rest]
        numbers = np.arange(len(self))[first]
        if not np.ndim(numbers):
            return np.array(self._frame(int(numbers))[tuple(rest)])
        blank = np.broadcast_to(self.dtype.type(0), self.shape[1:])[tuple(rest)]
        out = np.empty((len(numbers), *blank.shape), self.dtype)
        for place in np.argsort(numbers):
            out[place] = self._frame(int(numbers[place]))[tuple(rest)]
        return out

    def __array__(self, dtype: Any = None, copy: Any = None) -> NDArray[Any]:
        return np.asarray(self[:], dtype)

    def close(self) -> None:
        """Close the file, until another frame is asked for."""
        with self._lock:
            self._close()
            self._next = len(self)

    def _reopen(self) -> Reader:
        self._close()
        self._reader = reader = Reader(self._source, self._reading, False, self._survey)
        self._close = weakref.finalize(self, reader.close)
        reader.adapt(workers=1, keeps_rate=self._counts_packets)
        self._pictures, self._next, self._current = _pictures(reader), 0, reader.first_picture
        return reader

    def _frame_times(self) -> list[Fraction]:
        """Return the frames' times on the reader's timeline. If packets cannot tell, decode all."""
        reader, tick = self._reader, self._reader.clock.time_base
        if not self._counts_packets:
            times = [time for time, _ in self._pictures]
            self._next = len(times)
            return times
        starts = reader.scanner.list_usual_times([time / tick for time in self._index.times])
        first = (reader.first.frame.pts or 0) * tick
        return [
            time for each in starts if (time := each * tick - reader.span.origin) >= first - _SLACK
        ]

    def _frame(self, number: int) -> NDArray[Any]:
        with self._lock, log_kept_on():
            if self._latest is None or self._latest[0] != number:
                if number not in self._cache:
                    self._decode(number)
                self._cache.move_to_end(number)
                self._latest = number, self._as_array(self._cache[number].make().frame)
            return self._latest[1]

    def _decode(self, number: int) -> None:
        """Decode up to a frame. Those on the way are kept, which makes going backwards quick."""
        self._approach(number)
        while self._next <= number:
            # A frame that cannot be decoded shows the next one, or at the end the last.
            time, self._current = next(self._pictures, (self._times[-1], self._current))
            while self._next < len(self) and self._times[self._next] <= time + _SLACK:
                self._keep(self._next, self._current)
                self._next += 1
        self._keep(number, self._cache.get(number, self._current))

    def _approach(self, number: int) -> None:
        """Get to a frame at or before this one, by a jump if that saves any decoding."""
        origin = self._reader.span.origin
        run_up = 0 if self._reading.scan == "progressive" else RUN_UP
        keyframe = self._index.before(self._times[number] + origin, run_up)
        while True:
            if number < self._next:
                self._reopen()
            is_ahead = keyframe and keyframe.time - origin > self._times[self._next]
            if not (keyframe and is_ahead and self._reader.jump(keyframe)):
                return
            # The first picture lacks what came before it, and some keyframes yield one only late.
            self._pictures = _pictures(self._reader)
            time, self._current = next(self._pictures, (self._times[-1], self._current))
            self._next = bisect.bisect_right(
                self._times, max(time, keyframe.time - origin) + _SLACK
            )
            if self._next <= number:
                return
            keyframe = self._index.before(keyframe.time)

    def _keep(self, number: int, picture: Picture) -> None:
        self._cache[number] = picture
        self._cache.move_to_end(number)
        size = sum(plane.buffer_size for plane in picture.source.frame.planes)
        most = max(self._cache_bytes // size, 1)
        while len(self._cache) > most:
            self._cache.popitem(last=False)

    def _as_array(self, frame: av.VideoFrame) -> NDArray[Any]:
        colour = dataclasses.replace(self._colour, color_range=ColorRange.JPEG)
        frame = self._framing.cut(frame)
        frame = convert_frame(unmark(frame), self._format, colour)
        frame = filter_frame(frame, *self._turning) if self._turning else frame
        return frame.reformat(self.shape[2], self.shape[1]).to_ndarray()


def _pictures(reader: Reader) -> Iterator[tuple[Fraction, Picture]]:
    for item in reader.plan_items():
        if isinstance(item, Picture):
            yield item.pts * reader.clock.time_base, item
