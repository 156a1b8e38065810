"""Peak memory: of `upscale` beyond its arrays, and of the command as a clip grows."""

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
from common import CAMERA, COMMAND, FFMPEG, heading, make_clip, row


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
    heading("640x360 clip, s", "ffmpeg, MB", "Ours, MB")
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "out.mp4")
        for seconds in (6, 60):
            source = make_clip(Path(folder, "in.mp4"), CAMERA, "640x360", 30, seconds)
            doubling = ["-vf", "scale=2*iw:2*ih:flags=lanczos", "-preset", "veryfast"]
            peer = resident_megabytes(*FFMPEG, "-i", source, *doubling, "-c:a", "copy", out)
            row(seconds, f"{peer:.0f}", f"{resident_megabytes(*COMMAND, source, out, '-y'):.0f}")

    heading("16-bit image", "scikit-image, MB", "Ours, MB")
    for side in (1000, 6000):
        peer = working_megabytes(lambda image: skimage.transform.rescale(image, 2, order=3), side)
        row(f"{side}x{side}", f"{peer:.0f}", f"{working_megabytes(cs.upscale, side):.0f}")
