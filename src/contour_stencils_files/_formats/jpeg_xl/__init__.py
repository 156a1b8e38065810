"""JPEG XL stills."""

import contextlib
import inspect
import io
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
from PIL import Image, ImageCms

from contour_stencils.internal import checks
from contour_stencils_common import stock
from contour_stencils_common.chunks import box, boxes
from contour_stencils_common.jobs import Warn

from ..._pictures.exif import EXIF_START, correct_exif
from ..._pictures.picture import (
    HDR_TRANSFERS,
    DamagedError,
    Part,
    Picture,
    RefusedError,
    coded_colour,
)
from ..._pictures.xmp import correct_xmp
from ..interface import Reading, Writing
from ..pillow_base import DEFAULT_QUALITY, PillowFormat, drop_broken_exif
from .header import CodestreamHeader, recolour

_BARE, _BOXED = b"\xff\x0a", b"\0\0\0\x0cJXL \r\n\x87\n"
# The primaries and transfers that JPEG XL can name, by H.273's codes. It has its own code for P3.
_PRIMARIES, _TRANSFERS = {1: 1, 9: 9, 12: 11}, (1, 8, 13, 16, 17, 18)
_SRGB, _LINEAR, _WIDEST = (1, 13), 8, 9
_KNOWN = (b"JXL ", b"ftyp", b"jxlc", b"jxll", b"jxli", b"jbrd", b"Exif", b"xml ", b"free")
# These are X, Y and Z of red and of green, as the profiles of sRGB and Display P3 have them.
_COLORANTS = {
    1: [(0.4361, 0.2225, 0.0139), (0.3851, 0.7169, 0.0971)],
    12: [(0.5151, 0.2412, -0.0011), (0.2920, 0.6922, 0.0419)],
}


