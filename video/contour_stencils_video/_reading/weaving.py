"""Broadcast HEVC stores each field as a picture, and FFmpeg leaves it to us to pair them."""

from collections.abc import Iterable, Iterator

import av

from .._ffmpeg.filters import first_parity, kept_filters, kind_of
from .._ffmpeg.versions import Packet
from .._media.pixel_formats import plane_arrays

_MOST_ROWS = 576  # No television has more in a field.


def may_store_fields(video: av.VideoStream) -> bool:
    """Tell by the header whether a picture is worth a look."""
    context = video.codec_context
    return context.name == "hevc" and context.height <= _MOST_ROWS


def is_field(video: av.VideoStream, keyframe: Packet) -> bool:
    """Tell whether a keyframe of HEVC is a field. Its decoder marks only those as interlaced."""
    decoder = av.VideoCodecContext.create("hevc", "r")
    decoder.extradata, decoder.thread_count = video.codec_context.extradata, 1
    try:
        frames = decoder.decode(keyframe) + decoder.decode(None)
    except av.FFmpegError:
        return False
    return any(frame.interlaced_frame for frame in frames)


class Weaver:
    """Makes interlaced frames of fields. Unless it `is_needed`, it passes all pictures on."""

    def __init__(self, is_needed: bool) -> None:
        self._is_needed = is_needed
        self._held: av.VideoFrame | None = None
        self._order: int | None = None  # The parity of each frame's first field.

    def feed(self, pictures: Iterable[av.VideoFrame], is_last: bool) -> Iterator[av.VideoFrame]:
        """Yield the frames that are ready. A field that has lost its partner stands for both."""
        for picture in pictures:
            if not (self._is_needed and picture.interlaced_frame):
                yield from self._release(None)
                yield picture
                continue
            if self._order is None:
                self._order = first_parity(picture)
            # Asking for the parity is slow, so the fields between keyframes are only counted.
            is_first = first_parity(picture) == self._order if picture.key_frame else not self._held
            if is_first:
                yield from self._release(None)
                self._held = picture
            else:
                yield from self._release(picture)
        if is_last:
            yield from self._release(None)

    def _release(self, second: av.VideoFrame | None) -> Iterator[av.VideoFrame]:
        first, self._held = self._held, None
        if first is None:
            return
        if second is None or kind_of(second) != kind_of(first):
            second = first
        frame = kept_filters("pad=iw:2*ih")(first)  # The new frame has the first field's tags.
        order = self._order or 0
        for woven, early, late in zip(*map(plane_arrays, (frame, first, second)), strict=True):
            woven[order::2], woven[1 - order :: 2] = early, late
        frame.duration = 2 * first.duration
        yield frame
