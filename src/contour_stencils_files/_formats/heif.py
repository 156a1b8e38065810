"""HEIC, and the items that it shares with AVIF (ISO/IEC 23008-12), which decoders do not show.

HEIC is the format of phones. It is only read, and through an extra.
"""

import io
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, BinaryIO

import numpy as np

from contour_stencils_common import stock
from contour_stencils_common.chunks import boxes, boxes_and_rest

from .._pictures.exif import orientation_in, with_regions_turned
from .._pictures.picture import DamagedError, Part, Picture, RefusedError, coded_colour
from .interface import Reading
from .pillow_base import PillowFormat, drop_broken_exif

_HEIC_BRANDS = (b"heic", b"heix", b"hevc", b"mif1", b"msf1")
_KNOWN_BOXES = (b"ftyp", b"meta", b"mdat", b"moov", b"free", b"skip")
_KNOWN_PROPERTIES = b"ispe pixi av1C hvcC colr irot imir clap auxC a1op a1lx lsel rloc".split()
_ALPHA = (b"auxiliary:alpha", b"auxid:1")
_DEPTH = (b"auxiliary:depth", b"auxid:2")
# Compressed data ends with a set bit, so zeros at its end are damage.
_ZEROS = bytes(16)


@dataclass
class Item:
    """A picture, a tile of one, or some metadata."""

    kind: bytes
    name: bytes  # the item's name, followed by any content type
    properties: dict[bytes, bytes] = field(default_factory=dict)
    refers_to: dict[bytes, list[int]] = field(default_factory=dict)
    end: int = 0  # of its data in the file, if they lie outside the header


class Items:
    """All that one file holds."""

    def __init__(self, data: bytes) -> None:
        self._data, (self._top, self._rest) = data, boxes_and_rest(data)
        header = dict(boxes(dict(self._top).get(b"meta", b"")[4:], is_strict=False))
        self._items = dict(_list_items(header.get(b"iinf", bytes(6))))
        self._main_id = int.from_bytes(header.get(b"pitm", b"")[4:])
        self._add_references(header.get(b"iref", bytes(4)))
        self._add_properties(header.get(b"iprp", b""))
        self._add_ends(header.get(b"iloc", bytes(8)))
        self._main = self._items.get(self._main_id, Item(b"", b""))

    def crop(self, width: int, height: int) -> tuple[slice, slice] | None:
        """Return the rows and the columns that are shown, if the file hides any."""
        if (box := self._main.properties.get(b"clap")) is None:
            return None
        numbers = struct.unpack_from(">4IiIiI", box)
        *size, x, y = (
            Fraction(a, b or 1) for a, b in zip(numbers[::2], numbers[1::2], strict=True)
        )
        left, top = round(x + (width - size[0]) / 2), round(y + (height - size[1]) / 2)
        right, bottom = left + round(size[0]), top + round(size[1])
        if not (0 <= left < right <= width and 0 <= top < bottom <= height):
            raise DamagedError("its crop lies outside the picture")
        return slice(top, bottom), slice(left, right)

    def check_filled(self) -> None:
        """Refuse a picture whose end is zeros, which decoders take for data."""
        for item in self._items.values():
            if item.kind == b"av01" and self._data.endswith(_ZEROS, 0, item.end):
                raise DamagedError("its compressed data ends in zeros, as after a broken copy")

    def parts(self) -> Iterator[Part]:
        """Name all but the main picture, its alpha, its thumbnails, EXIF and XMP."""
        for kind, content in self._top:
            # Samsung puts the same notes into "sefd" as at the end of a JPEG file.
            if kind in (b"mpvd", b"sefd"):
                yield from map(Part, stock.of_trailer(content))
            elif kind not in _KNOWN_BOXES:
                yield Part(stock.of_box(kind, content))
        yield from map(Part, stock.of_trailer(self._rest))
        for kind, content in self._main.properties.items():
            if kind in (b"clli", b"mdcv") and any(content):
                yield Part("light levels for HDR")
            elif kind == b"pasp" and content[:4] != content[4:]:
                yield Part("shape of a pixel")
            elif kind not in (*_KNOWN_PROPERTIES, b"clli", b"mdcv", b"pasp"):
                yield Part(stock.unknown("property", kind))
        pieces = {at for item in self._items.values() for at in item.refers_to.get(b"dimg", [])}
        for at, item in self._items.items():
            if at != self._main_id and at not in pieces and (name := _name_of(item)):
                yield Part(name)

    def _add_references(self, box: bytes) -> None:
        size = 4 if box[0] else 2
        for kind, content in boxes(box[4:], is_strict=False):
            if item := self._items.get(int.from_bytes(content[:size])):
                places = range(size + 2, len(content), size)
                item.refers_to[kind] = [int.from_bytes(content[at : at + size]) for at in places]

    def _add_properties(self, box: bytes) -> None:
        parts = list(boxes(box, is_strict=False))
        known = list(boxes(dict(parts).get(b"ipco", b""), is_strict=False))
        for content in (content for kind, content in parts if kind == b"ipma"):
            file, size = _Numbers(content[8:]), 2 if content[3] & 1 else 1
            while file.tell() < len(content) - 8:
                item = self._items.get(file.take(4 if content[0] else 2), Item(b"", b""))
                # The top bit of each index says whether a reader must understand the property.
                places = [file.take(size) % 2 ** (8 * size - 1) for _ in range(file.take(1))]
                item.properties.update(known[at - 1] for at in places if 0 < at <= len(known))

    def _add_ends(self, box: bytes) -> None:
        version, file = box[0], _Numbers(box[6:])
        (offsets, lengths), (bases, indices) = divmod(box[4], 16), divmod(box[5], 16)
        id_size = 4 if version == 2 else 2
        for _ in range(min(file.take(id_size), len(self._items))):
            item = self._items.get(file.take(id_size), Item(b"", b""))
            is_in_header, _, base = file.take(2 if version else 0), file.take(2), file.take(bases)
            for _ in range(file.take(2)):
                file.take(indices if version else 0)
                end = base + file.take(offsets) + file.take(lengths)
                item.end = 0 if is_in_header else end


