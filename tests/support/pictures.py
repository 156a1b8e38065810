"""Test pictures, and how to compare them."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import skimage.data

_astronaut = functools.cache(skimage.data.astronaut)


def photograph(height=40, width=52):
    """A detailed piece of scikit-image's public-domain astronaut, as RGB."""
    return _astronaut()[90 : 90 + height, 170 : 170 + width].copy()


def grey_photograph(height=40, width=52):
    return photograph(height, width)[..., 1].copy()


def noise(shape, seed=0):
    return np.random.default_rng(seed).random(shape)


def psnr(first, second, peak=255):
    error = np.mean((np.asarray(first, float) - second) ** 2)
    return 10 * np.log10(peak**2 / error) if error else np.inf


def centroid(weights):
    return np.array([(weights * axis).sum() for axis in np.indices(weights.shape)]) / weights.sum()


class Figure(NamedTuple):
    """A shape in a 64x64 picture, as a signed distance from its edge."""

    distance: Callable

    def draw(self):
        y, x = (np.indices((512, 512)) + 0.5) / 8 - 0.5
        return (self.distance(y, x) < 0).reshape(64, 8, 64, 8).mean(axis=(1, 3))


FIGURES = {
    "disc": Figure(lambda y, x: np.hypot(y - 31.3, x - 32.1) - 22),
    "square": Figure(lambda y, x: np.maximum(abs(y - 31.5), abs(x - 31.5)) - 24.3),
    "falling diagonal": Figure(lambda y, x: (y - x + 0.2) / np.sqrt(2)),
    "rising diagonal": Figure(lambda y, x: (y + x - 63.2) / np.sqrt(2)),
}


def misalignment(figure, segments):
    """Degrees between each segment and the figure's edge, repeated by its length."""
    (y, x), steps = segments.mean(axis=1).T, segments[:, 1] - segments[:, 0]
    normals = np.column_stack(
        [
            figure.distance(y + 0.01, x) - figure.distance(y - 0.01, x),
            figure.distance(y, x + 0.01) - figure.distance(y, x - 0.01),
        ]
    )
    lengths = np.linalg.norm(steps, axis=1)
    sines = abs((steps * normals).sum(axis=1)) / lengths / np.linalg.norm(normals, axis=1)
    return np.degrees(np.arcsin(sines.clip(0, 1))).repeat(np.rint(lengths * 20).astype(int))


def plain_lanczos(length, coordinates):
    """Return the matrix of a three-lobed Lanczos filter, on an axis whose end pixels repeat."""
    weights = np.zeros((len(coordinates), length))
    for row, position in zip(weights, coordinates, strict=True):
        for tap in range(int(np.floor(position)) - 2, int(np.floor(position)) + 4):
            distance = tap - position
            row[min(max(tap, 0), length - 1)] += np.sinc(distance) * np.sinc(distance / 3)
    return weights / weights.sum(axis=1, keepdims=True)
