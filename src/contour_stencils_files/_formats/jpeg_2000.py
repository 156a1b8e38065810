"""JPEG 2000, in a JP2 file or bare."""

import struct
from collections.abc import Sequence
from dataclasses import replace
from typing import BinaryIO

import numpy as np
from PIL import Image

from contour_stencils_common.boxes import box, boxes

from .._pictures.picture import Picture, RefusedError
from .interface import Writing
from .pillow_base import PillowFormat

_CODESTREAM = b"\xff\x4f\xff\x51"
_FIRST_DEPTH = 42  # Its place in the codestream.
_WITH_PROFILE = (b"\2", b"\3")  # Of the methods by which a file names its colours.


class Jpeg2000(PillowFormat):
    """It is written without loss. Pillow would read only eight bits of colour."""

    name, pillow_name = "JPEG 2000", "JPEG2000"
    extensions, signatures = (".jp2",), (b"\0\0\0\x0cjP  ", _CODESTREAM)
    most_bits, highest_dpi = 16, 1e6
    has_alpha = has_profile = has_any_depth = True

    def sample_bytes(self, data: bytes) -> int:
        return 1 + (_depth(data) > 8)

    def decoded(self, image: Image.Image, data: bytes) -> Picture:
        import imagecodecs

        values = np.atleast_3d(imagecodecs.jpeg2k_decode(data, verbose=0))
        if image.mode == "CMYK":
            return Picture(values=values, model="cmyk")
        if values.shape[2] > 4 or values.shape[:2] != image.size[::-1]:
            raise RefusedError("its components are not those of a grey or colour picture")
        is_packed = values.dtype.kind == "u" and _depth(data) < 8 * values.itemsize
        has_palette = b"pclr" in _header(data)
        bits = _depth(data) if is_packed and not has_palette else None
        return replace(Picture.of_samples(values), bits=bits)

    def described(self, picture: Picture, image: Image.Image, data: bytes) -> Picture:
        colour = _header(data).get(b"colr", b"")
        profile = colour[3:] if colour.startswith(_WITH_PROFILE) else None
        return replace(super().described(picture, image, data), profile=profile)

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
            file.write(box(kind, _completed(content, picture) if kind == b"jp2h" else content))


def _depth(data: bytes) -> int:
    return (data[data.index(_CODESTREAM) + _FIRST_DEPTH] & 0x7F) + 1


def _header(data: bytes) -> dict[bytes, bytes]:
    is_bare = data.startswith(_CODESTREAM)
    return {} if is_bare else dict(boxes(dict(boxes(data)).get(b"jp2h", b"")))


def _completed(header: bytes, picture: Picture) -> bytes:
    parts = dict(boxes(header))
    if picture.profile:
        parts[b"colr"] = _WITH_PROFILE[0] + b"\0\0" + picture.profile
    if dpi := picture.scaled_dpi:  # In dots for each metre, down and across, as n * 10**e.
        powers = [int(np.log10(each / 0.0254)) - 3 for each in dpi[::-1]]
        down, across = (round(d / 0.0254 / 10**e) for d, e in zip(dpi[::-1], powers, strict=True))
        parts[b"res "] = box(b"resc", struct.pack(">4H2b", down, 1, across, 1, *powers))
    return b"".join(box(*each) for each in parts.items())
