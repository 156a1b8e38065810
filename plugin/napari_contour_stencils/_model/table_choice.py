"""Choose the shipped table that suits the file behind a layer."""

import functools

from napari.layers import Layer
from PIL import Image

from contour_stencils._methods.tables.table import NETWORKS
from contour_stencils_files._formats import jpeg

from .video_export import source_of


def table_for(layer: Layer, method: str) -> str:
    """Name the table that the commands would take."""
    if source_of(layer):
        return str(layer.data.table_for(method))
    path = str(layer.source.path)
    return (
        _of_jpeg(path)
        if method in NETWORKS and path.lower().endswith(jpeg.Jpeg.extensions)
        else "clean"
    )


@functools.lru_cache(16)  # The dock asks at every move of the camera.
def _of_jpeg(path: str) -> str:
    try:
        with Image.open(path) as image:
            return jpeg.table_for(image)
    except (OSError, Image.DecompressionBombError, Image.DecompressionBombWarning):
        return "jpeg"
