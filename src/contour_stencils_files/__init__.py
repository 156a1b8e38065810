"""Upscale image files, and train tables on them.

`_job` reads, enlarges and writes through the `_formats`. This package may import the core, and
neither the video package nor the plugin. Importing it loads no Numba.
"""

from typing import TYPE_CHECKING, Any

from ._summary import Summary
from ._upscale_image import upscale_image

if TYPE_CHECKING:
    from ._formats.ome_zarr.multiscale import OmeZarr

__all__ = ["OmeZarr", "Summary", "upscale_image"]


def __getattr__(name: str) -> Any:
    if name != "OmeZarr":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    # The import is late, so that upscale-video does not wait for the image libraries.
    from ._formats.ome_zarr.multiscale import OmeZarr

    return OmeZarr
