"""How well counts, means, areas, volumes and angles survive, and what suits shot noise."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import tifffile
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage
from skimage.transform import downscale_local_mean, rescale

import contour_stencils as cs
from common import data, heading, median_seconds, row


def read(name: str) -> NDArray[Any]:
    """Return one of the micrographs."""
    return tifffile.imread(data("microscopy", f"{name}.tif"))


def count(values: NDArray[Any], threshold: float) -> int:
    """Count the objects above a threshold. Pixels that touch at a corner belong together."""
    return ndimage.label(values > threshold, np.ones((3,) * values.ndim))[1]


def promises() -> None:
    """Measure what the default promises, beside the paper's arithmetic and a cubic spline."""
    generator, plant = np.random.default_rng(0), read("xy_12bit__saturated_plant")
    spots, nuclei = read("xy_calibrated_16bit__cells_eres_noisy"), read("dsb2018_nuclei")
    stack, noise = read("xyz_calibrated_16bit__golgi_bfa"), generator.normal(size=(512, 512))
    photons, bead = generator.poisson(0.1, (512, 512)).astype("u2"), np.zeros((9, 9, 9), "u2")
    bead[4, 3:6, 3:6] = 1000
    ways: dict[str, Callable[[NDArray[Any], tuple[int, ...]], NDArray[Any]]] = {
        "The source": lambda image, factors: image,
        "The default": cs.upscale,
        "`psf_sigma=0.3`": partial(cs.upscale, psf_sigma=0.3),
        "Cubic `zoom`": partial(zoom, order=3),
    }
    heading("", "Spots", "Nuclei", "Noise", "Worst plane", "Photons", "Largest", "Beads", "Light")
    for name, way in ways.items():
        cells: list[object] = [count(way(a, (2, 2)), np.percentile(a, 99)) for a in (spots, nuclei)]
        cells.append(count(way(noise, (2, 2)), 4))
        changes = [way(plane, (2, 2)).mean() / plane.mean() - 1 for plane in (*stack, photons)]
        cells += [f"{max(changes[:-1], key=abs):+.2%}", f"{changes[-1]:+.1%}"]
        beads = way(bead, (5, 1, 1))
        cells += [way(plant, (2, 2)).max(), count(beads, 10)]
        row(name, *cells, f"{beads.mean() / bead.mean() - 1:+.1%}")


def costs() -> None:
    """Time the default at factor 2 on one thread, over the paper's arithmetic."""
    colours = np.asarray(Image.open(data("photos", "kodim05.png")).convert("RGB"))
    spots = read("xy_calibrated_16bit__cells_eres_noisy")
    images = {
        "16 bits": spots,
        "Floats": spots.astype("f4"),
        "A stack": read("xyz_calibrated_16bit__golgi_bfa"),
        "RGB": colours,
        "RGBA": np.dstack([colours, np.full(colours.shape[:2], 255, "u1")]),
    }
    heading("Image", "The default", "`conserve=True`")
    for name, image in images.items():
        settings: list[dict[str, Any]] = [{"psf_sigma": 0.3}, {}, {"conserve": True}]
        rivals = (partial(cs.upscale, image, threads=1, **each) for each in settings)
        papers, *others = median_seconds(*rivals, rounds=15)
        row(name, *(f"{each / papers:.2f}" for each in others))


def areas() -> None:
    """Enlarge labelled nuclei four times."""
    labels = read("dsb2018_nuclei_labels")
    before = np.unique(labels, return_counts=True)[1][1:]
    after = np.unique(cs.upscale(labels, 4, labels=True), return_counts=True)[1][1:] / 16
    ours, nearest = median_seconds(
        lambda: cs.upscale(labels, 4, labels=True, threads=1),
        lambda: rescale(labels, 4, order=0),
        rounds=9,
    )
    changes = abs(after - before)
    heading("Objects", "Median change of area", "Largest, in pixels", "Time over nearest-neighbour")
    row(len(after), f"{np.median(changes / before):.2%}", changes.max(), f"{ours / nearest:.1f}")


def volumes() -> None:
    """Reduce a real stack to the means of blocks, and enlarge it again."""
    truth = read("xyz_calibrated_16bit__golgi_bfa")[:24, :136, :146].astype(np.float32)
    heading("Factors", "PSNR", "PSNR of cubic `zoom`", "Speed over `zoom`'s")
    for factors in [(2, 2, 2), (4, 2, 2), (8, 2, 2), (4, 1, 1)]:
        small = downscale_local_mean(truth, factors).astype(np.float32)
        rivals = [partial(cs.upscale, small, factors, threads=1), partial(zoom, small, factors, 3)]
        ours, theirs = median_seconds(*rivals, rounds=9)
        errors = [np.mean((rival() - truth) ** 2, dtype=float) for rival in rivals]
        scores = (f"{10 * np.log10(np.ptp(truth) ** 2 / error):.2f} dB" for error in errors)
        row(factors, *scores, f"{theirs / ours:.1f}")


