"""Measure a layer's mean before and after it is upscaled."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from contour_stencils.internal import Array, Progress

from .pixels import Crop, Pixels
from .settings import LayerSettings

# A trial's source and result have at most so many values, so that the trial takes only a moment.
_MOST_VALUES = 2**21


class Means(NamedTuple):
    """The means of a source and of its result over one extent, without alpha or missing values."""

    before: float
    after: float
    where: str = ""  # unless the extent is all that is upscaled

    @property
    def change(self) -> float:
        """The difference as a share of the source's mean, or NaN if that is zero."""
        return (self.after - self.before) / abs(self.before) if self.before else math.nan

    @property
    def text(self) -> str:
        """The two means, their difference and where they were measured."""
        change = "" if math.isnan(self.change) else f" ({self.change:+z.2%})"
        where = f", in {self.where}" if self.where else ""
        return f"{self.before:.5g} before, {self.after:.5g} after{change}{where}"


class Trial(NamedTuple):
    """A part of a run that is quick to compute."""

    pixels: Pixels
    settings: LayerSettings  # with that part as its region
    where: str


def plan_trial(pixels: Pixels, settings: LayerSettings, point: Sequence[float]) -> Trial:
    """Take all that is to be upscaled, or else the plane at a point, or else the middle of that."""
    axes, whole = settings.axes_of(pixels), settings.region or tuple(map(range, pixels.shape))
    growth = math.prod(max(each, 1) for each in settings.factors) * math.prod(pixels.colour_shape)
    box, places = list(whole), []

    def is_too_large() -> bool:
        return growth * math.prod(map(len, box)) > _MOST_VALUES

    others = [axis for axis, span in enumerate(box) if axis not in axes and len(span) > 1]
    if others and is_too_large():
        for axis in others:
            index = min(max(round(point[axis]), box[axis][0]), box[axis][-1])
            box[axis] = range(index, index + 1)
        kind = "plane" if len(axes) == 2 else "volume"
        places.append(f"{kind} {', '.join(str(box[axis].start) for axis in others)}")
    while is_too_large() and len(box[longest := max(axes, key=lambda at: len(box[at]))]) > 1:
        length = len(box[longest])
        box[longest] = box[longest][length // 4 :][: length // 2]
    if any(box[axis] != whole[axis] for axis in axes):
        places.insert(0, f"the middle {' × '.join(str(len(box[axis])) for axis in axes)} pixels")
    return Trial(pixels, replace(settings, region=tuple(box)), " of ".join(places))


def run_trial(trial: Trial, progress: Progress) -> Means:
    """Compute a trial's part of the result, and measure it."""
    pixels, settings, where = trial
    result = settings.compute_part(pixels, settings.outputs(pixels), progress)
    return measure_means(pixels, settings, result)._replace(where=where)


def measure_means(pixels: Pixels, settings: LayerSettings, result: Array) -> Means:
    """Measure a result, and the region of its source."""
    box = settings.region or tuple(map(range, pixels.shape))
    ratios = np.divide(settings.whole_shape(pixels), pixels.shape)
    # At a factor that is not whole, the result's outermost pixels reach beyond the region.
    overhangs = [
        (span.start * ratio - outputs.start, outputs.stop - span.stop * ratio)
        for span, outputs, ratio in zip(box, settings.outputs(pixels), ratios, strict=True)
    ]
    source, result = map(pixels.hide_marks, (Crop(pixels.finest, box)[()], result))
    if pixels.colour_shape:
        source, result = source[..., :3], result[..., :3]
    return Means(_average(source, []), _average(result, overhangs))


def _average(values: Array, overhangs: Sequence[tuple[float, float]]) -> float:
    """Average the finite values, leaving out a share of the first and the last along each axis."""

    def add_up(rest: Array) -> float:
        for first, last in overhangs:
            rest = rest.sum(axis=0, dtype=float) - first * rest[0] - last * rest[-1]
        return float(rest.sum(dtype=float))

    is_known = np.broadcast_to(True, values.shape)
    if values.dtype.kind == "f" and not (is_known := np.isfinite(values)).all():
        values = np.where(is_known, values, 0)
    count = add_up(is_known)
    return add_up(values) / count if count else math.nan
