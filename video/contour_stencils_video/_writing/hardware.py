"""What the encoders of graphics hardware take, by FFmpeg's source for each."""

import platform
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import cast

import av

from contour_stencils_common.sizes import Size

from .._ffmpeg.streams import failure_to_open

_WORST = 51  # H.264's and HEVC's scale, on which a CRF is given.
_LAMBDA_PER_STEP = 118  # With the flag qscale, FFmpeg counts quality in these units.
_BITS_PER_PIXEL = 0.15  # This is the rate at CRF 20. Six steps halve it, as they do in H.264.

Options = dict[str, str]


@dataclass(frozen=True)
class Hardware:
    """One maker's encoders.

    Attributes
    ----------
    needs : str
        What a computer must have to run them.
    quality : callable
        Gives the options that stand for a CRF, from that and the name of the standard. It gives
        None for an encoder that knows only bit rates.
    """

    needs: str
    quality: Callable[[float, str], Options | None]


def _nvenc(crf: float, standard: str) -> Options:
    # A cq of 0 would mean none at all.
    top = 63 if standard == "av1" else _WORST
    return {"rc": "vbr", "cq": f"{max(crf, 1) * top / _WORST:.3g}", "b": "0"}


def _quick_sync(crf: float, standard: str) -> Options | None:
    if standard == "mpeg2video":
        return None
    # With no bit rate, this selects Intel's constant quality. For JPEG it is a percentage.
    return {"global_quality": str(_percent(crf) if standard == "mjpeg" else max(round(crf), 1))}


def _amf(crf: float, standard: str) -> Options:
    step = str(round(crf * (255 if standard == "av1" else _WORST) / _WORST))
    kinds = "ip" if standard == "hevc" else "ipb"
    return {"rc": "cqp"} | {f"qp_{kind}": step for kind in kinds}


def _video_toolbox(crf: float, standard: str) -> Options | None:
    if platform.machine() != "arm64":  # FFmpeg refuses a quality on Intel Macs.
        return None
    return {"flags": "+qscale", "global_quality": str(_percent(crf) * _LAMBDA_PER_STEP)}


def _percent(crf: float) -> int:
    return max(round(100 * (1 - crf / _WORST)), 1)


_MAKERS = {
    "nvenc": Hardware("an NVIDIA graphics card and its driver", _nvenc),
    "qsv": Hardware("Intel graphics with Quick Sync and their driver", _quick_sync),
    "amf": Hardware("AMD graphics and their driver", _amf),
    "videotoolbox": Hardware("a Mac's video hardware", _video_toolbox),
}


def hardware_for(encoder: str) -> Hardware | None:
    """Return what an encoder runs on, by its name; None for any other than these makers'."""
    return _MAKERS.get(encoder.partition("_")[2])


def usual_format(codec: av.Codec, is_deep: bool) -> str:
    """Return a pixel format that every device with this encoder takes.

    FFmpeg lists all that the newest devices take, and older ones fail on 4:2:2, on 4:4:4 and on
    H.264 of more than eight bits.
    """
    if codec.canonical_name == "prores":
        return "p210le"
    if is_deep and codec.canonical_name in ("hevc", "av1", "vp9"):
        return "p010le"
    return (
        "yuv420p" if any(each.name == "yuv420p" for each in codec.video_formats or []) else "nv12"
    )


def bit_rate_for(crf: float, size: Size, rate: Fraction) -> int:
    """Return a bit rate that stands in for a CRF."""
    return min(round(size[0] * size[1] * rate * _BITS_PER_PIXEL * 2 ** ((20 - crf) / 6)), 2**31 - 1)


def check_present(codec: av.Codec) -> None:
    """Refuse a hardware encoder that does not start even with the plainest settings."""
    if hardware := hardware_for(codec.name):
        context = cast(av.VideoCodecContext, av.CodecContext.create(codec))
        context.width, context.height, context.pix_fmt = 640, 480, usual_format(codec, False)
        context.time_base, context.framerate = Fraction(1, 25), Fraction(25)
        context.bit_rate = 10**6
        if cause := failure_to_open(context):
            raise absence(codec.name, hardware, cause.rstrip("."))


def absence(encoder: str, hardware: Hardware, cause: str) -> ValueError:
    """Return the error for an encoder that cannot run here."""
    return ValueError(
        f"the codec {encoder} needs {hardware.needs}, and none that works was found ({cause}); "
        "choose another codec, or none, to encode on the CPU"
    )
