"""The image formats, and what each can hold."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class Format:
    """One format. Its name is Pillow's, in any letter case."""

    name: str
    extensions: tuple[str, ...]
    signatures: tuple[bytes, ...]
    longest_side: int
    most_bits: int = 8
    has_one_bit: bool = False
    has_alpha: bool = False
    has_cmyk: bool = False
    has_palette: bool = False
    has_animation: bool = False
    has_profile: bool = False
    highest_dpi: float = 0


TIFF = Format(
    name="TIFF",
    extensions=(".tif", ".tiff", ".btf", ".tf8"),
    signatures=(b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    longest_side=2**31 - 1,
)
PNG = Format(
    name="PNG",
    extensions=(".png", ".apng"),
    signatures=(b"\x89PNG",),
    longest_side=10**6,
    most_bits=16,
    has_one_bit=True,
    has_alpha=True,
    has_palette=True,
    has_animation=True,
    has_profile=True,
    highest_dpi=2**31 * 0.0254,
)
JPEG = Format(
    name="JPEG",
    extensions=(".jpg", ".jpeg", ".jpe", ".jfif"),
    signatures=(b"\xff\xd8\xff",),
    longest_side=65500,
    has_cmyk=True,
    has_profile=True,
    highest_dpi=65535,
)
WEBP = Format(
    name="WebP",
    extensions=(".webp",),
    signatures=(b"RIFF",),
    longest_side=16383,
    has_alpha=True,
    has_animation=True,
    has_profile=True,
)
BMP = Format(
    name="BMP",
    extensions=(".bmp",),
    signatures=(b"BM",),
    longest_side=32767,
    has_one_bit=True,
    has_palette=True,
    highest_dpi=2**31 * 0.0254,
)
GIF = Format(
    name="GIF",
    extensions=(".gif",),
    signatures=(b"GIF8",),
    longest_side=65535,
    has_alpha=True,
    has_palette=True,
    has_animation=True,
)
ZARR = Format(name="OME-Zarr", extensions=(".zarr",), signatures=(), longest_side=2**31 - 1)
FORMATS = (PNG, JPEG, TIFF, WEBP, BMP, GIF, ZARR)
BY_EXTENSION = {extension: each for each in FORMATS for extension in each.extensions}
LISTED = ", ".join(each.name for each in FORMATS[:-1]) + f" or {FORMATS[-1].name}"


def is_zarr(path: Path) -> bool:
    """Tell whether a path is a Zarr store, of either version."""
    return path.is_dir() and any(
        (path / name).exists() for name in ("zarr.json", ".zgroup", ".zarray")
    )


def of_name(name: str) -> Format:
    """Return the format that a file's name or a bare extension stands for."""
    if (extension := "." + name.lower().rpartition(".")[2]) not in BY_EXTENSION:
        known = ", ".join(each.extensions[0] for each in FORMATS)
        raise ValueError(f"{name} has no extension that can be written: use one of {known}")
    return BY_EXTENSION[extension]


def of_content(start: bytes) -> Format:
    """Tell a format from a file's first 12 bytes, since extensions can lie."""
    for each in FORMATS:
        if start.startswith(each.signatures) and (each is not WEBP or start[8:12] == b"WEBP"):
            return each
    raise ValueError(f"it is not a {LISTED} image" if start else "it is empty")
