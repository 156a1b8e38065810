"""The settings with which an encoder gives back each frame at once, and in time."""

from fractions import Fraction

import av

from contour_stencils_common.sizes import Size

#: By the encoder's name, or by its maker's part of the name.
_OPTIONS: dict[str, dict[str, str]] = {
    "libvpx": {"deadline": "realtime", "lag-in-frames": "0", "cpu-used": "8"},
    "libvpx-vp9": {"deadline": "realtime", "lag-in-frames": "0", "cpu-used": "8"},
    "libsvtav1": {"preset": "11"},
    "nvenc": {"zerolatency": "1", "delay": "0"},
    "qsv": {"async_depth": "1"},
    "amf": {"usage": "lowlatency", "flags": "+low_delay"},
    "videotoolbox": {"realtime": "1"},
}
#: x264's presets, and the most pixels a second for each thread that leave it time to upscale.
_X264_PRESETS = (("veryfast", 5e6), ("superfast", 10e6))
#: A viewer who joins a stream waits for a keyframe.
_KEYFRAME_SECONDS = 2


def low_latency_options(
    codec: av.Codec, given: dict[str, str], size: Size, rate: Fraction, threads: int
) -> dict[str, str]:
    """Return the options to set, apart from those that a user has `given`."""
    name = codec.name
    changes = dict(_OPTIONS.get(name) or _OPTIONS.get(name.partition("_")[2], {}))
    if not codec.intra_only:
        changes |= {"bf": "0", "g": str(max(round(_KEYFRAME_SECONDS * rate), 1))}
    if name.startswith(("libx264", "libx265")):
        load = size[0] * size[1] * rate / threads
        presets = (preset for preset, most in _X264_PRESETS if load <= most and name != "libx265")
        changes |= {"tune": "zerolatency", "preset": next(presets, "ultrafast")}
    known = av.CodecContext.create(codec).supported_options
    names = {each.name for each in (*known.private, *known.generic)} - given.keys()
    changes = {key: value for key, value in changes.items() if key in names}
    if name.startswith("libx264") and "zerolatency" not in given.get("tune", "zerolatency"):
        # X264 takes zerolatency beside any other tuning.
        changes["tune"] = f"{given['tune']},zerolatency"
    return changes
