"""JPEG, and the gain map of an HDR JPEG, which says how much brighter each place may be shown.

Ultra HDR, ISO 21496-1 and Apple's files all store it so. It keeps its own description, which holds
at any size. libultrahdr would only make a new map, from the pixels of an HDR picture.
"""

import io
import math
import re
import struct
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
from PIL import Image
from PIL.ExifTags import Base

from contour_stencils_common import stock
from contour_stencils_common.choosing import Compression
from contour_stencils_common.jobs import Warn

from .._pictures import photoshop, xmp
from .._pictures.exif import shorten
from .._pictures.picture import DamagedError, Part, Picture
from . import jpeg_segments as segments
from .interface import Writing
from .jpeg_segments import APP0, APP1, APP2, APP11, APP13, APP15, COMMENT, Segment
from .pillow_base import DEFAULT_QUALITY, PillowFormat, as_pillow, comment_parts

# These texts mark a gain map in the segments that describe it.
_ISO = b"urn:iso:std:iso:ts:21496:-1\0"
_ADOBE = b"http://ns.adobe.com/hdr-gain-map/1.0/"
_MARKS = (_ISO, _ADOBE, b"hdrgainmap")
# The main picture's XMP lists the two pictures in a directory.
_ITEM = b'<rdf:li rdf:parseType="Resource"><Container:Item Item:Mime="image/jpeg" %b/></rdf:li>'
_DIRECTORY = (
    b'xmlns:hdrgm="%b" xmlns:Container="http://ns.google.com/photos/1.0/container/" '
    b'xmlns:Item="http://ns.google.com/photos/1.0/container/item/" hdrgm:Version="1.0">'
    b"<Container:Directory><rdf:Seq>%b%b</rdf:Seq></Container:Directory>"
)

# What libjpeg is given and what it stores, for each model of a picture.
_COLOUR_SPACES = {"grey": ("GRAYSCALE",) * 2, "rgb": ("RGB", "YCbCr"), "cmyk": ("CMYK",) * 2}
_BROKEN_SCAN = re.compile(r"overread|error (dc|ac|y=|count)|bad vlc|huffman", re.IGNORECASE)
# IPTC data is one of Photoshop's resources, and must fit into one segment.
_PHOTOSHOP, _LONGEST_IPTC = b"Photoshop 3.0\0", 65500
#: Segments that begin so are read.
_READ = (
    *(b"JFIF\0", b"Exif\0", b"ICC_PROFILE\0", b"Adobe", _PHOTOSHOP, _ISO),
    *(segments.XMP, segments.EXTENDED_XMP, segments.INDEX),
)
#: These hold only a preview, or the settings of a camera, a phone, a scanner or a program.
_HARMLESS = re.compile(
    rb"JFXX|AVI1|FPXR|Ducky|AROT|ssuniqueid|.?Qualcomm|(II|MM).{4}HEAPJPGM|Ocad|QVCI|M(eta|ETA)\0"
    rb"|SCALADO|RMETA|EPPIM|TDHD|GoPro|PENTAX|RICOH|HUAWEI|MOTO|MMIMETA|DJI-DBG|HPQ-|SPIFF"
    rb"|Q\s*\d+\W*$|.{0,80}\[picture info\]|(QVGA\0|BGTH)?\xff\xd8\xff|[\0\xff]*$",
    re.DOTALL,
)
#: These are true only of the old pixels. Any other segment is copied from JPEG to JPEG.
_STALE = {(APP11, b"JP"): stock.CREDENTIALS, (APP11, b"HD"): "HDR layer"}


