"""Make pictures fit the output's format, and say what that loses."""

import io
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from PIL import Image, ImageCms

from .._folders import Warn
from .exif import upright
from .formats import GIF, TIFF, WEBP, ZARR, Format
from .picture import Array, Picture

_WHITE_IS_ZERO = 0
_NOT_FOR_MICROSCOPY = "{} keeps no pixel size, axes or channel names of a microscope; TIFF would"


def before_upscaling(pictures: Sequence[Picture], kind: Format, warn: Warn) -> list[Picture]:
    """Leave out what would be enlarged in vain, and put the rest in plain terms."""
    first = pictures[0]
    if kind is TIFF:
        if first.durations:
            warn("TIFF keeps the frames of an animation as pages, without their timing")
        if first.exif:
            warn("its EXIF tags are left out of a TIFF file")
        return list(pictures)
    if kind is ZARR:
        return [_for_zarr(pictures, warn)]
    count = sum(picture.count for picture in pictures)
    if ZARR.name in first.native:
        warn(_NOT_FOR_MICROSCOPY.format(kind.name))
    if not (first.durations and kind.has_animation):
        if count > 1:
            what = "frames" if first.durations else "pages"
            warn(f"{kind.name} holds only the first of its {count} {what}; TIFF would keep all")
        first = replace(first, values=first.planes[0], stack="", durations=())
    first = _without_tiff(first, kind, warn)
    if first.values.dtype == bool and (first.values.shape[-1] > 1 or not kind.has_one_bit):
        first = replace(first, values=first.values * np.uint8(255))
    return [first]


def _for_zarr(pictures: Sequence[Picture], warn: Warn) -> Picture:
    first, details = pictures[0], pictures[0].native.get(TIFF.name)
    lost = {
        f"all but the first of its {len(pictures)} images": len(pictures) > 1,
        "its colour profile": first.profile,
        "its look-up table": first.palette is not None,
        "the meaning of its channels": first.has_alpha or first.model == "cmyk",
        "the tag that makes zero white": details and details.photometric == _WHITE_IS_ZERO,
        "its orientation": details and details.orientation != 1,
    }
    if any(lost.values()):
        warn(f"OME-Zarr leaves out {' and '.join(filter(lost.get, lost))}")
    return first


def _without_tiff(picture: Picture, kind: Format, warn: Warn) -> Picture:
    """Apply what only TIFF's tags can say."""
    if (details := picture.native.get(TIFF.name)) is None:
        return picture
    values, has_alpha = picture.values, picture.has_alpha or details.is_premultiplied
    if (extra := values.shape[-1] - picture.colours - has_alpha) > 0:
        warn(f"{kind.name} has no room for {extra} of its {values.shape[-1]} channels")
        values = values[..., [*range(picture.colours), *[-1] * has_alpha]]
    if details.is_premultiplied:
        with np.errstate(divide="ignore", invalid="ignore"):
            colour = np.nan_to_num(values[..., :-1] / values[..., -1:]).clip(0, 1) * picture.white
        colour = colour if values.dtype.kind == "f" else np.rint(colour)
        values = np.dstack([colour.astype(values.dtype), values[..., -1]])
    if details.photometric == _WHITE_IS_ZERO:
        grey = values[..., :1]
        grey = ~grey if values.dtype == bool else values.dtype.type(picture.white) - grey
        values = np.dstack([grey, values[..., 1:]])
    if details.kind in ("imagej", "ome"):
        warn(_NOT_FOR_MICROSCOPY.format(kind.name))
    return upright(
        replace(picture, values=values, has_alpha=has_alpha, native={}), details.orientation
    )


def after_upscaling(picture: Picture, kind: Format, warn: Warn) -> Picture:
    """Reduce depth, colour and alpha to what the format holds."""
    if kind in (TIFF, ZARR):
        return picture
    picture = _at_depth(_without_palette(picture, kind), kind, warn)
    if picture.model == "cmyk" and not kind.has_cmyk:
        warn(f"{kind.name} holds no CMYK, so the colours are converted to RGB")
        picture = _as_rgb(picture)
    if picture.has_alpha and (not kind.has_alpha or kind is GIF):
        picture = _with_less_alpha(picture, kind, warn)
    if kind is GIF and picture.model == "rgb" and picture.palette is None:
        first = Image.fromarray(picture.planes[0][..., :3])
        if first.getcolors(256) is None:
            warn("GIF holds only 256 colours")
    if picture.profile and (not kind.has_profile or (kind is WEBP and picture.model == "grey")):
        warn(f"{kind.name} cannot hold its colour profile")
        picture = replace(picture, profile=None)
    if (dpi := picture.scaled_dpi) and not 1 <= min(dpi) <= max(dpi) <= kind.highest_dpi:
        if not picture.exif or kind is not WEBP:
            warn(f"{kind.name} cannot hold its density of {dpi[0]:.6g} dpi")
        picture = replace(picture, dpi=None)
    return picture


