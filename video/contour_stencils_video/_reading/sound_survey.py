"""Find out beforehand whether sound changes its rate or its channels along the way."""

import collections
import contextlib

import av

from .._ffmpeg.streams import end_of
from .._media.sound import SoundShape, decoded_sound
from .._media.timing import Span
from .demuxer import Demuxer

# Each packet of these codecs says what it holds. Others have one header for the whole stream.
_SELF_DESCRIBING = ("aac_latm", "ac3", "eac3", "dts", "mp2", "mp3", "truehd", "pcm_bluray")
_STRIDE = 8  # in packets, which is about a fifth of a second
# A damaged packet may claim anything, so a shape counts once it is seen this often in a row.
_CONFIRMATIONS = 2
_MARGIN = 10  # Seconds by which a file may hold its streams apart.


def may_change(demuxer: Demuxer, stream: av.AudioStream) -> bool:
    """Tell whether a stream is of a kind that can change its rate or its channels."""
    context = stream.codec_context
    if context is None or demuxer.kind == "mov":
        return False
    codec = context.codec.canonical_name
    is_broadcast_aac = codec == "aac" and not context.extradata
    return demuxer.kind == "dv" or is_broadcast_aac or codec in _SELF_DESCRIBING


def sound_shapes(opened: Demuxer, span: Span) -> dict[int, set[SoundShape]]:
    """Read a file's span anew, and return the shapes that each stream has in it, by index."""
    found: dict[int, set[SoundShape]] = collections.defaultdict(set)
    recent: dict[int, collections.deque[SoundShape]] = collections.defaultdict(
        lambda: collections.deque(maxlen=_CONFIRMATIONS)
    )
    counts: collections.Counter[int] = collections.Counter()
    with contextlib.closing(opened.again()) as demuxer:
        streams = {s.index: s for s in demuxer.container.streams.audio if may_change(demuxer, s)}
        if span.origin - demuxer.beginning > _MARGIN:
            demuxer.seek(span.origin - _MARGIN)
        for packet in demuxer.packets():
            if (index := packet.stream_index) not in streams:
                continue
            counts[index] += 1
            if counts[index] % _STRIDE >= _CONFIRMATIONS:
                continue
            time = end_of(packet)
            if span.end is not None and time > span.end + _MARGIN:
                break
            if span.is_cut and not span.origin < time <= (span.end or time):
                continue
            with contextlib.suppress(av.FFmpegError):
                for frame in decoded_sound(streams[index], packet):
                    recent[index].append(shape := SoundShape(frame.rate, frame.layout.nb_channels))
                    if recent[index].count(shape) == _CONFIRMATIONS:
                        found[index].add(shape)
    return found
