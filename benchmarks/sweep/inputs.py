"""What the sweep times, and the pictures that it times that on."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import imagecodecs
import numpy as np
import tifffile
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage

from common import data

_PHOTOGRAPH = 576  # The side of the photographs in the set GB82.


class Race(NamedTuple):
    """One job, as we do it and as a peer does. The peer may be a simpler job of our own."""

    job: str
    ours: Callable[[], object]
    peer_name: str
    peer: Callable[[], object]


@functools.cache
def photograph(height: int, width: int) -> NDArray[np.uint8]:
    """Return a mosaic of photographs, in RGB."""
    images = (Image.open(path) for path in sorted(data("training").glob("*.png")))
    tiles = [np.asarray(each.convert("RGB")) for each in images if each.size == (_PHOTOGRAPH,) * 2]
    counts = -(-height // _PHOTOGRAPH), -(-width // _PHOTOGRAPH)
    numbers = np.arange(np.prod(counts)).reshape(counts) % len(tiles)
    mosaic = np.vstack([np.hstack([tiles[number] for number in row]) for row in numbers])
    return mosaic[:height, :width].copy()


def microscopy(name: str, shape: tuple[int, ...]) -> NDArray[Any]:
    """Return a micrograph or a stack, cut or mirrored to a shape."""
    image = tifffile.imread(data("microscopy", name))[tuple(map(slice, shape))]
    return np.pad(image, [(0, each) for each in np.subtract(shape, image.shape)], "symmetric")


def micrograph(height: int, width: int) -> NDArray[np.uint16]:
    """Return a noisy image of cells."""
    return microscopy("xy_16bit__scanR_datatype_issue.tif", (height, width))


def nuclei(planes: int, side: int) -> NDArray[np.uint16]:
    """Return the labels of real nuclei, each of which is rounded to a ball at its own depth."""
    labels = microscopy("dsb2018_nuclei_labels.tif", (side, side))
    depths = np.random.default_rng(0).uniform(0, planes, labels.max() + 1)[labels]
    inside = ndimage.distance_transform_edt(labels)
    heights = np.abs(np.arange(planes)[:, np.newaxis, np.newaxis] - depths)
    return np.where(heights < np.sqrt(2 * inside), labels, 0).astype(np.uint16)


def with_alpha(colours: NDArray[np.uint8], is_opaque: bool) -> NDArray[np.uint8]:
    """Add an alpha. Unless it is opaque, it cuts out discs with soft rims, and hides 40%."""
    ys, xs = np.indices(colours.shape[:2]) % 200 - 99.5
    alpha = ((88 - np.hypot(ys, xs)) / 3).clip(is_opaque, 1) * 255
    return np.dstack([colours, alpha.astype(np.uint8)])


def write_with_gain_map(path: Path, height: int, width: int) -> Path:
    """Write an HDR photograph as a phone does, with a gain map of a quarter of its size."""
    light = 4 * (photograph(height, width) / np.float32(255)) ** 3
    opaque = np.dstack([light, np.ones((height, width))]).astype(np.float16)
    path.write_bytes(imagecodecs.ultrahdr_encode(opaque, scale=4))
    return path
