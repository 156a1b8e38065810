"""Upscale image files, and train tables on them.

`_job` reads, enlarges and writes through the `_formats`. This package may import the core, and
neither the video package nor the plugin. Its names are imported on first use, so that a command is
ready for Ctrl-C at once.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._formats.ome_zarr.multiscale import OmeZarr
    from ._summary import Summary
    from ._upscale_image import upscale_image

__all__ = ["OmeZarr", "Summary", "upscale_image"]

_MODULES = {
    "OmeZarr": "._formats.ome_zarr.multiscale",
    "Summary": "._summary",
    "upscale_image": "._upscale_image",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
