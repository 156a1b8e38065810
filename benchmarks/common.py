"""Data, timing and reporting for the benchmarks."""

import contextlib
import itertools
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import av
import numpy as np
import psutil
from numpy.typing import NDArray
from PIL import Image

CAMERA = "natural_1080p60_graffiti.mp4"
ANIMATION = "animation_720p_bigbuckbunny.mp4"
BIKES = "natural_640x272_bikes.mp4"
NAMES = {CAMERA: "Graffiti", ANIMATION: "Animation", BIKES: "Bikes"}
CLIPS = NAMES | {
    "interlaced_dv_pal.mov": "Tape",
    "multitrack_subtitles_nasa.mp4": "NASA",
    "phone_1080p_hlg10_rot90_buildings.mp4": "Phone",
    "screen_napari.webm": "Screen",
}
COMMAND = [sys.executable, "-m", "contour_stencils_video"]
#: libvips doubles a JPEG file, with the encoder's settings that we use.
VIPS_COMMAND = [
    sys.executable,
    "-c",
    "import sys, pyvips; pyvips.Image.new_from_file(sys.argv[1], access='sequential')"
    ".resize(2).write_to_file(sys.argv[2], Q=95, subsample_mode='off')",
]
IMAGE_COMMAND = [sys.executable, "-m", "contour_stencils_files"]
FFMPEG = ["ffmpeg", "-nostdin", "-loglevel", "error", "-y"]

os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed program starts from its bytecode.


def data(*parts: str) -> Path:
    """Return a path in the data folder."""
    if "CONTOUR_STENCILS_DATA" not in os.environ:
        sys.exit("set CONTOUR_STENCILS_DATA to the data folder; see docs/benchmarks.md")
    return Path(os.environ["CONTOUR_STENCILS_DATA"], *parts)


def frames(clip: str, size: tuple[int, int], count: int) -> list[av.VideoFrame]:
    """Return every third frame of a real clip, at `size`."""
    with av.open(data("video", clip)) as container:
        chosen = itertools.islice(container.decode(video=0), 0, 3 * count, 3)
        return [frame.reformat(*size, interpolation="BICUBIC") for frame in chosen]


def kodak_luma() -> list[NDArray[np.uint8]]:
    """Return the Kodak photographs as BT.601 limited-range luma."""
    paths = sorted(data("photos").glob("kodim*.png"))
    colours = (np.asarray(Image.open(path).convert("RGB")) for path in paths)
    return [np.rint(16 + rgb @ [65.481, 128.553, 24.966] / 255).astype(np.uint8) for rgb in colours]


def scanned_text() -> NDArray[np.uint8]:
    """Return a column of text from a 300 dpi scan."""
    page = Image.open(data("text", "magazine_300dpi_1bit.tif")).convert("L")
    return np.asarray(page)[1900:2924, 300:1324]


def luma(frame: av.VideoFrame) -> NDArray[np.uint8]:
    """Return the first plane of a yuv420p frame."""
    return frame.to_ndarray()[: frame.height]


def make_clip(path: Path, clip: str, size: str, rate: int, seconds: int, *options: str) -> Path:
    """Loop a real clip, every frame of it, at another size and rate, with a tone."""
    inputs = ["-stream_loop", "-1", "-i", data("video", clip), "-f", "lavfi", "-i", "sine"]
    picture = ["-vf", f"scale={size},setpts=N/{rate}/TB", "-r", str(rate), "-crf", "18"]
    streams = ["-map", "0:v", "-map", "1:a", "-t", str(seconds), "-preset", "veryfast"]
    run(*FFMPEG, *inputs, *picture, *streams, *options, path)
    return path


def run(*command: Any, **environment: str) -> str:
    """Run a program and return its output."""
    result = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
    if result.returncode:
        sys.exit(result.stderr)
    return result.stdout


@contextlib.contextmanager
def one_core() -> Iterator[None]:
    """Hold all of this process's threads to one core, since not every rival can be told to."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    try:
        _hold_to({min(cores)})
        yield
    finally:
        _hold_to(cores)


def _hold_to(cores: set[int]) -> None:
    for thread in psutil.Process().threads():
        os.sched_setaffinity(thread.id, cores)


def median_seconds(*rivals: Callable[[], object], rounds: int) -> list[float]:
    """Time rivals in turn, so that drift hits all alike. A first round warms them up."""
    times: list[list[float]] = [[] for _ in rivals]
    for _ in range(rounds + 1):
        for rival, own in zip(rivals, times, strict=True):
            started = time.perf_counter()
            rival()
            own.append(time.perf_counter() - started)
    return [statistics.median(own[1:]) for own in times]


def psnr(first: NDArray[Any], second: NDArray[Any], border: int = 0) -> float:
    """Compare two 8-bit pictures without their borders."""
    height, width = first.shape[:2]
    error = (first.astype(float) - second)[border : height - border, border : width - border]
    return float(10 * np.log10(255**2 / np.mean(error**2))) if error.any() else np.inf


def heading(*columns: str) -> None:
    """Start a Markdown table."""
    print()
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    """Print one row of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)
