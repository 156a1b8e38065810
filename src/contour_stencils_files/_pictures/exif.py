"""Keep what EXIF and XMP say of a picture's shape true."""

import contextlib
import re
import struct
from dataclasses import replace
from fractions import Fraction

import numpy as np
from PIL.ExifTags import IFD, Base

from .picture import Picture

EXIF_START = b"Exif\0\0"

_ENTRY, _SHORT, _LONG, _RATIONAL = 12, 3, 4, 5
_SUBJECT = (0xA214, 0x9214)  # Its place and its area are in the old pixels.
_THUMBNAIL = (Base.JpegIFOffset, Base.JpegIFByteCount)
# Copies of EXIF's tags, and what announces a gain map or a video after the picture.
_XMP_STALE = (
    rb"(?:tiff:(?:Orientation|Image(?:Width|Length)|[XY]Resolution)|exif:Pixel[XY]Dimension"
    rb"|(?:hdrgm|HDRGainMap|Container|GContainer):\w+|G?Camera:(?:MotionPhoto|MicroVideo)\w*)"
)
_PANORAMA = rb"(GPano:\w*?(Width|Height|Left|Top)Pixels(?:=[\"']|>)\s*)(\d+(?:\.\d+)?)"


def upright(picture: Picture, orientation: object) -> Picture:
    """Turn a picture as its orientation tag asks, so that it needs none."""
    if not isinstance(orientation, int) or not 2 <= orientation <= 8:
        return picture
    values, dpi, ratios = picture.values, picture.dpi, picture.ratios
    if orientation >= 5:
        values, dpi, ratios = values.swapaxes(-3, -2), dpi and (dpi[1], dpi[0]), ratios[::-1]
    flips = [(), (-2,), (-3, -2), (-3,)][(orientation - 1) % 4]
    return replace(picture, values=np.flip(values, flips), dpi=dpi, ratios=ratios)


def corrected_exif(picture: Picture) -> bytes:
    """Return the tags with the new size and density, and without orientation or thumbnail.

    They are changed in place, since a maker's notes count their offsets from the start.
    """
    if not picture.exif:
        return b""
    tags = _Tags(picture.exif.removeprefix(EXIF_START))
    main = tags.number(4)
    directories = [main, *(tags.number(at + 8) for at in tags.entries(main, IFD.Exif))]
    (width, height), (across, down) = picture.size, picture.ratios
    numbers = {Base.ImageWidth: width, Base.ImageLength: height}
    numbers |= {Base.ExifImageWidth: width, Base.ExifImageHeight: height}
    ratios = {Base.XResolution: across, Base.YResolution: down}
    ratios |= {Base.FocalPlaneXResolution: across, Base.FocalPlaneYResolution: down}
    tags.drop_thumbnail(main)
    for directory in directories:
        for at in tags.entries(directory, Base.Orientation):
            tags.put(at + 2, "HIHH", _SHORT, 1, 1, 0)
        for at in tags.entries(directory, *numbers):
            tags.put(at + 2, "HII", _LONG, 1, numbers[Base(tags.number(at, "H"))])
        for at in tags.entries(directory, *ratios):
            tags.scale(at, ratios[Base(tags.number(at, "H"))])
        for at in reversed(tags.entries(directory, *_SUBJECT)):
            tags.remove(directory, at)
    return EXIF_START + bytes(tags.data)


class _Tags:
    """The bytes of EXIF, which are those of a TIFF file's header and directories."""

    def __init__(self, data: bytes) -> None:
        self.data, self._order = bytearray(data), {b"II": "<", b"MM": ">"}[data[:2]]

    def number(self, at: int, code: str = "I") -> int:
        return int(struct.unpack_from(self._order + code, self.data, at)[0])

    def put(self, at: int, codes: str, *values: int) -> None:
        struct.pack_into(self._order + codes, self.data, at, *values)

    def _end(self, directory: int) -> int:
        return directory + 2 + _ENTRY * self.number(directory, "H")

    def entries(self, directory: int, *tags: int) -> list[int]:
        places = range(directory + 2, self._end(directory), _ENTRY)
        return [at for at in places if self.number(at, "H") in tags]

    def scale(self, entry: int, ratio: float) -> None:
        at = self.number(entry + 8)
        if self.number(entry + 2, "H") == _RATIONAL and self.number(at + 4):
            value = min(Fraction(ratio) * self.number(at) / self.number(at + 4), Fraction(2**31))
            self.put(
                at, "II", *value.limit_denominator(2**31 // int(value + 1) or 1).as_integer_ratio()
            )

    def remove(self, directory: int, entry: int) -> None:
        end = self._end(directory) + 4
        self.data[entry:end] = self.data[entry + _ENTRY : end].ljust(end - entry, b"\0")
        self.put(directory, "H", self.number(directory, "H") - 1)

    def drop_thumbnail(self, main: int) -> None:
        with contextlib.suppress(struct.error, ValueError):
            following = self.number(self._end(main))
            self.put(self._end(main), "I", 0)
            places = self.entries(following, *_THUMBNAIL) if following else []
            start, size = (self.number(at + 8) for at in places)
            is_last = start + size >= len(self.data) - 1
            self.data[start : start + size] = b"" if is_last else bytes(size)


def corrected_xmp(picture: Picture) -> bytes:
    """Return the packet with a panorama's new sizes, and without what no longer holds."""

    def scaled(found: re.Match[bytes]) -> bytes:
        ratio = picture.ratios[found[2] in (b"Height", b"Top")]
        return found[1] + b"%d" % round(float(found[3]) * ratio)

    stale = rb"\s%b=(?:\"[^\"]*\"|'[^']*')|<(%b)\b[^>]*?(?:/>|>.*?</\1>)" % (_XMP_STALE, _XMP_STALE)
    return re.sub(_PANORAMA, scaled, re.sub(stale, b"", picture.xmp or b"", flags=re.DOTALL))
