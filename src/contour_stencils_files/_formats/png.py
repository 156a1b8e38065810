"""PNG, still or animated."""

import io
import struct
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import BinaryIO

import numpy as np
from PIL import Image, PngImagePlugin

from contour_stencils_common import stock
from contour_stencils_common.chunks import png_chunks
from contour_stencils_common.jobs import Warn

from .._pictures.exif import EXIF_START, correct_exif
from .._pictures.picture import Part, Picture, coded_colour
from .._pictures.xmp import correct_xmp
from .interface import Writing
from .pillow_base import PillowFormat, comment_parts

Chunk = tuple[bytes, bytes]

_SIGNATURE, _HEADER_END, _LONGEST_TEXT = 8, 33, 2**26
_XMP = b"XML:com.adobe.xmp\0"
# These chunks stay true of the larger picture.
_COLOUR = (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV", b"cLLI")
_RAW_COPIES = (b"Raw profile type exif", b"Raw profile type APP1", b"Raw profile type xmp")
_SRGB = {b"gAMA": [45455], b"cHRM": [31270, 32900, 64000, 33000, 30000, 60000, 15000, 6000]}
_TEXT = (b"tEXt", b"zTXt", b"iTXt")
_HARMLESS_KEYS = (b"Software", b"Creation Time", b"date:", b"exif:", b"png:", b"icc:", b"Thumb::")
#: The chunks that are read, and then those that only help to decode or to show the old picture.
_KNOWN = (
    b"IHDR PLTE tRNS IDAT IEND acTL fcTL fdAT iCCP eXIf bKGD hIST sBIT sPLT tIME iDOT orNT".split()
)
_NAMES = {b"caBX": stock.CREDENTIALS, b"gmAP": "gain map", b"gdAT": "gain map"}


class Png(PillowFormat):
    """Pillow has no 16-bit colour and forgives missing rows, so libpng codes most stills."""

    name = "PNG"
    extensions, signatures = (".png", ".apng"), (b"\x89PNG",)
    longest_side, most_bits, highest_dpi = 10**6, 16, 2**31 * 0.0254
    has_one_bit = has_alpha = has_palette = has_animation = has_profile = True
    notes = ("exif", "xmp", "cicp", "gamma")

    def depth(self, data: bytes) -> int:
        return data[24]

    def late_info(self, data: bytes) -> dict[str, bytes]:
        found = {}
        for kind, body in _chunks(data):
            if kind == b"eXIf":
                found["exif"] = EXIF_START + body.removeprefix(EXIF_START)
            elif kind == b"iTXt" and body.startswith(_XMP):
                text = body[len(_XMP) + 2 :].split(b"\0", 2)[-1]
                found["xmp"] = _inflate(text) if body[len(_XMP)] else text
            elif kind in (b"tEXt", b"zTXt") and body.startswith(_RAW_COPIES):
                found = _from_raw_copy(kind, body) | found
        return found

    def check(self, image: Image.Image, data: bytes, warn: Warn) -> None:
        Image.open(io.BytesIO(data)).verify()
        if self.depth(data) == 16 and getattr(image, "n_frames", 1) > 1:
            warn("an animation keeps only 8 of its 16 bits")

    def decode(self, image: Image.Image, data: bytes) -> Picture:
        import imagecodecs

        # Without the other chunks, libpng has nothing to print warnings about.
        needed = io.BytesIO(data[:_SIGNATURE])
        needed.seek(_SIGNATURE)
        for kind, body in _chunks(data):
            if kind in (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND"):
                PngImagePlugin.putchunk(needed, kind, body)
        values = np.atleast_3d(imagecodecs.png_decode(needed.getvalue()))
        is_bilevel = image.mode == "1" and values.shape[2] == 1
        return Picture.of_samples(values > 0 if is_bilevel else values)

    def describe(self, picture: Picture, image: Image.Image, data: bytes) -> Picture:
        kept = [  # Colour, text and the shape of a pixel are copied as they are.
            (kind, body)
            for kind, body in _chunks(data)
            if kind in _COLOUR
            or (kind in _TEXT and not body.startswith((_XMP, *_RAW_COPIES)))
            or (kind == b"pHYs" and body[-1:] == b"\0")
        ]
        own = dict(kept)
        has_gamma = b"sRGB" not in own and any(
            not np.allclose(np.frombuffer(own[kind], ">u4"), usual, atol=100)
            for kind, usual in _SRGB.items()
            if kind in own
        )
        return replace(
            super().describe(picture, image, data),
            cicp=coded_colour(*own[b"cICP"][:2]) if b"cICP" in own else None,
            gamma=has_gamma,
            parts=tuple(_parts(data)),
            native={self.name: kept},
        )

    def write(self, pictures: Sequence[Picture], file: BinaryIO, writing: Writing) -> None:
        import imagecodecs

        picture, values = pictures[0], pictures[0].values
        if picture.stack or picture.palette is not None or values.dtype == bool:
            super().write([replace(picture, dpi=None)], bare := io.BytesIO(), writing)
            encoded = bare.getvalue()
        else:
            values = values[..., 0] if values.shape[2] == 1 else values
            encoded = bytes(imagecodecs.png_encode(np.ascontiguousarray(values), level=4))
        file.write(encoded[:_HEADER_END])
        for kind, body in _metadata(picture):
            PngImagePlugin.putchunk(file, kind, body)
        file.write(memoryview(encoded)[_HEADER_END:])


def _chunks(data: bytes) -> Iterator[Chunk]:
    file = io.BytesIO(data)
    return ((kind, file.read(size)) for kind, size in png_chunks(file))


def _inflate(data: bytes) -> bytes:
    return zlib.decompressobj().decompress(data, _LONGEST_TEXT)


def _from_raw_copy(kind: bytes, body: bytes) -> dict[str, bytes]:
    """Read EXIF or XMP as ImageMagick stores it: a name, a length, and then hexadecimal digits."""
    key, _, text = body.partition(b"\0")
    digits = b"".join((_inflate(text[1:]) if kind == b"zTXt" else text).split()[2:])
    data = bytes.fromhex(digits.decode())
    return (
        {"xmp": data}
        if key.endswith(b"xmp")
        else {"exif": EXIF_START + data.removeprefix(EXIF_START)}
    )


def _parts(data: bytes) -> Iterator[Part]:
    file = io.BytesIO(data)
    for kind, size in png_chunks(file):
        if kind in _TEXT:
            key, _, text = file.read(size).partition(b"\0")
            if key.lower() == b"comment":
                yield from comment_parts(text, "PNG")
            elif not key.startswith((*_HARMLESS_KEYS, _XMP[:-1], *_RAW_COPIES)):
                yield Part(stock.unknown("text", key), "PNG")
        elif kind in (b"mDCV", b"cLLI"):
            yield Part("light levels for HDR", "PNG")
        elif kind == b"pHYs":
            body = file.read(size)
            if body[8:] == b"\0" and body[:4] != body[4:8]:
                yield Part("shape of a pixel", "PNG")
        elif kind not in (*_COLOUR, *_KNOWN):
            yield Part(_NAMES.get(kind) or stock.unknown("chunk", kind))
    yield from map(Part, stock.of_trailer(file.read()))


def _metadata(picture: Picture) -> Iterator[Chunk]:
    for kind, body in picture.native.get("PNG", []):
        if kind == b"pHYs" and picture.dpi:
            continue
        if kind == b"pHYs":
            shape = np.multiply(struct.unpack_from(">II", body), picture.ratios)
            body = struct.pack(">IIB", *np.rint(shape / max(shape.max(), 1) * 10**6).astype(int), 0)
        yield kind, body
    if picture.cicp and "PNG" not in picture.native:
        yield b"cICP", bytes([*picture.cicp, 0, 1])  # RGB, in the full range.
    if picture.profile:
        yield b"iCCP", b"ICC Profile\0\0" + zlib.compress(picture.profile)
    if dpi := picture.scaled_dpi:
        yield b"pHYs", struct.pack(">IIB", *(round(each / 0.0254) for each in dpi), 1)
    if exif := correct_exif(picture):
        yield b"eXIf", exif.removeprefix(EXIF_START)
    if xmp := correct_xmp(picture):
        yield b"iTXt", _XMP + b"\0\0\0\0" + xmp
