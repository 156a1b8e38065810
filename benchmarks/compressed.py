"""What the methods gain over Lanczos on compressed video, clip by clip, and on JPEG."""

import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

import contour_stencils as cs
from clips import pan, score_clip
from common import CLIPS, data, heading, psnr, row
from contour_stencils_files import upscale_image
from rivals import RIVALS, Array, label, resized

COMPARED = ("geometric", "trained", "network", "network-large", "ACNet")
_DECIBELS, _VMAF, _FLICKER, _CHANGE = 0, 2, 3, 4


def on_video(folder: Path) -> None:
    """Print each clip's gain in PSNR, the means of all scores, and the flicker of quiet scenes."""
    names, gains, ratios = ("Lanczos", *COMPARED), [], []
    heading("Gain over Lanczos, dB", *map(label, COMPARED))
    for crf in (23, 28):
        for file, clip in CLIPS.items():
            base, *others = score_clip(data("video", file), crf, names, folder).values()
            gains.append(np.array(others) - base)
            ratios.append(np.array(others)[:, _FLICKER] / base[_FLICKER])
            row(f"{clip}, CRF {crf}", *(f"{gain:+.2f}" for gain in gains[-1][:, _DECIBELS]))
    for title, score in (("Mean", _DECIBELS), ("Mean gain in VMAF-NEG", _VMAF)):
        row(title, *(f"{gain:+.2f}" for gain in np.mean(gains, 0)[:, score]))
    heading("Flicker, over Lanczos's", *map(label, COMPARED))
    row("The clips above, at worst", *(f"{ratio:.2f}" for ratio in np.max(ratios, 0)))
    for scene, speed, noise, score in ("Slow pan", 0.2, 0, _FLICKER), ("Still", 0, 2, _CHANGE):
        clip = pan(folder / "pan.mkv", speed, noise)
        for crf in (0, 18, 23, 28):
            base, *others = score_clip(clip, crf, names, folder).values()
            title = f"{scene}, {f'CRF {crf}' if crf else 'clean'}"
            row(title, *(f"{each[score] / base[score]:.2f}" for each in others))


def _luma(rgb: Array) -> Array:
    return rgb @ [0.299, 0.587, 0.114]


def _doubled(name: str, file: Path) -> Array:
    small = np.asarray(Image.open(file))
    if name not in cs.METHODS:
        return RIVALS[name].enlarge(small, 2)
    upscale_image(file, larger := file.with_name("larger.tif"), method=name, overwrite=True)
    return np.asarray(Image.open(larger))


def on_jpeg(folder: Path) -> None:
    """Halve the colour photographs, save them as JPEG, and score the doubled files' luma."""
    originals = [np.asarray(Image.open(path)) for path in sorted(data("photos").glob("kodim*"))]
    heading("Gain over Lanczos, dB", *map(label, COMPARED))
    for quality in (50, 80, 90, 95):
        scores = []
        for original in originals:
            Image.fromarray(resized(original, 0.5)).save(folder / "small.jpg", quality=quality)
            results = (_doubled(name, folder / "small.jpg") for name in ("Lanczos", *COMPARED))
            scores.append([psnr(_luma(each), _luma(original), 2) for each in results])
        base, *others = np.mean(scores, 0)
        row(f"JPEG, quality {quality}", *(f"{score - base:+.2f}" for score in others))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        on_jpeg(Path(name))
        on_video(Path(name))
