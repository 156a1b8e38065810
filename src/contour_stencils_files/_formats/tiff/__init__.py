"""TIFF, with ImageJ's and OME's descriptions. tifffile is imported only when a file needs it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from contour_stencils_common.jobs import Warn

from ..._pictures.coded_colour import with_profile
from ..._pictures.conversion import warn_of_notes
from ..._pictures.exif import upright
from ..._pictures.picture import Picture
from ..interface import NOT_FOR_MICROSCOPY, Format, Reading, Writing


class Tiff(Format):
    """TIFF holds any picture as it is."""

    name = "TIFF"
    extensions = (".tif", ".tiff", ".btf", ".tf8")
    signatures = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
    takes_blocks = True

    def read(self, file: BinaryIO, reading: Reading) -> list[Picture]:
        from .reading import read

        return read(file, reading)

    def export(self, picture: Picture, target: str, warn: Warn) -> Picture:
        values, has_alpha = picture.values, picture.has_alpha or picture.is_premultiplied
        if (extra := values.shape[-1] - picture.colours - has_alpha) > 0:
            warn(f"{target} has no room for {extra} of its {values.shape[-1]} channels")
            colours = list(range(picture.colours))
            values = values[..., [*colours, -1] if has_alpha else colours]
        if picture.is_premultiplied:
            with np.errstate(divide="ignore", invalid="ignore"):
                colour = (
                    np.nan_to_num(values[..., :-1] / values[..., -1:]).clip(0, 1) * picture.white
                )
            colour = colour if values.dtype.kind == "f" else np.rint(colour)
            values = np.dstack([colour.astype(values.dtype), values[..., -1]])
        if picture.is_inverted:
            grey = values[..., :1]
            grey = ~grey if values.dtype == bool else values.dtype.type(picture.white) - grey
            values = np.dstack([grey, values[..., 1:]])
        if picture.native[self.name].kind in ("imagej", "ome"):
            warn(NOT_FOR_MICROSCOPY.format(target))
        plain = replace(
            picture, is_premultiplied=False, is_inverted=False, orientation=1, native={}
        )
        return upright(replace(plain, values=values, has_alpha=has_alpha), picture.orientation)

    def prepare(self, pictures: Sequence[Picture], source: Format, warn: Warn) -> list[Picture]:
        if pictures[0].durations:
            warn("TIFF keeps the frames of an animation as pages, without their timing")
        pictures = [with_profile(picture) for picture in pictures]
        warn_of_notes(
            pictures, self.name, ("exif", "xmp", "iptc", "profile", "no_data", "map_tags"), warn
        )
        return pictures

    def write(self, pictures: Sequence[Picture], file: BinaryIO, writing: Writing) -> None:
        from .writing import write

        write(pictures, file, writing)
