"""Pixel formats, and planes as arrays."""

import functools
import re
from typing import Any

import av
import numpy as np
from av.codec import find_best_pix_fmt_of_list
from av.video.format import names
from av.video.plane import VideoPlane
from av.video.reformatter import Interpolation, VideoReformatter
from numpy.typing import NDArray

from contour_stencils_common.sizes import Size

from .._ffmpeg.filters import kept_filters

#: The depth of the formats that hold floats.
FLOAT_BITS = 32
# One little-endian component in each plane, in the low bits.
_PLANAR = re.compile(r"(yuv[aj]?4[0-4][0-4]p|gray|gbra?p)((9|10|12|14|16|f32)le)?")
_FLOATS = re.compile(r"(gray|gbra?p|rgba?)f(16|32)([lb]e)")
_REPACKING = Interpolation.POINT | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT


def has_alpha(pixel_format: av.VideoFormat) -> bool:
    """Whether a format can hold transparency."""
    return pixel_format.has_palette or any(part.is_alpha for part in pixel_format.components)


def is_rgb(pixel_format: av.VideoFormat) -> bool:
    """Whether a format holds red, green and blue, be it through a palette."""
    return pixel_format.is_rgb or pixel_format.has_palette


def is_grey(pixel_format: av.VideoFormat) -> bool:
    """Whether a format has no colour."""
    return len(pixel_format.components) < 3 and not is_rgb(pixel_format)


def has_floats(pixel_format: av.VideoFormat) -> bool:
    """Whether a format's values may lie beyond black and white."""
    return bool(_FLOATS.fullmatch(pixel_format.name))


def depth(pixel_format: av.VideoFormat) -> int:
    """Return the bits of the first component."""
    return pixel_format.components[0].bits


def peak(pixel_format: av.VideoFormat) -> int:
    """Return the value of white, or of full opacity, in a planar format."""
    return peak_of(depth(pixel_format))


def peak_of(bits: int) -> int:
    """Return the value of white at a depth."""
    return 1 if bits == FLOAT_BITS else (1 << bits) - 1


def without_subsampling(pixel_format: av.VideoFormat) -> str:
    """Name the planar format that has the same samples, but chroma at full resolution."""
    return re.sub(r"4\d\d", "444", pixel_format.name)


def subsampling(pixel_format: av.VideoFormat) -> Size:
    """Return the width and height, in luma pixels, of one chroma sample."""
    return 4 // pixel_format.chroma_width(4), 4 // pixel_format.chroma_height(4)


@functools.cache
def planar_format(name: str, keeps_alpha: bool = True) -> str:
    """Return the planar format that loses least of `name`."""
    source = av.VideoFormat(name)
    if _PLANAR.fullmatch(name) and (keeps_alpha or not has_alpha(source)):
        return name
    if has_floats(source):
        stem = "gbrap" if keeps_alpha and has_alpha(source) else "gbrp"
        return f"{stem if is_rgb(source) else 'gray'}f32le"
    candidates = [
        other
        for other in sorted(names)
        # The "yuvj" formats would change the range.
        if _PLANAR.fullmatch(other)
        and "j" not in other
        and ("gbr" in other) == is_rgb(source)
        and (keeps_alpha or not has_alpha(av.VideoFormat(other)))
    ]
    best, _ = find_best_pix_fmt_of_list(candidates, source, keeps_alpha and has_alpha(source))
    if best is None:
        raise ValueError(f"the pixel format {name} is not supported")
    return best.name


@functools.cache
def deeper_format(name: str, bits: int) -> str:
    """Return the planar format of integers that is most like one, with at least so many bits."""
    # 4:1:1 and 4:1:0 have no deep forms, and take the nearest that loses no sample.
    stem = re.sub(r"(\d\d?le)?$", "", name.replace("yuvj", "yuv"))
    stem = stem.replace("411", "422").replace("410", "420")
    deeper = (f"{stem}{each}le" for each in (10, 12, 16) if each >= min(bits, 16))
    return next((each for each in deeper if each in names), name)


@functools.cache
def _sample_type(name: str) -> np.dtype[Any]:
    bits = depth(av.VideoFormat(name))
    return np.dtype("u1" if bits == 8 else "<f4" if bits == FLOAT_BITS else "<u2")


