"""JPEG XL stills."""

import inspect
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from .._commands.batches import Warn
from .._pictures.conversion import reduced
from .._pictures.exif import EXIF_START, corrected_exif, corrected_xmp
from .._pictures.picture import HDR_TRANSFERS, Picture, RefusedError, coded_colour
from .boxes import box, boxes
from .interface import Reading, Writing
from .jpeg_xl_header import Header
from .pillow_base import DEFAULT_QUALITY, PillowFormat, with_sound_exif

_BARE, _BOXED = b"\xff\x0a", b"\0\0\0\x0cJXL \r\n\x87\n"
# The primaries and transfers that it can name, by H.273's codes. Its own code for P3 is another.
_PRIMARIES, _TRANSFERS = {1: 1, 9: 9, 12: 11}, (1, 8, 13, 16, 17, 18)
_SRGB = (1, 13)


class JpegXl(PillowFormat):
    """It is written without loss, unless the source had some or a quality is given."""

    name = "JPEG XL"
    extensions, signatures = (".jxl",), (_BARE, _BOXED)
    longest_side, most_bits = 2**18, 16
    has_alpha = has_quality = has_dpi_in_exif = has_any_depth = has_floats = True
    notes = ("exif", "xmp", "cicp")

    def read(self, file: BinaryIO, reading: Reading) -> list[Picture]:
        import imagecodecs

        data = file.read()
        parts = _parts(data)
        header = Header.of(parts[b"jxlc"])
        if header.is_animated or not header.has_plain_channels:
            raise RefusedError("only a JPEG XL still of grey or colour, with plain alpha, is read")
        self.admit(header.size, 4 * -(-header.bits // 8), data, reading)
        values = np.atleast_3d(imagecodecs.jpegxl_decode(data))
        is_packed = values.dtype.kind == "u" and header.bits < 8 * values.itemsize
        cicp, profile = header.colour and coded_colour(*header.colour), None
        if header.colour is None or (cicp and cicp[1] not in HDR_TRANSFERS):
            profile = _profile(data, reading.warn if header.colour is None else lambda _: None)
        exif = parts.get(b"Exif")
        picture = replace(
            Picture.of_samples(values),
            bits=header.bits if is_packed else None,
            cicp=cicp,
            profile=profile,
            exif=exif and EXIF_START + exif[4 + int.from_bytes(exif[:4]) :],
            xmp=parts.get(b"xml "),
            is_lossy=header.is_lossy or b"jbrd" in parts,
        )
        return [with_sound_exif(picture, reading.warn)]

    def converted(self, picture: Picture, warn: Warn) -> Picture:
        is_named = picture.cicp and _can_name(picture.cicp)
        picture = replace(picture, profile=None) if is_named else picture
        # An encoder that cannot be told would call any more than eight bits linear light.
        return reduced(picture, self if _can_name(_SRGB) else _EightBits(), warn)

    def write(self, pictures: Sequence[Picture], file: BinaryIO, writing: Writing) -> None:
        import imagecodecs

        picture, values = pictures[0], pictures[0].values
        options: dict[str, Any] = {"lossless": True}
        if writing.quality or picture.is_lossy:
            options = {"level": writing.quality or DEFAULT_QUALITY, "lossless": False}
        cicp = picture.cicp or _SRGB
        if picture.cicp and not _can_name(cicp):
            writing.warn("its HDR or wide-gamut colour tags are left out of a JPEG XL file")
            cicp = _SRGB
        if _can_name(cicp):
            options |= {"primaries": _PRIMARIES[cicp[0]], "transfer": cicp[1]}
        values = np.ascontiguousarray(values[..., 0] if values.shape[2] == 1 else values)
        # Told that it is grey, it would take grey with alpha for an animation.
        model = "RGB" if picture.model == "rgb" else None if picture.has_alpha else "GRAY"
        encoded = imagecodecs.jpegxl_encode(
            values,
            photometric=model,
            planar=False,
            bitspersample=picture.bits,
            usecontainer=True,
            **options,
        )
        file.writelines(box(*each) for each in boxes(bytes(encoded)))
        if exif := corrected_exif(picture):
            file.write(box(b"Exif", bytes(4) + exif.removeprefix(EXIF_START)))
        if xmp := corrected_xmp(picture):
            file.write(box(b"xml ", xmp))


class _EightBits(JpegXl):
    most_bits, has_any_depth, has_floats = 8, False, False


def _can_name(cicp: tuple[int, int]) -> bool:
    import imagecodecs

    is_able = "primaries" in inspect.signature(imagecodecs.jpegxl_encode).parameters
    return is_able and cicp[0] in _PRIMARIES and cicp[1] in _TRANSFERS


def _parts(data: bytes) -> dict[bytes, bytes]:
    """Return a file's boxes by their kinds, unpacked, and its codestream's start as `jxlc`."""
    import imagecodecs

    parts = {b"jxlc": data} if data.startswith(_BARE) else {}
    for kind, content in () if parts else boxes(data):
        if kind == b"jxlp":
            parts[b"jxlc"] = (parts.get(b"jxlc", b"") + content[4:])[:4096]
        elif kind == b"brob":
            parts[content[:4]] = bytes(imagecodecs.brotli_decode(content[4:]))
        else:
            parts[kind] = content
    return parts


def _profile(data: bytes, warn: Warn) -> bytes | None:
    import imagecodecs

    decode: Any = imagecodecs.jpegxl_decode
    if "_info" in inspect.signature(decode).parameters:
        return bytes(decode(data, _info=True)["iccprofile"])
    warn("its colour profile is left out; reading it takes a newer imagecodecs, and Python 3.12")
    return None
