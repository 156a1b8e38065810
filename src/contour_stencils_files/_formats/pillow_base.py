"""What the everyday formats share: Pillow reads and writes them, and each states its own quirks."""

import contextlib
import io
import math
import re
import struct
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
from PIL import Image, ImageSequence
from PIL.ExifTags import Base

from contour_stencils_common.choosing import Compression
from contour_stencils_common.jobs import Warn
from contour_stencils_common.sizes import Size, size_text

from .._pictures import calibration
from .._pictures.conversion import Capacity, reduce_to_capacity
from .._pictures.exif import correct_exif, upright
from .._pictures.picture import Array, DamagedError, Part, Picture, RefusedError
from .._pictures.xmp import correct_xmp
from .interface import Format, Reading, Writing

DEFAULT_QUALITY = 95

_MOST_PIXELS = 2**28
# Beyond a blank page, no format packs this many pixels into a byte.
_BLANK_PAGE, _DENSEST = 2**26, 10_000
# With these words, a program signs its work in a comment.
_SIGNATURE = re.compile(
    rb"\W*$|Lav[cf]|CS=ITU601|CREATOR: |(Created|Made|Compressed|Generated|Optimized|Processed) "
    rb"(with|by)|File written by|AppleMark|Intel\(R\)|LEAD Tech|Photoshop|.*ezgif\.com",
    re.IGNORECASE,
)


class PillowFormat(Capacity, Format):
    """A format that Pillow reads and writes. Pillow has its name in capitals, without spaces."""

    def read(self, file: BinaryIO, reading: Reading) -> list[Picture]:
        data = file.read()
        formats = [self.name.upper().replace(" ", "")]
        with unlimited(), Image.open(io.BytesIO(data), formats=formats) as image:
            count = getattr(image, "n_frames", 1) if self.has_animation else 1
            image.info.update(self.late_info(data).items())
            orientation = _orientation(image)
            rows, columns = self.shown_part(image, data) or (slice(None), slice(None))
            size = len(range(image.width)[columns]), len(range(image.height)[rows])
            size = size[::-1] if orientation in (5, 6, 7, 8) else size
            self.admit(size, count * 4 * (2 if self.depth(data) > 8 else 1), data, reading)
            self.check(image, data, reading.warn)
            if count > 1:
                # Only the first frame has the loop count.
                plays = self.plays(image.info.get("loop"))
                picture = replace(_animation(image), plays=plays)
            elif reading.keeps_palette and image.mode == "P":
                image.apply_transparency()
                colours = np.array(image.getpalette("RGBA"), np.uint8).reshape(-1, 4)
                picture = Picture(values=np.atleast_3d(np.asarray(image)), palette=colours)
            else:
                picture = self.decode(image, data)
            picture = replace(picture, values=picture.values[..., rows, columns, :])
            picture = upright(self.describe(picture, image, data), orientation)
        picture = replace(picture, calibration=calibration.of_dpi(picture.dpi))
        return [drop_broken_exif(picture, reading.warn)]

    def compression_by_size(self, picture: Picture, data: bytes) -> Compression:
        """Describe a lossy file of this format by its bits for each pixel."""
        pixels = picture.count * math.prod(picture.size)
        return Compression(self.name.lower(), 8 * len(data) / pixels)

    def admit(self, size: Size, pixel_bytes: int, data: bytes, reading: Reading) -> None:
        """Refuse a size that the file's `data` cannot have, or that would not fit."""
        if math.prod(size) > min(_MOST_PIXELS, _BLANK_PAGE + _DENSEST * len(data)):
            raise RefusedError(f"it claims {size_text(size)} pixels, which is too large")
        reading.admit(size, math.prod(size) * pixel_bytes)

    def late_info(self, data: bytes) -> dict[str, bytes]:
        """Return what Pillow would find only after the pixels."""
        return {}

    def shown_part(self, image: Image.Image, data: bytes) -> tuple[slice, slice] | None:
        """Return the rows and the columns that viewers show, if Pillow decodes more."""
        return None

    def depth(self, data: bytes) -> int:
        """Return how many bits a sample has."""
        return 8

    def check(self, image: Image.Image, data: bytes, warn: Warn) -> None:
        """Refuse damage that Pillow would forgive, and name what it will not read."""

    def plays(self, loops: int | None) -> int:
        """Return how often an animation plays, given its count of loops."""
        return loops or 0

    def decode(self, image: Image.Image, data: bytes) -> Picture:
        """Return the values of a still picture."""
        if image.mode == "CMYK":
            return Picture(values=np.asarray(image), model="cmyk")
        if image.mode not in ("1", "L") or image.has_transparency_data:
            image = image.convert("RGBA" if image.has_transparency_data else "RGB")
        return Picture.of_samples(np.atleast_3d(np.asarray(image)))

    def describe(self, picture: Picture, image: Image.Image, data: bytes) -> Picture:
        """Add the file's metadata, any lossy compression, and a part for all else that it holds."""
        dpi, xmp = tuple(map(float, image.info.get("dpi", (0, 0)))), image.info.get("xmp")
        return replace(
            picture,
            profile=image.info.get("icc_profile") or None,
            dpi=(dpi[0], dpi[1]) if all(0 < each < math.inf for each in dpi) else None,
            exif=image.info.get("exif"),
            xmp=xmp.encode() if isinstance(xmp, str) else xmp,
        )

    def prepare(self, pictures: Sequence[Picture], source: Format, warn: Warn) -> list[Picture]:
        first, count = pictures[0], sum(picture.count for picture in pictures)
        if not (first.durations and self.has_animation):
            if count > 1:
                what = "frames" if first.durations else "pages"
                warn(f"{self.name} holds only the first of its {count} {what}; TIFF would keep all")
            first = replace(first, values=first.planes[0], stack="", durations=())
        first = source.export(first, self.name, warn)
        if first.values.dtype == bool and (first.values.shape[-1] > 1 or not self.has_one_bit):
            first = replace(first, values=first.values * np.uint8(255))
        return [first]

    def convert(self, picture: Picture, warn: Warn) -> Picture:
        return reduce_to_capacity(picture, self, warn)

    def write(self, pictures: Sequence[Picture], file: BinaryIO, writing: Writing) -> None:
        picture = pictures[0]
        first, *rest = (as_pillow(plane, picture) for plane in picture.planes)
        frames = {"save_all": True, "append_images": rest, "duration": list(picture.durations)}
        first.save(file, self.name, **self.options(picture, writing), **(frames if rest else {}))

    def options(self, picture: Picture, writing: Writing) -> dict[str, Any]:
        """Return the arguments for Pillow's encoder."""
        options: dict[str, Any] = {"loop": picture.plays} if picture.count > 1 else {}
        if self.has_quality:
            options |= {
                "icc_profile": picture.profile,
                "quality": writing.quality or DEFAULT_QUALITY,
            }
            options |= {"exif": correct_exif(picture), "xmp": correct_xmp(picture)}
        return options | ({"dpi": picture.scaled_dpi} if picture.dpi else {})


