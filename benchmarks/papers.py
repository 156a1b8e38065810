"""What each paper promises."""

import functools

import numpy as np
from PIL import Image
from scipy import ndimage, special

import contour_stencils as cs
from common import data, heading, median_seconds, psnr, row, scanned_text
from rivals import resized

PUBLISHED_GAINS = {"baboon": (0.33, 0.06), "cameraman256": (0.73, 0.38), "peppers": (0.77, 0.33)}


def worst_shift(method: str, width: float) -> float:
    """Return how far a Gaussian spot's centroid moves, in output pixels at factor 4."""
    grid, shifts = np.indices((32, 32)), []
    for centre in np.random.default_rng(0).uniform(15, 17, (400, 2)):
        spot = np.exp(-((grid.T - centre) ** 2).sum(axis=2).T / (2 * width**2))
        found = ndimage.center_of_mass(cs.upscale(spot, 4, method))
        shifts.append(abs(found - ((centre + 0.5) * 4 - 0.5)).max())
    return max(shifts)


def shifts() -> None:
    """Show how far each method moves a spot."""
    heading("Spot's σ", *(f"`{name}`" for name in cs.METHODS))
    for width in (2, 1):
        row(width, *(f"{worst_shift(name, width):.3f}" for name in cs.METHODS))


def directional() -> None:
    """Follow the 2016 paper: blur by 0.8 pixels, keep the even ones, and double them."""
    heading("Gain over bicubic, dB", "`directional`", "The paper's", "`dcci`", "The paper's")
    for name, published in PUBLISHED_GAINS.items():
        sharp = np.asarray(Image.open(data("photos", f"{name}.png")).convert("L"))
        small = cs.metrics.coarsen(sharp, psf_sigma=0.4, grid="topleft")
        cubic, taps = small.astype(float), np.array([-1, 9, 9, -1]) / 16
        for _ in range(2):
            halves = ndimage.correlate1d(cubic, taps, 0, mode="nearest", origin=-1)
            cubic = np.stack([cubic, halves], axis=1).reshape(-1, cubic.shape[1]).T
        base = psnr(np.rint(cubic).clip(0, 255), sharp, 4)
        cells = []
        for method, theirs in zip(("directional", "dcci"), published, strict=True):
            cells += [
                f"{psnr(cs.upscale(small, 2, method, grid='topleft'), sharp, 4) - base:.2f}",
                theirs,
            ]
        row(name, *cells)


def enhancement() -> None:
    """Enhance a noisy edge of 150 levels, blurred by 1.5 pixels, at 30°."""
    y, x = np.indices((1024, 1024)) - 511.5
    distance = x * np.cos(np.pi / 6) + y * np.sin(np.pi / 6)
    edge, is_middle = 128 + 75 * special.erf(distance / 1.5 / np.sqrt(2)), abs(distance) < 1
    heading("Noise before", "Noise after", "Slope after over before")
    for sigma in (10, 20, 40):
        noisy = edge + np.random.default_rng(0).normal(0, sigma, edge.shape)
        result = cs.enhance(noisy, data_range=255)
        before, after = (
            np.polyfit(distance[is_middle], each[is_middle], 1)[0] for each in (noisy, result)
        )
        row(sigma, f"{result[distance > 10].std():.1f}", f"{after / before:.2f}")


def repetitive() -> None:
    """Time a page of text at factor 4 on one thread, as it grows."""
    page = resized(scanned_text(), 1 / 4)
    pages = [np.tile(page, (count, count)) for count in (1, 2, 3)]
    upscaler = cs.Upscaler(4, "repetitive", threads=1)
    heading("Side", "Seconds", "Microseconds for each pixel")
    times = median_seconds(*(functools.partial(upscaler, each) for each in pages), rounds=1)
    for each, seconds in zip(pages, times, strict=True):
        row(len(each), f"{seconds:.1f}", f"{1e6 * seconds / each.size:.0f}")


if __name__ == "__main__":
    shifts()
    directional()
    enhancement()
    repetitive()
