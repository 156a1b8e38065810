"""The second picture of an HDR JPEG, which says how much brighter each place may be shown.

Ultra HDR, ISO 21496-1 and Apple's files all store it so. It keeps its own description, which holds
at any size. libultrahdr would only make a new map, from the pixels of an HDR picture.
"""

import io
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from PIL import Image

from .._pictures.picture import Picture
from .._pictures.xmp import with_description
from .jpeg_segments import APP1, APP2, INDEX, XMP, Segment, segments_of, with_segments

NAME = "gain map"
ISO = b"urn:iso:std:iso:ts:21496:-1\0"

_ADOBE = b"http://ns.adobe.com/hdr-gain-map/1.0/"
_MARKS = (ISO, _ADOBE, b"hdrgainmap")
_QUALITY = 95
_ITEM = b'<rdf:li rdf:parseType="Resource"><Container:Item Item:Mime="image/jpeg" %b/></rdf:li>'
_DIRECTORY = (
    b'xmlns:hdrgm="%b" xmlns:Container="http://ns.google.com/photos/1.0/container/" '
    b'xmlns:Item="http://ns.google.com/photos/1.0/container/item/" hdrgm:Version="1.0">'
    b"<Container:Directory><rdf:Seq>%b%b</rdf:Seq></Container:Directory>"
)


def is_gain_map(data: bytes) -> bool:
    """Tell whether an attached picture is one."""
    return any(mark in each.body for each in _description(data) for mark in _MARKS)


def decoded(data: bytes, most_pixels: int) -> Picture | None:
    """Return a gain map with its description; None if it is broken."""
    try:
        with Image.open(io.BytesIO(data), formats=["JPEG"]) as image:
            if image.mode not in ("L", "RGB") or image.width * image.height > most_pixels:
                return None
            picture = Picture.of_samples(np.atleast_3d(np.asarray(image)))
    except (OSError, SyntaxError, ValueError):
        return None
    return replace(picture, native={NAME: _description(data)})


def encoded(gain_map: Picture) -> bytes:
    """Return a gain map as a file of its own."""
    values, file = gain_map.values, io.BytesIO()
    image = Image.fromarray(values[..., 0] if values.shape[2] == 1 else values)
    image.save(file, "JPEG", quality=_QUALITY, subsampling=0)
    return with_segments(file.getvalue(), gain_map.native[NAME])


def announced(gain_map: Picture, length: int, packet: bytes) -> tuple[bytes, list[Segment]]:
    """Return the main picture's XMP and further segments, for a map of so many bytes."""
    own: Sequence[Segment] = gain_map.native[NAME]
    if any(_ADOBE in each.body for each in own):
        items = (b'Item:Semantic="Primary"', b'Item:Semantic="GainMap" Item:Length="%d"' % length)
        packet = with_description(packet, _DIRECTORY % (_ADOBE, *(_ITEM % each for each in items)))
    # The main picture has only the two version numbers.
    versions = [each.body[: len(ISO) + 4] for each in own if each.body.startswith(ISO)]
    return packet, [Segment(APP2, each) for each in versions]


def _description(data: bytes) -> list[Segment]:
    return [
        each
        for each in segments_of(data)[0]
        if (each.marker == APP1 and each.body.startswith(XMP))
        or (each.marker == APP2 and not each.body.startswith(INDEX))
    ]