def drop_broken_exif(picture: Picture, warn: Warn) -> Picture:
    """Leave out EXIF tags that cannot be corrected."""
    try:
        correct_exif(picture)
    except (KeyError, struct.error):
        warn("its EXIF tags are broken, and are left out")
        return replace(picture, exif=None)
    return picture


def comment_parts(text: bytes, kept_by: str) -> list[Part]:
    """Return a part for a comment, unless it only says which program wrote the file."""
    return [] if _SIGNATURE.match(text) else [Part("comment", kept_by)]


@contextlib.contextmanager
def unlimited() -> Iterator[None]:
    """Lift Pillow's limit on sizes for a while. The checks here take its place."""
    limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
    try:
        yield
    finally:
        # If there was no limit, another thread has lifted it, and will put it back.
        if limit is not None:
            Image.MAX_IMAGE_PIXELS = limit


def _orientation(image: Image.Image) -> object:
    # The method of Pillow's PNG class would decode the image, to look for tags after the pixels.
    with contextlib.suppress(SyntaxError, struct.error):
        return Image.Image.getexif(image).get(Base.Orientation)
    return None


def _animation(image: Image.Image) -> Picture:
    is_first_hidden = bool(image.info.get("default_image"))
    frames, durations = [], []
    size = image.size
    for frame in ImageSequence.Iterator(image):
        if frame.size != size:  # Pillow would grow the canvas, without limit.
            raise DamagedError("a frame lies outside its canvas")
        frames.append(np.asarray(frame.convert("RGBA")))
        durations.append(frame.info.get("duration", 0))
    values = np.stack(frames[is_first_hidden:])
    picture = Picture.of_samples(values[..., :3] if values[..., 3].min() == 255 else values)
    return replace(picture, stack="T", durations=tuple(durations[is_first_hidden:]))


def as_pillow(plane: Array, picture: Picture) -> Image.Image:
    """Turn one plane of a picture into Pillow's image."""
    if picture.model == "cmyk":
        return Image.frombytes("CMYK", picture.size, plane.tobytes())
    image = Image.fromarray(plane[..., 0] if plane.shape[2] == 1 else plane)
    if (palette := picture.palette) is not None:
        palette = palette[:, :3] if palette[:, 3:].min(initial=255) == 255 else palette
        image.putpalette(palette.tobytes(), "RGBA"[: palette.shape[1]])
    return image
