"""Where a picture's pixels lie, and what its channels are, in no one format's terms."""

import xml.etree.ElementTree as ET
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

_MICRONS = {
    **dict.fromkeys(["micron", "microns", "micrometer", "um", "µm", "μm", "\\u00b5m"], 1.0),
    **dict.fromkeys(["nm", "nanometer"], 1e-3),
    **dict.fromkeys(["å", "angstrom"], 1e-4),
    **dict.fromkeys(["pm", "picometer"], 1e-6),
    **dict.fromkeys(["mm", "millimeter"], 1e3),
    **dict.fromkeys(["cm", "centimeter"], 1e4),
    **dict.fromkeys(["m", "meter"], 1e6),
    **dict.fromkeys(["inch", "in"], 25400.0),
}
_SECONDS = {
    **dict.fromkeys(["s", "sec", "second"], 1.0),
    **dict.fromkeys(["ms", "msec", "millisecond"], 1e-3),
    **dict.fromkeys(["µs", "μs", "us", "usec", "\\u00b5s", "microsecond"], 1e-6),
    **dict.fromkeys(["ns", "nsec", "nanosecond"], 1e-9),
    **dict.fromkeys(["ps", "picosecond"], 1e-12),
    **dict.fromkeys(["fs", "femtosecond"], 1e-15),
    **dict.fromkeys(["d", "day"], 86400.0),
    **dict.fromkeys(["min", "minute"], 60.0),
    **dict.fromkeys(["h", "hr", "hour"], 3600.0),
}
_OME_AXES = {axis: (f"PhysicalSize{axis}", "µm") for axis in "XYZ"} | {"T": ("TimeIncrement", "s")}
# ImageJ shows the channels of a composite in these, unless it has tables for them.
_IMAGEJ_COLOURS = ("FF0000", "00FF00", "0000FF", "FFFFFF", "00FFFF", "FF00FF", "FFFF00")
# Screens and printers stay below the first, in dots for each inch. Scanners go on in hundreds.
_FINEST_PRINT, _FINEST_SCAN = 1500, 9600
_COARSEST_PRINT = 97  # Programs write 72 or 96 for a screen.
#: Two lines of our own in ImageJ's description, for the axes x and y; ImageJ passes over them.
#: ImageJ measures from the first pixel's corner, and napari from its centre, which an enlargement
#: moves. The first line says by how many of the new pixels. The second is the size of a new pixel
#: in old ones, for a file that has no resolution to say so.
IMAGEJ_SHIFT, IMAGEJ_SCALE = "contour_stencils_{}shift", "contour_stencils_{}scale"


@dataclass(frozen=True)
class Calibration:
    """By axis letter, in micrometres and seconds. An axis that is not known is absent."""

    spacing: dict[str, float] = field(default_factory=dict)
    origin: dict[str, float] = field(default_factory=dict)  # of the first pixel's centre
    channels: tuple[str, ...] = ()
    colours: tuple[str, ...] = ()  # of the channels, as RRGGBB
    unitless: frozenset[str] = frozenset()  # These axes count in some other picture's pixels.

    def enlarge(self, ratios: Mapping[str, float]) -> "Calibration":
        """Return the calibration of another grid over the same extent."""
        spacing, origin = dict(self.spacing), dict(self.origin)
        for axis in ratios.keys() & spacing:
            spacing[axis], origin[axis] = finer(spacing[axis], origin.get(axis, 0), ratios[axis])
        return replace(self, spacing=spacing, origin=origin)

    def unit(self, axis: str) -> str | None:
        """Return an axis's unit, as OME-Zarr and napari name it."""
        if axis not in self.spacing or axis in self.unitless:
            return None
        return "second" if axis == "T" else "micrometer"


def microns(unit: object) -> float | None:
    """Return the length of a unit, if it is a known one."""
    return _MICRONS.get(str(unit).lower())


def finer(spacing: float, origin: float, ratio: float) -> tuple[float, float]:
    """Return the spacing and the first centre of `ratio` times as many pixels."""
    return spacing / ratio, origin + (spacing / ratio - spacing) / 2


