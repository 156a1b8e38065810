"""Measure the angles in one plane of a layer, for a map and a histogram."""

import cmath
import csv
import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import contour_stencils as cs
from contour_stencils.internal import Array, Progress

from ..pixels import Crop, Pixels
from ..view import NotShown, Region, View
from .overlay import angle_colours

_BINS = 90
_MOST_MEASURED, _MOST_SHOWN = 2**24, 2**21
_REACH = 4  # standard deviations, of the window and of the gradient's own Gaussian
_FULL_STRENGTH = 90  # The percentile from which the map is opaque.


class AngleRequest(NamedTuple):
    """Everything that a measurement depends on."""

    pixels: Pixels
    view: View  # with the box that is measured
    sigma: float
    spacing: tuple[float, float]
    source: str  # the layer's name


class Angles(NamedTuple):
    """The hue map with its place in the viewer, and the histogram."""

    picture: Array
    affine: Array
    degrees: Array
    shares: Array
    request: AngleRequest

    @property
    def mean(self) -> tuple[float, float]:
        """The mean angle in degrees and the alignment, or NaN if there is no direction."""
        if not self.shares.any():
            return math.nan, math.nan
        mean = complex(self.shares @ np.exp(2j * np.radians(self.degrees)))
        return round(math.degrees(cmath.phase(mean)) / 2, 3) % 180, abs(mean)

    @property
    def caption(self) -> str:
        """Say what was measured, and the mean of the angles with how well they agree."""
        view = self.request.view
        where = "{} × {} pixels".format(*(len(view.box[axis]) for axis in view.axes))
        if not self.shares.any():
            return f"There is no direction in these {where}."
        degrees, alignment = self.mean
        return f"In {where}: mean {round(degrees, 1) % 180:.1f}°, alignment {alignment:.2f}."


def within(view: View, region: Region) -> View:
    """Return the plane on screen with a region's box, or raise `NotShown` if that is too large."""
    box = tuple(region[at] if at in view.axes else span for at, span in enumerate(view.box))
    if math.prod(map(len, box)) > _MOST_MEASURED:
        raise NotShown(f"Zoom in or draw a rectangle: at most {_MOST_MEASURED:,} pixels count.")
    return replace(view, box=box)


def measure(request: AngleRequest, progress: Progress) -> Angles:
    """Measure at full resolution, with the box's true surroundings."""
    pixels, view, sigma, spacing, _ = request
    box, inner = list(view.box), []
    for axis, step in zip(view.axes, spacing, strict=True):
        span, margin = box[axis], math.ceil(_REACH * (sigma + 1) * max(spacing) / step) + 2
        box[axis] = range(pixels.shape[axis])[max(span.start - margin, 0) : span.stop + margin]
        inner.append(slice(span.start - box[axis].start, span.stop - box[axis].start))
    hidden = tuple(axis for axis in range(len(box)) if axis not in view.axes)
    whole = cs.measure_orientation(
        Crop(pixels.finest, box)[()].squeeze(hidden),
        sigma,
        spacing=spacing,
        progress=progress,
        **pixels.channels,
    )
    found = cs.Orientation(
        *(each[*inner] for each in (whole.angle, whole.coherence, whole.strength))
    )
    centres, shares = found.histogram(_BINS)
    stride = math.ceil(math.sqrt(view.area / _MOST_SHOWN))
    picture = _hues(
        *(each[::stride, ::stride] for each in (found.angle, found.coherence, found.strength))
    )
    affine = view.place_grid([view.box[axis].start for axis in view.axes], [stride] * 2)
    degrees = np.degrees(centres).round(6)
    return Angles(np.expand_dims(picture, hidden), affine, degrees, shares, request)


def _hues(angle: Array, coherence: Array, strength: Array) -> Array:
    """Return RGBA, which is faint where the direction is weak or mixed."""
    palette = angle_colours(np.append(np.radians(np.arange(180)), np.nan))
    picture = palette[np.where(np.isnan(angle), 180, np.rint(np.degrees(angle)) % 180).astype(int)]
    full = np.percentile(strength, _FULL_STRENGTH) or strength.max() or 1
    picture[..., 3] = picture[..., 3] * coherence * np.minimum(strength / full, 1)
    return np.asarray(picture)


def write_csv(angles: Angles, path: Path) -> None:
    """Write each bin's centre and its share of the weight.

    What is true of the whole measurement is repeated in each row, so that the file is one table.
    """
    request = angles.request
    degrees, alignment = ("" if math.isnan(each) else round(each, 4) for each in angles.mean)
    # A spreadsheet would take a name with one of these signs first for a formula.
    is_formula = request.source.lstrip().startswith(("=", "+", "-", "@"))
    whole = {
        "source": f"'{request.source}" if is_formula else request.source,
        "region": f"[{', '.join(f'{span.start}:{span.stop}' for span in request.view.box)}]",
        "window_pixels": request.sigma,
        "mean_angle_degrees": degrees,
        "alignment": alignment,
    }
    # Without the byte order mark, Excel would misread a name such as "0.1 µm".
    with path.open("w", newline="", encoding="utf-8-sig") as file:
        writer = csv.writer(file)
        writer.writerow(["angle_degrees", "share", *whole])
        for row in zip(angles.degrees.tolist(), angles.shares.tolist(), strict=True):
            writer.writerow([*row, *whole.values()])
