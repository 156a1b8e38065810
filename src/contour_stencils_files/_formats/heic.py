"""HEIC, the format of phones. It is only read, and through an extra."""

import io
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from contour_stencils_common.choosing import Compression

from .._pictures.exif import orientation_in, with_regions_turned
from .._pictures.picture import Picture, RefusedError, coded_colour
from .heif import Items
from .interface import Reading
from .pillow_base import PillowFormat


class Heic(PillowFormat):
    """libheif turns and crops the picture as its file asks."""

    name = "HEIC"
    extensions = (".heic", ".heif", ".hif")
    can_write = False

    def recognises(self, start: bytes) -> bool:
        return start[4:8] == b"ftyp" and start[8:12] in (
            b"heic",
            b"heix",
            b"hevc",
            b"mif1",
            b"msf1",
        )

    def compression(self, file: BinaryIO, pixels: int) -> Compression:
        return self.lossy(file.read(), pixels)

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
        picture = replace(
            Picture.of_samples(np.atleast_3d(np.array(image))),
            bits=bits if bits > 8 else None,
            cicp=coded
            and coded_colour(coded["color_primaries"], coded["transfer_characteristics"]),
            profile=info.get("icc_profile") or None,
            exif=info.get("exif"),
            xmp=with_regions_turned(info.get("xmp"), orientation_in(info.get("exif"))),
            parts=tuple(Items(data).parts()),
        )
        return [self.completed(picture, data, reading.warn)]