def _without_palette(picture: Picture, kind: Format) -> Picture:
    palette = picture.palette
    if palette is None or picture.values.dtype.kind != "u":
        return replace(picture, palette=None)
    if kind.has_palette and picture.values.dtype == np.uint8:
        return replace(picture, bits=None)
    values = palette.take(picture.values[..., 0], axis=0, mode="clip")
    has_alpha = palette.shape[1] == 4
    return replace(
        picture, values=values, model="rgb", has_alpha=has_alpha, palette=None, bits=None
    )


def _at_depth(picture: Picture, kind: Format, warn: Warn) -> Picture:
    values = picture.values
    if values.dtype == bool:
        return picture
    is_shallow = kind.most_bits == 8 or values.itemsize == 1 or picture.model == "cmyk"
    dtype = np.dtype("u1" if is_shallow else "u2")
    top, bits = 256**dtype.itemsize - 1, picture.bits or 8 * values.itemsize
    if values.dtype == dtype and not picture.bits:
        return picture
    colour = values[..., : picture.colours]
    known = colour[np.isfinite(colour)] if values.dtype.kind == "f" else colour
    low, high = (float(known.min()), float(known.max())) if known.size else (0, 1)
    are_levels = values.dtype.kind == "u" and values.itemsize <= 2 and not picture.is_measured
    if are_levels or (values.dtype.kind == "f" and low >= -0.5 and 0.25 < high <= 1.5):
        low, high = 0, picture.white
    elif values.dtype.kind != "f" and 0 <= low <= high <= top and not picture.has_alpha:
        low, high = 0, top  # Every value fits as it is.
    if bits > 8 * dtype.itemsize or (low, high) != (0, picture.white):
        warn(
            f"{kind.name} holds {8 * dtype.itemsize} bits here, so its {values.dtype.name} values "
            f"from {low:.6g} to {high:.6g} become 0 to {top}"
        )
    fitted = np.empty(values.shape, dtype)
    for sample in range(values.shape[-1]):
        start, stop = (low, high) if sample < picture.colours else (0, picture.white)
        shares = (values[..., sample].astype(float) - start) / (stop - start or 1)
        fitted[..., sample] = np.rint(np.nan_to_num(shares).clip(0, 1) * top)
    return replace(picture, values=fitted, bits=None)


def _as_rgb(picture: Picture) -> Picture:
    image = Image.frombytes("CMYK", picture.size, picture.values[..., :4].tobytes())
    try:
        source = ImageCms.ImageCmsProfile(io.BytesIO(picture.profile or b""))
        srgb = ImageCms.createProfile("sRGB")
        converted = ImageCms.profileToProfile(image, source, srgb, outputMode="RGB")
    except (OSError, ImageCms.PyCMSError):  # No profile, or none for CMYK.
        converted = image.convert("RGB")
    values = np.dstack([np.asarray(converted), picture.values[..., 4:]])
    return replace(picture, values=values, model="rgb", profile=None)


def _with_less_alpha(picture: Picture, kind: Format, warn: Warn) -> Picture:
    colour, alpha = picture.values[..., :-1], picture.values[..., -1:]
    if kind.has_alpha:
        if ((alpha > 0) & (alpha < 255)).any():
            warn(f"{kind.name} holds no partial transparency")
        colour = np.broadcast_to(colour, (*alpha.shape[:-1], 3))
        solid: Array = np.concatenate([colour, np.full_like(alpha, 255)], axis=-1)
        return replace(picture, values=solid * (alpha > 127), model="rgb")
    if alpha.min() < 255:
        warn(f"{kind.name} holds no transparency, so the picture is put on white")
        paper = 0 if picture.model == "cmyk" else 255
        colour = np.rint(paper + (colour.astype(np.float32) - paper) * alpha / 255).astype(np.uint8)
    return replace(picture, values=colour, has_alpha=False)
