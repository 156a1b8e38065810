"""The pixel sizes that tifffile finds in the tags of a microscope's maker."""

import contextlib
import math
from collections.abc import Callable
from typing import Any, TypeAlias

from ..._pictures import calibration

_Lengths: TypeAlias = dict[str, tuple[Any, Any, Any]]


def _of_fei(tiff: Any) -> _Lengths:
    scan = tiff.fei_metadata["Scan"]
    return {"X": (scan["PixelWidth"], 0, "m"), "Y": (scan["PixelHeight"], 0, "m")}


def _of_zeiss_sem(tiff: Any) -> _Lengths:
    # The other entry, "ap_pixel_size", is for a picture that is 1024 pixels wide.
    _, size, unit = tiff.sem_metadata["ap_image_pixel_size"]
    return dict.fromkeys("XY", (size, 0, unit))


def _of_olympus(tiff: Any) -> _Lengths:
    return {axis: (tiff.sis_metadata[f"pixelsize{axis.lower()}"], 0, "m") for axis in "XY"}


def _of_zeiss_lsm(tiff: Any) -> _Lengths:
    found = tiff.lsm_metadata
    lengths: _Lengths = {axis: (found[f"VoxelSize{axis}"], 0, "m") for axis in "XYZ"}
    return lengths | {"T": (found.get("TimeIntervall"), 0, "s")}


def _of_metamorph(tiff: Any) -> _Lengths:
    plane = tiff.metaseries_metadata["PlaneInfo"]
    unit = plane["spatial-calibration-state"] and plane["spatial-calibration-units"]
    return {axis: (plane[f"spatial-calibration-{axis.lower()}"], 0, unit) for axis in "XY"}


#: The keys are tifffile's flags.
READERS: dict[str, Callable[[Any], _Lengths]] = {
    "fei": _of_fei,
    "sem": _of_zeiss_sem,
    "sis": _of_olympus,
    "lsm": _of_zeiss_lsm,
    "metaseries": _of_metamorph,
}


def read_calibration(tiff: Any) -> calibration.Calibration | None:
    """Return the calibration of a file's first image, if its maker's tags have a pixel size."""
    for flag in sorted(tiff.flags & READERS.keys()):
        with contextlib.suppress(KeyError, TypeError, ValueError):
            found = calibration.of_lengths(READERS[flag](tiff))
            if all(found.unit(axis) and math.isfinite(found.spacing[axis]) for axis in "XY"):
                return found
    return None
