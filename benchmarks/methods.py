"""Every method's quality and speed, and what each paper promises."""

import collections
import functools
from collections.abc import Callable
from typing import Any

import av
import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage, special

import contour_stencils as cs
from common import CAMERA, data, frames, heading, kodak_luma, median_seconds, psnr, row
from contour_stencils_video import FrameUpscaler

Array = NDArray[Any]
Enlarge = Callable[[Array, int], Array]

LINEAR = {name: Image.Resampling[name.upper()] for name in ("Bilinear", "Bicubic", "Lanczos")}
PUBLISHED_GAINS = {"baboon": (0.33, 0.06), "cameraman256": (0.73, 0.38), "peppers": (0.77, 0.33)}


def resized(image: Array, factor: float, kind: Image.Resampling) -> Array:
    """Resize with one of Pillow's filters."""
    height, width = (round(length * factor) for length in image.shape)
    return np.asarray(Image.fromarray(image).resize((width, height), kind))


def restored(originals: list[Array], factor: int, enlarge: Enlarge) -> tuple[float, float]:
    """Return the mean PSNR and MSSIM after a bicubic reduction and an enlargement."""
    pairs = [(enlarge(resized(o, 1 / factor, LINEAR["Bicubic"]), factor), o) for o in originals]
    scores = [(psnr(result, o, 2), cs.metrics.mssim(o, result)) for result, o in pairs]
    return tuple(np.mean(scores, axis=0))


def scan() -> Array:
    """Return a column of text from a 300 dpi scan."""
    page = Image.open(data("text", "magazine_300dpi_1bit.tif")).convert("L")
    return np.asarray(page)[1900:2924, 300:1324]


def worst_shift(method: str, width: float) -> float:
    """Return how far a Gaussian spot's centroid moves, in output pixels at factor 4."""
    grid, shifts = np.indices((32, 32)), []
    for centre in np.random.default_rng(0).uniform(15, 17, (40, 2)):
        spot = np.exp(-((grid.T - centre) ** 2).sum(axis=2).T / (2 * width**2))
        found = ndimage.center_of_mass(cs.upscale(spot, 4, method))
        shifts.append(abs(found - ((centre + 0.5) * 4 - 0.5)).max())
    return max(shifts)


def frame_times() -> dict[str, float]:
    """Time 540p to 1080p on one thread, as ratios to Lanczos."""
    sources, reformatter = frames(CAMERA, (960, 540), 8), av.video.reformatter.VideoReformatter()
    scalers: dict[str, Callable[[av.VideoFrame], object]] = {
        "Lanczos": lambda f: reformatter.reformat(
            f, 1920, 1080, interpolation="LANCZOS", threads=1
        ),
        **{name: FrameUpscaler(method=name, threads=1) for name in cs.METHODS},
        "enhance": FrameUpscaler(enhance=True, threads=1),
    }
    counts = {name: 1 if name == "repetitive" else len(sources) for name in scalers}

    def run(name: str) -> None:
        collections.deque(map(scalers[name], sources[: counts[name]]), 0)

    seconds = median_seconds(*(functools.partial(run, name) for name in scalers), rounds=7)
    each = {name: total / counts[name] for name, total in zip(scalers, seconds, strict=True)}
    return {name: value / each["Lanczos"] for name, value in each.items()}


def overview() -> None:
    """Score the linear filters and every method."""
    rivals: dict[str, Enlarge] = {
        **{name: functools.partial(resized, kind=kind) for name, kind in LINEAR.items()},
        **{name: functools.partial(cs.upscale, method=name) for name in cs.METHODS},
    }
    photographs, times = kodak_luma(), frame_times()
    heading(
        "Method",
        "Kodak ×2, dB",
        "MSSIM",
        "Kodak ×4, dB",
        "Text ×4, dB",
        "Time",
        "Shift, σ 2",
        "Shift, σ 1",
    )
    for name, enlarge in rivals.items():
        decibels, similarity = restored(photographs, 2, enlarge)
        others = (f"{restored(each, 4, enlarge)[0]:.2f}" for each in (photographs, [scan()]))
        shifts = [
            f"{worst_shift(name, width):.3f}" if name in cs.METHODS else "" for width in (2, 1)
        ]
        time = f"{times[name]:.1f}" if name in times else ""
        row(name, f"{decibels:.2f}", f"{similarity:.4f}", *others, time, *shifts)
    print(f"\nWith enhance, geometric takes {times['enhance']:.1f} times Lanczos.")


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
    page = resized(scan(), 1 / 4, LINEAR["Bicubic"])
    pages = [np.tile(page, (count, count)) for count in (1, 2, 4)]
    upscaler = cs.Upscaler(4, "repetitive", threads=1)
    heading("Side", "Seconds", "Microseconds for each pixel")
    times = median_seconds(*(functools.partial(upscaler, each) for each in pages), rounds=1)
    for each, seconds in zip(pages, times, strict=True):
        row(len(each), f"{seconds:.1f}", f"{1e6 * seconds / each.size:.0f}")


if __name__ == "__main__":
    overview()
    directional()
    enhancement()
    repetitive()
