"""What a table of one's own gains on microscopy that it has not seen."""

import time
from typing import Any

import numpy as np
import tifffile
from numpy.typing import NDArray

import contour_stencils as cs
from common import data, heading, row

BLUR = 0.5


def compare(name: str, seen: NDArray[Any], unseen: NDArray[Any], noise: float) -> None:
    """Train on some planes, and restore others after the same blur and noise."""
    unseen = unseen[..., : unseen.shape[-2] // 2 * 2, : unseen.shape[-1] // 2 * 2]
    span = float(np.ptp(seen))
    started = time.perf_counter()
    table = cs.train([seen], psf_sigma=BLUR, noise=noise * span, channel_axis=None)
    seconds = time.perf_counter() - started
    small = cs.metrics.coarsen(unseen, psf_sigma=BLUR, channel_axis=None, dtype=float)
    small += np.random.default_rng(1).normal(0, noise * span, small.shape)
    rivals: list[dict[str, Any]] = [{}, {"psf_sigma": BLUR}, {"method": "trained"}]
    rivals.append({"method": "trained", "table": table})
    results = (cs.upscale(small, channel_axis=None, data_range=span, **each) for each in rivals)
    decibels = (f"{cs.metrics.psnr(unseen, result, data_range=span):.2f}" for result in results)
    row(name, f"{noise:.0%}", *decibels, f"{seconds:.1f}")


if __name__ == "__main__":
    golgi, cells, em = (
        tifffile.imread(data("microscopy", f"{name}.tif"))
        for name in (
            "xyz_calibrated_16bit__golgi_bfa",
            "xyc_16bit__hela-cells",
            "xy_8bit__em_mitochondria_er",
        )
    )
    cs.train([em])  # Compiling is not timed.
    cells = np.moveaxis(cells, 2, 0)
    splits = {
        "Golgi: planes 0-11, then 14-24": (golgi[:12], golgi[14:]),
        "HeLa: left half, then right": (cells[..., :336], cells[..., 336:]),
        "Electron micrograph: top half, then bottom": (em[:258], em[258:]),
    }
    heading(
        "Trained, then tested",
        "Noise",
        "`geometric`",
        "With σ 0.5",
        "`trained`",
        "Own table",
        "Seconds",
    )
    for name, split in splits.items():
        for noise in (0, 0.01):
            compare(name, *split, noise)