def plane_arrays(frame: av.VideoFrame) -> list[NDArray[Any]]:
    """View the planes of a planar frame, without their padding."""
    dtype = _sample_type(frame.format.name)
    return [_view(plane, dtype) for plane in frame.planes]


def _view(plane: VideoPlane, dtype: np.dtype[Any], packed: int = 1) -> NDArray[Any]:
    shape, pitch = (plane.height, packed * plane.width), plane.line_size
    rows: NDArray[Any] = np.ndarray(shape, dtype, plane, 0, (abs(pitch), dtype.itemsize))
    return rows if pitch > 0 else rows[::-1]


def as_planar(frame: av.VideoFrame, keeps_alpha: bool = True) -> av.VideoFrame:
    """Return a frame in the planar format that loses least of it."""
    return repack(frame, planar_format(frame.format.name, keeps_alpha))


def repack(frame: av.VideoFrame, pixel_format: str) -> av.VideoFrame:
    """Return the same samples in another layout."""
    if frame.format.name == pixel_format:
        return frame
    result = VideoReformatter().reformat(
        frame, format=pixel_format, interpolation=_REPACKING, threads=1
    )
    across, down = subsampling(result.format)
    is_odd = frame.width % across or frame.height % down
    if is_odd and len(result.planes) < len(result.format.components):
        # Where chroma is interleaved, swscale leaves that of the last column unwritten.
        whole = repack(_extend(as_planar(frame), across, down), pixel_format)
        for own, other in zip(result.planes, whole.planes, strict=True):
            rows, full = (np.frombuffer(p, np.uint8).reshape(p.height, -1) for p in (own, other))
            length = min(own.line_size, other.line_size)
            rows[:, :length] = full[: own.height, :length]
    # Swscale would clip floats at 0 and 1.
    if has_floats(frame.format) and has_floats(result.format):
        for source, target in zip(_float_channels(frame), _float_channels(result), strict=False):
            largest = min(float(np.finfo(each.dtype).max) for each in (source, target))
            target[...] = source.clip(-largest, largest)
    return result


def _extend(frame: av.VideoFrame, across: int, down: int) -> av.VideoFrame:
    """Repeat the last column and row of a planar frame, until its sides are such multiples."""
    width, height = frame.width + -frame.width % across, frame.height + -frame.height % down
    whole = kept_filters(f"pad={width}:{height}")(frame)
    whole.make_writable()
    for source, target in zip(plane_arrays(frame), plane_arrays(whole), strict=True):
        margins = [(0, new - old) for new, old in zip(target.shape, source.shape, strict=True)]
        target[...] = np.pad(source, margins, mode="edge")
    return whole


@functools.cache
def can_be_made(name: str) -> bool:
    """Tell whether a planar frame can be repacked as a format, and keep all of its colours."""
    wanted = av.VideoFormat(name)
    if wanted.has_palette or wanted.is_bayer or wanted.is_bit_stream:
        return False
    try:
        VideoReformatter().reformat(av.VideoFrame(16, 16, planar_format(name)), format=name)
    except av.FFmpegError:
        return False
    return True


def _float_channels(frame: av.VideoFrame) -> list[NDArray[Any]]:
    """View grey, or red, green and blue, and then any alpha."""
    ((layout, bits, order),) = _FLOATS.findall(frame.format.name)
    dtype = np.dtype(f"{'<' if order == 'le' else '>'}f{int(bits) // 8}")
    packed = len(layout) if layout.startswith("rgb") else 1
    return [
        _view(frame.planes[part.plane], dtype, packed)[:, place % packed :: packed]
        for place, part in enumerate(frame.format.components)
    ]


def eight_bit_luma(frame: av.VideoFrame) -> NDArray[np.uint8]:
    """Return the brightness in the frame's own range, or for RGB in the full one."""
    is_plain = not is_rgb(frame.format) and depth(frame.format) <= 16
    planar = as_planar(frame) if is_plain else repack(frame, "gray")
    luma = plane_arrays(planar)[0]
    return luma if luma.itemsize == 1 else (luma >> (depth(planar.format) - 8)).astype(np.uint8)


def is_transparent(frame: av.VideoFrame) -> bool:
    """Whether any pixel is less than opaque. A GIF has alpha whether it uses it or not."""
    if not has_alpha(frame.format):
        return False
    planar = as_planar(frame)
    return bool(plane_arrays(planar)[3].min() < peak(planar.format))
