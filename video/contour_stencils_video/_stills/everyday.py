"""Read and write every format but TIFF, mostly with Pillow."""

import contextlib
import io
import math
import re
import struct
from dataclasses import replace
from typing import Any, BinaryIO

import av
import numpy as np
from PIL import Image, ImageSequence
from PIL.ExifTags import Base

from .._folders import Warn
from .._log import captured_log
from . import calibration, png
from .exif import corrected_exif, corrected_xmp, upright
from .formats import BMP, GIF, JPEG, PNG, WEBP, Format
from .picture import Admit, Array, Picture, RefusedError

DEFAULT_QUALITY = 95

_MOST_PIXELS = 2**28
# Beyond a blank page, no format packs this many pixels into a byte.
_BLANK_PAGE, _DENSEST = 2**26, 10_000
_BROKEN_SCAN = re.compile(r"overread|error (dc|ac|y=|count)|bad vlc|huffman", re.IGNORECASE)


def read(data: bytes, kind: Format, keeps_palette: bool, admit: Admit, warn: Warn) -> Picture:
    """Decode a file, as it is shown."""
    Image.MAX_IMAGE_PIXELS = None  # The checks here take its place.
    with Image.open(io.BytesIO(data), formats=[kind.name.upper()]) as image:
        count = getattr(image, "n_frames", 1) if kind.has_animation else 1
        if (pixels := math.prod(image.size)) > min(
            _MOST_PIXELS, _BLANK_PAGE + _DENSEST * len(data)
        ):
            raise RefusedError(f"it claims {image.width}x{image.height} pixels, which is too large")
        is_deep = kind is PNG and data[24] == 16
        orientation = _orientation(image)
        size = image.size[::-1] if orientation in (5, 6, 7, 8) else image.size
        admit(size, pixels * count * 4 * (1 + is_deep))
        if kind is JPEG:
            _check_scans(data)
            if getattr(image, "n_frames", 1) > 1:
                warn("only the first of its pictures is kept, without a gain map or a second view")
        elif kind is PNG:
            Image.open(io.BytesIO(data)).verify()
        if is_deep and count > 1:
            warn("an animation keeps only 8 of its 16 bits")

        if count > 1:
            picture = _animation(image, kind)
        elif keeps_palette and image.mode == "P":
            image.apply_transparency()
            colours = np.array(image.getpalette("RGBA"), np.uint8).reshape(-1, 4)
            picture = Picture(values=np.atleast_3d(np.asarray(image)), palette=colours)
        elif kind is PNG:
            picture = _of_samples(png.decode(data, image.mode == "1"))
        elif image.mode == "CMYK":
            picture = Picture(values=np.asarray(image), model="cmyk")
        else:
            picture = _of_samples(_samples(image))
        picture = upright(_described(picture, image, kind, data), orientation)
    picture = replace(picture, calibration=calibration.of_dpi(picture.dpi))
    try:
        corrected_exif(picture)
    except Exception:  # Pillow raises errors of every type on bad tags.
        warn("its EXIF tags are broken, and are left out")
        return replace(picture, exif=None)
    return picture


def _orientation(image: Image.Image) -> object:
    # A PNG's own method would decode it, to look for tags after the pixels.
    with contextlib.suppress(SyntaxError, struct.error):
        return Image.Image.getexif(image).get(Base.Orientation)
    return None


def _check_scans(data: bytes) -> None:
    """Refuse broken JPEG data, which libjpeg would replace by grey without a word."""
    is_short = False
    with captured_log(av.logging.ERROR) as log:
        try:
            av.CodecContext.create("mjpeg", "r").decode(av.Packet(data))
        except av.FFmpegError as error:
            # FFmpeg names what it does not support, but is silent on too few bytes for the size.
            is_short = isinstance(error, av.InvalidDataError) and not log
    if is_short or any(_BROKEN_SCAN.search(text) for _, _, text in log):
        raise ValueError("its compressed data is broken or ends early")


def _samples(image: Image.Image) -> Array:
    if image.mode not in ("1", "L") or image.has_transparency_data:
        image = image.convert("RGBA" if image.has_transparency_data else "RGB")
    return np.atleast_3d(np.asarray(image))


