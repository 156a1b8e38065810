"""Agreement with the author's program and between CPUs, and PSNR beside linear filters."""

import contextlib
import gc
import itertools
import json
import re
import sys
import tempfile
from fractions import Fraction
from pathlib import Path

import av
import av.filter
import numpy as np
from numpy.typing import NDArray
from PIL import Image

import contour_stencils as cs
from common import (
    CAMERA,
    FFMPEG,
    NAMES,
    data,
    frames,
    heading,
    luma,
    psnr,
    row,
    run,
)
from contour_stencils_video import FrameUpscaler


def reference() -> None:
    """Compare with each output of the author's program, 6 input pixels from the border."""
    heading("Reference output", "Agreement, dB")
    for path in sorted(data("reference").glob("*_x*.png")):
        name, factor, sigma, refine, grid = re.split("_x|_psf|_refine|_", path.stem)
        image = np.asarray(Image.open(path.with_stem(name)))
        ours = cs.upscale(
            image, float(factor), psf_sigma=float(sigma), refine=int(refine), grid=grid
        )
        row(path.stem, f"{psnr(ours, np.asarray(Image.open(path)), round(6 * float(factor))):.1f}")


def other_paths() -> None:
    """Compare the video path, and builds for other CPUs, with `upscale` here."""
    (frame,) = frames(CAMERA, (960, 540), 1)
    expected = cs.upscale(luma(frame))
    results = {"FrameUpscaler": luma(FrameUpscaler()(frame))}
    code = (
        "import sys, numpy, contour_stencils; path = sys.argv[1];"
        "numpy.save(path, contour_stencils.upscale(numpy.load(path)))"
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "luma.npy")
        for cpu in ("haswell", "generic"):
            np.save(path, luma(frame))
            run(sys.executable, "-c", code, path, NUMBA_CPU_NAME=cpu, NUMBA_CPU_FEATURES="")
            results[f"NUMBA_CPU_NAME={cpu}"] = np.load(path)
    heading("Luma against `upscale`", "dB", "Pixels that differ", "By more than one level")
    for name, result in results.items():
        difference = abs(result.astype(int) - expected)
        shares = (f"{(difference > level).mean():.4%}" for level in (0, 1))
        row(name, f"{psnr(result, expected):.1f}", *shares)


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


def scores(results: list[av.VideoFrame], originals: list[av.VideoFrame], log: Path) -> list[float]:
    """Return PSNR, VMAF-NEG, and the flicker: how much the error changes from frame to frame."""
    ours, theirs = (np.array([*map(luma, each)], np.int16) for each in (results, originals))
    flicker = np.sqrt(np.mean(np.square(np.diff(ours - theirs, axis=0), dtype=np.float32)))
    return [np.mean([*map(psnr, ours, theirs)]), vmaf_neg(results, originals, log), flicker]


def clip(source: Path, crf: int, folder: Path) -> NDArray[np.float64]:
    """Halve a clip's first 60 frames, encode them with x264, and double them in three ways."""
    halving = ["-vf", "scale=iw/2:ih/2", "-fps_mode", "passthrough", "-frames:v", "60"]
    run(*FFMPEG, "-i", source, "-an", *halving, "-crf", str(crf), folder / "small.mp4")
    with av.open(folder / "small.mp4") as halved, av.open(source) as whole:
        small = list(halved.decode(video=0))
        originals = list(itertools.islice(whole.decode(video=0), len(small)))
    size, table = (originals[0].width, originals[0].height), "compressed" if crf else "clean"
    rivals = [
        [frame.reformat(*size, interpolation="LANCZOS") for frame in small],
        list(FrameUpscaler().map(small)),
        list(FrameUpscaler(method="trained", table=table).map(small)),
    ]
    return np.array([scores(each, originals, folder / "vmaf.json") for each in rivals])


def slow_pan(path: Path) -> Path:
    """Move over a photograph by a fifth of a pixel for each frame, where flicker shows most."""
    photograph = Image.open(data("photos", "kodim19.png")).convert("RGB")
    with av.open(path, "w") as container:
        stream = container.add_stream("ffv1", 25, width=480, height=720, pix_fmt="yuv420p")
        for x, y in np.outer(range(60), (0.2, 0.07)):
            moved = photograph.resize((480, 720), Image.LANCZOS, (x, y, x + 480, y + 720))
            container.mux(stream.encode(av.VideoFrame.from_image(moved)))
        container.mux(stream.encode(None))
    return path


def clips(folder: Path) -> None:
    """Score real clips, and the pan."""

    def show(name: str, table: NDArray[np.float64]) -> None:
        gains = [f"{gain:+.2f}" for gain in (table[1:, :2] - table[0, :2]).T.ravel()]
        flicker = (f"{ratio:.2f}" for ratio in table[1:, 2] / table[0, 2])
        row(name, f"{table[0, 0]:.2f}", *gains[:2], f"{table[0, 1]:.1f}", *gains[2:], *flicker)

    ours = ("`geometric`", "`trained`")
    heading(
        "Clip", "Lanczos, dB", *ours, "Lanczos, VMAF-NEG", *ours, "Flicker, `geometric`", ours[1]
    )
    for label, crf in {"clean": 0, "CRF 23": 23}.items():
        tables = {name: clip(data("video", file), crf, folder) for file, name in NAMES.items()}
        tables["Mean"] = np.mean(list(tables.values()), axis=0)
        tables["Slow pan"] = clip(slow_pan(folder / "pan.mkv"), crf, folder)
        for name, table in tables.items():
            show(f"{name}, {label}", table)


if __name__ == "__main__":
    reference()
    other_paths()
    with tempfile.TemporaryDirectory() as folder:
        clips(Path(folder))
