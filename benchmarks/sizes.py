"""The sizes that people ask for: discs, 360p, 480p and 720p, all to 1080p."""

import collections
import statistics
import tempfile
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from PIL import Image

import contour_stencils as cs
from common import (
    CAMERA,
    frames,
    heading,
    kodak_luma,
    median_seconds,
    psnr,
    row,
)
from contour_stencils_video import FrameUpscaler
from discs import time_disc

METHODS = ("geometric", "trained", "network")
SIZES = [(960, 540), (720, 576), (720, 480), (854, 480), (640, 360), (1280, 720)]
FACTORS = [Fraction(each) for each in (1.25, 1.5, 2, 2.25, 3, 4, 6)]
FRAMES = 12


def single_frames() -> None:
    """Time a frame of each size on one thread, against the same method's doubled 540p frame."""
    sources = [frames(CAMERA, size, FRAMES) for size in SIZES]

    def enlarging(method: str, own: list[av.VideoFrame]) -> Callable[[], object]:
        upscaler = FrameUpscaler(method=method, size=(1920, 1080), threads=1)
        return lambda: collections.deque(map(upscaler, own), 0)

    heading("To 1920x1080", "960x540, ms", *(f"{width}x{height}" for width, height in SIZES[1:]))
    for method in METHODS:
        doubled, *others = median_seconds(*(enlarging(method, own) for own in sources), rounds=31)
        ratios = (f"{other / doubled:.2f}" for other in others)
        row(f"`{method}`", f"{1000 * doubled / FRAMES:.1f}", *ratios)


def disc(folder: Path) -> None:
    """Time a progressive PAL disc to 1080p."""
    time_disc(
        "A PAL disc to 1920x1080",
        folder,
        making=["-vf", "setpts=N/25/TB"],
        peer_filters="scale=1920:1080:flags=lanczos",
        ways=[*METHODS, "auto --denoise 4"],
    )


def quality() -> None:
    """Reduce the Kodak photographs by each factor, and enlarge them again."""

    def score(factor: Fraction, method: str | None, is_fast: bool = False) -> str:
        scores = []
        for luma in kodak_luma():
            height, width = (length - length % factor.numerator for length in luma.shape)
            sharp = luma[:height, :width]
            size = int(width / factor), int(height / factor)
            small = Image.fromarray(sharp).resize(size, Image.Resampling.BICUBIC)
            if method:
                big = cs.upscale(small, method=method, output_shape=sharp.shape, fast=is_fast)
            else:
                big = np.asarray(small.resize((width, height), Image.Resampling.LANCZOS))
            scores.append(psnr(big, sharp, border=2))
        return f"{statistics.mean(scores):.2f}"

    heading("Kodak, dB", *(f"×{float(factor):g}" for factor in FACTORS))
    row("Lanczos", *(score(factor, None) for factor in FACTORS))
    for method in (*METHODS, "network-large"):
        for is_fast in (False, True):
            name = f"`{method}`, fast" if is_fast else f"`{method}`"
            row(name, *(score(factor, method, is_fast) for factor in FACTORS))


if __name__ == "__main__":
    single_frames()
    with tempfile.TemporaryDirectory() as folder:
        disc(Path(folder))
    quality()
