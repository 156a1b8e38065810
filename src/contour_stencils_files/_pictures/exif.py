"""Keep what EXIF says of a picture's shape true."""

import contextlib
import struct
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

import numpy as np
from PIL import Image
from PIL.ExifTags import IFD, Base

from .picture import Picture
from .xmp import Area, with_regions_moved

EXIF_START = b"Exif\0\0"

_ENTRY, _SHORT, _LONG, _RATIONAL = 12, 3, 4, 5
_INCH, _NO_TAGS = 2, b"II*\0\x08\0\0\0" + bytes(6)
_SUBJECT = (0xA214, 0x9214)  # These tags give the subject's place and area in the old pixels.
_FLIPS = ((), (-2,), (-3, -2), (-3,))  # the axes to flip for each orientation
_THUMBNAIL = (Base.JpegIFOffset, Base.JpegIFByteCount)


def upright(picture: Picture, orientation: object) -> Picture:
    """Turn a picture as its orientation tag asks, so that it needs none."""
    if not isinstance(orientation, int) or not 2 <= orientation <= 8:
        return picture
    values, dpi, ratios = picture.values, picture.dpi, picture.ratios
    if orientation >= 5:
        values, dpi, ratios = values.swapaxes(-3, -2), dpi and (dpi[1], dpi[0]), ratios[::-1]
    flips = _FLIPS[(orientation - 1) % 4]
    return replace(
        picture,
        values=np.flip(values, flips),
        dpi=dpi,
        ratios=ratios,
        xmp=with_regions_turned(picture.xmp, orientation),
        gain_map=picture.gain_map and upright(picture.gain_map, orientation),
    )


def orientation_in(exif: bytes | None) -> object:
    """Return the value of the orientation tag, if there is one."""
    with contextlib.suppress(KeyError, struct.error):
        tags = _Tags((exif or b"").removeprefix(EXIF_START))
        for at in tags.entries(tags.number(4), Base.Orientation):
            return tags.number(at + 8, "H")
    return None


def with_regions_turned(packet: bytes | None, orientation: object) -> bytes | None:
    """Turn the regions in XMP as an orientation tag turns the pixels."""
    if not isinstance(orientation, int) or not 2 <= orientation <= 8:
        return packet

    def turn_area(area: Area) -> Area:
        x, y, width, height = area
        if orientation >= 5:
            x, y, width, height = y, x, height, width
        flips = _FLIPS[(orientation - 1) % 4]
        return 1 - x if -2 in flips else x, 1 - y if -3 in flips else y, width, height

    return with_regions_moved(packet, turn_area)


def correct_exif(picture: Picture) -> bytes:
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
    if picture.is_dpi_given:
        ratios |= {Base.XResolution: 1, Base.YResolution: 1}
    elif any(tags.number(at + 8, "H") == 1 for at in tags.entries(main, Base.ResolutionUnit)):
        # Without a unit, the two give only the shape of a pixel.
        ratios |= {Base.XResolution: across / down, Base.YResolution: 1}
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


def with_density(exif: bytes | None, dpi: float) -> bytes:
    """Set the density in some tags, or in new ones.

    The first directory is written again at the end, so that nothing else moves.
    """
    tags = _Tags((exif or _NO_TAGS).removeprefix(EXIF_START))
    tags.data += bytes(len(tags.data) % 2)
    ratio = Fraction(dpi).limit_denominator(1000).as_integer_ratio()
    place = tags.append("II", *ratio)
    tags.append("II", *ratio)
    places = {Base.XResolution: place, Base.YResolution: place + 8}
    entries = {tag: tags.pack("HHII", tag, _RATIONAL, 1, at) for tag, at in places.items()}
    entries[Base.ResolutionUnit] = tags.pack("HHIHH", Base.ResolutionUnit, _SHORT, 1, _INCH, 0)
    tags.rewrite_first(entries)
    return EXIF_START + bytes(tags.data)


def shorten(exif: bytes, room: int) -> bytes:
    """Write the tags anew, without a maker's notes; nothing if even then they have no room."""
    tags = Image.Exif()
    with contextlib.suppress(SyntaxError, TypeError, ValueError, struct.error):
        tags.load(exif)
        if IFD.Exif in tags:
            tags.get_ifd(IFD.Exif).pop(Base.MakerNote, None)
        if len(short := tags.tobytes()) <= room:
            return short
    return b""


class _Tags:
    """The bytes of EXIF, which are those of a TIFF file's header and directories."""

    def __init__(self, data: bytes) -> None:
        self.data, self._order = bytearray(data), {b"II": "<", b"MM": ">"}[data[:2]]

    def number(self, at: int, code: str = "I") -> int:
        return int(struct.unpack_from(self._order + code, self.data, at)[0])

    def put(self, at: int, codes: str, *values: int) -> None:
        struct.pack_into(self._order + codes, self.data, at, *values)

    def pack(self, codes: str, *values: int) -> bytes:
        return struct.pack(self._order + codes, *values)

    def append(self, codes: str, *values: int) -> int:
        """Add values at the end, and return where they begin."""
        place = len(self.data)
        self.data += self.pack(codes, *values)
        return place

    def rewrite_first(self, changed: Mapping[Base, bytes]) -> None:
        """Add a first directory that has the entries of the old one, and some others."""
        old, end = self.number(4), self._end(self.number(4))
        places = range(old + 2, end, _ENTRY)
        entries = {self.number(at, "H"): bytes(self.data[at : at + _ENTRY]) for at in places}
        entries |= {int(tag): entry for tag, entry in changed.items()}
        self.put(4, "I", self.append("H", len(entries)))
        self.data += b"".join(entries[tag] for tag in sorted(entries))
        self.data += self.data[end : end + 4]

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
