"""Frames, `VideoStack` and the command for video."""

import collections
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import av
import numpy as np
from av.video.reformatter import VideoReformatter

from common import ANIMATION, COMMAND, FFMPEG, frames, make_clip, run
from contour_stencils_video import FrameUpscaler, VideoStack

from .inputs import Race, with_alpha

_X264 = ["-c:v", "libx264", "-preset", "veryfast", "-crf", "20", "-c:a", "copy"]
_CUT_OUT = " with transparency"
_DOUBLE = "scale=2*iw:2*ih:flags=lanczos"


def races(is_large: bool, folder: Path) -> Iterator[Race]:
    """Yield the jobs for video of 960x540 or 320x180 pixels."""
    size = (960, 540) if is_large else (320, 180)
    yield from _frames(size)
    yield from _files(size, folder)


def _each(work: Callable[[av.VideoFrame], object], sources: list[av.VideoFrame]) -> None:
    collections.deque(map(work, sources), 0)


def _frames(size: tuple[int, int]) -> Iterator[Race]:
    usual = frames(ANIMATION, size, 4)

    def enlarging(name: str, factor: float = 2, **settings: object) -> Callable[[], None]:
        sources = [frame.reformat(format=name.removesuffix(_CUT_OUT)) for frame in usual]
        for frame in sources if name.endswith(_CUT_OUT) else ():
            alpha = np.frombuffer(frame.planes[3], np.uint8).reshape(frame.height, -1)
            alpha[...] = with_alpha(alpha, False)[..., -1]
        return partial(_each, FrameUpscaler(factor, **settings), sources)

    doubled = {"width": 2 * size[0], "height": 2 * size[1], "interpolation": "LANCZOS"}
    swscale = partial(_each, partial(VideoReformatter().reformat, **doubled, threads=1), usual)
    yield Race("Frames", enlarging("yuv420p"), "swscale", swscale)
    yield Race("Frames with `auto`", enlarging("yuv420p", method="auto"), "swscale", swscale)
    deep, transparent = ["yuv420p12le", "yuv420p16le", "gray16le"], f"yuva420p{_CUT_OUT}"
    for name in "yuv420p10le", *deep, "rgb24", "yuva420p", transparent:
        for factor in 2, 2.25:
            ours, peer = enlarging(name, factor), enlarging("yuv420p", factor)
            yield Race(f"Frames of {name} at factor {factor}", ours, "`yuv420p`", peer)


def _files(size: tuple[int, int], folder: Path) -> Iterator[Race]:
    clip = partial(make_clip, clip=ANIMATION, size="{}x{}".format(*size), rate=25)
    source, short = clip(folder / "in.mp4", seconds=4), folder / "short.mp4"
    run(*FFMPEG, "-i", source, "-an", "-frames:v", "8", short)

    def read_stack() -> None:
        stack = VideoStack(source)
        collections.deque(map(stack.__getitem__, range(len(stack))), 0)
        stack.close()

    def read_frames() -> None:
        with av.open(source) as container:
            for frame in container.decode(video=0):
                frame.to_ndarray(format="rgb24")

    yield Race("`VideoStack`, in order", read_stack, "PyAV", read_frames)

    tape, weave = folder / "tape.mpg", ["-vf", "interlace=lowpass=0", "-flags", "+ilme+ildct"]
    run(*FFMPEG, "-r", "50", "-i", source, "-an", *weave, "-c:v", "mpeg2video", "-q:v", "3", tape)
    palette = f"{_DOUBLE},split[a][b];[a]palettegen[p];[b][p]paletteuse"
    for job, given, name, options, graph in [
        ("The command", source, "out.mp4", [], _DOUBLE),
        ("The command with `auto`", source, "out.mp4", ["--method=auto"], f"hqdn3d,{_DOUBLE}"),
        ("The command on fields", tape, "out.mp4", [], f"bwdif,{_DOUBLE}"),
        ("The command to y4m", source, "out.y4m", [], _DOUBLE),
        ("The command to PNG frames", short, "%03d.png", [], _DOUBLE),
        ("The command to GIF", short, "out.gif", [], palette),
    ]:
        encoding = _X264 if name == "out.mp4" else []
        yield Race(
            job,
            partial(run, *COMMAND, given, folder / name, "-y", *options),
            "`ffmpeg`",
            partial(run, *FFMPEG, "-i", given, "-vf", graph, *encoding, folder / f"peer-{name}"),
        )
