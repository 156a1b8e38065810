"""Keep what EXIF and XMP say of a picture's shape true."""

import re
from dataclasses import replace

import numpy as np
from PIL import Image
from PIL.ExifTags import IFD, Base

from .picture import Picture

_XMP_GEOMETRY = (
    rb"(?:tiff:(?:Orientation|Image(?:Width|Length)|[XY]Resolution)|exif:Pixel[XY]Dimension)"
)


def upright(picture: Picture, orientation: object) -> Picture:
    """Turn a picture as its orientation tag asks, so that it needs none."""
    if not isinstance(orientation, int) or not 2 <= orientation <= 8:
        return picture
    values, dpi, ratios = picture.values, picture.dpi, picture.ratios
    if orientation >= 5:
        values, dpi, ratios = values.swapaxes(-3, -2), dpi and (dpi[1], dpi[0]), ratios[::-1]
    flips = [(), (-2,), (-3, -2), (-3,)][(orientation - 1) % 4]
    return replace(picture, values=np.flip(values, flips), dpi=dpi, ratios=ratios)


def corrected_exif(picture: Picture) -> bytes:
    """Return the tags with the new size and density, and without orientation or thumbnail."""
    if not picture.exif:
        return b""
    tags = Image.Exif()
    tags.load(picture.exif)
    camera = tags.get_ifd(IFD.Exif)
    width, height = picture.size
    for directory, tag, value in (
        (tags, Base.Orientation, 1),
        (tags, Base.ImageWidth, width),
        (tags, Base.ImageLength, height),
        (camera, Base.ExifImageWidth, width),
        (camera, Base.ExifImageHeight, height),
    ):
        if tag in directory:
            directory[tag] = value
    for directory, tag, ratio in (
        (tags, Base.XResolution, picture.ratios[0]),
        (tags, Base.YResolution, picture.ratios[1]),
        (camera, Base.FocalPlaneXResolution, picture.ratios[0]),
        (camera, Base.FocalPlaneYResolution, picture.ratios[1]),
    ):
        if tag in directory:
            directory[tag] = np.nan_to_num(float(directory[tag]) * ratio).item()
    for subject in (0xA214, 0x9214):  # Its place and its area are in the old pixels.
        camera.pop(subject, None)
    return tags.tobytes()


def corrected_xmp(picture: Picture) -> bytes:
    """Return the packet without its copies of those tags."""
    pattern = rb"\s%b=(?:\"[^\"]*\"|'[^']*')|<(%b)>[^<]*</\1>" % (_XMP_GEOMETRY, _XMP_GEOMETRY)
    return re.sub(pattern, b"", picture.xmp or b"")
