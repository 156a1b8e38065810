"""The functions that take arrays."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import cv2
import dask.array
import numpy as np
import pyvips
import skimage.feature
import skimage.metrics
from numpy.typing import NDArray
from scipy import ndimage

import contour_stencils as cs

from .inputs import Race, micrograph, microscopy, nuclei, photograph, with_alpha


def lanczos(image: NDArray[Any], factor: float = 2) -> NDArray[Any]:
    """Enlarge an image with OpenCV's Lanczos filter."""
    return cv2.resize(image, None, fx=factor, fy=factor, interpolation=cv2.INTER_LANCZOS4)


def each_plane(stack: NDArray[Any], factor: float = 2) -> NDArray[Any]:
    """Do the same for the planes of a stack."""
    return np.array([lanczos(plane, factor) for plane in stack])


def races(is_large: bool, folder: Path) -> Iterator[Race]:
    """Yield the jobs for arrays of 2048x2048 or 256x256 pixels."""
    side = 2048 if is_large else 256
    yield from _planes(side)
    yield from _stacks(side)
    yield from _measures(side)


def _planes(side: int) -> Iterator[Race]:
    rgb, grey = photograph(side, side), micrograph(side, side)
    for job, image, factor in [
        ("`uint8` RGB", rgb, 2),
        ("`uint8` grey", rgb[..., 1].copy(), 2),
        ("`uint16`", grey, 2),
        ("`float32`", grey.astype(np.float32), 2),
        ("`float64`", grey.astype(float), 2),
        ("`uint8` RGB at factor 4", rgb, 4),
        ("`uint16` at factor 2.37", grey, 2.37),
    ]:
        yield Race(
            job, partial(cs.upscale, image, factor), "OpenCV", partial(lanczos, image, factor)
        )
    plain, colours = partial(cs.upscale, grey), partial(cs.upscale, rgb)
    yield Race("Factor 2.37", partial(plain, 2.37), "factor 2", plain)
    yield Race("`conserve`", partial(plain, conserve=True), "the plain call", plain)
    yield Race("`conserve`, RGB", partial(colours, conserve=True), "the plain call", colours)
    for job, is_opaque in ("Opaque RGBA", True), ("RGBA with transparency", False):
        rgba = with_alpha(rgb, is_opaque)
        yield Race(job, partial(cs.upscale, rgba), "RGB", colours)
        network = partial(cs.upscale, method="network")
        yield Race(f"{job}, `network`", partial(network, rgba), "RGB", partial(network, rgb))
    holed = np.where(with_alpha(rgb, False)[..., 3], grey, np.float32(np.nan))
    whole = partial(cs.upscale, grey.astype(np.float32))
    yield Race("Missing values", partial(cs.upscale, holed), "none missing", whole)
    lazy = dask.array.from_array(grey, 1024)
    yield Race(
        "A Dask array",
        lambda: cs.upscale(lazy).compute(scheduler="synchronous"),
        "a NumPy array",
        plain,
    )
    small = round(side / 2.37)
    yield Race(
        "Shrinking RGB",
        partial(cs.resize, rgb, (small, small)),
        "libvips",
        lambda: pyvips.Image.new_from_array(rgb).resize(small / side).numpy(),
    )
    points = np.random.default_rng(0).uniform(0, side - 1, (2, side, side // 4)).astype(np.float32)
    yield Race(
        "`sample`",
        partial(cs.sample, grey, points),
        "OpenCV",
        partial(cv2.remap, grey, points[1], points[0], cv2.INTER_LANCZOS4),
    )


def _stacks(side: int) -> Iterator[Race]:
    for short in 16, 64:
        stack = micrograph(side // 2, side // 2).reshape(-1, short, side // 2 // short, short)
        stack = stack.swapaxes(1, 2).reshape(-1, short, short)
        job = f"Planes of {short}x{short}"
        yield Race(job, partial(cs.upscale, stack), "OpenCV", partial(each_plane, stack))
    volume = microscopy("xyz_calibrated_16bit__golgi_bfa.tif", (24, side // 4, side // 4))
    labels = nuclei(24, side // 4)
    for factors in (4, 1, 1), (2, 2, 2):
        ours, zoom = partial(cs.upscale, factor=factors), partial(ndimage.zoom, zoom=factors)
        yield Race(
            f"A volume at {factors}",
            partial(ours, volume),
            "SciPy's linear",
            partial(zoom, volume, order=1),
        )
        yield Race(
            f"3D labels at {factors}",
            partial(ours, labels, labels=True),
            "SciPy's nearest",
            partial(zoom, labels, order=0),
        )
    flat = microscopy("dsb2018_nuclei_labels.tif", (side, side))
    yield Race(
        "2D labels",
        partial(cs.upscale, flat, labels=True),
        "SciPy's nearest",
        partial(ndimage.zoom, flat, 2, order=0),
    )


def _measures(side: int) -> Iterator[Race]:
    grey, rgb = micrograph(side, side), photograph(side, side)

    def angles() -> NDArray[Any]:
        down, mixed, across = skimage.feature.structure_tensor(grey, 2, order="rc")
        return np.arctan2(2 * mixed, across - down), np.hypot(2 * mixed, across - down)

    yield Race(
        "`measure_orientation`", partial(cs.measure_orientation, grey), "scikit-image", angles
    )
    pair = rgb, rgb[::-1].copy()
    yield Race(
        "`psnr`",
        partial(cs.metrics.psnr, *pair),
        "scikit-image",
        partial(skimage.metrics.peak_signal_noise_ratio, *pair),
    )
