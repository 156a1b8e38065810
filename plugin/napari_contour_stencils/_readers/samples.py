"""Sample data. None of it is downloaded."""

from typing import Any

import numpy as np

from contour_stencils.internal import Array

Sample = list[tuple[Array, dict[str, Any], str]]


def shapes() -> Sample:
    """Draw a disc, a square, two diagonals and a star, which call for every kind of stencil."""
    y, x = (np.indices((96 * 8, 96 * 8)) + 0.5) / 8
    ring = abs(np.hypot(y - 24, x - 24) - 11) < 7
    dot = np.hypot(y - 24.5, x - 24.5) < 1.3
    square = np.maximum(abs(y - 24), abs(x - 72)) < 16
    cross = (abs(abs(y - 72) - abs(x - 24)) < 2.5) & (np.hypot(y - 72, x - 24) < 22)
    star = (np.sin(9 * np.arctan2(y - 72, x - 72)) > 0) & (np.hypot(y - 72, x - 72) < 21)
    cover = (ring | dot | square | cross | star).reshape(96, 8, 96, 8).mean(axis=(1, 3))
    picture = np.rint(30 + 150 * cover).astype(np.uint8)
    return [(picture, {"name": "shapes", "contrast_limits": (0, 255)}, "image")]


def cells() -> Sample:
    """Simulate a two-channel confocal stack, sampled four times as coarsely along z."""
    random = np.random.default_rng(0)
    spacing = np.array([1.0, 0.25, 0.25])
    points = np.moveaxis(np.indices((12, 128, 128)), 0, -1) * spacing
    lattice = np.array([(5.5, y, x) for y in range(0, 36, 8) for x in range(y % 16 // 2, 36, 8)])
    centres = lattice + random.uniform(-1.4, 1.4, lattice.shape)
    offsets = points[..., np.newaxis, :] - centres
    first, second = np.moveaxis(np.sort(np.linalg.norm(offsets, axis=-1))[..., :2], -1, 0)
    radii = np.linalg.norm(offsets / random.uniform(2, 3.1, centres.shape), axis=-1)
    labels = np.where(radii.min(axis=-1) < 1, radii.argmin(axis=-1) + 1, 0).astype(np.uint16)
    channels = {
        ("membranes", "magenta"): np.exp(-(((second - first) / 0.45) ** 2)),
        ("nuclei", "green"): 0.4 - 0.4 * np.tanh((radii.min(axis=-1) - 1) * 16),
    }
    place = {"scale": spacing, "units": ("um",) * 3, "axis_labels": ("z", "y", "x")}
    layers: Sample = [
        (
            random.poisson(20 + 2000 * density).astype(np.uint16),
            {"name": name, "colormap": colour, "blending": "additive", **place},
            "image",
        )
        for (name, colour), density in channels.items()
    ]
    return [*layers, (labels, {"name": "nucleus labels", "opacity": 0.4, **place}, "labels")]


def astronaut() -> Sample:
    """Halve NASA's public-domain portrait of Eileen Collins, which scikit-image ships."""
    from skimage import data, transform

    half = transform.downscale_local_mean(data.astronaut(), (2, 2, 1))
    return [(np.rint(half).astype(np.uint8), {"name": "astronaut", "rgb": True}, "image")]
