"""Open TIFF files: those of a microscope with their calibration and their channels."""

import contextlib
import warnings
from pathlib import Path
from typing import Any

_LARGEST_READ_WHOLE = 2**28


def get_reader(path: str | list[str]) -> Any:
    """Offer to open any TIFF. napari chooses a reader by the name, and fails if that declines."""
    import tifffile

    from contour_stencils_files.internal import makers

    if isinstance(path, str):
        with contextlib.suppress(OSError, ValueError, IndexError), tifffile.TiffFile(path) as tiff:
            if tiff.is_imagej or tiff.is_ome or makers.read_calibration(tiff):
                return _read
    return _read_as_napari_does


def _read_as_napari_does(path: str | list[str]) -> list[Any]:
    from napari_builtins.io import napari_get_reader

    return list(napari_get_reader(path)(path))


def _read(path: str) -> list[Any]:
    from contour_stencils_files.internal import RefusedError, Tiff, read

    from .pictures import layers_of

    try:
        with Path(path).open("rb") as file:
            pictures = read(
                file, Tiff(), warnings.warn, keeps_palette=True, lazy_from=_LARGEST_READ_WHOLE
            )
    except RefusedError as why:
        layers = _read_as_napari_does(path)
        warnings.warn(f"{Path(path).name} is opened without its calibration: {why}", stacklevel=1)
        return layers
    stem = Path(path).stem.removesuffix(".ome")
    is_named = len(pictures) > 1 or pictures[0].is_labels
    names = [each.name if is_named and each.name else stem for each in pictures]
    named = zip(pictures, names, strict=True)
    return [layer for picture, name in named for layer in layers_of([picture], name)]
