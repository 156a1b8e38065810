"""JPEG."""

import re
import struct
from dataclasses import replace
from typing import Any

from PIL import Image
from PIL.ExifTags import Base

from .._commands.batches import Warn
from .._pictures.picture import Picture
from .interface import Writing
from .pillow_base import PillowFormat

_BROKEN_SCAN = re.compile(r"overread|error (dc|ac|y=|count)|bad vlc|huffman", re.IGNORECASE)
#: The mean quantiser step of luma between qualities 89 and 90. Finer ones leave little to remove.
_HARMLESS_STEP = 12
_IPTC, _LONGEST_IPTC = 0x0404, 65500  # It is one of Photoshop's resources, in one segment.


def table_for(image: Image.Image) -> str:
    """Name the table of a network that suits an open image, which need be no JPEG."""
    steps = getattr(image, "quantization", {}).get(0, [0])
    return "jpeg" if sum(steps) > _HARMLESS_STEP * len(steps) else "clean"


class Jpeg(PillowFormat):
    """libjpeg would replace broken data by grey without a word, so FFmpeg checks it first."""

    name = "JPEG"
    extensions, signatures = (".jpg", ".jpeg", ".jpe", ".jfif"), (b"\xff\xd8\xff",)
    longest_side, highest_dpi = 65500, 65535
    has_cmyk = has_profile = has_quality = True
    notes = ("exif", "xmp", "iptc")

    def check(self, image: Image.Image, data: bytes, warn: Warn) -> None:
        import av

        from .._ffmpeg_log import captured_log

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

    def described(self, picture: Picture, image: Image.Image, data: bytes) -> Picture:
        picture, comment = super().described(picture, image, data), image.info.get("comment")
        # Pillow reports 72 for any JPEG with EXIF that has no density.
        has_density = image.info.get("jfif_unit") or Base.XResolution in image.getexif()
        dpi = picture.dpi if has_density else None
        return replace(
            picture,
            iptc=image.info.get("photoshop", {}).get(_IPTC),
            dpi=dpi,
            is_lossy=True,
            table=table_for(image),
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
