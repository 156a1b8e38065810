"""Quality against speed, for our methods and their peers: the tables, and the docs' plot."""

import collections
import functools
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import contour_stencils as cs
from clips import score_clip, slow_pan
from common import (
    CAMERA,
    NAMES,
    data,
    frames,
    heading,
    kodak_luma,
    median_seconds,
    psnr,
    row,
    scanned_text,
)
from rivals import RIVALS, Array, Double, Enlarge, resized

PLOT = Path(__file__).parents[1] / "docs" / "quality-speed.png"
CONDITIONS = {"clean": 0, "CRF 23": 23}
#: `repetitive` would take hours.
ON_VIDEO = [name for name in RIVALS if name != "repetitive"]
CLOSER = ("Lanczos", "geometric", "trained")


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


def label(name: str) -> str:
    """Set a method's name as code."""
    return f"`{name}`" if name in cs.METHODS else name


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
    """Print the means over three clips and a closer look at each, and return the means."""
    tables, means = {}, []
    for condition, crf in CONDITIONS.items():
        real = {
            name: score_clip(data("video", file), crf, ON_VIDEO, folder)
            for file, name in NAMES.items()
        }
        means.append(
            {name: np.mean([each[name] for each in real.values()], 0) for name in ON_VIDEO}
        )
        real["Slow pan"] = score_clip(slow_pan(folder / "pan.mkv"), crf, CLOSER, folder)
        tables |= {f"{clip}, {condition}": table for clip, table in real.items()}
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
    ours = [label(name) for name in CLOSER[1:]]
    heading(
        "Gain over Lanczos",
        f"dB: {ours[0]}",
        ours[1],
        f"VMAF-NEG: {ours[0]}",
        ours[1],
        f"Flicker: {ours[0]}",
        ours[1],
    )
    for clip, table in tables.items():
        base, *others = (table[name] for name in CLOSER)
        gains = (f"{each[at] - base[at]:+.2f}" for at in (0, 2) for each in others)
        row(clip, *gains, *(f"{each[3] / base[3]:.2f}" for each in others))
    return means


def plot(times: dict[str, float], panels: dict[str, dict[str, float]]) -> None:
    """Draw each score against the time for a frame."""
    figure = Figure(figsize=(14, 5), layout="constrained")
    for axes, (title, values) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        for name, value in values.items():
            colour = "#d55e00" if name in cs.METHODS else "#0072b2"
            axes.plot(times[name], value, "o", color=colour)
            is_left = name == "directional" or not 2 < times[name] < 1000  # where there is room
            axes.annotate(
                name.split()[0],
                (times[name], value),
                (-6 if is_left else 6, 3 if name == "directional" else -3),
                textcoords="offset points",
                ha="right" if is_left else "left",
                color=colour,
            )
        axes.set(title=title, xscale="log", xlabel="Time for a 540p frame, over Lanczos's")
        axes.set_xlim(0.04, max(2000, axes.get_xlim()[1]))
        axes.grid(alpha=0.25)
    figure.savefig(PLOT, dpi=100)


if __name__ == "__main__":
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
