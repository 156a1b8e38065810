"""Open the TIFF files of ImageJ and OME with their calibration and their channels."""

import importlib.util
import math
import warnings
from pathlib import Path
from typing import Any

_LARGEST_READ_WHOLE = 2**28


def get_reader(path: str | list[str]) -> Any:
    """Offer to open one such file. Other TIFF files are left to napari."""
    import tifffile

    if not isinstance(path, str):
        return None
    try:
        with tifffile.TiffFile(path) as tiff:
            return _read if tiff.is_imagej or tiff.is_ome else None
    except (OSError, ValueError, IndexError):
        return None


def _read(path: str) -> list[Any]:
    from contour_stencils_files.internal import Tiff, read

    from .pictures import layers_of

    def warn(message: str) -> None:
        if "left out" not in message:  # That is said for those who would write the file again.
            warnings.warn(message, stacklevel=1)

    lazy_from = _LARGEST_READ_WHOLE if importlib.util.find_spec("zarr") else math.inf
    with Path(path).open("rb") as file:
        pictures = read(file, Tiff(), warn, keeps_palette=True, lazy_from=lazy_from)
    stem = Path(path).stem.removesuffix(".ome")
    is_named = len(pictures) > 1 or pictures[0].is_labels
    names = [each.name if is_named and each.name else stem for each in pictures]
    named = zip(pictures, names, strict=True)
    return [layer for picture, name in named for layer in layers_of([picture], name)]
