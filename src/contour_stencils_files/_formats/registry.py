"""All formats. A new one is a module with a `Format`, and its entry here."""

from pathlib import Path

from . import avif, bmp, gif, heif, jpeg, jpeg_2000, jpeg_xl, ome_zarr, png, pnm, tiff, webp
from .interface import Format

FORMATS = (
    *(png.Png(), jpeg.Jpeg(), tiff.Tiff(), webp.WebP(), avif.Avif(), heif.Heic()),
    *(jpeg_xl.JpegXl(), jpeg_2000.Jpeg2000(), pnm.Pnm(), bmp.Bmp(), gif.Gif(), ome_zarr.Zarr()),
)
START_BYTES = 64
BY_EXTENSION = {extension: each for each in FORMATS for extension in each.extensions}
LISTED = ", ".join(each.name for each in FORMATS[:-1]) + f" or {FORMATS[-1].name}"


def of_folder(path: Path) -> Format | None:
    """Return the format of a folder that is one image."""
    return next((each for each in FORMATS if each.recognises_folder(path)), None)


def of_name(name: str) -> Format:
    """Return the format that a file's name or a bare extension stands for."""
    kind = BY_EXTENSION.get("." + name.lower().rpartition(".")[2])
    if not (kind and kind.can_write):
        known = ", ".join(each.extensions[0] for each in FORMATS if each.can_write)
        raise ValueError(f"{name} has no extension that can be written: use one of {known}")
    return kind


def of_content(start: bytes) -> Format:
    """Tell a format from a file's first `START_BYTES`, since extensions can lie."""
    for each in FORMATS:
        if each.recognises(start):
            return each
    raise ValueError(f"it is not a {LISTED} image" if start else "it is empty")
