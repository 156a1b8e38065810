"""Images beyond memory, the cost of segments, and the gain from a second worker."""

import functools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import tifffile
from distributed import LocalCluster

from common import CAMERA, COMMAND, data, heading, make_clip, median_seconds, row, run
from contour_stencils_video import upscale_video

IMAGE_COMMAND = [
    sys.executable,
    "-c",
    "from contour_stencils_files._command import main; main()",
]
SECONDS = 30


def make_image(path: Path, side: int) -> None:
    """Repeat a micrograph all over a tiled, compressed 16-bit TIFF."""
    tile = tifffile.imread(data("microscopy", "dsb2018_nuclei.tif"))
    tiles = (tile for _ in range(int(np.ceil(side / 512)) ** 2))
    tifffile.imwrite(
        path, tiles, shape=(side, side), dtype="u2", tile=(512, 512), compression="zstd"
    )


def large_image(side: int, extension: str, folder: Path) -> None:
    """Double an image with the command, and watch its memory."""
    make_image(folder / "in.tif", side)
    started, peak = time.perf_counter(), 0
    process = psutil.Popen([*IMAGE_COMMAND, folder / "in.tif", folder / f"out{extension}", "-yq"])
    while process.poll() is None:
        peak = max(peak, process.memory_info().rss)
        time.sleep(0.01)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    seconds = time.perf_counter() - started
    row(
        f"{side:,}",
        extension,
        f"{seconds:.1f}",
        f"{1e9 * seconds / side**2:.0f}",
        f"{peak / 1e6:.0f}",
    )


def segments(source: Path) -> None:
    """Time the command with and without segments."""
    plain = functools.partial(run, *COMMAND, source, source.with_stem("plain"), "-y")
    parts = functools.partial(run, *COMMAND, source, source.with_stem("parts"), "-y", "--resume")
    whole, segmented = median_seconds(plain, parts, rounds=1)
    growth = source.with_stem("parts").stat().st_size / source.with_stem("plain").stat().st_size
    row(*(f"{figure:.2f}" for figure in (whole, segmented, segmented / whole, growth)))


def on_workers(source: Path, count: int) -> tuple[float, float]:
    """Return the seconds of a job on warm workers of one core each, and of its serial part."""
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=count, **options) as cluster:
        for core, worker in zip(
            sorted(os.sched_getaffinity(0)), cluster.workers.values(), strict=False
        ):
            for thread in psutil.Process(worker.pid).threads():
                os.sched_setaffinity(thread.id, {core})
        job = functools.partial(
            upscale_video,
            source,
            source.with_stem("out"),
            overwrite=True,
            scheduler=cluster.scheduler_address,
        )
        job(duration=9, segment=0.1)
        started, busy = time.perf_counter(), time.thread_time()
        job()
        return time.perf_counter() - started, time.thread_time() - busy


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        heading("Side", "Output", "Seconds", "Nanoseconds for each pixel", "Peak, MB")
        for side, extension in ((10_000, ".zarr"), (20_000, ".zarr"), (20_000, ".tif")):
            large_image(side, extension, Path(name))
        clip = make_clip(Path(name, "in.mp4"), CAMERA, "960x540", 25, SECONDS, "-g", "60")
        heading("In one go, s", "In segments, s", "Ratio", "File size ratio")
        segments(clip)
        (one, serial), (two, _) = on_workers(clip, 1), on_workers(clip, 2)
        heading("One worker, s", "Two, s", "Speed-up", "Serial share")
        row(f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}", f"{serial / one:.2%}")
