"""The ``upscale-video`` command."""

import os
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from . import _cli
from ._cli import DAMAGED, FAILED, MISUSED, flag, option
from ._quantities import DEFAULT_CRF, DEFAULT_PRESET
from ._sizes import size_text

if TYPE_CHECKING:
    from ._job import Summary

_NAME = "upscale-video"
_COMMAND = _cli.Command(_NAME)
_EPILOG = f"""\b
Examples:
  {_NAME} in.mp4 out.mp4
  {_NAME} dvd.vob out.mkv --size 1080p --deinterlace field
  {_NAME} in.mp4 trial.mp4 --start 1:30 --duration 5 --compare
  {_NAME} in.mov out.mp4 --codec libx265 --crf 22 -o tune=grain
  {_NAME} *.avi larger/ --format mp4
  {_NAME} frames/%04d.png out.mkv --fps 24 --lossless
  ffmpeg -i in.mp4 -f matroska - | {_NAME} - - | ffmpeg -i - out.webm

\b
Exit status: 0 done, {FAILED} failed, {MISUSED} misused, {DAMAGED} done but IN is damaged.
"""


def _upscale(
    paths: Annotated[
        list[str],
        typer.Argument(
            metavar="PATH",
            help="IN, then OUT: video files, images such as %04d.png, or - for a pipe. "
            "With several inputs, OUT is a folder.",
        ),
    ],
    factor: _cli.Factor = None,
    size: _cli.SizeText = None,
    method: _cli.MethodName = "geometric",
    table: _cli.TableName = None,
    enhance: _cli.Enhance = False,
    start: Annotated[str | None, option("TIME", "Where to begin, such as 90 or 1:30.")] = None,
    duration: Annotated[str | None, option("TIME", "How much to take.")] = None,
    compare: _cli.Compare = False,
    deinterlace: Annotated[
        str, typer.Option(metavar="MODE", help="frame, field (twice the rate) or off.")
    ] = "frame",
    video_track: Annotated[int | None, option("N", "Which video track, from 0.")] = None,
    fps: Annotated[str | None, option("RATE", "The rate of images. [default: 25]")] = None,
    format: Annotated[
        str | None, option("EXT", "The container for a folder or a pipe, such as mp4.")
    ] = None,
    codec: Annotated[str | None, option("C", "The encoder. [default: one that suits OUT]")] = None,
    crf: Annotated[
        float | None, option("N", f"Encoder quality; lower is better. [default: {DEFAULT_CRF}]")
    ] = None,
    bitrate: Annotated[str | None, option("RATE", "In place of a CRF, such as 5M.")] = None,
    lossless: Annotated[bool, flag("Encode with no loss.", "--lossless")] = False,
    preset: Annotated[
        str | None, option("P", f"Encoder speed. [default: {DEFAULT_PRESET}]")
    ] = None,
    pixel_format: Annotated[
        str | None,
        option("NAME", "Such as yuv420p. [default: as IN]", "--pixel-format", "--pix-fmt"),
    ] = None,
    encoder_options: Annotated[
        list[str] | None,
        option(
            "KEY=VALUE", "Any other encoder option; repeat it for more.", "-o", "--encoder-option"
        ),
    ] = None,
    resume: Annotated[
        bool, flag("Work in segments, and carry on where an earlier run stopped.", "--resume")
    ] = False,
    segment: Annotated[str | None, option("TIME", "Their least length. [default: 2 to 20]")] = None,
    scheduler: _cli.Scheduler = None,
    threads: _cli.Threads = None,
    overwrite: _cli.Overwrite = False,
    quiet: _cli.Quiet = False,
    version: _cli.Version = False,
    **parameters: float | None,
) -> int:
    """Enlarge a video along its contours, and keep everything else as it is."""
    options = dict(locals())
    from . import _batch
    from ._api import checked_settings
    from ._job import Summary
    from ._progress import progress_bar

    sources, destination = _COMMAND.begin(paths, quiet)
    options["encoder_options"] = dict(map(_key_and_value, encoder_options or []))
    arguments = _cli.method_arguments(enhance, {**parameters, "table": table})
    damaged = []

    def described(
        results: Iterable[tuple[str, Summary | Exception]],
    ) -> Iterator[tuple[str, str | Exception]]:
        for name, result in results:
            if isinstance(result, Summary) and result.is_damaged:
                damaged.append(name)
            yield name, _describe(result) if isinstance(result, Summary) else result

    with progress_bar(is_shown=not quiet) as show:

        def progress(done: int, expected: int | None) -> None:
            _cli.stop_if_signalled()
            show(done, expected)

        settings = checked_settings(options | {"progress": progress}, arguments)
        results: Iterable[tuple[str, Summary | Exception]]
        if len(sources) == 1:
            results = [_batch.run_one(sources[0], destination, settings, _COMMAND.warn)]
        else:
            results = _batch.run_all(sources, destination, settings, _COMMAND.warn)
        return _COMMAND.report(described(results), quiet) or DAMAGED * bool(damaged)


def _key_and_value(text: str) -> tuple[str, str]:
    key, separator, value = text.partition("=")
    if not (key.strip() and separator):
        raise ValueError(f"an encoder option is written KEY=VALUE, such as tune=film, not {text!r}")
    return key.strip().lstrip("-"), value.strip()


def _describe(summary: "Summary") -> str:
    return (
        f"{summary.frames} frame{'s' * (summary.frames != 1)}, "
        f"{size_text(summary.input_size)} to {size_text(summary.output_size)}, "
        f"in {summary.seconds:.1f} s ({summary.frames / summary.seconds:.1f} frames/s, "
        f"{summary.duration / summary.seconds:.2f}x real time)"
    )


def main() -> None:
    """Run the command."""
    os.environ.setdefault("SVT_LOG", "1")  # The AV1 encoder prints its own banner otherwise.
    _COMMAND.run(_upscale, _EPILOG)
