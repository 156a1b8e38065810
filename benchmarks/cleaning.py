"""What ``--method auto`` makes of old, blocky and noisy video, and what guided chroma gains."""

import collections
import functools
import tempfile
from collections.abc import Callable
from pathlib import Path

import av
import numpy as np
from av.video.reformatter import VideoReformatter
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from common import CAMERA, FFMPEG, NAMES, data, frames, heading, median_seconds, psnr, row, run
from contour_stencils._chroma import BOLD
from contour_stencils._cleaning import Watcher
from contour_stencils._kernels.scratch import Scratch
from contour_stencils_video import FrameUpscaler, upscale_video
from contour_stencils_video._frames import cleaning, planes
from contour_stencils_video._media.handover import FrameCleaning, SourceFrame
from contour_stencils_video._media.pixel_formats import plane_arrays

CLIPS = [*NAMES, "multitrack_subtitles_nasa.mp4"]
# This graph adds noise that other filters have blurred.
_BLURRED = "split[a][b];[b]lutyuv=128:128:128,noise={}[n];[a][n]blend=all_mode=grainmerge"
_GRAIN = _BLURRED.format("c0s=40:allf=t,gblur=1.1:4")
_TAPE = _BLURRED.format("c0s=22:c1s=41:c2s=41:allf=t,gblur=1.3:4:1:0.01,gblur=3:4:6:0.6")
#: For each source: a filter before the encoders, the encoders, and a filter that the rival gets.
SOURCES = {
    "MPEG-2, `-q:v 6`": ("null", "-c:v mpeg2video -q:v 6", "spp=4:6"),
    "MPEG-4, `-q:v 10`": ("null", "-c:v mpeg4 -q:v 10", "spp=4:6"),
    "FLV, `-q:v 10`": ("null", "-c:v flv -q:v 10", "spp=4:6"),
    "MPEG-4, then x264": ("null", "-c:v mpeg4 -q:v 14, -c:v libx264 -crf 14", "spp=4:6"),
    "Noise, then MPEG-2": ("noise=alls=12:allf=t", "-c:v mpeg2video -q:v 2", "hqdn3d=8:10:12:14"),
    "Coarse grain": (_GRAIN, "-c:v ffv1", "hqdn3d=6:8:12:14"),
    "A tape's streaks, then x264": (_TAPE, "-c:v libx264 -crf 20", "hqdn3d=6:8:12:14"),
    "x264, CRF 18": ("null", "-c:v libx264 -crf 18", "null"),
    "Lossless": ("null", "-c:v ffv1", "null"),
}
# The crop moves the clip's own blocks off the grid of the new ones.
_WHOLE = "crop=floor((iw-6)/32)*32:floor((ih-6)/32)*32:6:6,format=yuv420p,setfield=prog"
# Chroma lies on the left, where players assume it. Left to itself, the filter would centre it.
_SITING = "in_h_chr_pos=0:out_h_chr_pos=0"
_PAIRS = [("black", "red"), ("white", "blue"), ("navy", "yellow"), ("grey", "magenta")]

Planes = NDArray[np.uint8]


