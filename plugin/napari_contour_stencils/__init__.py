"""The napari plugin: upscale layers, and see their contour stencils.

Names are imported on first use, so that this package loads without napari or Qt.
"""

import importlib.util
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._stencil_widget import StencilWidget
    from ._upscale_widget import UpscaleWidget
    from ._upscaling import upscale_layer

__all__ = ["StencilWidget", "UpscaleWidget", "upscale_layer"]

_MODULES = {
    "StencilWidget": "._stencil_widget",
    "UpscaleWidget": "._upscale_widget",
    "upscale_layer": "._upscaling",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if importlib.util.find_spec("napari") is None:
        raise ImportError(f"{name} needs napari: install contour-stencils with its napari extra")
    return getattr(importlib.import_module(_MODULES[name], __name__), name)