class JpegXl(PillowFormat):
    """JPEG XL is written without loss, unless the source was lossy or a quality is given."""

    name = "JPEG XL"
    extensions, signatures = (".jxl",), (_BARE, _BOXED)
    longest_side, most_bits = 2**18, 16
    has_alpha = has_profile = has_quality = has_dpi_in_exif = has_any_depth = has_floats = True
    notes = ("exif", "xmp", "cicp")

    def read(self, file: BinaryIO, reading: Reading) -> list[Picture]:
        import imagecodecs

        data = file.read()
        contents = _unpack_boxes(data)
        header = CodestreamHeader.of(contents[b"jxlc"])
        if header.is_animated or not header.has_plain_channels:
            raise RefusedError("only a JPEG XL still of grey or colour, with plain alpha, is read")
        self.admit(header.size, 4 * -(-header.bits // 8), data, reading)
        space = _space_to_ask_for(data, header)
        values = np.atleast_3d(imagecodecs.jpegxl_decode(data, **space))
        is_packed = values.dtype.kind == "u" and header.bits < 8 * values.itemsize
        cicp, profile = header.colour and coded_colour(*header.colour), None
        if header.colour is None or (cicp and cicp[1] not in HDR_TRANSFERS):
            warn = reading.warn if header.colour is None else lambda _: None
            profile = _read_profile(data, space, warn)
        exif = contents.get(b"Exif")
        picture = replace(
            Picture.of_samples(values),
            bits=header.bits if is_packed else None,
            cicp=cicp,
            profile=profile,
            exif=exif and EXIF_START + exif[4 + int.from_bytes(exif[:4]) :],
            xmp=contents.get(b"xml "),
            parts=tuple(
                Part("gain map" if kind == b"jhgm" else stock.of_box(kind, content))
                for kind, content in contents.items()
                if kind not in _KNOWN
            ),
        )
        compression = self.compression_by_size(picture, data)
        if b"jbrd" in contents:  # The file is a JPEG that was packed without further loss.
            picture = replace(picture, compression=compression._replace(codec="jpeg"))
        elif header.is_lossy:
            picture = replace(picture, compression=compression)
        return [drop_broken_exif(picture, reading.warn)]

    def write(self, pictures: Sequence[Picture], file: BinaryIO, writing: Writing) -> None:
        import imagecodecs

        picture, values = pictures[0], pictures[0].values
        colour = _colour_of(picture, writing.warn)
        can_be_told = "primaries" in inspect.signature(imagecodecs.jpegxl_encode).parameters
        # By default the encoder takes eight bits for sRGB, and more bits for linear light.
        is_assumed = colour == _SRGB and values.itemsize == 1
        is_known = isinstance(colour, tuple) and (can_be_told or is_assumed)
        options: dict[str, Any] = {"lossless": True, "usecontainer": True, "planar": False}
        if is_known and can_be_told:
            options |= {"primaries": colour[0], "transfer": colour[1]}
        if is_known and (writing.quality or picture.compression):
            options |= {"level": writing.quality or DEFAULT_QUALITY, "lossless": False}
        elif writing.quality:
            writing.warn(
                checks.about(
                    "quality", "is not used: JPEG XL keeps these colours only without loss"
                )
            )
        # Told that the picture is grey, the encoder would take grey with alpha for an animation.
        is_grey = picture.model != "rgb"
        if not (is_grey and picture.has_alpha):
            options["photometric"] = "GRAY" if is_grey else "RGB"
        values = np.ascontiguousarray(values[..., 0] if values.shape[2] == 1 else values)
        encoded = bytes(imagecodecs.jpegxl_encode(values, bitspersample=picture.bits, **options))
        contents = _unpack_boxes(encoded)
        if not is_known:
            contents[b"jxlc"] = recolour(contents[b"jxlc"], is_grey, colour)
        file.writelines(box(*each) for each in contents.items())
        if exif := correct_exif(picture):
            file.write(box(b"Exif", bytes(4) + exif.removeprefix(EXIF_START)))
        if xmp := correct_xmp(picture):
            file.write(box(b"xml ", xmp))


def _colour_of(picture: Picture, warn: Warn) -> bytes | tuple[int, int]:
    """Return the format's own codes for the colours if it has any, and else the profile."""
    cicp = picture.cicp or (picture.profile and _name_profile(picture.profile))
    if cicp and cicp[0] in _PRIMARIES and cicp[1] in _TRANSFERS:
        return _PRIMARIES[cicp[0]], cicp[1]
    if cicp and not picture.profile:
        warn("its HDR or wide-gamut colour tags are left out of a JPEG XL file")
    if picture.profile and picture.profile[16:20] != (
        b"RGB " if picture.model == "rgb" else b"GRAY"
    ):
        warn("its colour profile is for another kind of picture, and is left out")
        return _SRGB
    return picture.profile or _SRGB


def _name_profile(profile: bytes) -> tuple[int, int] | None:
    """Recognise sRGB and Display P3, which nearly all photographs have."""
    ramp = Image.linear_gradient("L").resize((1, 256)).convert("RGB")
    with contextlib.suppress(OSError, TypeError, ImageCms.PyCMSError):
        own = ImageCms.ImageCmsProfile(io.BytesIO(profile))
        shown = ImageCms.profileToProfile(ramp, own, ImageCms.createProfile("sRGB"))
        colorants: Any = own.profile.red_colorant, own.profile.green_colorant
        for primaries, usual in _COLORANTS.items():
            is_alike = np.allclose([each[0] for each in colorants], usual, atol=0.002)
            if is_alike and np.allclose(np.array(shown), np.array(ramp), atol=1):
                return primaries, _SRGB[1]
    return None


def _unpack_boxes(data: bytes) -> dict[bytes, bytes]:
    """Return a file's boxes by their kinds, unpacked, and its codestream as `jxlc`."""
    import imagecodecs

    contents = {b"jxlc": data} if data.startswith(_BARE) else {}
    for kind, content in () if contents else boxes(data):
        if kind == b"jxlp":
            contents[b"jxlc"] = contents.get(b"jxlc", b"") + content[4:]
        elif kind == b"brob":
            contents[content[:4]] = bytes(imagecodecs.brotli_decode(content[4:]))
        else:
            contents[kind] = content
    if b"jxlc" not in contents:
        raise DamagedError("it ends early")
    return contents


def _space_to_ask_for(data: bytes, header: CodestreamHeader) -> dict[str, Any]:
    """Choose the colours for a lossy file with a profile, which the decoder cannot return to.

    By itself it gives linear sRGB, in which integers lose their shadows and their gamut.
    """
    import imagecodecs

    if header.colour is not None or not header.is_lossy:
        return {}
    decode: Any = imagecodecs.jpegxl_decode
    if "transfer" not in inspect.signature(decode).parameters:
        raise RefusedError("a lossy JPEG XL file with a profile takes a newer imagecodecs to read")
    found = decode(data, _info=True)
    if found["transfer"] != _LINEAR or found["dtype"].kind == "f":
        return {}
    is_grey = found["colorspace"].name == "GRAY"
    return {"transfer": _SRGB[1]} | ({} if is_grey else {"primaries": _WIDEST})


def _read_profile(data: bytes, space: dict[str, Any], warn: Warn) -> bytes | None:
    import imagecodecs

    decode: Any = imagecodecs.jpegxl_decode
    if "_info" in inspect.signature(decode).parameters:
        return bytes(decode(data, _info=True, **space)["iccprofile"])
    warn("its colour profile is left out; reading it takes a newer imagecodecs, and Python 3.12")
    return None
