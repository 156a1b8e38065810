"""Score the rivals on real clips that are halved, perhaps compressed, and doubled again."""

import contextlib
import gc
import itertools
import json
from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path

import av
import av.filter
import numpy as np
from PIL import Image

import contour_stencils as cs
from common import FFMPEG, data, luma, psnr, run
from rivals import RIVALS, Array


def vmaf_neg(results: list[av.VideoFrame], originals: list[av.VideoFrame], log: Path) -> float:
    """Score with the VMAF model that gives no credit for sharpening alone."""
    graph = av.filter.Graph()
    scorer = graph.add(
        "libvmaf", model="version=vmaf_v0.6.1neg", log_fmt="json", log_path=str(log), n_threads="2"
    )
    for port in range(2):
        graph.add_buffer(originals[0], time_base=Fraction(1)).link_to(scorer, 0, port)
    scorer.link_to(graph.add("buffersink"))
    for number, pair in enumerate(zip(results, originals, strict=True)):
        for port, frame in enumerate(pair):
            # Only the pixels: differing tags would make the graph convert one side.
            bare = av.VideoFrame.from_ndarray(frame.to_ndarray(), "yuv420p")
            bare.pts = number
            graph.push(bare, at=port)
    graph.push(None)
    with contextlib.suppress(EOFError):
        while True:
            graph.pull()
    del graph, scorer
    gc.collect()  # The log is written when the graph is freed.
    return float(json.loads(log.read_text())["pooled_metrics"]["vmaf"]["mean"])


def scores(results: list[av.VideoFrame], originals: list[av.VideoFrame], log: Path) -> Array:
    """Return PSNR, MSSIM, VMAF-NEG, and how much the error and the picture change each frame."""
    ours, theirs = (np.array([*map(luma, each)]) for each in (results, originals))
    changes = (np.diff(ours.astype(np.int16) - other, axis=0) for other in (theirs, 0))
    flicker = [np.sqrt(np.mean(np.square(each, dtype=np.float32))) for each in changes]
    similarity = cs.metrics.mssim(theirs[10::30], ours[10::30], channel_axis=None)
    decibels = np.mean([*map(psnr, ours, theirs)])
    return np.array([decibels, similarity, vmaf_neg(results, originals, log), *flicker])


def score_clip(source: Path, crf: int, names: Iterable[str], folder: Path) -> dict[str, Array]:
    """Halve a clip's first 60 frames, encode them with x264, and let some rivals double them."""
    first = ["-an", "-fps_mode", "passthrough", "-frames:v", "60", "-map", "0:v:0"]
    plain = "crop=floor(iw/4)*4:floor(ih/4)*4,format=yuv420p,setfield=prog"
    run(*FFMPEG, "-i", source, *first, "-vf", plain, "-c:v", "rawvideo", folder / "whole.nut")
    halving = ["-vf", f"{plain},scale=iw/2:ih/2", "-crf", str(crf)]
    run(*FFMPEG, "-i", source, *first, *halving, folder / "small.mp4")
    with av.open(folder / "small.mp4") as halved, av.open(folder / "whole.nut") as whole:
        small = list(halved.decode(video=0))
        originals = list(itertools.islice(whole.decode(video=0), len(small)))
    doubled = ((name, list(map(RIVALS[name].doubler(crf > 0), small))) for name in names)
    return {name: scores(frames, originals, folder / "vmaf.json") for name, frames in doubled}


def pan(path: Path, speed: float, noise: float) -> Path:
    """Move over a photograph by so many pixels for each frame, with a camera's noise."""
    photograph = Image.open(data("photos", "kodim19.png")).convert("RGB")
    random = np.random.default_rng(0)
    with av.open(path, "w") as container:
        stream = container.add_stream("ffv1", 25, width=480, height=720, pix_fmt="yuv420p")
        for x, y in np.outer(range(60), (speed, 0.35 * speed)):
            moved = photograph.resize((480, 720), Image.LANCZOS, (x, y, x + 480, y + 720))
            noisy = np.rint(moved + random.normal(0, noise, (720, 480, 1))).clip(0, 255)
            container.mux(stream.encode(av.VideoFrame.from_ndarray(noisy.astype(np.uint8))))
        container.mux(stream.encode(None))
    return path