def _of_samples(values: Array) -> Picture:
    count = values.shape[-1]
    return Picture(values=values, model="rgb" if count > 2 else "grey", has_alpha=count % 2 == 0)


def _animation(image: Image.Image, kind: Format) -> Picture:
    loops = image.info.get("loop")
    # GIF counts the repeats, and plays once without a count.
    plays = (1 if loops is None else loops and loops + 1) if kind is GIF else loops or 0
    is_first_hidden = bool(image.info.get("default_image"))
    frames, durations = [], []
    size = image.size
    for frame in ImageSequence.Iterator(image):
        if frame.size != size:  # Pillow would grow the canvas, without limit.
            raise ValueError("a frame lies outside its canvas")
        frames.append(np.asarray(frame.convert("RGBA")))
        durations.append(frame.info.get("duration", 0))
    values = np.stack(frames[is_first_hidden:])
    picture = _of_samples(values[..., :3] if values[..., 3].min() == 255 else values)
    return replace(picture, stack="T", durations=tuple(durations[is_first_hidden:]), plays=plays)


def _described(picture: Picture, image: Image.Image, kind: Format, data: bytes) -> Picture:
    info = image.info
    dpi = tuple(map(float, info.get("dpi", (0, 0))))
    # Pillow reports 72 for any JPEG with EXIF that has no density.
    if kind is JPEG and not info.get("jfif_unit") and Base.XResolution not in image.getexif():
        dpi = (0, 0)
    xmp = info.get("xmp")
    return replace(
        picture,
        profile=info.get("icc_profile") or None,
        dpi=(dpi[0], dpi[1]) if all(0 < each < math.inf for each in dpi) else None,
        exif=info.get("exif"),
        xmp=xmp.encode() if isinstance(xmp, str) else xmp,
        is_lossy=kind is JPEG or (kind is WEBP and b"VP8L" not in data),
        native={kind.name: png.kept_chunks(data) if kind is PNG else info.get("comment")},
    )


def write(picture: Picture, kind: Format, quality: int | None, file: BinaryIO) -> None:
    """Encode a picture that the format can hold."""
    needs_pillow = picture.stack or picture.palette is not None or picture.values.dtype == bool
    if kind is PNG and not needs_pillow:
        png.write(picture, None, file)
        return
    first, *rest = (_image(plane, picture) for plane in picture.planes)
    options: dict[str, Any] = {}
    if rest:
        options |= {"save_all": True, "append_images": rest, "duration": list(picture.durations)}
        if kind is not GIF or picture.plays != 1:
            options["loop"] = max(picture.plays - (kind is GIF), 0)
        if kind is GIF and picture.has_alpha:
            options["disposal"] = 2  # Or each frame would show through the next.
    if kind is PNG:
        first.save(bare := io.BytesIO(), "PNG", **options)
        png.write(picture, bare.getvalue(), file)
        return
    if kind.has_profile:
        options |= {"icc_profile": picture.profile, "quality": quality or DEFAULT_QUALITY}
        options |= {"exif": corrected_exif(picture), "xmp": corrected_xmp(picture)}
    if kind is JPEG:
        options |= {"subsampling": 0, "comment": picture.native.get(JPEG.name) or b""}
    if kind is WEBP:
        options["lossless"] = not (quality or picture.is_lossy)
    if dpi := picture.scaled_dpi or (kind is BMP and (0, 0)):
        options["dpi"] = dpi
    first.save(file, kind.name, **options)


def _image(plane: Array, picture: Picture) -> Image.Image:
    if picture.model == "cmyk":
        return Image.frombytes("CMYK", picture.size, plane.tobytes())
    image = Image.fromarray(plane[..., 0] if plane.shape[2] == 1 else plane)
    if (palette := picture.palette) is not None:
        palette = palette[:, :3] if palette[:, 3:].min(initial=255) == 255 else palette
        image.putpalette(palette.tobytes(), "RGBA"[: palette.shape[1]])
    return image
