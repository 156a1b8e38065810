"""Speed as ratios to Lanczos scaling and to scikit-image, measured in turn."""

import collections
import functools
import multiprocessing
import tempfile
from collections.abc import Callable
from pathlib import Path

import av
import numpy as np
import skimage.transform
from PIL import Image

import contour_stencils as cs
from common import (
    ANIMATION,
    CAMERA,
    COMMAND,
    FFMPEG,
    NAMES,
    data,
    frames,
    heading,
    make_clip,
    median_seconds,
    row,
    run,
)
from contour_stencils_video import FrameUpscaler

FRAMES = 24


@functools.cache
def _workload(clip: str) -> tuple[list[av.VideoFrame], FrameUpscaler]:
    return frames(clip, (960, 540), FRAMES), FrameUpscaler(threads=1)


def _upscale_in_this_process(clip: str, number: int) -> None:
    sources, upscaler = _workload(clip)
    upscaler(sources[number])


def single_frames(clip: str) -> None:
    """Time 960x540 yuv420p frames to 1080p.

    Two processes that share nothing show how much a second core can give on this machine.
    """
    sources, one = _workload(clip)
    two = FrameUpscaler(threads=2)
    reformatter = av.video.reformatter.VideoReformatter()

    def each(scale: Callable[[av.VideoFrame], object]) -> Callable[[], object]:
        return lambda: collections.deque(map(scale, sources), 0)

    with multiprocessing.get_context("spawn").Pool(2) as pool:
        lanczos, single, *parallel = median_seconds(
            each(lambda f: reformatter.reformat(f, 1920, 1080, interpolation="LANCZOS", threads=1)),
            each(one),
            each(two),
            lambda: collections.deque(two.map(sources), 0),
            lambda: pool.starmap(_upscale_in_this_process, [(clip, n) for n in range(FRAMES)], 2),
            rounds=21,
        )
    milliseconds = (f"{1000 * seconds / FRAMES:.2f}" for seconds in (lanczos, single))
    ratios = (f"{single / other:.2f}" for other in (lanczos, *parallel))
    row(NAMES[clip], *milliseconds, *ratios)


def whole_command(clip: str, size: str, rate: int) -> None:
    """Time a 15-second clip, start-up included, at x264 veryfast and CRF 20."""
    with tempfile.TemporaryDirectory() as folder:
        source = make_clip(Path(folder, "in.mp4"), clip, size, rate, 15)
        out, peer = Path(folder, "out.mp4"), Path(folder, "peer.mp4")
        settings = ["-c:v", "libx264", "-preset", "veryfast", "-crf", "20", "-c:a", "copy"]
        ffmpeg, ours = median_seconds(
            lambda: run(
                *FFMPEG, "-i", source, "-vf", "scale=2*iw:2*ih:flags=lanczos", *settings, peer
            ),
            lambda: run(*COMMAND, source, out, "-y"),
            rounds=3,
        )
        growth = out.stat().st_size / peer.stat().st_size
    figures = (f"{figure:.2f}" for figure in (ffmpeg, ours, ours / ffmpeg, 15 / ours))
    row(f"{NAMES[clip]}, {size}, {rate} frames/s", *figures, f"{growth:.2f}")


def image(factor: float) -> None:
    """Time a 768x512 RGB photograph on one thread."""
    rgb = np.asarray(Image.open(data("photos", "kodim05.png")).convert("RGB"))
    peer, ours = median_seconds(
        functools.partial(skimage.transform.rescale, rgb, factor, order=3, channel_axis=2),
        functools.partial(cs.upscale, rgb, factor, threads=1),
        rounds=3,
    )
    row(factor, f"{1000 * peer:.0f}", f"{1000 * ours:.0f}", f"{ours / peer:.3f}")


if __name__ == "__main__":
    heading("Frames", "Lanczos, ms", "Ours, ms", "Ratio", "Two threads", "`map`", "Two processes")
    single_frames(CAMERA)
    single_frames(ANIMATION)
    heading("Whole command", "ffmpeg, s", "Ours, s", "Ratio", "Times real time", "File size ratio")
    whole_command(CAMERA, "960x540", 25)
    whole_command(ANIMATION, "960x540", 25)
    whole_command(CAMERA, "640x360", 30)
    heading("RGB image, factor", "scikit-image, ms", "Ours, ms", "Ratio")
    for factor in (2, 3, 4, 2.5, 2.13):
        image(factor)
