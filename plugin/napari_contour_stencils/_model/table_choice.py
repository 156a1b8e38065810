"""Choose the shipped table that suits the file behind a layer."""

import functools
import math
from pathlib import Path

from napari.layers import Layer

from contour_stencils_common import compression
from contour_stencils_files.internal import compression_of

from .video_export import source_of


def table_for(layer: Layer, method: str) -> str:
    """Name the table that the commands would take."""
    if source_of(layer):
        return str(layer.data.table_for(method))
    found = None
    if layer.source.path and (path := Path(layer.source.path).absolute()).is_file():
        pixels = math.prod(layer.data.shape[: layer.ndim])
        found = _compression(path, path.stat().st_mtime_ns, pixels)
    return compression.table_for(method, found)


@functools.lru_cache(16)
def _compression(path: Path, modified: int, pixels: int) -> compression.Compression | None:
    """Read a file once for as long as it does not change: the dock asks at every move."""
    return compression_of(path, pixels)
