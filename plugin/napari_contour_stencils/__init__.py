"""The napari plugin: upscale layers, and see their contour stencils.

It may import all other packages. Its names are imported on first use,
so that this package loads without napari or Qt.
"""

import importlib.util
import re
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._model.upscaling import upscale_layer
    from ._qt.stencil_dock import StencilWidget
    from ._qt.upscale_dock import UpscaleWidget

__all__ = ["StencilWidget", "UpscaleWidget", "upscale_layer"]

_OLDEST_NAPARI = (0, 9)
_MODULES = {
    "StencilWidget": "._qt.stencil_dock",
    "UpscaleWidget": "._qt.upscale_dock",
    "upscale_layer": "._model.upscaling",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    _check_napari(name)
    return getattr(importlib.import_module(_MODULES[name], __name__), name)


def _check_napari(name: str) -> None:
    """Refuse now what would fail obscurely later: pip does not upgrade a napari that was there."""
    if importlib.util.find_spec("napari") is None:
        raise ImportError(f"{name} needs napari: install contour-stencils with its napari extra")
    version = importlib.import_module("napari").__version__
    numbers = re.match(r"(\d+)\.(\d+)", version)
    if numbers and tuple(map(int, numbers.groups())) < _OLDEST_NAPARI:
        needed = ".".join(map(str, _OLDEST_NAPARI))
        raise ImportError(
            f"Contour Stencils needs napari {needed} or later, and this is napari {version}; "
            "upgrade it, such as with: pip install --upgrade napari"
        )
