"""Image files, through `upscale_image` and through the command."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import cv2
import pyvips
import tifffile
import zarr
from PIL import Image

from common import IMAGE_COMMAND, VIPS_COMMAND, data, run
from contour_stencils_files import upscale_image

from .arrays import lanczos
from .inputs import Race, micrograph, photograph, with_alpha, write_with_gain_map

_LIKE_OURS: dict[str, dict[str, Any]] = {
    ".jpg": {"Q": 95, "subsample_mode": "off"},
    ".png": {"filter": "all"},
    ".webp": {"Q": 95},
    ".tif": {"compression": "deflate", "predictor": "none"},
}


def by_libvips(source: Path, out: Path, factor: float) -> None:
    """Enlarge a file into one like ours."""
    image = pyvips.Image.new_from_file(source, access="sequential").resize(factor)
    image.write_to_file(out, **_LIKE_OURS[out.suffix])


def races(is_large: bool, folder: Path) -> Iterator[Race]:
    """Yield the jobs for files of 3000x2000 or 480x320 pixels."""
    height, width = (2000, 3000) if is_large else (320, 480)
    rgb, ours = photograph(height, width), partial(upscale_image, overwrite=True)
    Image.fromarray(rgb).save(folder / "in.jpg", quality=88)
    Image.fromarray(rgb).save(folder / "in.webp", quality=85, method=0)
    Image.fromarray(rgb).save(folder / "in.png", compress_level=1)
    Image.fromarray(with_alpha(rgb, False)).save(folder / "alpha.png", compress_level=1)
    tifffile.imwrite(folder / "in.tif", micrograph(height, width), compression="zlib")
    # The factor 2.16 takes the large file to `--size 8k`.
    for job, name, factor in [
        ("JPEG", "in.jpg", 2),
        ("JPEG to 8K", "in.jpg", 2.16),
        ("WebP", "in.webp", 2),
        ("PNG", "in.png", 2),
        ("PNG with transparency", "alpha.png", 2),
        ("16-bit TIFF", "in.tif", 2),
    ]:
        paths = folder / name, folder / f"out{Path(name).suffix}", factor
        yield Race(job, partial(ours, *paths), "libvips", partial(by_libvips, *paths))

    paths = folder / "in.jpg", folder / "out.jpg"
    yield Race(
        "JPEG, by the command",
        partial(run, *IMAGE_COMMAND, *paths, "-y"),
        "libvips",
        partial(run, *VIPS_COMMAND, *paths),
    )
    hdr = write_with_gain_map(folder / "hdr.jpg", height, width)
    yield Race("JPEG with a gain map", partial(ours, hdr, paths[1]), "JPEG", partial(ours, *paths))

    page = Image.open(data("text", "magazine_300dpi_1bit.tif"))
    page = page if is_large else page.crop((300, 1900, 300 + width, 1900 + height))
    page.save(folder / "page.tif", compression="group4", tiffinfo={262: 0})

    def fax() -> None:
        image = pyvips.Image.new_from_file(folder / "page.tif", access="sequential").resize(2)
        image.tiffsave(folder / "out.tif", compression="ccittfax4", bitdepth=1, miniswhite=True)

    ours_fax = partial(ours, folder / "page.tif", folder / "out.tif")
    yield Race("A Group 4 page", ours_fax, "libvips", fax)

    def pyramid() -> None:
        level, number = lanczos(tifffile.imread(folder / "in.tif")), 0
        group = zarr.create_group(folder / "peer.zarr", overwrite=True)
        while not number or max(level.shape) > 256:
            group.create_array(str(number), data=level, chunks=(1024, 1024))
            level, number = cv2.resize(level, None, fx=0.5, fy=0.5), number + 1

    ours_zarr = partial(ours, folder / "in.tif", folder / "out.ome.zarr")
    yield Race("OME-Zarr", ours_zarr, "OpenCV with Zarr", pyramid)
