"""Describe a layer for the choice of its method, with the help of the file behind it."""

import dataclasses
import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np
from napari.layers import Image, Layer

from contour_stencils_common.choosing import Traits
from contour_stencils_files.internal import describe_file

from .layers import source_video


class Origin(NamedTuple):
    """What a layer says of itself, and the image file that it came from, if any."""

    traits: Traits
    is_calibrated: bool = False
    path: Path | None = None

    @classmethod
    def of(cls, layer: Layer) -> "Origin":
        """Look at a layer. No file is read."""
        if source_video(layer):
            return cls(layer.data.traits)
        dtype = np.dtype(layer.dtype)
        has_unit = any(str(unit) != "pixel" for unit in layer.units)
        is_calibrated = bool(has_unit or (layer.scale != 1).any())
        traits = Traits(
            bits=8 * dtype.itemsize,
            is_float=dtype.kind == "f",
            is_grey=not (isinstance(layer, Image) and layer.rgb),
            is_measured=is_calibrated or layer.ndim > 2 or dtype.kind == "i",
        )
        path = Path(layer.source.path).absolute() if layer.source.path else None
        return cls(traits, is_calibrated, path)

    def describe(self) -> Traits:
        """Return the traits that the commands find in the file, and any that the layer adds."""
        path = self.path
        if not (path and path.is_file() and (stored := _describe_file(path, path.stat().st_mtime))):
            return self.traits
        is_measured = self.is_calibrated or stored.is_measured
        return dataclasses.replace(
            self.traits, is_measured=is_measured, compression=stored.compression
        )


@functools.lru_cache(16)
def _describe_file(path: Path, modified: float) -> Traits | None:
    """Read a file once for as long as it does not change."""
    return describe_file(path)
