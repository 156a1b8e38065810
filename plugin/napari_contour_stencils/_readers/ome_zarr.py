"""Open OME-Zarr images, and their labels, with their scale and their translation."""

import warnings
from pathlib import Path
from typing import Any


def get_reader(path: str | list[str]) -> Any:
    """Offer to open one folder, if it is an OME-Zarr image. Other Zarr is left to napari."""
    from contour_stencils_files.internal import attributes_of

    found = attributes_of(Path(path)) if isinstance(path, str) else {}
    is_series = "bioformats2raw.layout" in found and "plate" not in found
    return _read if "multiscales" in found or is_series else None


def _read(path: str) -> list[Any]:
    from contour_stencils_files.internal import OmeZarr, list_folders, picture_of

    from .pictures import layers_of

    layers = []
    root, *labels = list_folders(Path(path))
    for folder in (root, *labels):
        image = OmeZarr.open(folder)
        levels = [picture_of(image, warnings.warn, level) for level in range(len(image.levels))]
        layers += layers_of(levels, image.name or (Path(path) if folder is root else folder).name)
    return layers