class Jpeg(PillowFormat):
    """libjpeg would replace broken data by grey without a word, so FFmpeg checks it first."""

    name = "JPEG"
    extensions, signatures = (".jpg", ".jpeg", ".jpe", ".jfif"), (b"\xff\xd8\xff",)
    longest_side, highest_dpi = 65500, 65535
    has_cmyk = has_profile = has_quality = True
    notes = ("exif", "xmp", "iptc", "gain_map")

    def check(self, image: Image.Image, data: bytes, warn: Warn) -> None:
        import av

        from contour_stencils_common.ffmpeg_log import captured_log

        is_short = False
        with captured_log(av.logging.ERROR) as log:
            try:
                av.CodecContext.create("mjpeg", "r").decode(av.Packet(data))
            except av.FFmpegError as error:
                # FFmpeg names what it does not support, but is silent on too few bytes.
                is_short = isinstance(error, av.InvalidDataError) and not log
        if is_short or any(_BROKEN_SCAN.search(text) for _, _, text in log):
            raise DamagedError("its compressed data is broken or ends early")

    def describe(self, picture: Picture, image: Image.Image, data: bytes) -> Picture:
        picture, (found, end) = super().describe(picture, image, data), segments.segments_of(data)
        # Pillow reports a density for any JPEG with EXIF, even one with no density or no unit.
        tags, resources = image.getexif(), image.info.get("photoshop", {})
        is_in_tags = Base.XResolution in tags and tags.get(Base.ResolutionUnit) != 1
        parts = list(photoshop.list_parts(resources))
        if extension := segments.xmp_extension(found, picture.xmp or b""):
            whole = xmp.join_packets(picture.xmp or b"", extension)
            picture = replace(picture, xmp=whole or picture.xmp)
            parts += [] if whole else [Part("broken extended XMP")]
        others = [each for each in found if _is_unread(each)]
        steps = getattr(image, "quantization", {}).get(0, [0])
        picture = replace(
            picture,
            compression=Compression("jpeg", step=sum(steps) / len(steps)),
            iptc=resources.get(photoshop.IPTC),
            dpi=picture.dpi if image.info.get("jfif_unit") or is_in_tags else None,
            native={
                self.name: [each for each in others if (each.marker, each.body[:2]) not in _STALE]
            },
            parts=(*parts, *self._name_segments(others)),
        )
        return _with_what_follows(picture, data, found, end)

    def _name_segments(self, found: Sequence[Segment]) -> Iterator[Part]:
        for marker, body, _ in found:
            if marker == COMMENT:
                yield from comment_parts(body, self.name)
            elif name := _STALE.get((marker, body[:2])):
                yield Part(name)
            elif body.startswith((b"FLIR", b"PARROT")):
                yield Part("temperatures", self.name)
            else:
                yield Part(stock.unknown(f"segment APP{marker - APP0}", body), self.name)

    def options(self, picture: Picture, writing: Writing) -> dict[str, Any]:
        options = super().options(picture, writing)
        options["xmp"] = b""
        if len(options["exif"]) > segments.LONGEST:
            options["exif"] = shorten(options["exif"], segments.LONGEST)
            lost = "a maker's own data in them" if options["exif"] else "all of them"
            writing.warn(f"its EXIF tags are too long for JPEG, which leaves out {lost}")
        return options

    def write(self, pictures: Sequence[Picture], file: BinaryIO, writing: Writing) -> None:
        picture, second, added = pictures[0], b"", list[Segment]()
        # Pillow would copy all the pixels. It gets one, to write the density, EXIF and profile.
        corner = replace(picture, values=picture.values[:1, :1])
        options = self.options(picture, writing)
        as_pillow(corner.values, corner).save(sample := io.BytesIO(), self.name, **options)
        found, _ = segments.segments_of(sample.getvalue())
        headers = [each for each in found if APP0 <= each.marker <= APP15]
        packet = xmp.correct_xmp(picture)
        if picture.gain_map:
            second, packet, added = _encode_gain_map(picture.gain_map, packet)
        if (notes := segments.xmp_segments(packet)) is None:
            writing.warn("its XMP notes are too long for JPEG, and are left out")
        if picture.iptc and len(picture.iptc) > _LONGEST_IPTC:
            writing.warn("its IPTC caption and keywords are too long for JPEG, and are left out")
        elif iptc := picture.iptc:
            resource = b"8BIM" + struct.pack(">HHI", photoshop.IPTC, 0, len(iptc)) + iptc
            added.append(Segment(APP13, _PHOTOSHOP + resource + bytes(len(iptc) % 2)))
        added = [*(notes or []), *added, *picture.native.get(self.name, [])]
        first = segments.with_headers(_encode(picture, options["quality"]), headers)
        first = segments.with_segments(first, added)
        file.write(segments.with_attached(first, second) if second else first)


