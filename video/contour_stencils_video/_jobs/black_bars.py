"""Find what lies within a film's black bars."""

from collections.abc import Iterable, Iterator

import av
import numpy as np
from av.video.reformatter import ColorRange

from contour_stencils.internal import message
from contour_stencils_common.sizes import Size

from .._ffmpeg.filters import filtered
from .._frames.framing import Framing
from .._media.crop import Box
from .._media.handover import SourceFrame
from .._media.pixel_formats import eight_bit_luma, is_rgb, subsampling
from .._media.timing import Span
from .._reading import sampling
from .._reading.reader import Reader

_PLACES, _FEWEST_PLACES = 40, 8
# A line belongs to the picture if this share of it is so many levels above black. Less is noise.
_LIT_SHARE, _LIT_LEVELS = 0.05, 16


def lit_part(reader: Reader, framing: Framing) -> Box | None:
    """Return what any frame of the whole film lights, so that no fade or dark scene misleads."""
    if not reader.demuxer.can_be_read_again:
        raise ValueError(
            message("{crop} has to look at the whole film, and so cannot read a pipe", crop="auto")
        )
    size, turning = framing.shown_size(reader.side_data), reader.side_data.turning_filters()
    lit = np.zeros(size[0], bool), np.zeros(size[1], bool)
    for frame in _samples(reader):
        black = 0 if is_rgb(frame.format) or frame.color_range == ColorRange.JPEG else 16
        frame = framing(SourceFrame(frame, reader.first.aspect)).frame
        grey = av.VideoFrame.from_ndarray(np.ascontiguousarray(eight_bit_luma(frame)), "gray")
        upright = filtered(grey, *turning, "scale={}:{}:flags=neighbor".format(*size))
        is_lit = upright.to_ndarray() > black + _LIT_LEVELS
        for axis, lines in enumerate(lit):
            lines |= is_lit.mean(axis) > _LIT_SHARE
    steps: Size = subsampling(reader.first.frame.format)
    (x, width), (y, height) = (_inner(np.flatnonzero(each), len(each), max(steps)) for each in lit)
    return Box(width, height, x, y) if min(width, height) > 0 else None


def _inner(lines: Iterable[int], count: int, step: int) -> tuple[int, int]:
    """Return the first and the number of the lines to keep. An edge moves in to a chroma sample."""
    start, end = int(min(lines, default=0)), int(max(lines, default=-1)) + 1
    start, end = -(-start // step) * step, end if end == count else end // step * step
    return start, end - start


def _samples(reader: Reader) -> Iterator[av.VideoFrame]:
    count = 0
    for burst in sampling.bursts(reader.demuxer, Span(), _PLACES):
        if frame := next(burst, None):
            count += 1
            yield frame
    if count < _FEWEST_PLACES:  # There are too few keyframes to go by.
        stride = 1 + int(reader.demuxer.length * reader.clock.rate) // (2 * _PLACES)
        frames = enumerate(sampling.all_frames(reader.demuxer))
        yield from (frame for number, frame in frames if number % stride == 0)