def surfaces() -> None:
    """Take every few voxels of 27 labelled ellipsoids, and enlarge those again."""
    generator, truth = np.random.default_rng(0), np.zeros((135,) * 3, np.uint16)
    voxels = np.moveaxis(np.indices(truth.shape), 0, -1)
    for label, cell in enumerate(np.ndindex(3, 3, 3), 1):
        centre = 45 * np.array(cell) + generator.uniform(20, 25, 3)
        truth[np.linalg.norm((voxels - centre) / generator.uniform(10, 20, 3), axis=-1) < 1] = label
    heading("Factors", "Wrong", "Plane by plane", "Nearest", "Volume", "Time over nearest")
    for factors in [(3, 3, 3), (3, 1, 1), (5, 1, 1)]:
        small = truth[tuple(slice(factor // 2, None, factor) for factor in factors)]
        ours = partial(cs.upscale, small, factors, labels=True, threads=1)
        nearest = partial(zoom, small, factors, 0)
        flat = cs.upscale(small, factors[1:], labels=True).repeat(factors[0], 0)
        seconds, filled = median_seconds(ours, nearest, rounds=5), np.count_nonzero(truth)
        wrong = (f"{(each != truth).sum() / filled:.1%}" for each in (ours(), flat, nearest()))
        change = np.count_nonzero(ours()) / filled - 1
        row(factors, *wrong, f"{change:+.1%}", f"{seconds[0] / seconds[1]:.1f}")


def shot_noise() -> None:
    """Halve three micrographs, count few photons in them, and double them again."""
    images = map(
        read, ["dsb2018_nuclei", "xyc_16bit__hela-cells", "xyz_calibrated_16bit__golgi_bfa"]
    )
    planes = [each if each.ndim == 2 else each[len(each) // 2] for each in images]
    planes = [each[: len(each) // 2 * 2, : each.shape[1] // 2 * 2] for each in planes]
    settings: dict[str, dict[str, Any]] = {
        "`psf_sigma=0.3`": {"psf_sigma": 0.3},
        **{f"`{name}`": {"method": name} for name in ("network", "orientation")},
        "`enhance=True`": {"enhance": True},
    }
    heading("Photons in the brightest pixel", *settings)
    for photons in (5, 20, 80):
        errors = []
        for plane in planes:
            truth = plane * (photons / plane.max())
            small = np.random.default_rng(0).poisson(downscale_local_mean(truth, 2)).astype("f4")
            results = (cs.upscale(small, **each) for each in [{}, *settings.values()])
            errors.append([10 * np.log10(np.mean((each - truth) ** 2)) for each in results])
        default, *others = np.mean(errors, axis=0)
        row(photons, *(f"{default - each:+.1f}" for each in others))


def angles() -> None:
    """Measure noisy stripes at every degree, and texture that has no direction."""
    generator, (rows, columns) = np.random.default_rng(0), np.indices((256, 256))
    texture = ndimage.gaussian_filter(generator.normal(size=(1024, 1024)), 1.5)
    heading("Angles of", "Largest error on stripes", "Share within 5° of a multiple of 45°")
    for measure in (cs.estimate_contours, cs.measure_orientation):
        errors = []
        for angle in np.radians(np.arange(180)):
            stripes = np.sin((rows * np.cos(angle) - columns * np.sin(angle)) * 2 * np.pi / 10)
            found = measure(stripes + generator.normal(0, 0.25, stripes.shape)).angle
            errors.append(np.angle(np.nanmean(np.exp(2j * (found - angle)))) / 2)
        degrees = np.degrees(measure(texture).angle)
        is_near = (degrees[np.isfinite(degrees)] + 5) % 45 < 10
        largest = np.degrees(np.abs(errors).max())
        row(f"`{measure.__name__}`", f"{largest:.2f}°", f"{is_near.mean():.1%}")


def zoom(volume: NDArray[Any], factors: tuple[int, ...], order: int) -> NDArray[Any]:
    """Enlarge with SciPy's splines, on the same grid."""
    return ndimage.zoom(volume, factors, order=order, mode="nearest", grid_mode=True)


if __name__ == "__main__":
    promises()
    costs()
    areas()
    volumes()
    surfaces()
    shot_noise()
    angles()
