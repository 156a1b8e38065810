"""Speed as ratios to Lanczos scaling, measured in turn."""

import collections
import functools
import itertools
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import av
import numpy as np
from llvmlite import binding

from common import (
    ANIMATION,
    CAMERA,
    COMMAND,
    FFMPEG,
    NAMES,
    data,
    frames,
    heading,
    luma,
    make_clip,
    median_seconds,
    row,
    run,
)
from contour_stencils_video import FrameUpscaler

FRAMES = 24
RATE, SECONDS = 25, 15
COMMAND_METHODS = ("geometric", "network")


@functools.cache
def _workload(clip: str, method: str) -> tuple[list[av.VideoFrame], FrameUpscaler]:
    return frames(clip, (960, 540), FRAMES), FrameUpscaler(method=method, threads=1)


def _upscale_in_this_process(clip: str, method: str, number: int) -> None:
    sources, upscaler = _workload(clip, method)
    upscaler(sources[number])


def single_frames(clip: str, method: str, note: str = "") -> None:
    """Time 960x540 yuv420p frames to 1080p.

    Two processes that share nothing show how much a second core can give on this machine.
    """
    sources, one = _workload(clip, method)
    two = FrameUpscaler(method=method, threads=2)
    reformatter = av.video.reformatter.VideoReformatter()
    jobs = [(clip, method, number) for number in range(FRAMES)]

    def each(scale: Callable[[av.VideoFrame], object]) -> Callable[[], object]:
        return lambda: collections.deque(map(scale, sources), 0)

    with multiprocessing.get_context("spawn").Pool(2) as pool:
        lanczos, single, *parallel = median_seconds(
            each(lambda f: reformatter.reformat(f, 1920, 1080, interpolation="LANCZOS", threads=1)),
            each(one),
            each(two),
            lambda: collections.deque(two.map(sources), 0),
            lambda: pool.starmap(_upscale_in_this_process, jobs, 2),
            rounds=11,
        )
    milliseconds = (f"{1000 * seconds / FRAMES:.2f}" for seconds in (lanczos, single))
    ratios = (f"{single / other:.2f}" for other in (lanczos, *parallel))
    row(f"{NAMES[clip]}, `{method}`{note}", *milliseconds, *ratios)


def _ffmpeg(source: Path) -> list[object]:
    return [*FFMPEG, "-i", source, "-vf", "scale=2*iw:2*ih:flags=lanczos"]


def whole_command(clip: str, folder: Path) -> None:
    """Time a 15-second clip, start-up included, at x264 veryfast and CRF 20."""
    source = make_clip(folder / "in.mp4", clip, "960x540", RATE, SECONDS)
    peer, *outs = (folder / f"{name}.mp4" for name in ("peer", *COMMAND_METHODS))
    settings = ["-c:v", "libx264", "-preset", "veryfast", "-crf", "20", "-c:a", "copy"]
    ffmpeg, *times = median_seconds(
        lambda: run(*_ffmpeg(source), *settings, peer),
        *(functools.partial(run, *COMMAND, source, o, "-y", "--method", o.stem) for o in outs),
        rounds=3,
    )
    for out, ours in zip(outs, times, strict=True):
        figures = (ffmpeg, ours, ours / ffmpeg, SECONDS / ours)
        growth = out.stat().st_size / peer.stat().st_size
        row(f"{NAMES[clip]}, `{out.stem}`", *(f"{each:.2f}" for each in (*figures, growth)))


def to_a_pipe(folder: Path) -> None:
    """Time the same job with y4m as its output, so that no encoder hides our own costs."""
    source = make_clip(folder / "in.mp4", CAMERA, "960x540", RATE, SECONDS)
    commands = {"`ffmpeg`": [*_ffmpeg(source), "-f", "yuv4mpegpipe", "-"]}
    for method in COMMAND_METHODS:
        commands[f"`{method}`"] = [*COMMAND, source, "-", "--format", "y4m", "--method", method]
    processor_times = collections.defaultdict(list)

    def drain(name: str) -> None:
        before, quiet = sum(os.times()[2:4]), subprocess.DEVNULL
        with subprocess.Popen(commands[name], stdout=subprocess.PIPE, stderr=quiet) as process:
            size = sum(map(len, iter(lambda: process.stdout.read1(2**20), b"")))
        assert size // (1920 * 1080 * 3 // 2) == RATE * SECONDS, "frames were lost"
        processor_times[name].append(sum(os.times()[2:4]) - before)

    times = median_seconds(*(functools.partial(drain, name) for name in commands), rounds=3)
    heading("To a y4m pipe", "Frames/s", "Processor time for a frame, ms", "Busy cores")
    for name, seconds in zip(commands, times, strict=True):
        busy, count = statistics.median(processor_times[name][1:]), RATE * SECONDS
        row(name, f"{count / seconds:.0f}", f"{1000 * busy / count:.1f}", f"{busy / seconds:.2f}")


