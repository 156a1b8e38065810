"""Choose and set up a video's decoder."""

import av

from contour_stencils_common.sizes import LONGEST_SIDE

# Their blocks are stored with no filter across the edges, and their decoders tell the quantiser.
_BLOCKY = (
    *("mpeg1video", "mpeg2video", "mpeg4", "h263", "h263p", "flv1"),
    *("msmpeg4v1", "msmpeg4v2", "msmpeg4v3", "wmv1", "wmv2"),
)


def decoder_for(video: av.VideoStream) -> av.VideoCodecContext:
    """Return the stream's own, or a better one."""
    context = video.codec_context
    tags = {key.lower(): value for key, value in video.metadata.items()}
    if tags.get("alpha_mode") == "1" and context.name in ("vp8", "vp9"):
        # FFmpeg's own decoders ignore WebM's transparency.
        context = av.Codec("libvpx" if context.name == "vp8" else "libvpx-vp9").create("video")
    if context.is_open:
        return context
    context.options["max_pixels"] = str(LONGEST_SIDE**2)
    if context.codec.canonical_name in _BLOCKY:
        context.options["export_side_data"] = "venc_params"
    # Frame threads lose the frames around a damaged one, and slice threads conceal no damage.
    context.thread_type = "SLICE"
    context.thread_count = 0 if context.codec.intra_only or context.name == "ffv1" else 1
    return context