def decoded(path: Path) -> list[Planes]:
    """Return the luma of all frames, and their chroma."""
    with av.open(path) as container:
        stacked = np.array([frame.to_ndarray() for frame in container.decode(video=0)])
    return np.split(stacked, [stacked.shape[1] * 2 // 3], axis=1)


def grid_steps(luma: Planes) -> float:
    """Return by what share the steps across the source's block grid exceed those within blocks."""
    ratios = []
    for turned in (luma, luma.swapaxes(1, 2)):
        between_pixels = abs(np.diff(turned.astype(np.int16), axis=2))[..., 1::2].mean(axis=(0, 1))
        is_on_grid = np.arange(len(between_pixels)) % 8 == 7
        ratios.append(between_pixels[is_on_grid].mean() / between_pixels[~is_on_grid].mean())
    return float(np.mean(ratios)) - 1


def scored(clip: str, source: tuple[str, str, str], folder: Path) -> NDArray[np.float64]:
    """Return, for Lanczos, the rival, `network` and `auto`, both PSNRs and the steps."""
    spoiling, encoders, remedy = source
    encoder, *later = encoders.split(", ")
    whole, small, large = (folder / f"{name}.nut" for name in ("whole", "small", "large"))
    part = ["-an", "-map", "0:v:0", "-fps_mode", "passthrough", "-frames:v", "24"]
    timed = f"trim=start_frame=30,setpts=N/25/TB,{_WHOLE}"
    run(
        *FFMPEG,
        "-i",
        data("video", clip),
        *part,
        "-vf",
        timed,
        "-c:v",
        "rawvideo",
        "-r",
        "25",
        whole,
    )
    run(
        *FFMPEG,
        "-i",
        whole,
        "-vf",
        f"scale=iw/2:ih/2:{_SITING},{spoiling}",
        *encoder.split(),
        small,
    )
    for again in later:
        run(*FFMPEG, "-i", small.replace(folder / "first.nut"), *again.split(), small)
    truth, scores = decoded(whole), []
    for way in ("null", remedy, "network", "auto"):
        if way in ("network", "auto"):
            upscale_video(small, large, method=way, codec="ffv1", overwrite=True)
        else:
            enlarging = f"{way},scale=2*iw:2*ih:flags=lanczos:{_SITING}"
            run(*FFMPEG, "-i", small, "-vf", enlarging, "-c:v", "rawvideo", large)
        result = decoded(large)
        decibels = [np.mean([*map(psnr, *pair)]) for pair in zip(result, truth, strict=True)]
        scores.append([*decibels, grid_steps(result[0])])
    return np.array(scores)


def on_video(folder: Path) -> None:
    """Print the means over the clips."""
    heading(
        "Gain over Lanczos, dB", "FFmpeg's filter", "`network`", "`auto`", "Grid steps of all four"
    )
    for name, source in SOURCES.items():
        base, *others = np.mean([scored(clip, source, folder) for clip in CLIPS], axis=0)
        gains = ("{:+.2f} / {:+.2f}".format(*(each - base)[:2]) for each in others)
        row(name, *gains, ", ".join(f"{each[2]:.0%}" for each in (base, *others)))


def coloured_text() -> Image.Image:
    """Typeset lines of two colours each."""
    sheet = Image.new("RGB", (512, 48 * len(_PAIRS)))
    for line, (paper, ink) in enumerate(_PAIRS):
        draw, font = ImageDraw.Draw(sheet), ImageFont.load_default(20 + 4 * line)
        draw.rectangle((0, 48 * line, 512, 48 * line + 48), paper)
        draw.text((4, 48 * line + 8), "Pack my box with five dozen liquor jugs", ink, font)
    return sheet


def chroma_gain(image: Image.Image) -> float:
    """Halve a picture as 4:2:0, and compare guided chroma with plain Lanczos."""
    image = image.convert("RGB").crop((0, 0, image.width // 4 * 4, image.height // 4 * 4))
    convert = functools.partial(VideoReformatter().reformat, interpolation="BICUBIC")
    whole = convert(av.VideoFrame.from_image(image), format="yuv420p")
    small = convert(whole, image.width // 2, image.height // 2)
    truth, plain, guided = (
        each.to_ndarray()[image.height :]
        for each in (
            whole,
            FrameUpscaler(psf_sigma=0.3)(small),
            FrameUpscaler(method="network")(small),
        )
    )
    return psnr(guided, truth) - psnr(plain, truth) if (plain != truth).any() else np.nan


def on_chroma() -> None:
    """Print the mean gain for each set. A grey picture has no chroma to gain in."""
    sets = {
        "GB82": map(Image.open, sorted(data("training").glob("*.png"))),
        "Kodak": map(Image.open, sorted(data("photos").glob("kodim*.png"))),
        "Coloured text": [coloured_text()],
    }
    heading("Guided chroma", *sets)
    gains = (np.nanmean([*map(chroma_gain, images)]) for images in sets.values())
    row("Gain over Lanczos, dB", *(f"{gain:+.2f}" for gain in gains))


def times() -> None:
    """Time each step on 540p frames, on one thread."""
    sources, scratch = frames(CAMERA, (960, 540), 6), Scratch()
    layout, larger = ((960, 540), (1920, 1080), (2, 2), (0, 0.5)), np.empty((2, 540, 960), "u1")
    cleaner, watcher = cleaning.Cleaner(1), Watcher()
    planned = FrameCleaning(cleaning.Denoising(5, 5, True).make_removal(False), tuple(sources[:2]))
    scale = VideoReformatter().reformat

    def guided(frame: av.VideoFrame) -> None:
        luma, *colours = plane_arrays(frame)
        planes.guided_filter(*layout, 255, BOLD).fill(luma, colours, list(larger), scratch)

    def plain(frame: av.VideoFrame) -> None:
        for plane, out in zip(plane_arrays(frame)[1:], larger, strict=True):
            planes.plain_filter(*layout).fill(plane, out, scratch)

    def over_all(step: Callable[[av.VideoFrame], object]) -> Callable[[], object]:
        return lambda: collections.deque(map(step, sources), 0)

    steps = (
        lambda frame: cleaner.denoise(SourceFrame(frame, 1, planned)),
        lambda frame: watcher.read(plane_arrays(frame), 8),
        FrameUpscaler(threads=1),
        guided,
        plain,
        lambda frame: scale(frame, 1920, 1080, interpolation="LANCZOS", threads=1),
    )
    denoising, measuring, doubling, guiding, filtering, lanczos = median_seconds(
        *map(over_all, steps), rounds=21
    )
    heading(
        "Denoising, over doubling with `geometric`",
        "Measuring, likewise",
        "What guiding adds, over Lanczos's frame",
    )
    row(
        f"{denoising / doubling:.2f}",
        f"{measuring / doubling:.2f}",
        f"{(guiding - filtering) / lanczos:.2f}",
    )


if __name__ == "__main__":
    times()
    on_chroma()
    with tempfile.TemporaryDirectory() as name:
        on_video(Path(name))
