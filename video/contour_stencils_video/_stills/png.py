"""Still PNG images. Pillow has no 16-bit colour and forgives missing rows, so libpng codes them."""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

import imagecodecs
import numpy as np
from PIL import PngImagePlugin

from .exif import corrected_exif, corrected_xmp
from .picture import Array, Picture

Chunk = tuple[bytes, bytes]

_SIGNATURE, _HEADER_END = 8, 33
_XMP = b"XML:com.adobe.xmp\0"
# They stay true of the larger picture.
_COLOUR = (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV", b"cLLI")
_TEXT = (b"tEXt", b"zTXt", b"iTXt")


def _chunks(data: bytes) -> Iterator[Chunk]:
    at = _SIGNATURE
    while at + 12 <= len(data):
        length, kind = struct.unpack_from(">I4s", data, at)
        yield kind, data[at + 8 : at + 8 + length]
        if kind == b"IEND":
            return
        at += length + 12
    raise ValueError("it ends early")


def kept_chunks(data: bytes) -> list[Chunk]:
    """Return the chunks that are copied as they are: colour, text and the shape of a pixel."""
    return [
        (kind, body)
        for kind, body in _chunks(data)
        if kind in _COLOUR
        or (kind in _TEXT and not body.startswith((_XMP, b"Raw profile type")))
        or (kind == b"pHYs" and body[-1:] == b"\0")
    ]


def decode(data: bytes, is_bilevel: bool) -> Array:
    """Return (rows, columns, samples), with any palette or transparent colour expanded."""
    # Without the rest, libpng has nothing to print warnings about.
    needed = io.BytesIO(data[:_SIGNATURE])
    needed.seek(_SIGNATURE)
    for kind, body in _chunks(data):
        if kind in (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND"):
            PngImagePlugin.putchunk(needed, kind, body)
    values: Array = np.atleast_3d(imagecodecs.png_decode(needed.getvalue()))
    return values > 0 if is_bilevel and values.shape[2] == 1 else values


def write(picture: Picture, encoded: bytes | None, file: BinaryIO) -> None:
    """Write a picture with its metadata. `encoded` is its bare file, if Pillow made one."""
    if encoded is None:
        values = picture.values[..., 0] if picture.values.shape[2] == 1 else picture.values
        encoded = bytes(imagecodecs.png_encode(np.ascontiguousarray(values), level=4))
    file.write(encoded[:_HEADER_END])
    for kind, body in _metadata(picture):
        PngImagePlugin.putchunk(file, kind, body)
    file.write(memoryview(encoded)[_HEADER_END:])


def _metadata(picture: Picture) -> Iterator[Chunk]:
    for kind, body in picture.native.get("PNG", []):
        if kind == b"pHYs":
            shape = np.multiply(struct.unpack_from(">II", body), picture.ratios)
            body = struct.pack(">IIB", *np.rint(shape / max(shape.max(), 1) * 10**6).astype(int), 0)
        yield kind, body
    if picture.profile:
        yield b"iCCP", b"ICC Profile\0\0" + zlib.compress(picture.profile)
    if dpi := picture.scaled_dpi:
        yield b"pHYs", struct.pack(">IIB", *(round(each / 0.0254) for each in dpi), 1)
    if exif := corrected_exif(picture):
        yield b"eXIf", exif.removeprefix(b"Exif\0\0")
    if xmp := corrected_xmp(picture):
        yield b"iTXt", _XMP + b"\0\0\0\0" + xmp
