"""AVIF, still or animated."""

import inspect
import struct
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
from PIL import Image

from contour_stencils_common.chunks import leaves
from contour_stencils_common.jobs import Warn

from .._pictures.picture import Picture, coded_colour
from .heif import Items
from .interface import Writing
from .pillow_base import PillowFormat

_DEFAULT_QUALITY = 85  # This quality looks like JPEG's 95.
_DEPTHS = (10, 12)
# These boxes lead to a still's properties and to an animation's. Each has so many bytes of its own
# before its children.
_BRANCHES = {
    **{b"meta": 4, b"iprp": 0, b"ipco": 0},
    **{b"moov": 0, b"trak": 0, b"mdia": 0, b"minf": 0, b"stbl": 0, b"stsd": 8, b"av01": 78},
}


class Avif(PillowFormat):
    """Pillow has the metadata and eight bits, and imagecodecs has the depth and HDR."""

    name = "AVIF"
    extensions = (".avif",)
    longest_side, most_bits = 16384, 16
    has_alpha = has_animation = has_profile = has_quality = has_dpi_in_exif = has_any_depth = True
    notes = ("exif", "xmp", "cicp")

    def recognises(self, start: bytes) -> bool:
        brands = start[8 : int.from_bytes(start[:4])]
        return start[4:8] == b"ftyp" and (b"avif" in brands or b"avis" in brands)

    def shown_part(self, image: Image.Image, data: bytes) -> tuple[slice, slice] | None:
        return Items(data).crop(*image.size)

    def depth(self, data: bytes) -> int:
        flags = _contents(data, b"av1C")[0][2]
        return _DEPTHS[bool(flags & 0x20)] if flags & 0x40 else 8

    def check(self, image: Image.Image, data: bytes, warn: Warn) -> None:
        if self.depth(data) > 8 and getattr(image, "n_frames", 1) > 1:
            warn(f"an animation keeps only 8 of its {self.depth(data)} bits")
        Items(data).check_filled()

    def decode(self, image: Image.Image, data: bytes) -> Picture:
        import imagecodecs

        if self.depth(data) == 8:
            return super().decode(image, data)
        picture = Picture.of_samples(np.atleast_3d(imagecodecs.avif_decode(data)))
        return replace(picture, bits=self.depth(data))

    def describe(self, picture: Picture, image: Image.Image, data: bytes) -> Picture:
        coded = next((each for each in _contents(data, b"colr") if each.startswith(b"nclx")), None)
        cicp = coded_colour(*struct.unpack_from(">2H", coded, 4)) if coded else None
        return replace(
            super().describe(picture, image, data),
            cicp=cicp,
            parts=tuple(Items(data).parts()),
            compression=self.compression_by_size(picture, data),
        )

    def options(self, picture: Picture, writing: Writing) -> dict[str, Any]:
        own = {"quality": writing.quality or _DEFAULT_QUALITY, "subsampling": "4:4:4"}
        return super().options(picture, writing) | own

    def write(self, pictures: Sequence[Picture], file: BinaryIO, writing: Writing) -> None:
        import imagecodecs

        picture, values = pictures[0], pictures[0].values
        bits = picture.bits or 8 * values.itemsize
        wanted = 8 if bits <= 8 else _DEPTHS[bits > _DEPTHS[0]]
        if bits != wanted:
            values = np.rint(values * ((2**wanted - 1) / picture.white)).astype(values.dtype)
        if bits > wanted:
            writing.warn(f"AVIF holds {wanted} of its {bits} bits")
        if picture.stack or (wanted == 8 and not picture.cicp):
            if picture.cicp:
                writing.warn("an AVIF animation cannot hold its HDR or wide-gamut colour tags")
            super().write([replace(picture, values=values)], file, writing)
            return
        options: dict[str, Any] = dict(
            zip(("primaries", "transfer"), picture.cicp or (1, 13), strict=True)
        )
        lost = {"EXIF tags": picture.exif, "XMP": picture.xmp, "colour profile": picture.profile}
        if "iccprofile" in inspect.signature(imagecodecs.avif_encode).parameters:
            options["iccprofile"] = lost.pop("colour profile")
        if any(lost.values()):
            names = " and ".join(filter(lost.get, lost))
            writing.warn(f"AVIF with more than 8 bits or with HDR is written without its {names}")
        values = np.ascontiguousarray(values[..., 0] if values.shape[2] == 1 else values)
        level = writing.quality or _DEFAULT_QUALITY
        file.write(imagecodecs.avif_encode(values, level, speed=6, bitspersample=wanted, **options))


def _contents(data: bytes, kind: bytes) -> list[bytes]:
    return [content for own, content in leaves(data, _BRANCHES) if own == kind]
