"""Make pictures fit the output's format, and say what that loses."""

import io
from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np
from PIL import Image, ImageCms

from contour_stencils_common import stock
from contour_stencils_common.jobs import Warn

from .coded_colour import in_srgb, with_profile
from .missing import hide_marks
from .picture import HDR_TRANSFERS, Array, Picture

_NOTES = {
    "exif": "EXIF tags",
    "xmp": stock.XMP_NOTES,
    "iptc": "IPTC caption and keywords",
    "cicp": "HDR or wide-gamut colour tags",
    "gamma": "gamma and primaries",
    "gain_map": "gain map",
    "map_tags": "place on a map",
}


class Capacity:
    """What one of the everyday formats can hold."""

    name: str
    most_bits = 8
    most_colours = 0  # if they are limited
    highest_dpi = 0.0
    has_one_bit = has_alpha = has_cmyk = has_palette = has_animation = has_profile = False
    has_partial_alpha = has_grey_profile = True
    has_dpi_in_exif = has_any_depth = has_floats = False
    notes: tuple[str, ...] = ()  # Those of a picture's `_NOTES` that it keeps.


def warn_of_notes(
    pictures: Iterable[Picture], name: str, kept: Collection[str], warn: Warn
) -> None:
    """Name, in one warning, all that a format will leave out beside the pixels."""
    lost = []
    for picture in pictures:
        is_hdr = picture.cicp and picture.cicp[1] in HDR_TRANSFERS
        has_profile = picture.profile and "profile" in kept and not is_hdr
        # A profile says the same as these two tags.
        held = [*kept, "cicp", "gamma"] if has_profile else kept
        lost += [
            text for note, text in _NOTES.items() if note not in held and getattr(picture, note)
        ]
        if picture.no_data is not None and "no_data" not in kept:
            lost.append(f"mark for missing values ({picture.no_data:g})")
        lost += [part.name for part in picture.parts if part.kept_by != name]
    for text in stock.left_out(lost, name):
        warn(text)


def reduce_to_capacity(picture: Picture, kind: Capacity, warn: Warn) -> Picture:
    """Reduce depth, colour and alpha to what the format holds."""
    if "cicp" not in kind.notes:
        picture = with_profile(picture) if kind.has_profile else picture
        picture = in_srgb(picture, kind.name, warn)
    notes = (*kind.notes, "profile") if kind.has_profile else kind.notes
    warn_of_notes([picture], kind.name, notes, warn)
    picture = _at_depth(_without_palette(picture, kind), kind, warn)
    if picture.model == "cmyk" and not kind.has_cmyk:
        warn(f"{kind.name} holds no CMYK, so the colours are converted to RGB")
        picture = as_rgb(picture)
    if picture.has_alpha and not (kind.has_alpha and kind.has_partial_alpha):
        picture = _with_less_alpha(picture, kind, warn)
    if kind.most_colours and picture.model == "rgb" and picture.palette is None:
        picture = _with_exact_palette(picture, kind.most_colours)
    has_room = kind.has_profile and (kind.has_grey_profile or picture.model != "grey")
    if picture.profile and not has_room:
        warn(f"{kind.name} cannot hold its colour profile")
        picture = replace(picture, profile=None)
    if (dpi := picture.scaled_dpi) and not 1 <= min(dpi) <= max(dpi) <= kind.highest_dpi:
        if not (picture.exif and kind.has_dpi_in_exif):
            what = f"density of {dpi[0]:.6g} dpi"
            if picture.is_measured and picture.calibration.unit("X"):
                what = f"pixel size of {25400 / dpi[0]:.4g} µm"
            warn(f"{kind.name} cannot hold its {what}")
        picture = replace(picture, dpi=None)
    return picture


def _with_exact_palette(picture: Picture, most: int) -> Picture:
    """Index the colours if there are so few. Pillow would merge some of those under an alpha."""
    rows = picture.values.reshape(-1, *picture.values.shape[-2:])
    image = Image.fromarray(rows).convert("RGBA")
    if not (found := image.getcolors(most)):
        return picture
    keys = np.sort(np.array([colour for _, colour in found], np.uint8).view(np.uint32).ravel())
    pixels = np.array(image).view(np.uint32)
    indices = np.searchsorted(keys, pixels).astype(np.uint8).reshape(*picture.values.shape[:-1], 1)
    palette = keys.view(np.uint8).reshape(-1, 4)
    return replace(picture, values=indices, palette=palette, model="grey", has_alpha=False)


def _without_palette(picture: Picture, kind: Capacity) -> Picture:
    palette = picture.palette
    if palette is None or picture.values.dtype.kind != "u":
        return replace(picture, palette=None)
    is_held = kind.has_alpha or palette[:, 3:].min(initial=255) == 255
    if kind.has_palette and picture.values.dtype == np.uint8 and is_held:
        return replace(picture, bits=None)
    values = palette.take(picture.values[..., 0], axis=0, mode="clip")
    has_alpha = palette.shape[1] == 4
    return replace(
        picture, values=values, model="rgb", has_alpha=has_alpha, palette=None, bits=None
    )


def _at_depth(picture: Picture, kind: Capacity, warn: Warn) -> Picture:
    values = picture.values
    if values.dtype == bool:
        return picture
    if kind.has_floats and values.dtype in (np.float16, np.float32):
        return picture
    is_shallow = kind.most_bits == 8 or values.itemsize == 1 or picture.model == "cmyk"
    dtype = np.dtype("u1" if is_shallow else "u2")
    top, bits = 256**dtype.itemsize - 1, picture.bits or 8 * values.itemsize
    if values.dtype == dtype and (kind.has_any_depth or not picture.bits):
        return picture
    colour = hide_marks(values[..., : picture.colours], picture.no_data)
    known = colour[np.isfinite(colour)] if colour.dtype.kind == "f" else colour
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


def as_rgb(picture: Picture) -> Picture:
    """Convert eight-bit CMYK, through its profile if it has one."""
    image = Image.frombytes("CMYK", picture.size, picture.values[..., :4].tobytes())
    try:
        source = ImageCms.ImageCmsProfile(io.BytesIO(picture.profile or b""))
        srgb = ImageCms.createProfile("sRGB")
        converted = ImageCms.profileToProfile(image, source, srgb, outputMode="RGB")
    except (OSError, ImageCms.PyCMSError):  # No profile, or none for CMYK.
        converted = image.convert("RGB")
    values = np.dstack([np.asarray(converted), picture.values[..., 4:]])
    return replace(picture, values=values, model="rgb", profile=None)


def _with_less_alpha(picture: Picture, kind: Capacity, warn: Warn) -> Picture:
    colour, alpha = picture.values[..., :-1], picture.values[..., -1:]
    if kind.has_alpha:
        colour = np.broadcast_to(colour, (*alpha.shape[:-1], 3))
        solid: Array = np.concatenate([colour, np.full_like(alpha, 255)], axis=-1)
        return replace(picture, values=solid * (alpha > 127), model="rgb")
    if alpha.min() < 255:
        warn(f"{kind.name} holds no transparency, so the picture is put on white")
        paper = 0 if picture.model == "cmyk" else 255
        colour = np.rint(paper + (colour.astype(np.float32) - paper) * alpha / 255).astype(np.uint8)
    return replace(picture, values=colour, has_alpha=False)
