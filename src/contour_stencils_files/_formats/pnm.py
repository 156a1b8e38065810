"""Netpbm's PBM, PGM, PPM and PAM.

Pillow reads only eight bits of colour, and no PAM. netpbmfile refuses valid headers, such as one
with a blank line between two comments, and can take hours over a damaged PAM header.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from contour_stencils_common import stock

from .._pictures.picture import Array, DamagedError, Part, Picture, RefusedError
from .interface import Reading, Writing
from .pillow_base import PillowFormat, comment_parts

_GAP = rb"(?:\s|#[^\r\n]*[\r\n])+"
_NUMBER = _GAP + rb"(\d{1,10})"
_TUPLES = ("GRAYSCALE", "GRAYSCALE_ALPHA", "RGB", "RGB_ALPHA")


class Pnm(PillowFormat):
    """The picture decides which of the four is written, whatever the extension."""

    name = "PNM"
    extensions = (".pnm", ".ppm", ".pgm", ".pbm", ".pam")
    most_bits = 16
    has_one_bit = has_alpha = has_any_depth = True

    def recognises(self, start: bytes) -> bool:
        return bool(re.match(rb"P[1-7][\s#]", start))

    def read(self, file: BinaryIO, reading: Reading) -> list[Picture]:
        data = file.read()
        kind, (width, height, samples, white), start = _header(data)
        if not (width and height and 0 < white < 2**16):
            raise DamagedError("its header is broken")
        named = re.search(rb"(?m)^TUPLTYPE +(\w+)", data[:start])
        meaning = named[1].decode() if named else ""
        is_ink = (meaning, samples) in (("CMYK", 4), ("CMYK_ALPHA", 5))
        if not (is_ink or 0 < samples <= 4):
            raise RefusedError(f"it has {samples} channels, and PNM is read with up to 4")
        usual = (_TUPLES[min(samples, 4) - 1], "")
        if not (is_ink or samples == 1 or meaning.replace("BLACKANDWHITE", "GRAYSCALE") in usual):
            raise RefusedError(f"its {samples} channels are {meaning}, which is not read")
        self.admit((width, height), 2 * samples, data, reading)
        values, rest = _values(kind, data[start:], (height, width, samples), white)
        names = ["further pictures"] if re.match(rb"\s*P[1-7]\s", rest) else stock.of_trailer(rest)
        comments = re.findall(rb"#([^\r\n]*)", data[:start])
        parts = (
            *map(Part, names),
            *(p for each in comments for p in comment_parts(each.strip(), "")),
        )
        if white == 1 and samples == 1:
            is_inverted = kind in (1, 4)  # PBM's 1 is black.
            return [Picture(values=(values > 0) ^ is_inverted, parts=parts)]
        bits = white.bit_length()
        if white != 2**bits - 1:
            values = np.rint(values * ((2**bits - 1) / white))
        picture = Picture.of_samples(values.astype("u1" if bits <= 8 else "u2"))
        if is_ink:
            picture = replace(picture, model="cmyk", has_alpha=samples == 5)
        return [replace(picture, bits=bits if bits % 8 else None, parts=parts)]

    def write(self, pictures: Sequence[Picture], file: BinaryIO, writing: Writing) -> None:
        picture, (width, height) = pictures[0], pictures[0].size
        values, white, samples = picture.values, int(picture.white), picture.values.shape[2]
        if picture.has_alpha or writing.name.lower().endswith(".pam"):
            header = f"P7\nWIDTH {width}\nHEIGHT {height}\nDEPTH {samples}\nMAXVAL {white}\n"
            header += f"TUPLTYPE {_TUPLES[samples - 1]}\nENDHDR\n"
        elif values.dtype == bool:
            header, values = f"P4\n{width} {height}\n", np.packbits(~values[..., 0], axis=1)
        else:
            header = f"P{5 if samples == 1 else 6}\n{width} {height}\n{white}\n"
        file.write(header.encode() + values.astype(">u2" if white > 255 else "u1").tobytes())


def _header(data: bytes) -> tuple[int, tuple[int, ...], int]:
    """Return the kind; the width, the height, the samples and white; and where the pixels start."""
    kind = int(data[1:2])
    if kind == 7:
        end = data.index(b"ENDHDR\n")
        fields = dict(re.findall(rb"(?m)^(\w+) +(\d{1,10})", data[:end]))
        names = (b"WIDTH", b"HEIGHT", b"DEPTH", b"MAXVAL")
        return kind, tuple(int(fields.get(name, 0)) for name in names), end + 7
    if not (found := re.match(rb"P\d" + _NUMBER * (2 + (kind % 3 != 1)) + rb"\s", data)):
        raise DamagedError("its header is broken")
    width, height, white = [*map(int, found.groups()), 1][:3]
    return kind, (width, height, 1 if kind % 3 else 3, white), found.end()


def _values(kind: int, data: bytes, shape: tuple[int, ...], white: int) -> tuple[Array, bytes]:
    """Return the pixels, and the bytes after them."""
    stored = (shape[0], -(-shape[1] // 8)) if kind == 4 else shape
    count, dtype = math.prod(stored), np.dtype(">u2" if white > 255 else "u1")
    if kind <= 3:
        words = re.findall(rb"\d" if kind == 1 else rb"\d{1,5}", re.sub(rb"#.*", b"", data))
        values, rest = np.array(words[:count]).astype(int), b""
    else:
        size = count * dtype.itemsize
        values, rest = np.frombuffer(data[:size] if len(data) >= size else b"", dtype), data[size:]
    if len(values) < count:
        raise DamagedError("it ends early")
    values = values.reshape(stored)
    if kind == 4:
        values = np.unpackbits(values, axis=1, count=shape[1])[..., np.newaxis]
    return np.minimum(values, white), rest