def _encode(picture: Picture, quality: int) -> bytes:
    """Compress a picture with all of its chroma."""
    import imagecodecs

    # A JPEG file holds ink inverted.
    values = ~picture.values if picture.model == "cmyk" else picture.values
    given, stored = _COLOUR_SPACES[picture.model]
    return bytes(
        imagecodecs.jpeg8_encode(
            values, quality, colorspace=given, outcolorspace=stored, subsampling=(1, 1)
        )
    )


def _is_unread(segment: Segment) -> bool:
    """Tell whether a segment holds something that no field of a picture has, and that counts."""
    marker, body, _ = segment
    is_other = APP0 <= marker <= APP15 and not (body.startswith(_READ) or _HARMLESS.match(body))
    return marker == COMMENT or is_other


def _with_what_follows(
    picture: Picture, data: bytes, found: Sequence[Segment], end: int
) -> Picture:
    """Take any gain map from the bytes after the picture's end, and name the rest."""
    gain_map, names, rest = None, [], []
    for place, is_preview in sorted(segments.list_attached(found), key=lambda each: each[0].start):
        if place.start < end or not data[place].startswith(b"\xff\xd8"):
            continue  # An editor has removed the picture, but has left its entry in the index.
        rest.append(data[end : place.start])
        end = place.stop
        description = _description(data[place])
        if not gain_map and any(mark in each.body for each in description for mark in _MARKS):
            gain_map = _decode_gain_map(data[place], description, 4 * math.prod(picture.size))
            names += [] if gain_map else ["broken gain map"]
        elif not is_preview:
            names.append("further pictures, such as a second view or a depth map")
    names += stock.of_trailer(b"".join([*rest, data[end:]]))
    return replace(picture, gain_map=gain_map, parts=(*picture.parts, *map(Part, names)))


def _description(data: bytes) -> list[Segment]:
    """Return the segments in which an attached picture says what it is."""
    return [
        each
        for each in segments.segments_of(data)[0]
        if (each.marker == APP1 and each.body.startswith(segments.XMP))
        or (each.marker == APP2 and not each.body.startswith(segments.INDEX))
    ]


def _decode_gain_map(data: bytes, description: list[Segment], most_pixels: int) -> Picture | None:
    """Return a gain map with its description; None if it is broken."""
    try:
        with Image.open(io.BytesIO(data), formats=["JPEG"]) as image:
            if image.mode not in ("L", "RGB") or image.width * image.height > most_pixels:
                return None
            picture = Picture.of_samples(np.atleast_3d(np.asarray(image)))
    except (OSError, SyntaxError, ValueError):
        return None
    return replace(picture, native={Jpeg.name: description})


def _encode_gain_map(gain_map: Picture, packet: bytes) -> tuple[bytes, bytes, list[Segment]]:
    """Return a gain map's own file, and the main picture's XMP and segments that announce it."""
    description: list[Segment] = gain_map.native[Jpeg.name]
    data = segments.with_segments(_encode(gain_map, DEFAULT_QUALITY), description)
    if any(_ADOBE in each.body for each in description):
        own = b'Item:Semantic="GainMap" Item:Length="%d"' % len(data)
        directory = _DIRECTORY % (_ADOBE, _ITEM % b'Item:Semantic="Primary"', _ITEM % own)
        packet = xmp.with_description(packet, directory)
    # The main picture has only the two version numbers.
    versions = [each.body[: len(_ISO) + 4] for each in description if each.body.startswith(_ISO)]
    return data, packet, [Segment(APP2, each) for each in versions]
