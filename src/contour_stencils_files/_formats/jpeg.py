"""JPEG."""

import re
import struct
from dataclasses import replace
from typing import Any, BinaryIO

from PIL import Image
from PIL.ExifTags import Base

from contour_stencils_common.batches import Warn
from contour_stencils_common.compression import Compression

from .._pictures.picture import Picture
from .interface import Writing
from .pillow_base import PillowFormat, unlimited

_BROKEN_SCAN = re.compile(r"overread|error (dc|ac|y=|count)|bad vlc|huffman", re.IGNORECASE)
_IPTC, _LONGEST_IPTC = 0x0404, 65500  # It is one of Photoshop's resources, in one segment.


class Jpeg(PillowFormat):
    """libjpeg would replace broken data by grey without a word, so FFmpeg checks it first."""

    name = "JPEG"
    extensions, signatures = (".jpg", ".jpeg", ".jpe", ".jfif"), (b"\xff\xd8\xff",)
    longest_side, highest_dpi = 65500, 65535
    has_cmyk = has_profile = has_quality = True
    notes = ("exif", "xmp", "iptc")

    def check(self, image: Image.Image, data: bytes, warn: Warn) -> None:
        import av

        from contour_stencils_common.ffmpeg_log import captured_log

        is_short = False
        with captured_log(av.logging.ERROR) as log:
            try:
                av.CodecContext.create("mjpeg", "r").decode(av.Packet(data))
            except av.FFmpegError as error:
                # FFmpeg names what it does not support, but is silent on too few bytes.
                is_short = isinstance(error, av.InvalidDataError) and not log
        if is_short or any(_BROKEN_SCAN.search(text) for _, _, text in log):
            raise ValueError("its compressed data is broken or ends early")
        if getattr(image, "n_frames", 1) > 1:
            warn("only the first of its pictures is kept, without a gain map or a second view")

    def compression(self, file: BinaryIO, pixels: int) -> Compression:
        with unlimited(), Image.open(file, formats=["JPEG"]) as image:
            steps = getattr(image, "quantization", {}).get(0, [0])
        return Compression("jpeg", step=sum(steps) / len(steps))

    def described(self, picture: Picture, image: Image.Image, data: bytes) -> Picture:
        picture, comment = super().described(picture, image, data), image.info.get("comment")
        # Pillow reports 72 for any JPEG with EXIF that has no density.
        has_density = image.info.get("jfif_unit") or Base.XResolution in image.getexif()
        dpi = picture.dpi if has_density else None
        return replace(
            picture,
            iptc=image.info.get("photoshop", {}).get(_IPTC),
            dpi=dpi,
            native={self.name: comment},
        )

    def options(self, picture: Picture, writing: Writing) -> dict[str, Any]:
        comment = picture.native.get(self.name) or b""
        options = super().options(picture, writing) | {"subsampling": 0, "comment": comment}
        if picture.iptc and len(picture.iptc) > _LONGEST_IPTC:
            writing.warn("its IPTC caption and keywords are too long for JPEG, and are left out")
        elif iptc := picture.iptc:
            body = b"Photoshop 3.0\x008BIM" + struct.pack(">HHI", _IPTC, 0, len(iptc)) + iptc
            body += bytes(len(iptc) % 2)
            options["extra"] = b"\xff\xed" + (len(body) + 2).to_bytes(2) + body
        return options
