"""Colour tags, those that the source leaves to the player included, and conversion."""

import re
from dataclasses import dataclass, replace

import av
from av.video.reformatter import ColorRange, Colorspace, Interpolation, VideoReformatter

from contour_stencils_common.sizes import Size

from .pixel_formats import is_grey, is_rgb, repack

# FFmpeg's codes. The same number means the same standard for matrix, primaries and transfer.
_RGB, _BT709, _UNSPECIFIED, _BT470BG, _SMPTE170M = 0, 1, 2, 5, 6
_HDR_TRANSFERS = (16, 18)
_SWSCALE_MATRICES = {
    _BT709: Colorspace.ITU709,
    4: Colorspace.FCC,
    _BT470BG: Colorspace.ITU601,
    _SMPTE170M: Colorspace.ITU601,
    7: Colorspace.SMPTE240M,
    9: Colorspace.BT2020,
}
# Television's line counts, whole, halved and quartered, and their primaries.
_TELEVISION = {
    **dict.fromkeys((576, 288, 144), _BT470BG),
    **dict.fromkeys((486, 480, 240, 120), _SMPTE170M),
}
# Other encoders cannot say that their range is full.
_FULL_RANGE_CODECS = {"h264", "hevc", "vp9", "av1", "ffv1", "rawvideo", "wrapped_avframe"}
#: For each siting, how far a sample lies from its first luma pixel towards its last, across and
#: down. They are in the order of H.273's numbers.
SITINGS = {
    **{"left": (0, 0.5), "center": (0.5, 0.5), "topleft": (0, 0)},
    **{"top": (0.5, 0), "bottomleft": (0, 1), "bottom": (0.5, 1)},
}
#: The codecs whose standard says where the chroma lies.
FIXED_SITINGS = {
    **dict.fromkeys(["mjpeg", "webp", "mpeg1video", "h261", "h263", "h263p", "theora"], "center"),
    **dict.fromkeys(["mpeg2video", "mpeg4", "prores", "dnxhd"], "left"),
    "dvvideo": "topleft",
}
#: These filters turn HDR into ordinary video. swscale takes seconds to build its table, and would
#: do so anew for each change of the dynamic metadata.
TONE_MAPPING = (
    "sidedata=delete:DYNAMIC_HDR_PLUS",
    "scale=out_transfer=bt709:out_primaries=bt709:out_color_matrix=bt709:intent=perceptual",
)
_FILTER_MATRICES = {
    Colorspace.ITU709: "bt709",
    Colorspace.FCC: "fcc",
    Colorspace.ITU601: "smpte170m",
    Colorspace.SMPTE240M: "smpte240m",
    Colorspace.BT2020: "bt2020ncl",
}
_USUAL_YUV = re.compile(r"yuv4(20|22|44)p(1[02]le)?")
# Only for planes is swscale's careful conversion vectorised. Packed afterwards, it is the same.
_QUICKER_FROM_YUV = {"rgb24": "gbrp", "rgba": "gbrap", "rgb48le": "gbrp16le"}
_CAREFUL = (
    Interpolation.BICUBIC
    | Interpolation.ACCURATE_RND
    | Interpolation.FULL_CHR_H_INT
    | Interpolation.FULL_CHR_H_INP
)


