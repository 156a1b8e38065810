"""JPEG 2000, in a JP2 file or bare."""

import struct
from collections.abc import Sequence
from dataclasses import replace
from typing import BinaryIO

import numpy as np
from PIL import Image

from contour_stencils_common import stock
from contour_stencils_common.chunks import box, boxes, boxes_and_rest
from contour_stencils_common.jobs import Warn

from .._pictures.picture import DamagedError, Part, Picture, RefusedError
from .interface import Writing
from .pillow_base import PillowFormat

_CODESTREAM = b"\xff\x4f\xff\x51"
_TILE, _END = b"\xff\x90\0\x0a", b"\xff\xd9"
_KNOWN = (b"jP  ", b"ftyp", b"rreq", b"jp2h", b"jp2c", b"free")
_SRGB, _GREY = 16, 17
_FIRST_DEPTH = 42  # where the first component's depth lies in the codestream
_WITH_PROFILE = (b"\2", b"\3")  # These two ways to name a file's colours come with a profile.


class Jpeg2000(PillowFormat):
    """JPEG 2000 is written without loss. Pillow would read only eight bits of colour."""

    name = "JPEG 2000"
    extensions, signatures = (".jp2",), (b"\0\0\0\x0cjP  ", _CODESTREAM)
    most_bits, highest_dpi = 16, 1e6
    has_alpha = has_profile = has_any_depth = True

    def depth(self, data: bytes) -> int:
        return (data[data.index(_CODESTREAM) + _FIRST_DEPTH] & 0x7F) + 1

    def check(self, image: Image.Image, data: bytes, warn: Warn) -> None:
        stream = dict(_top_boxes(data)[0]).get(b"jp2c", b"")
        # Neither marker can occur within compressed data. OpenJPEG would fill in what is missing.
        if stream.rfind(_END) < max(stream.rfind(_TILE), 0):
            raise DamagedError("it ends early")
        right, bottom, _, _, wide, high, left, top = struct.unpack_from(">8I", stream, 8)
        if stream.count(_TILE) < -((left - right) // wide) * -((top - bottom) // high):
            raise DamagedError(f"it claims {image.width}x{image.height} pixels, but has fewer")

    def decode(self, image: Image.Image, data: bytes) -> Picture:
        import imagecodecs

        values = np.atleast_3d(imagecodecs.jpeg2k_decode(_without_profile(data), verbose=0))
        if image.mode == "CMYK":
            return Picture(values=values, model="cmyk")
        if values.shape[2] > 4 or values.shape[:2] != image.size[::-1]:
            raise RefusedError("its components are not those of a grey or colour picture")
        is_packed = values.dtype.kind == "u" and self.depth(data) < 8 * values.itemsize
        has_palette = b"pclr" in _header(data)
        bits = self.depth(data) if is_packed and not has_palette else None
        return replace(Picture.of_samples(values), bits=bits)

    def describe(self, picture: Picture, image: Image.Image, data: bytes) -> Picture:
        colour = _header(data).get(b"colr", b"")
        profile = colour[3:] if colour.startswith(_WITH_PROFILE) else None
        top, rest = _top_boxes(data)
        names = [stock.of_box(kind, content) for kind, content in top if kind not in _KNOWN]
        parts = tuple(map(Part, [*names, *stock.of_trailer(rest)]))
        return replace(super().describe(picture, image, data), profile=profile, parts=parts)

    def write(self, pictures: Sequence[Picture], file: BinaryIO, writing: Writing) -> None:
        import imagecodecs

        picture, values = pictures[0], pictures[0].values
        encoded = imagecodecs.jpeg2k_encode(
            np.ascontiguousarray(values[..., 0] if values.shape[2] == 1 else values),
            codecformat="jp2",
            colorspace="SRGB" if picture.model == "rgb" else "GRAY",
            planar=False,
            bitspersample=picture.bits,
            reversible=True,
            verbose=0,
        )
        for kind, content in boxes(bytes(encoded)):
            file.write(
                box(kind, _complete_header(content, picture) if kind == b"jp2h" else content)
            )


def _top_boxes(data: bytes) -> tuple[list[tuple[bytes, bytes]], bytes]:
    """Return a file's boxes and the bytes after them. A bare codestream counts as its one box."""
    return ([(b"jp2c", data)], b"") if data.startswith(_CODESTREAM) else boxes_and_rest(data)


def _header(data: bytes) -> dict[bytes, bytes]:
    return dict(boxes(dict(_top_boxes(data)[0]).get(b"jp2h", b"")))


def _without_profile(data: bytes) -> bytes:
    """Hide any profile from the decoder, which would convert the values to sRGB."""
    colour = _header(data).get(b"colr", b"")
    if not colour.startswith(_WITH_PROFILE):
        return data
    space = _GREY if colour[19:23] == b"GRAY" else _SRGB
    plain = box(b"colr", b"\1\0\0" + space.to_bytes(4))
    filler = box(b"free", bytes(len(colour) - len(plain)))
    return data.replace(box(b"colr", colour), plain + filler, 1)


def _complete_header(header: bytes, picture: Picture) -> bytes:
    parts = dict(boxes(header))
    if picture.profile:
        parts[b"colr"] = _WITH_PROFILE[0] + b"\0\0" + picture.profile
    if dpi := picture.scaled_dpi:  # In dots for each metre, down and across, as n * 10**e.
        powers = [int(np.log10(each / 0.0254)) - 3 for each in dpi[::-1]]
        down, across = (round(d / 0.0254 / 10**e) for d, e in zip(dpi[::-1], powers, strict=True))
        parts[b"res "] = box(b"resc", struct.pack(">4H2b", down, 1, across, 1, *powers))
    return b"".join(box(*each) for each in parts.items())
