"""Decode a few frames here and there in a video, and measure their noise and quantisation."""

import contextlib
import itertools
import statistics
from collections.abc import Iterable, Iterator
from fractions import Fraction

import av
import numpy as np
from av.sidedata.sidedata import Type

from contour_stencils.internal import Array, cleaning
from contour_stencils_common.choosing.cleaning import Wear

from .._ffmpeg.streams import end_of
from .._ffmpeg.versions import Packet
from .._media.pixel_formats import as_planar, depth, is_grey, is_rgb, plane_arrays
from .._media.timing import Span
from .decoding import decoder_for
from .demuxer import Demuxer

# The middle of a video tells more than its start, unless too little of it is left there.
_SHORT_SECONDS = 3
_GOLDEN_RATIO = (1 + 5**0.5) / 2

# The frames in a row that are looked at. The first is a keyframe, and so not typical.
_RUN = 8
# Noise is compared between frames that lie so far apart, since many sources show each one twice.
_APART = 2


def bursts(opened: Demuxer, span: Span, count: int) -> Iterator[Iterator[av.VideoFrame]]:
    """Yield the frames from each of up to `count` keyframes that are spread over a span of a file.

    Each burst ends when the next is asked for. Their order is such that the first few are spread
    over the span too.
    """
    is_short = (span.length or opened.length) < _SHORT_SECONDS
    numbers = sorted(range(count), key=lambda number: number * _GOLDEN_RATIO % 1)
    shares = [(number + Fraction(not is_short, 2)) / count for number in numbers]
    with contextlib.closing(opened.again()) as demuxer:
        seen = set()
        for share in shares:
            packets = _from_share(demuxer, span, share)
            if (first := next(packets, None)) and (place := (first.pos, first.pts)) not in seen:
                seen.add(place if first.pos is not None else object())
                yield _decode(demuxer, itertools.chain([first], packets))


def all_frames(opened: Demuxer) -> Iterator[av.VideoFrame]:
    """Yield every frame of a file."""
    with contextlib.closing(opened.again()) as demuxer:
        yield from _decode(demuxer, _from_keyframe(demuxer))


def _from_share(demuxer: Demuxer, span: Span, share: Fraction) -> Iterator[Packet]:
    """Return the video's packets from a keyframe at about some share of the span."""
    if demuxer.source.is_sequence:
        return demuxer.images(int(share * len(demuxer.source.files)))
    start = max(span.origin, demuxer.beginning)
    end = span.end or demuxer.beginning + demuxer.length
    # A clock may jump, so that only the bytes tell how far along a place is.
    if not demuxer.is_timed or (demuxer.has_clock and not span.is_cut):
        demuxer.seek_byte(int(share * demuxer.source.files[0].stat().st_size))
    elif not demuxer.seek(start + share * (end - start)):
        return iter(())
    packets = _from_keyframe(demuxer)
    return itertools.takewhile(lambda each: not span.end or end_of(each) <= span.end, packets)


def _from_keyframe(demuxer: Demuxer) -> Iterator[Packet]:
    own = (packet for packet in demuxer.packets() if packet.stream_index == demuxer.video.index)
    return itertools.dropwhile(lambda packet: not packet.is_keyframe, own)


def _decode(demuxer: Demuxer, packets: Iterator[Packet]) -> Iterator[av.VideoFrame]:
    decoder = decoder_for(demuxer.video)
    if decoder.is_open:
        decoder.flush_buffers()
    for packet in itertools.chain(packets, [None]):
        with contextlib.suppress(av.FFmpegError):
            yield from (frame for frame in decoder.decode(packet) if not frame.is_corrupt)


def measure_wear(runs: Iterable[Iterable[av.VideoFrame]]) -> Wear:
    """Take the median over runs of frames, so that no one scene decides."""
    found = [_measure_run(frames) for run in runs if (frames := list(itertools.islice(run, _RUN)))]
    return Wear(*np.median(found, axis=0).tolist()) if found else Wear(0, 0, 0)


def _measure_run(frames: list[av.VideoFrame]) -> Wear:
    earlier = frames[max(len(frames) - 1 - _APART, 0)]
    planes, later = _levels(earlier), _levels(frames[-1])
    is_pair = earlier is not frames[-1] and len(planes) == len(later)
    luma, *others = (
        cleaning.noise_level(plane, later[at] if is_pair else None)
        for at, plane in enumerate(planes)
    )
    if is_rgb(earlier.format):
        luma = statistics.fmean([luma, *others])
    # A file's last frame has no quantiser.
    steps = [step for step in map(_quantiser, frames) if step]
    return Wear(statistics.fmean(steps or [0]), luma, statistics.fmean(others or [0]))


def _levels(frame: av.VideoFrame) -> list[Array]:
    """Return the planes without alpha, in 8-bit levels."""
    planar = as_planar(frame)
    planes = plane_arrays(planar)[: 1 if is_grey(planar.format) else 3]
    return [plane / np.float32(2 ** (depth(planar.format) - 8)) for plane in planes]


def _quantiser(frame: av.VideoFrame) -> float:
    """Return the mean of the blocks. PyAV's `qp_map` fails if interlacing adds a row of them."""
    told = frame.side_data.get(Type.VIDEO_ENC_PARAMS)
    if not told:
        return 0
    blocks = map(told.block_params, range(told.nb_blocks))
    return float(told.qp + statistics.fmean([block.delta_qp for block in blocks] or [0]))
