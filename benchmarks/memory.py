"""Peak memory: of `upscale` beyond its arrays, and of the command as a clip grows."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import skimage.transform

import contour_stencils as cs
from common import CAMERA, COMMAND, FFMPEG, IMAGE_COMMAND, VIPS_COMMAND, heading, make_clip, row
from sweep.inputs import write_with_gain_map

SECONDS = (3, 15)
JOBS = (
    "out.mp4",
    "out.mp4 --crop 600:300 --size 1280x720 --pad",
    "out.mp4 --method auto --denoise 4",
    "out.mp4 --live",
    "out.mp4 --resume",
    # Animations are slow to encode, so they get a quarter of the picture.
    "out.gif --crop 320:180",
    "out.apng --crop 320:180",
    "out.webp --crop 320:180",
    "%04d.jpg",
)


def working_megabytes(double: Callable[[Any], Any], side: int) -> float:
    """Return what doubling a 16-bit image allocates at most, beyond its result."""
    image = np.random.default_rng(0).integers(0, 4096, (side, side), np.uint16)
    double(image[:8, :8])
    tracemalloc.start()
    size = double(image).nbytes
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return float(peak - size) / 1e6


def resident_megabytes(*command: Any) -> float:
    """Return a program's peak resident memory."""
    process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed")
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


if __name__ == "__main__":
    # First, while this process is small: a child's peak starts at its parent's.
    heading("Peak memory, MB", *(f"{seconds} s of 640x360" for seconds in SECONDS))
    with tempfile.TemporaryDirectory() as folder:
        clips = [make_clip(Path(folder, f"{n}.mp4"), CAMERA, "640x360", 30, n) for n in SECONDS]
        doubling = ["-vf", "scale=2*iw:2*ih:flags=lanczos", "-preset", "veryfast"]
        peers = ([*FFMPEG, "-i", clip, *doubling, Path(folder, "out.mp4")] for clip in clips)
        row("`ffmpeg` with Lanczos", *(f"{resident_megabytes(*each):.0f}" for each in peers))
        for job in JOBS:
            name, *options = job.split()
            commands = [[*COMMAND, clip, Path(folder, name), "-y", *options] for clip in clips]
            resident_megabytes(*commands[0], "--duration", "0.1")  # Compiling takes memory too.
            row(f"`{job}`", *(f"{resident_megabytes(*each):.0f}" for each in commands))

        # Another process writes the photograph, so that this one stays small.
        photograph, out = Path(folder, "in.jpg"), Path(folder, "out.jpg")
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            pool.apply(write_with_gain_map, (photograph, 3000, 4000))
        ours = [*IMAGE_COMMAND, photograph, out, "-y"]
        resident_megabytes(*ours)
        peaks = resident_megabytes(*VIPS_COMMAND, photograph, out), resident_megabytes(*ours)
        heading("Peak memory, MB", "libvips", "Ours")
        row("A 12 MP JPEG with a gain map", *(f"{each:.0f}" for each in peaks))

    heading("16-bit image", "scikit-image, MB", "Ours, MB")
    for side in (1000, 6000):
        peer = working_megabytes(lambda image: skimage.transform.rescale(image, 2, order=3), side)
        row(f"{side}x{side}", f"{peer:.0f}", f"{working_megabytes(cs.upscale, side):.0f}")
