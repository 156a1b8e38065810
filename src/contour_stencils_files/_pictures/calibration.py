"""Where a picture's pixels lie, and what its channels are, in no one format's terms."""

import xml.etree.ElementTree as ET
from dataclasses import dataclass, field, replace
from typing import Any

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
    **dict.fromkeys(["ms", "millisecond"], 1e-3),
    **dict.fromkeys(["min", "minute"], 60.0),
    **dict.fromkeys(["h", "hour"], 3600.0),
}


@dataclass(frozen=True)
class Calibration:
    """By axis letter, in micrometres and seconds. An axis that is not known is absent."""

    spacing: dict[str, float] = field(default_factory=dict)
    origin: dict[str, float] = field(default_factory=dict)  # of the first pixel's centre
    channels: tuple[str, ...] = ()

    def enlarged(self, ratios: tuple[float, float]) -> "Calibration":
        """Return that of a finer grid over the same extent."""
        spacing, origin = dict(self.spacing), dict(self.origin)
        for axis, ratio in zip("XY", ratios, strict=True):
            if axis in spacing:
                spacing[axis], origin[axis] = finer(spacing[axis], origin.get(axis, 0), ratio)
        return replace(self, spacing=spacing, origin=origin)


def finer(spacing: float, origin: float, ratio: float) -> tuple[float, float]:
    """Return the spacing and the first centre of `ratio` times as many pixels."""
    return spacing / ratio, origin + (spacing / ratio - spacing) / 2


def of_lengths(
    lengths: dict[str, tuple[Any, Any, Any]], channels: tuple[str, ...] = ()
) -> Calibration:
    """Take each axis's spacing, origin and unit, as a file gives them."""
    spacing, origin = {}, {}
    for axis, (step, start, unit) in lengths.items():
        size = (_SECONDS if axis == "T" else _MICRONS).get(str(unit).lower())
        if size and step and float(step):
            spacing[axis], origin[axis] = abs(float(step)) * size, float(start) * size
    return Calibration(spacing, origin, channels)


def of_dpi(dpi: tuple[float, float] | None) -> Calibration:
    """Take a density on paper."""
    return of_lengths(
        {axis: (1 / each, 0, "inch") for axis, each in zip("XY", dpi or (), strict=False)}
    )


def of_imagej(metadata: dict[str, Any], resolution: tuple[float, float] | None) -> Calibration:
    """Take ImageJ's description, and the pixels for each of its units."""
    unit = metadata.get("unit")
    lengths = {
        axis: (1 / each, 0, unit) for axis, each in zip("XY", resolution or (), strict=False)
    }
    lengths["Z"] = (metadata.get("spacing", 1), 0, metadata.get("zunit", unit))
    lengths["T"] = (metadata.get("finterval", 0), 0, metadata.get("tunit", "s"))
    return of_lengths(lengths)


def of_ome(xml: str, number: int) -> Calibration:
    """Take one image of an OME file."""
    pixels = ET.fromstring(xml).findall("{*}Image/{*}Pixels/{*}TiffData/..")[number]
    names = {axis: (f"PhysicalSize{axis}", "µm") for axis in "XYZ"} | {"T": ("TimeIncrement", "s")}
    lengths = {
        a: (pixels.get(n), 0, pixels.get(f"{n}Unit", unit)) for a, (n, unit) in names.items()
    }
    channels = tuple(channel.get("Name", "") for channel in pixels.findall("{*}Channel"))
    return of_lengths(lengths, channels if any(channels) else ())
