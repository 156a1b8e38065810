"""Deinterlace real clips whose whole pictures are known, beside FFmpeg's bwdif.

The arguments are further clips to score.
"""

import collections
import functools
import itertools
import sys
import tempfile
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import numpy as np
from numpy.typing import NDArray

from common import (
    ANIMATION,
    BIKES,
    CAMERA,
    FFMPEG,
    data,
    frames,
    heading,
    median_seconds,
    row,
    run,
)
from contour_stencils.internal import deinterlacing
from contour_stencils_video import FrameUpscaler
from contour_stencils_video._ffmpeg.filters import Chain
from discs import time_disc

Array = NDArray[Any]
#: The three planes of some 4:2:0 frames, each as (frames, rows, columns).
Planes = list[Array]

#: These clips guided the design. None was trained on.
GUIDES = (CAMERA, ANIMATION, BIKES, "multitrack_subtitles_nasa.mp4")
UNSEEN = ("phone_1080p_hlg10_rot90_buildings.mp4", "screen_napari.webm")
PICTURES, PAL = 60, (720, 576)
#: MPEG-2's quantisers. None stands for no compression.
QUANTISERS = (None, 2, 4)
BWDIF = "bwdif=mode=send_field:parity=tff:deint=all"


def split_planes(pictures: list[av.VideoFrame]) -> Planes:
    """Stack the planes of some frames."""
    height = pictures[0].height
    luma, chroma = np.split(np.array([each.to_ndarray() for each in pictures]), [height], axis=1)
    return [luma, *chroma.reshape(len(pictures), 2, height // 2, -1).swapaxes(0, 1)]


def join_planes(planes: Planes) -> list[av.VideoFrame]:
    """Undo `split_planes`."""
    count, _, width = planes[0].shape
    stack = np.hstack([plane.reshape(count, -1, width) for plane in planes])
    pictures = [av.VideoFrame.from_ndarray(each, "yuv420p") for each in stack]
    for number, picture in enumerate(pictures):
        picture.pts, picture.time_base = number, Fraction(1, 25)
    return pictures


def read_pictures(path: Path) -> Planes:
    """Return a clip's first pictures, reduced to PAL's size if they are higher."""
    with av.open(path) as container:
        stream = container.streams.video[0]
        size = PAL if stream.height > PAL[1] else (stream.width, stream.height)
        first = itertools.islice(container.decode(stream), PICTURES)
        return split_planes([f.reformat(*size, "yuv420p", interpolation="BICUBIC") for f in first])


def interlace(pictures: Planes, quantiser: int | None) -> Planes:
    """Weave each two pictures into a frame, top field first, and perhaps compress those."""
    woven = [plane[::2].copy() for plane in pictures]
    for own, plane in zip(woven, pictures, strict=True):
        own[:, 1::2] = plane[1::2, 1::2]
    if quantiser is None:
        return woven
    with tempfile.TemporaryDirectory() as folder:
        raw, disc = Path(folder, "woven.yuv"), Path(folder, "disc.m2v")
        raw.write_bytes(b"".join(each.to_ndarray().tobytes() for each in join_planes(woven)))
        _, height, width = woven[0].shape
        settings = f"-vf setfield=tff -flags +ildct+ilme -bf 2 -q:v {quantiser} -threads 1"
        run(*FFMPEG, "-s", f"{width}x{height}", "-i", raw, *settings.split(), disc)
        with av.open(disc) as container:
            return split_planes(list(container.decode(video=0)))


def run_bwdif(woven: Planes) -> Planes:
    """Make a picture of each field with bwdif."""
    source = join_planes(woven)
    chain = Chain(source[0], BWDIF)
    return split_planes([picture for each in (*source, None) for picture in chain.feed(each)])


def run_network(woven: Planes) -> Planes:
    """Make a picture of each field with the network."""
    pictures = [np.empty((2 * len(plane), *plane.shape[1:]), np.uint8) for plane in woven]
    for plane, filled in zip(woven, pictures, strict=True):
        for field, out in enumerate(filled):
            number, parity = divmod(field, 2)
            before, after = plane[max(number - 1, 0)], plane[min(number + 1, len(plane) - 1)]
            deinterlacing.fill_field(before, plane[number], after, parity, parity == 1, 255, out)
    return pictures


def measure(results: Planes, pictures: Planes) -> Array:
    """Return the PSNR of luma, of chroma, and of the change in luma's error from field to field.

    The first and the last frame are left out, since bwdif treats them as if everything moved.
    """
    luma, *chroma = (
        own[2:-2].astype(np.int16) - true[2:-2] for own, true in zip(results, pictures, strict=True)
    )
    errors = (luma, np.array(chroma), np.diff(luma, axis=0))
    return 10 * np.log10([255**2 / np.square(each, dtype=np.float32).mean() for each in errors])


def quality(title: str, paths: list[Path]) -> None:
    """Print the gains over bwdif in dB. A gain in steadiness is a loss of flicker."""
    kinds = [f"MPEG-2, `-q:v {each}`" if each else "Clean" for each in QUANTISERS]
    heading(title, "bwdif's luma", *(f"{kind}: luma, chroma, steadiness" for kind in kinds))

    def show(name: str, rival: str, gains: Array) -> None:
        row(name, rival, *(", ".join(f"{gain:+.2f}" for gain in each) for each in gains))

    gains = []
    for path in paths:
        pictures = read_pictures(path)
        sources = [interlace(pictures, quantiser) for quantiser in QUANTISERS]
        ours, theirs = (
            np.array([measure(deinterlace(woven), pictures) for woven in sources])
            for deinterlace in (run_network, run_bwdif)
        )
        gains.append(ours - theirs)
        show(path.stem, f"{theirs[0, 0]:.2f}", gains[-1])
    for name, summarise in {"Mean": np.mean, "Median": np.median, "Least": np.min}.items():
        show(name, "", summarise(gains, axis=0))


def single_fields() -> None:
    """Time all three planes of a PAL field on one thread, against a doubled 540p frame."""
    woven = interlace(read_pictures(data("video", CAMERA)), None)
    small = frames(CAMERA, (960, 540), 12)
    upscaler = FrameUpscaler(method="network", threads=1)
    fields, doubled = median_seconds(
        functools.partial(run_network, woven),
        lambda: collections.deque(map(upscaler, small), 0),
        rounds=11,
    )
    field, frame = 1000 * fields / PICTURES, 1000 * doubled / len(small)
    heading("A PAL field, ms", "A 540p frame doubled by `network`, ms", "Ratio")
    row(*(f"{each:.2f}" for each in (field, frame, field / frame)))


def whole_command(folder: Path) -> None:
    """Time an interlaced PAL disc to 1080p50."""
    weaving = "scale=720:576,setpts=N/50/TB,fps=50,tinterlace=interleave_top,setfield=tff"
    time_disc(
        "Interlaced PAL to 1080p50",
        folder,
        making=["-vf", weaving, "-flags", "+ildct+ilme"],
        peer_filters=f"{BWDIF},scale=1920:1080:flags=lanczos",
        ways=["geometric", "auto"],
    )


if __name__ == "__main__":
    quality("Clips that guided the design", [data("video", name) for name in GUIDES])
    quality("Other clips", [*(data("video", name) for name in UNSEEN), *map(Path, sys.argv[1:])])
    single_fields()
    with tempfile.TemporaryDirectory() as folder:
        whole_command(Path(folder))
