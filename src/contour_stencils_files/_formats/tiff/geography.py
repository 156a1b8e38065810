"""Keep a GeoTIFF in its place on the map, and keep its mark for missing values."""

from pathlib import Path
from typing import Any

import numpy as np

from ..._pictures.missing import parse_mark
from ..._pictures.picture import Picture

NO_DATA = 42113
_SCALE, _TIE_POINTS, _MATRIX, _KEYS = 33550, 33922, 34264, 34735
#: The type of each tag. The last has GDAL's notes, with the scale and the offset of the values.
TYPES = {
    _SCALE: "d",
    _TIE_POINTS: "d",
    _MATRIX: "d",
    _KEYS: "H",
    34736: "d",
    34737: "s",
    42112: "s",
}
#: With this key, places count from the first pixel's centre, and not from its corner.
_PIXEL_IS_POINT = [1025, 0, 1, 2]


def read_mark(path: Path, dtype: np.dtype[Any]) -> float | None:
    """Return the mark for missing values, if a file is a TIFF that has one."""
    import tifffile

    try:
        with tifffile.TiffFile(path) as tiff:
            return parse_mark(tiff.pages.first.tags.valueof(NO_DATA), dtype)
    except (OSError, ValueError, IndexError):
        return None


def make_tags(picture: Picture) -> list[tuple[Any, ...]]:
    """Return the tags for tifffile, with all that counts pixels in the new ones."""
    numbers = {code: np.array(each).ravel() for code, each in picture.map_tags.items()}
    ratios = np.array(picture.ratios, float)
    keys = numbers.get(_KEYS, np.empty(0)).tolist()
    is_point = any(keys[at : at + 4] == _PIXEL_IS_POINT for at in range(0, len(keys), 4))
    shift = (ratios - 1) / 2 * is_point
    if _SCALE in numbers:
        numbers[_SCALE][:2] /= ratios
    if _TIE_POINTS in numbers:
        pixels = numbers[_TIE_POINTS].reshape(-1, 6)[:, :2]
        pixels[:] = pixels * ratios + shift
    if _MATRIX in numbers:
        matrix = numbers[_MATRIX].reshape(4, 4)
        matrix[:, :2] /= ratios
        matrix[:, 3] -= matrix[:, :2] @ shift
    tags: list[tuple[Any, ...]] = [
        (code, "s", 0, picture.map_tags[code].encode(), True)
        if TYPES[code] == "s"
        else (code, TYPES[code], len(values), values.tolist(), True)
        for code, values in numbers.items()
    ]
    if picture.no_data is not None:
        tags.append((NO_DATA, "s", 0, f"{picture.no_data:.17g}", False))
    return tags
