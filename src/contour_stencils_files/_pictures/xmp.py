"""Keep what XMP says of a picture's shape true, and cut a long packet in two.

A packet keeps its bytes unless its tree has to change. One that is not sound XML is left alone.
"""

import contextlib
import re
from collections.abc import Callable, Iterator
from typing import TypeAlias
from xml.dom import minidom
from xml.parsers.expat import ExpatError

from .limits import check_nesting
from .picture import Picture, RefusedError

#: A rectangle's centre, width and height, as shares of the picture's sides.
Area: TypeAlias = tuple[float, float, float, float]
_Property: TypeAlias = minidom.Attr | minidom.Element

_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_AREA = "http://ns.adobe.com/xmp/sType/Area#"
# Copies of EXIF's tags, and what announces more data elsewhere in the old file.
_STALE = (
    rb"(?:tiff:(?:Orientation|Image(?:Width|Length)|[XY]Resolution)|exif:Pixel[XY]Dimension"
    rb"|(?:hdrgm|HDRGainMap|Container|GContainer):\w+|G?Camera:(?:MotionPhoto|MicroVideo)\w*"
    rb"|xmpNote:HasExtendedXMP)"
)
_PANORAMA = rb"(GPano:\w*?(Width|Height|Left|Top)Pixels(?:=[\"']|>)\s*)(\d+(?:\.\d+)?)"
_REGIONS_FRAME = rb"(?s)<mwg-rs:AppliedToDimensions\b[^>]*?(?:/>|>.*?</mwg-rs:AppliedToDimensions>)"
_EMPTY = b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="%b"></rdf:RDF></x:xmpmeta>'


def correct_xmp(picture: Picture) -> bytes:
    """Return the packet with the new sizes, and without what no longer holds."""

    def scale_number(found: re.Match[bytes]) -> bytes:
        ratio = picture.ratios[found[2] in (b"Height", b"Top")]
        return found[1] + b"%d" % round(float(found[3]) * ratio)

    def side(found: re.Match[bytes]) -> bytes:
        return found[1] + b"%d" % picture.size[found[2] == b"h"]

    def resize_dimensions(found: re.Match[bytes]) -> bytes:
        return re.sub(rb"(stDim:([wh])(?:=[\"']|>)\s*)[\d.]+", side, found[0])

    stale = rb"\s%b=(?:\"[^\"]*\"|'[^']*')|<(%b)\b[^>]*?(?:/>|>.*?</\1>)" % (_STALE, _STALE)
    packet = re.sub(stale, b"", picture.xmp or b"", flags=re.DOTALL)
    return re.sub(_REGIONS_FRAME, resize_dimensions, re.sub(_PANORAMA, scale_number, packet))


def with_regions_moved(packet: bytes | None, move: Callable[[Area], Area]) -> bytes | None:
    """Move the regions, such as faces, that follow the Metadata Working Group's guidelines."""
    if not (packet and _AREA.encode() in packet and (tree := _parse(packet))):
        return packet
    for holder in tree.getElementsByTagName("*"):
        own = {each.localName: each for each in _properties(holder) if each.namespaceURI == _AREA}
        with contextlib.suppress(ValueError):
            x, y, width, height = (float(_text(own[n])) if n in own else 0 for n in "xywh")
            for name, value in zip("xywh", move((x, y, width, height)), strict=True):
                if name in own:
                    _set_text(own[name], f"{value:.6g}")
    return _bytes(tree)


def with_description(packet: bytes, description: bytes) -> bytes:
    """Add the inside of an ``rdf:Description``, from its first attribute to its last child."""
    before, end, after = (packet or _EMPTY % _RDF.encode()).rpartition(b"</rdf:RDF>")
    if not end:
        return packet
    return b'%b<rdf:Description rdf:about="" %b</rdf:Description>%b' % (
        before,
        description,
        end + after,
    )


def join_packets(main: bytes, extension: bytes) -> bytes | None:
    """Return one packet with the properties of both; None if either is broken."""
    first, second = _parse(main), _parse(extension)
    if not (first and second):
        return None
    holder = first.getElementsByTagNameNS(_RDF, "RDF")[0]
    for description in _descriptions(second):
        outer = description.parentNode
        # The description's prefixes may be declared on any element around it.
        while isinstance(outer, minidom.Element):
            for name, value in outer.attributes.items():
                if name.startswith("xmlns:") and not description.hasAttribute(name):
                    description.setAttribute(name, value)
            outer = outer.parentNode
        holder.appendChild(first.importNode(description, True))
    return _bytes(first)


def split(packet: bytes, room: int) -> tuple[bytes, bytes] | None:
    """Move the longest properties to a second packet until the first fits; None if it cannot."""
    main, extension = _parse(packet), _parse(packet)
    if not (main and extension):
        return None
    in_main, in_extension = (
        [(holder, each) for holder in _descriptions(tree) for each in _properties(holder)]
        for tree in (main, extension)
    )
    pairs = sorted(zip(in_main, in_extension, strict=True), key=lambda pair: -_length(pair[0][1]))
    excess = len(_bytes(main)) - room
    for first, second in pairs:
        holder, each = first if excess > 0 else second
        excess -= _length(each)
        if isinstance(each, minidom.Attr):
            holder.removeAttributeNode(each)
        else:
            holder.removeChild(each)
    return (_bytes(main), _bytes(extension)) if len(_bytes(main)) <= room else None


def _parse(packet: bytes) -> minidom.Document | None:
    if b"<!DOCTYPE" in packet:  # XMP has no document type, whose entities could grow without end.
        return None
    try:
        tree = minidom.parseString(packet.strip(b"\0 \r\n\t"))
        check_nesting(tree, lambda node: node.childNodes)
    except (ExpatError, RefusedError):
        return None
    return tree if tree.getElementsByTagNameNS(_RDF, "RDF") else None


def _bytes(tree: minidom.Document) -> bytes:
    return "".join(node.toxml() for node in tree.childNodes).encode()


def _descriptions(tree: minidom.Document) -> list[minidom.Element]:
    holder = tree.getElementsByTagNameNS(_RDF, "RDF")[0]
    return [each for each in holder.childNodes if isinstance(each, minidom.Element)]


def _properties(holder: minidom.Element) -> Iterator[_Property]:
    """Yield the properties, whether they are written as attributes or as children."""
    for each in holder.attributes.values():
        if each.namespaceURI != _RDF and not each.name.startswith("xmlns"):
            yield each
    yield from (each for each in holder.childNodes if isinstance(each, minidom.Element))


def _text(holder: _Property) -> str:
    return "".join(each.data for each in holder.childNodes if isinstance(each, minidom.Text))


def _set_text(holder: _Property, text: str) -> None:
    if isinstance(holder, minidom.Attr):
        holder.value = text
    elif isinstance(holder.firstChild, minidom.Text):
        holder.firstChild.data = text


def _length(each: _Property) -> int:
    return len((each.value if isinstance(each, minidom.Attr) else each.toxml()).encode())