class _Numbers(io.BytesIO):
    def take(self, size: int) -> int:
        return int.from_bytes(self.read(size))


def _list_items(box: bytes) -> Iterator[tuple[int, Item]]:
    for _, entry in boxes(box[8 if box[0] else 6 :], is_strict=False):
        end = 8 if entry[0] > 2 else 6  # where the item's number ends
        yield int.from_bytes(entry[4:end]), Item(entry[end + 2 : end + 6], entry[end + 6 :])


def _name_of(item: Item) -> str | None:
    purpose = item.properties.get(b"auxC", b"")[4:].partition(b"\0")[0]
    is_notes = item.kind == b"Exif" or b"rdf+xml" in item.name
    # Apple keeps its camera's settings in an item of the kind "uri ".
    if is_notes or b"thmb" in item.refers_to or purpose.endswith(_ALPHA) or b"apple" in item.name:
        return None
    if item.kind == b"tmap" or purpose.endswith(b"gainmap"):
        return "gain map"
    if purpose:
        is_depth = purpose.endswith(_DEPTH)
        return "depth map" if is_depth else stock.unknown("layer", purpose.rpartition(b":")[2])
    return "further pictures" if b"ispe" in item.properties else stock.unknown("item", item.kind)


class Heic(PillowFormat):
    """libheif turns and crops the picture as its file asks."""

    name = "HEIC"
    extensions = (".heic", ".heif", ".hif")
    can_write = False

    def recognises(self, start: bytes) -> bool:
        return start[4:8] == b"ftyp" and start[8:12] in _HEIC_BRANDS

    def read(self, file: BinaryIO, reading: Reading) -> list[Picture]:
        try:
            import pillow_heif
        except ImportError:
            raise RefusedError(
                "HEIC needs an extra: pip install 'contour-stencils[heic]'"
            ) from None
        data = file.read()
        whole = pillow_heif.open_heif(
            io.BytesIO(data), convert_hdr_to_8bit=False, hdr_to_16bit=False
        )
        image = whole[whole.primary_index]
        info: dict[str, Any] = dict(image.info)
        bits = info["bit_depth"]
        self.admit(image.size, 4 * (1 + (bits > 8)), data, reading)
        if image.premultiplied_alpha:
            raise RefusedError("its colours are premultiplied by alpha, which is not read")
        coded = info.get("nclx_profile")
        picture = Picture.of_samples(np.atleast_3d(np.array(image)))
        picture = replace(
            picture,
            compression=self.compression_by_size(picture, data),
            bits=bits if bits > 8 else None,
            cicp=coded
            and coded_colour(coded["color_primaries"], coded["transfer_characteristics"]),
            profile=info.get("icc_profile") or None,
            exif=info.get("exif"),
            xmp=with_regions_turned(info.get("xmp"), orientation_in(info.get("exif"))),
            parts=tuple(Items(data).parts()),
        )
        return [drop_broken_exif(picture, reading.warn)]
