"""Decode a few frames here and there in a video."""

import contextlib
import itertools
from collections.abc import Iterator
from fractions import Fraction

import av

from .._ffmpeg.streams import end_of
from .._ffmpeg.versions import Packet
from .._media.timing import Span
from .decoding import decode, decoder_for
from .demuxer import Demuxer
from .weaving import Weaver

# The middle of a video tells more than its start, unless too little of it is left there.
_SHORT_SECONDS = 3
_GOLDEN_RATIO = (1 + 5**0.5) / 2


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
    weaver = Weaver(demuxer.stores_fields)
    for packet in itertools.chain(packets, [None]):
        with contextlib.suppress(av.FFmpegError):
            frames = weaver.feed(decode(decoder, packet), is_last=packet is None)
            yield from (frame for frame in frames if not frame.is_corrupt)
