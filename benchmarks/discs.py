"""Time the whole command on a PAL disc, beside ffmpeg."""

import functools
from collections.abc import Sequence
from pathlib import Path

from common import CAMERA, COMMAND, FFMPEG, data, heading, median_seconds, row, run

SECONDS = 15


def time_disc(
    title: str, folder: Path, making: Sequence[str], peer_filters: str, ways: Sequence[str]
) -> None:
    """Time a widescreen PAL disc to 1080p, start-up included, at x264 veryfast and CRF 20.

    `making` holds ffmpeg's options for the disc. Each of `ways` is a method and its options.
    """
    source = folder / "disc.vob"
    inputs = ["-stream_loop", "-1", "-i", data("video", CAMERA), "-f", "lavfi", "-i", "sine"]
    streams = ["-map", "0:v", "-map", "1:a", "-t", str(SECONDS)]
    run(*FFMPEG, *inputs, *streams, "-target", "pal-dvd", "-aspect", "16:9", *making, source)
    settings = ["-c:v", "libx264", "-preset", "veryfast", "-crf", "20", "-c:a", "copy"]
    peer = [*FFMPEG, "-i", source, "-vf", peer_filters, *settings]
    ours = [*COMMAND, source, folder / "ours.mkv", "--size", "1080p", "-y", "--method"]
    ffmpeg, *times = median_seconds(
        functools.partial(run, *peer, folder / "peer.mkv"),
        *(functools.partial(run, *ours, *way.split()) for way in ways),
        rounds=3,
    )
    heading(title, "ffmpeg, s", "Ours, s", "Ratio")
    for way, own in zip(ways, times, strict=True):
        row(f"`{way}`", *(f"{each:.2f}" for each in (ffmpeg, own, own / ffmpeg)))
