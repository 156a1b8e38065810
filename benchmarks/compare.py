"""Quality against speed, for our methods and their peers: the tables, and the docs' plot."""

import collections
import functools
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import contour_stencils as cs
from clips import score_clip
from common import (
    CAMERA,
    NAMES,
    data,
    frames,
    heading,
    kodak_luma,
    median_seconds,
    one_core,
    psnr,
    row,
    scanned_text,
)
from rivals import RIVALS, Array, Double, Enlarge, label, resized

PLOT = Path(__file__).parents[1] / "docs" / "quality-speed.png"
#: `repetitive` would take hours.
ON_VIDEO = [name for name in RIVALS if name != "repetitive"]
_LABEL_HEIGHTS = {"directional": 3, "network": -9}  # They would touch their neighbours.


def frame_times() -> dict[str, float]:
    """Time 540p to 1080p on one thread, as ratios to Lanczos."""
    sources = frames(CAMERA, (960, 540), 6)

    def double_all(double: Double) -> None:
        collections.deque(map(double, sources), 0)

    runs = [functools.partial(double_all, RIVALS[name].doubler(False)) for name in ON_VIDEO]
    times = dict(zip(ON_VIDEO, median_seconds(*runs, rounds=7), strict=True))
    slow, last = RIVALS["repetitive"].doubler(False), iter(sources)
    times["repetitive"] = len(sources) * median_seconds(lambda: slow(next(last)), rounds=1)[0]
    return {name: seconds / times["Lanczos"] for name, seconds in times.items()}


def restored(originals: list[Array], factor: int, enlarge: Enlarge) -> Array:
    """Return the mean PSNR and MSSIM after a bicubic reduction and an enlargement."""
    pairs = [(enlarge(resized(each, 1 / factor), factor), each) for each in originals]
    return np.mean([(psnr(new, old, 2), cs.metrics.mssim(old, new)) for new, old in pairs], axis=0)


def on_images(times: dict[str, float]) -> dict[str, float]:
    """Print the table, and return the Kodak measure."""
    photographs, measure = kodak_luma(), {}
    heading("Method", "Time", "Kodak ×2, dB", "MSSIM", "Kodak ×4, dB", "Text ×4, dB")
    for name, rival in RIVALS.items():
        measure[name], similarity = restored(photographs, 2, rival.enlarge)
        others = (
            f"{restored(each, 4, rival.enlarge)[0]:.2f}" for each in (photographs, [scanned_text()])
        )
        row(label(name), f"{times[name]:.1f}", f"{measure[name]:.2f}", f"{similarity:.4f}", *others)
    return measure


def on_video(folder: Path) -> list[dict[str, Array]]:
    """Print the means over three clips, clean and at CRF 23, and return them."""
    means = []
    for crf in (0, 23):
        clips = [score_clip(data("video", file), crf, ON_VIDEO, folder) for file in NAMES]
        means.append({name: np.mean([each[name] for each in clips], 0) for name in ON_VIDEO})
    heading("Method", "Clean: dB", "MSSIM", "VMAF-NEG", "CRF 23: dB", "MSSIM", "VMAF-NEG")
    for name in ON_VIDEO:
        row(
            label(name),
            *(
                f"{each[name][at]:.{digits}f}"
                for each in means
                for at, digits in enumerate((2, 4, 2))
            ),
        )
    return means


def plot(times: dict[str, float], panels: dict[str, dict[str, float]]) -> None:
    """Draw each score against the time for a frame."""
    figure = Figure(figsize=(14, 5), layout="constrained")
    for axes, (title, values) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        for name, value in values.items():
            colour = "#d55e00" if name in cs.METHODS else "#0072b2"
            axes.plot(times[name], value, "o", color=colour)
            is_left = name in ("directional", "trained") or not 2 < times[name] < 1000
            axes.annotate(
                name.split()[0],
                (times[name], value),
                (-6 if is_left else 6, _LABEL_HEIGHTS.get(name, -3)),
                textcoords="offset points",
                ha="right" if is_left else "left",
                color=colour,
            )
        axes.set(title=title, xscale="log", xlabel="Time for a 540p frame, over Lanczos's")
        axes.set_xlim(0.04, max(2000, axes.get_xlim()[1]))
        axes.grid(alpha=0.25)
    figure.savefig(PLOT, dpi=100)


if __name__ == "__main__":
    with one_core():
        ratios = frame_times()
    kodak = on_images(ratios)
    with tempfile.TemporaryDirectory() as name:
        clean, compressed = on_video(Path(name))
    scores = {
        "Photographs, PSNR in dB": kodak,
        "Clean video, VMAF-NEG": {name: each[2] for name, each in clean.items()},
        "Video at CRF 23, VMAF-NEG": {name: each[2] for name, each in compressed.items()},
    }
    plot(ratios, scores)
