"""What the default gains over Lanczos on every kind of source, in luma and in chroma."""

import itertools
import tempfile
from pathlib import Path

import av
import numpy as np
from PIL import Image

from clips import pan
from common import CLIPS, FFMPEG, data, heading, psnr, row, run
from contour_stencils_files import upscale_image
from contour_stencils_video import FrameUpscaler

NOISE = "noise=alls=12:allf=t"
#: For each kind of source, the filter that spoils the halved frames, and their encoding.
SOURCES = {
    "x264, CRF 23": ("null", "-crf 23"),
    "x264, CRF 28": ("null", "-crf 28"),
    "MPEG-2, `-q:v 4`": ("null", "-c:v mpeg2video -q:v 4"),
    "MPEG-4, `-q:v 10`": ("null", "-c:v mpeg4 -q:v 10"),
    "Lossless": ("null", "-c:v ffv1"),
    "Noise, lossless": (NOISE, "-c:v ffv1"),
    "Noise, then x264 at CRF 20": (NOISE, "-crf 20"),
}
FRAMES, SCORED = 60, np.s_[5::10]
# Chroma lies on the left, before and after, as in most video.
_HALVE = "scale=iw/2:ih/2:in_h_chr_pos=0:out_h_chr_pos=0"


def _store(source: Path, path: Path, filters: str, encoding: str) -> Path:
    plain = "crop=floor(iw/4)*4:floor(ih/4)*4,format=yuv420p,setfield=prog,setpts=N/25/TB"
    frames = ["-map", "0:v:0", "-r", "25", "-frames:v", str(FRAMES), "-vf", f"{plain},{filters}"]
    siting = ["-chroma_sample_location", "left"]
    run(*FFMPEG, "-i", source, *frames, *siting, *encoding.split(), path)
    return path


def _doubled(path: Path, chosen: slice) -> list[list[av.VideoFrame]]:
    """Return some frames as the default and as Lanczos double them."""
    with av.open(path) as container:
        upscale = FrameUpscaler(stream=container.streams.video[0])
        small = list(container.decode(video=0))[chosen]
        size = 2 * small[0].width, 2 * small[0].height
        rival = [frame.reformat(*size, interpolation="LANCZOS") for frame in small]
        return [[*map(upscale, small)], rival]


def _planes(frames: list[av.VideoFrame]) -> list[np.ndarray]:
    """Return the luma of all frames as one picture, and likewise their chroma."""
    parts = [np.split(frame.to_ndarray(), [frame.height]) for frame in frames]
    return [np.vstack(each) for each in zip(*parts, strict=True)]


def _print_gains(title: str, gains: list[list[float]], names: list[str]) -> None:
    cells = (
        f"{own.mean():+.2f}, {own.min():+.3f} ({names[own.argmin()]})"
        for own in np.transpose(gains)
    )
    row(title, *cells)


def on_video(folder: Path) -> None:
    """Halve real clips, store them in several ways, and double them again."""
    gains: dict[str, list[list[float]]] = {title: [] for title in SOURCES}
    for clip in CLIPS:
        whole = _store(data("video", clip), folder / "whole.nut", "null", "-c:v rawvideo")
        with av.open(whole) as container:
            originals = _planes(list(container.decode(video=0))[SCORED])
        for title, (spoiling, encoding) in SOURCES.items():
            small = _store(whole, folder / "small.mkv", f"{_HALVE},{spoiling}", encoding)
            ours, rival = ([*map(psnr, _planes(f), originals)] for f in _doubled(small, SCORED))
            gains[title].append([*np.subtract(ours, rival)])
    for title, own in gains.items():
        _print_gains(title, own, [*CLIPS.values()])


def on_jpeg(folder: Path) -> None:
    """Halve the colour photographs, save them as JPEG, and double the files."""
    paths, small = sorted(data("photos").glob("kodim*")), folder / "small.jpg"
    for quality in (50, 75, 90, 95):
        gains = []
        for original in map(Image.open, paths):
            halved = original.resize([n // 2 for n in original.size], Image.Resampling.BICUBIC)
            halved.save(small, quality=quality)
            upscale_image(small, folder / "large.png", overwrite=True)
            rival = Image.open(small).resize(original.size, Image.Resampling.LANCZOS)
            truth, *results = (
                np.split(np.asarray(each.convert("YCbCr")), [1], axis=2)
                for each in (original, Image.open(folder / "large.png"), rival)
            )
            gains.append([*np.subtract(*([*map(psnr, each, truth)] for each in results))])
        _print_gains(f"JPEG, quality {quality}", gains, [path.stem for path in paths])


def flicker(folder: Path) -> None:
    """Compare how much a still scene changes from frame to frame."""
    heading("Flicker of a still scene, over Lanczos's", "Noise of 2 levels", "Noise of 6 levels")
    scenes = [pan(folder / f"still-{noise}.mkv", 0, noise) for noise in (2, 6)]
    for encoding in ("-c:v ffv1", "-crf 18", "-crf 23", "-crf 28"):
        ratios = []
        for scene in scenes:
            results = _doubled(_store(scene, folder / "small.mkv", _HALVE, encoding), np.s_[:])
            changes = (
                [_planes([b])[0] - _planes([a])[0].astype("f4") for a, b in itertools.pairwise(f)]
                for f in results
            )
            ratios.append(np.divide(*map(np.linalg.norm, changes)))
        row(f"`{encoding}`", *(f"{ratio:.2f}" for ratio in ratios))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        heading("Gain over Lanczos, dB", "Luma: mean, worst", "Chroma: mean, worst")
        on_video(Path(name))
        on_jpeg(Path(name))
        flicker(Path(name))