def of_lengths(
    lengths: Mapping[str, tuple[Any, Any, Any]],
    channels: Sequence[str] = (),
    colours: Sequence[str] = (),
) -> Calibration:
    """Take each axis's spacing, origin and unit, as a file gives them."""
    spacing, origin, unitless = {}, {}, set()
    for axis, (step, start, unit) in lengths.items():
        size = _SECONDS.get(str(unit).lower()) if axis == "T" else microns(unit)
        if step and float(step) and (size or (float(step), float(start)) != (1, 0)):
            spacing[axis], origin[axis] = abs(float(step)) * (size or 1), float(start) * (size or 1)
            unitless |= set() if size else {axis}
    names, shades = (tuple(each) if any(each) else () for each in (channels, colours))
    return Calibration(spacing, origin, names, shades, frozenset(unitless))


def of_dpi(dpi: tuple[float, float] | None) -> Calibration:
    """Take a density, unless it is that of a screen, a printer or a scanner."""
    dots = round(min(dpi or [0]))
    if dots < _FINEST_PRINT or (dots <= _FINEST_SCAN and dots % 100 == 0):
        return Calibration()
    return of_lengths({a: (1 / each, 0, "inch") for a, each in zip("XY", dpi or (), strict=True)})


def is_on_paper(dpi: tuple[float, float] | None) -> bool:
    """Tell whether a density is that of a scanner or a printer."""
    return min(dpi or [0]) >= _COARSEST_PRINT and not of_dpi(dpi).spacing


def of_imagej(metadata: dict[str, Any], resolution: tuple[float, float] | None) -> Calibration:
    """Take ImageJ's description, and the pixels for each of its units."""
    steps = {
        axis: metadata.get(IMAGEJ_SCALE.format(axis), 1) / each
        for axis, each in zip("xy", resolution or (1, 1), strict=True)
    }
    lengths = {
        axis.upper(): (
            step,
            (metadata.get(IMAGEJ_SHIFT.format(axis), 0) - metadata.get(f"{axis}origin", 0)) * step,
            metadata.get(f"{axis}unit", metadata.get("unit"))
            if resolution or axis == "z"
            else None,
        )
        for axis, step in (steps | {"z": metadata.get("spacing", 1)}).items()
    }
    lengths["T"] = (metadata.get("finterval", 0), 0, metadata.get("tunit", "s"))
    count = metadata.get("channels", 1)
    usual = _IMAGEJ_COLOURS[:count] if metadata.get("mode") == "composite" else ()
    tables = np.reshape(metadata.get("LUTs", []), (-1, 3, 256))
    colours = [bytes(table[:, -1].tolist()).hex().upper() for table in tables] or usual
    names = _name_channels(metadata.get("Labels", []), count, metadata.get("images", 1))
    return of_lengths(lengths, names, colours if len(colours) == count else ())


def _name_channels(labels: Any, channels: int, planes: int) -> Sequence[str]:
    """Return ImageJ's labels, if they are one line each and depend on the channel alone."""
    if not isinstance(labels, list) or channels < 2 or len(labels) not in (channels, planes):
        return ()
    names = labels[:channels]
    is_repeated = labels == names * (len(labels) // channels) and len(set(names)) == channels
    return names if is_repeated and "\n" not in "".join(names) else ()


def of_ome(pixels: ET.Element) -> Calibration:
    """Take one image of an OME file. The first plane's position is that of its first pixel."""
    first = next(iter(first_planes(pixels)), ET.Element("Plane"))
    lengths = {}
    for axis, (name, usual) in _OME_AXES.items():
        unit, own = pixels.get(f"{name}Unit", usual), first.get(f"Position{axis}Unit")
        scale = (microns(own) or 0) / (microns(unit) or 1) or own == unit
        lengths[axis] = (pixels.get(name), float(first.get(f"Position{axis}", 0)) * scale, unit)
    channels = pixels.findall("{*}Channel")
    colours = [f"{int(each.get('Color', -1)) % 2**32 >> 8:06X}" for each in channels]
    has_colours = any("Color" in each.attrib for each in channels)
    names = [each.get("Name", "") for each in channels]
    return of_lengths(lengths, names, colours if has_colours else [])


def first_planes(pixels: ET.Element) -> list[ET.Element]:
    """Return what an OME image says of the planes at the start of its depth."""
    return [each for each in pixels.findall("{*}Plane") if each.get("TheZ") == "0"]
