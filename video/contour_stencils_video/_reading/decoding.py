"""Set up a video's decoder, and learn when its frames are shown."""

import collections

import av

from contour_stencils_common.sizes import LONGEST_SIDE

from .._ffmpeg.streams import add_side_data
from .._ffmpeg.versions import Packet, take_png_profile


def decoder_for(video: av.VideoStream) -> av.VideoCodecContext:
    """Return the stream's own decoder, or a better one."""
    context = video.codec_context
    tags = {key.lower(): value for key, value in video.metadata.items()}
    if tags.get("alpha_mode") == "1" and context.name in ("vp8", "vp9"):
        # FFmpeg's own decoders ignore WebM's transparency.
        context = av.Codec("libvpx" if context.name == "vp8" else "libvpx-vp9").create("video")
    if context.is_open:
        return context
    context.options["max_pixels"] = str(LONGEST_SIDE**2)
    # Frame threads lose the frames around a damaged one, and slice threads conceal no damage.
    context.thread_type = "SLICE"
    context.thread_count = 0 if context.codec.intra_only or context.name == "ffv1" else 1
    return context


def decode(decoder: av.VideoCodecContext, packet: Packet | None) -> list[av.VideoFrame]:
    """Return the frames that are ready after a packet; None drains the decoder."""
    if packet is not None and decoder.name in ("png", "apng"):
        header, shared_profile = take_png_profile(decoder.extradata or b"")
        if header and not decoder.is_open:
            decoder.extradata = header
        data, profile = take_png_profile(bytes(packet))
        packet.update(data)
        # The decoder would give an animation's profile only to its first frame.
        add_side_data(packet, "icc_profile", profile or shared_profile)
    return decoder.decode(packet)


class DecodingTimes:
    """AVI has times only in the order of decoding, which FFmpeg misreads for H.264 and HEVC.

    Frames come out in the order of showing, so each takes the earliest time that is still free.
    Xvid and DivX pack two frames into one packet. Theirs take the time at which they come out.
    """

    def __init__(self, decoder: av.VideoCodecContext, demuxer: str) -> None:
        self._decoder = decoder
        self._is_needed = demuxer == "avi" and decoder.name in ("h264", "hevc")
        self._may_be_packed = demuxer == "avi" and decoder.name == "mpeg4"
        self._free: collections.deque[int] = collections.deque()

    def note(self, packet: Packet | None) -> None:
        """Take note of a packet that goes into the decoder."""
        if self._is_needed and packet is not None and packet.dts is not None:
            self._free.append(packet.dts)

    def of(self, frame: av.VideoFrame) -> int | None:
        """Return the time of the next frame that has come out."""
        if self._may_be_packed:
            return frame.dts
        if not self._is_needed:
            return frame.best_effort_timestamp
        # Times beyond those that the decoder holds back belong to packets that gave no frame.
        while frame.dts is not None and len(self._free) > self._decoder.reorder_depth + 1:
            self._free.popleft()
        return self._free.popleft() if self._free else None