@dataclass(frozen=True)
class Colour:
    """Four tags, under the names that frames and codec contexts have for them."""

    color_range: int
    colorspace: int
    color_primaries: int
    color_trc: int

    @classmethod
    def of(cls, frame: av.VideoFrame) -> "Colour":
        """Return a frame's tags as they are."""
        return cls(frame.color_range, frame.colorspace, frame.color_primaries, frame.color_trc)

    @classmethod
    def with_assumptions(cls, frame: av.VideoFrame) -> "Colour":
        """Add what players guess from a small size, since they would guess anew at a larger one."""
        tags = cls.of(frame)
        if is_grey(frame.format):
            return replace(tags, color_range=tags.color_range or ColorRange.JPEG)
        if is_rgb(frame.format) or _is_high_definition(frame.width, frame.height):
            return tags
        television = _TELEVISION.get(frame.height)
        matrix = (television or _SMPTE170M) if tags.colorspace == _UNSPECIFIED else tags.colorspace
        if matrix not in (_BT470BG, _SMPTE170M) or tags.color_range == ColorRange.JPEG:
            return replace(tags, colorspace=matrix)
        limited = replace(tags, color_range=ColorRange.MPEG, colorspace=matrix)
        return limited._fill_in(television or _BT709, _SMPTE170M)

    def _fill_in(self, primaries: int, transfer: int) -> "Colour":
        """Return these tags with the given primaries and transfer, where they specify none."""
        if self.color_primaries != _UNSPECIFIED:
            primaries = self.color_primaries
        if self.color_trc != _UNSPECIFIED:
            transfer = self.color_trc
        return replace(self, color_primaries=primaries, color_trc=transfer)

    def for_format(
        self, source: av.VideoFormat, target: av.VideoFormat, codec: av.Codec
    ) -> "Colour":
        """Return the tags that these become in another format."""
        if is_rgb(target):
            return replace(self, color_range=ColorRange.JPEG, colorspace=_RGB)
        if is_grey(target) and not is_grey(source):
            return replace(self, color_range=ColorRange.JPEG, colorspace=_UNSPECIFIED)
        if codec.canonical_name == "mjpeg":  # JPEG knows one range and one matrix.
            return replace(self, color_range=ColorRange.JPEG, colorspace=_BT470BG)
        tags = self
        if is_rgb(source):
            matrix = 9 if self.color_primaries == 9 else _BT709
            tags = replace(self, color_range=ColorRange.MPEG, colorspace=matrix)
            tags = tags._fill_in(_BT709, _BT709)
        if codec.canonical_name in ("vp8", "webp"):  # These codecs know only one matrix.
            tags = replace(tags, colorspace=_BT470BG)
        if target.name.startswith("yuvj"):
            return replace(tags, color_range=ColorRange.JPEG)
        if codec.canonical_name not in _FULL_RANGE_CODECS and not is_grey(target):
            return replace(tags, color_range=ColorRange.MPEG)
        return tags

    @property
    def is_hdr(self) -> bool:
        """Whether the transfer is PQ or HLG."""
        return self.color_trc in _HDR_TRANSFERS

    def is_guessed(self, size: Size) -> bool:
        """Tell whether a player that sees no tags would show YUV of a size nearly as these say."""
        guesses = (_BT709,) if _is_high_definition(*size) else (_BT470BG, _SMPTE170M)
        return self.colorspace in (_UNSPECIFIED, *guesses) and not self.is_hdr

    def as_guessed(self, size: Size) -> "Colour":
        """Return these tags with the matrix that players guess for YUV of a size."""
        if self.is_guessed(size):
            return self
        return replace(self, colorspace=_BT709 if _is_high_definition(*size) else _SMPTE170M)

    def as_srgb(self) -> "Colour":
        """Return the tags of the same frames once their profile has been applied."""
        return replace(self, color_primaries=_BT709, color_trc=_BT709)

    def as_ordinary(self) -> "Colour":
        """Return the tags of the same frames after `TONE_MAPPING`."""
        matrix = _RGB if self.colorspace == _RGB else _BT709
        return replace(self.as_srgb(), colorspace=matrix)

    def put_on(self, target: av.VideoFrame | av.VideoCodecContext) -> None:
        """Tag a frame or an encoder."""
        for name, value in vars(self).items():
            setattr(target, name, value)


def _is_high_definition(width: int, height: int) -> bool:
    return width >= 1280 or height > 576


def assumed_siting(pixel_format: av.VideoFormat, color_range: int) -> str:
    """Return where players put untagged chroma: as in JPEG at full range, else as in MPEG-2.

    4:1:0 is older than MPEG-2, and is centred too.
    """
    is_jpeg = color_range == ColorRange.JPEG and not is_rgb(pixel_format)
    return "center" if is_jpeg or pixel_format.name == "yuv410p" else "left"


def find_matrix_filter(frame: av.VideoFrame, target: av.VideoFormat, colour: Colour) -> str | None:
    """Return the filter that gives a frame another matrix, if it needs one and the filter can.

    swscale would go through RGB, which takes 40 times as long and blurs the chroma.
    """
    old, new = _find_matrices(frame, colour)
    is_usual = frame.format.name == target.name and _USUAL_YUV.fullmatch(target.name)
    if old == new or not is_usual or frame.width % 2 or frame.height % 2:
        return None
    before, after = ("pc" if a.color_range == ColorRange.JPEG else "tv" for a in (frame, colour))
    # With equal primaries and transfers, whichever they are, only the matrix and the range change.
    return (
        f"colorspace=iall=bt709:all=bt709:ispace={_FILTER_MATRICES[old]}"
        f":space={_FILTER_MATRICES[new]}:irange={before}:range={after}"
    )


def _find_matrices(frame: av.VideoFrame, colour: Colour) -> list[Colorspace]:
    # Frames of standard definition have been given tags already, so an untagged frame is HD.
    return [_SWSCALE_MATRICES.get(tags.colorspace, Colorspace.ITU709) for tags in (frame, colour)]


def convert_frame(frame: av.VideoFrame, target: av.VideoFormat, colour: Colour) -> av.VideoFrame:
    """Convert a frame's format, range and matrix. An encoder would assume BT.601 throughout."""
    old, new = _find_matrices(frame, colour)
    was_full, is_full = (tags.color_range == ColorRange.JPEG for tags in (frame, colour))
    if is_grey(frame.format):
        # swscale takes all grey for full range. Told that the result is too, it keeps the values.
        was_full, is_full = True, is_full or not was_full
    if frame.format.name != target.name or (
        not is_rgb(target) and (old, was_full) != (new, is_full)
    ):
        ranges = (ColorRange.MPEG, ColorRange.JPEG)
        is_yuv = not (is_rgb(frame.format) or is_grey(frame.format))
        frame = VideoReformatter().reformat(
            frame,
            format=_QUICKER_FROM_YUV.get(target.name, target.name) if is_yuv else target.name,
            src_colorspace=None if is_rgb(frame.format) else old,
            dst_colorspace=None if is_rgb(target) else new,
            src_color_range=ranges[was_full or is_rgb(frame.format)],
            dst_color_range=ranges[is_full],
            interpolation=_CAREFUL,
            threads=1,
        )
        frame = repack(frame, target.name)
    colour.put_on(frame)
    return frame
