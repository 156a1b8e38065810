"""The weights with which every linear filter reads a row of samples."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._basics.types import Array

LOBES = 3


def lanczos(distances: Array, blur: float = 0, step: float = 1) -> Array:
    """Weigh by Lanczos's kernel, which also undoes a small `blur`, given in samples.

    A reduction's kernel is wider, or it would alias: each sample is then only a `step` along it.
    """

    def shift(by: int) -> Array:
        x = (distances + by) * step
        return np.where(abs(x) < LOBES, np.sinc(x) * np.sinc(x / LOBES), 0)

    half = blur**2 / 2  # A small blur adds half its variance times the second difference.
    return (1 + 2 * half) * shift(0) - half * (shift(-1) + shift(1)) if blur else shift(0)


def keys(distances: Array, step: float) -> Array:
    """Weigh by Keys's cubic, with a = −1/2."""
    x = abs(distances) * step
    outer = np.where(x < 2, 2 - x * (4 - x * (2.5 - x / 2)), 0)
    return np.where(x < 1, 1 - x * x * (2.5 - 1.5 * x), outer)


def tent(distances: Array, step: float) -> Array:
    """Weigh linearly, which cannot overshoot."""
    return np.asarray(np.maximum(1 - abs(distances) * step, 0))


def even_tent(distances: Array, step: float, ratio: float) -> Array:
    """Weigh by the mean of `tent` over a pixel of the finer grid, which is `ratio` times as fine.

    Then the weights that one sample gets from all positions have the same sum for every sample.
    """

    def area_up_to(x: Array) -> Array:
        x = np.clip(x, -1, 1)
        return np.asarray(x - x * abs(x) / 2)

    half = 0.5 / ratio
    return area_up_to(abs(distances) * step + half) - area_up_to(abs(distances) * step - half)


def overlap(distances: Array, step: float) -> Array:
    """Weigh each sample by the share of it that lies in a pixel of width ``1 / step``."""
    return np.asarray(np.clip(0.5 / step + 0.5 - abs(distances), 0, 1))


def gaussian(distances: Array, sigma: float, reach: int) -> Array:
    """Weigh by a Gaussian. The nearest sample gets 1, so that a tiny `sigma` cannot underflow."""
    squares = distances**2
    excess = squares - squares.min(axis=1, keepdims=True)
    return np.where(squares > (reach + 0.5) ** 2, 0, np.exp(-0.5 * excess / max(sigma, 1e-4) ** 2))


def normalise(weights: Array) -> Array:
    """Make each position's weights sum to one, so that a flat image keeps its level."""
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


class Filter(NamedTuple):
    """A way to interpolate between samples."""

    reach: int  # how many samples the filter reads beyond the two on either side of a position
    #: Given (positions, 1) offsets from the sample at or before each, it weighs `neighbours`.
    weigh: Callable[[Array], Array]

    @property
    def neighbours(self) -> Array:
        """The offsets of the samples that are read, from the sample at or before a position."""
        return np.delete(np.arange(-self.reach, self.reach + 2), self.reach)


def _linear(t: Array) -> Array:
    return np.hstack([0 * t, t, 0 * t])


def _cubic(t: Array) -> Array:
    """Keys's, with a = −1/2."""
    return np.hstack([-t * (1 - t) ** 2 / 2, t * (1 + t * (4 - 3 * t)) / 2, t * t * (t - 1) / 2])


def _lanczos(t: Array) -> Array:
    distances = np.arange(1 - LOBES, LOBES + 1) - t
    # The sines leave a residue where a position lies on a sample.
    shares = np.where(t == 0, distances == 0, lanczos(distances))
    return np.delete(normalise(shares), LOBES - 1, axis=1)


LINEAR, CUBIC, LANCZOS = Filter(1, _linear), Filter(1, _cubic), Filter(LOBES - 1, _lanczos)


def reducing(step: float, reach: int) -> Filter:
    """Return a cubic that is 1 / `step` times as wide, and reads as far as `reach`."""

    def weigh(t: Array) -> Array:
        shares = normalise(keys(np.arange(-reach, reach + 2) - t, step))
        return np.delete(shares, reach, axis=1)

    return Filter(reach, weigh)


class Taps(NamedTuple):
    """For each position along one axis, the samples that it reads, and their weights.

    A position's value is that of its first sample, plus the weighted differences of the others
    from that one. So flat stays exactly flat.
    """

    places: Array  # (positions, taps)
    weights: Array  # (positions, taps − 1)

    @classmethod
    def of(cls, anchors: Array, offsets: Array, filter: Filter) -> "Taps":
        """Weigh the positions that lie `offsets` after the samples `anchors`."""
        places = anchors[:, np.newaxis] + np.insert(filter.neighbours, 0, 0)
        weights = filter.weigh(offsets[:, np.newaxis])
        return cls(places.astype(np.intp), np.ascontiguousarray(weights, np.float32))

    @classmethod
    def at(cls, coordinates: Array, filter: Filter, length: int) -> "Taps":
        """Weigh any coordinates on an axis of `length`, whose end samples repeat beyond it."""
        anchors, offsets = np.divmod(coordinates, 1)
        taps = cls.of(anchors.astype(np.intp), offsets, filter)
        return taps._replace(places=taps.places.clip(0, length - 1))

    @property
    def are_samples(self) -> bool:
        """Whether the positions are just a run of the samples."""
        return bool((np.diff(self.places[:, 0]) == 1).all()) and not self.weights.any()

    def span(self, length: int) -> range:
        """Return the samples from the first that is read to the last, on an axis of `length`."""
        span = range(self.places.min(), self.places.max() + 1)
        if span.start < 0 or span.stop > length:
            raise IndexError("a position lies outside its tile")
        return span