def doubling(sources: list[av.VideoFrame], **settings: object) -> Callable[[], object]:
    """Return what doubles some frames on one thread."""
    upscaler = FrameUpscaler(threads=1, **settings)
    return lambda: collections.deque(map(upscaler, sources), 0)


def kinds_of_frame() -> None:
    """Time other depths and sizes, enhancement, and frames that change only in part."""
    camera = frames(CAMERA, (960, 540), 6)
    cases = {
        "540p": camera,
        "10-bit": [frame.reformat(format="yuv420p10le") for frame in camera],
        **{f"{h}p": frames(CAMERA, (h * 16 // 9, h), 6) for h in (360, 1080, 2160)},
    }
    for percent in (0, 1, 10, 50):
        still, side = camera[0].to_ndarray(), np.sqrt(percent / 100)
        box = np.s_[: round(540 * side), : round(960 * side)]
        cases[f"{percent}% changed"] = []
        for frame in camera:
            still[box] = frame.to_ndarray()[box]
            cases[f"{percent}% changed"].append(av.VideoFrame.from_ndarray(still.copy(), "yuv420p"))
    cases["Each shown twice"] = [frame for frame in camera[:3] for _ in range(2)]
    runs = [*map(doubling, cases.values()), doubling(camera, enhance=True)]
    cases["Enhanced"] = camera
    times = median_seconds(*runs, rounds=7)
    costs = [
        t / (each[0].width * each[0].height) for t, each in zip(times, cases.values(), strict=True)
    ]
    heading("Frames", *list(cases)[1:])
    row("Cost for each pixel, over 540p's", *(f"{cost / costs[0]:.2f}" for cost in costs[1:]))


def screen_recording() -> None:
    """Time a real screen recording, against the same frames with nothing to reuse."""
    with av.open(data("video", "screen_napari.webm")) as container:
        sources = list(itertools.islice(container.decode(video=0), 60))
    changed = np.mean([(luma(a) != luma(b)).mean() for a, b in itertools.pairwise(sources)])
    reusing, afresh = median_seconds(
        doubling(sources),
        lambda: [FrameUpscaler(threads=1)(frame).pts for frame in sources],
        rounds=2,
    )
    heading("Screen recording: pixels that change", "Time, over that with no reuse")
    row(f"{changed:.1%}", f"{reusing / afresh:.2f}")


def start_up() -> None:
    """Time a job of one frame, the help, and a first run, against importing Numba and PyAV."""
    with tempfile.TemporaryDirectory() as folder:
        source = make_clip(Path(folder, "in.mp4"), CAMERA, "960x540", 1, 1)
        job = [*COMMAND, source, Path(folder, "out.mp4"), "-y"]
        imports, one, helping = median_seconds(
            lambda: run(sys.executable, "-c", "import numba, av"),
            lambda: run(*job),
            lambda: run(*COMMAND, "--help"),
            rounds=5,
        )
        started = time.perf_counter()
        run(*job, NUMBA_CACHE_DIR=folder)
        first = time.perf_counter() - started
    heading("`import numba, av`, s", "One frame, over that", "`--help`, over that", "First run, s")
    row(f"{imports:.2f}", f"{one / imports:.2f}", f"{helping / imports:.2f}", f"{first:.1f}")


if __name__ == "__main__":
    if sys.argv[1:] == ["avx2"]:
        single_frames(CAMERA, "geometric", ", compiled for AVX2")
        sys.exit()
    heading("Frames", "Lanczos, ms", "Ours, ms", "Ratio", "Two threads", "`map`", "Two processes")
    for method in ("geometric", "trained", "network"):
        single_frames(CAMERA, method)
    single_frames(ANIMATION, "geometric")
    if binding.get_host_cpu_features().get("avx512f"):
        older = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}
        print(run(sys.executable, __file__, "avx2", **older), end="")
    kinds_of_frame()
    screen_recording()
    heading("Whole command", "ffmpeg, s", "Ours, s", "Ratio", "Times real time", "File size ratio")
    with tempfile.TemporaryDirectory() as folder:
        whole_command(CAMERA, Path(folder))
        whole_command(ANIMATION, Path(folder))
        to_a_pipe(Path(folder))
    start_up()
