"""Frames, `VideoStack` and the command for video."""

import collections
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import av
from av.video.reformatter import VideoReformatter

from common import ANIMATION, COMMAND, FFMPEG, frames, make_clip, run
from contour_stencils_video import FrameUpscaler, VideoStack

from .inputs import Race

_X264 = ["-c:v", "libx264", "-preset", "veryfast", "-crf", "20", "-c:a", "copy"]
_DOUBLE = "scale=2*iw:2*ih:flags=lanczos"


def races(is_large: bool, folder: Path) -> Iterator[Race]:
    """Yield the jobs for video of 1280x720 or 320x180 pixels."""
    size = (1280, 720) if is_large else (320, 180)
    yield from _frames(size)
    yield from _files(size, folder)


def _each(work: Callable[[av.VideoFrame], object], sources: list[av.VideoFrame]) -> None:
    collections.deque(map(work, sources), 0)


def _frames(size: tuple[int, int]) -> Iterator[Race]:
    usual = frames(ANIMATION, size, 4)

    def enlarging(format_name: str, factor: float = 2, **settings: object) -> Callable[[], None]:
        sources = [frame.reformat(format=format_name) for frame in usual]
        return partial(_each, FrameUpscaler(factor, **settings), sources)

    doubled = {"width": 2 * size[0], "height": 2 * size[1], "interpolation": "LANCZOS"}
    swscale = partial(_each, partial(VideoReformatter().reformat, **doubled, threads=1), usual)
    yield Race("`yuv420p` frames", enlarging("yuv420p"), "swscale", swscale)
    yield Race("Frames with `auto`", enlarging("yuv420p", method="auto"), "swscale", swscale)
    for name in "yuv420p10le", "yuv420p12le", "yuv420p16le", "gray16le", "yuva420p", "rgb24":
        yield Race(f"`{name}` frames", enlarging(name), "`yuv420p`", enlarging("yuv420p"))
    for name in "yuv420p12le", "gray16le", "yuva420p":
        ours, peer = enlarging(name, 2.25), enlarging("yuv420p", 2.25)
        yield Race(f"`{name}` frames at factor 2.25", ours, "`yuv420p`", peer)


def _files(size: tuple[int, int], folder: Path) -> Iterator[Race]:
    clip = partial(make_clip, clip=ANIMATION, size="{}x{}".format(*size), rate=25)
    source, short = clip(folder / "in.mp4", seconds=4), clip(folder / "short.mp4", seconds=1)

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
