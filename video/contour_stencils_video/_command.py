"""The ``upscale-video`` command."""

import gc
import inspect
import os
import re
import signal
import sys
import warnings
from collections.abc import Iterable
from typing import Annotated, Any, NoReturn

import typer

import contour_stencils

from . import _batch
from ._api import checked_settings
from ._encoding import DEFAULT_CRF, DEFAULT_PRESET
from ._job import Summary
from ._sizes import size_text

_NAME = "upscale-video"
_FAILED, _MISUSED, _DAMAGED, _SIGNALLED = 1, 2, 3, 128
_received: list[int] = []  # Signals.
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
Exit status: 0 done, {_FAILED} failed, {_MISUSED} misused, {_DAMAGED} done but IN is damaged.
"""


def _option(metavar: str, description: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=description, show_default=False)


def _flag(description: str, *names: str) -> Any:
    return typer.Option(*names, help=description)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        print(_NAME, contour_stencils.__version__)
        raise typer.Exit


def _upscale(
    paths: Annotated[
        list[str],
        typer.Argument(
            metavar="PATH",
            help="IN, then OUT: video files, images such as %04d.png, or - for a pipe. "
            "With several inputs, OUT is a folder.",
        ),
    ],
    factor: Annotated[float | None, _option("F", "How much larger. [default: 2]")] = None,
    size: Annotated[
        str | None, _option("WxH", "In place of a factor: 1920x1080, 1920x, x1080, 1080p or 4k.")
    ] = None,
    method: Annotated[
        str, typer.Option(metavar="NAME", help=f"One of: {', '.join(contour_stencils.METHODS)}.")
    ] = "geometric",
    start: Annotated[str | None, _option("TIME", "Where to begin, such as 90 or 1:30.")] = None,
    duration: Annotated[str | None, _option("TIME", "How much to take.")] = None,
    compare: Annotated[bool, _flag("Enlarge the left half with Lanczos.", "--compare")] = False,
    deinterlace: Annotated[
        str, typer.Option(metavar="MODE", help="frame, field (twice the rate) or off.")
    ] = "frame",
    video_track: Annotated[int | None, _option("N", "Which video track, from 0.")] = None,
    fps: Annotated[str | None, _option("RATE", "The rate of images. [default: 25]")] = None,
    format: Annotated[
        str | None, _option("EXT", "The container for a folder or a pipe, such as mp4.")
    ] = None,
    codec: Annotated[str | None, _option("C", "The encoder. [default: one that suits OUT]")] = None,
    crf: Annotated[
        float | None, _option("N", f"Encoder quality; lower is better. [default: {DEFAULT_CRF}]")
    ] = None,
    bitrate: Annotated[str | None, _option("RATE", "In place of a CRF, such as 5M.")] = None,
    lossless: Annotated[bool, _flag("Encode with no loss.", "--lossless")] = False,
    preset: Annotated[
        str | None, _option("P", f"Encoder speed. [default: {DEFAULT_PRESET}]")
    ] = None,
    pixel_format: Annotated[
        str | None,
        _option("NAME", "Such as yuv420p. [default: as IN]", "--pixel-format", "--pix-fmt"),
    ] = None,
    encoder_options: Annotated[
        list[str] | None,
        _option(
            "KEY=VALUE", "Any other encoder option; repeat it for more.", "-o", "--encoder-option"
        ),
    ] = None,
    threads: Annotated[int | None, _option("N", "Threads to use. [default: all CPUs]")] = None,
    overwrite: Annotated[bool, _flag("Replace OUT if it exists.", "-y", "--overwrite")] = False,
    quiet: Annotated[bool, _flag("Print only warnings and errors.", "-q", "--quiet")] = False,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version."),
    ] = False,
    **parameters: float | None,
) -> int:
    """Enlarge a video along its contours, and keep everything else as it is."""
    options = dict(locals())
    from ._progress import progress_bar

    *sources, destination = paths
    if not sources:
        _fail("Missing argument 'OUT'. (see --help)", _MISUSED)
    options["encoder_options"] = dict(map(_key_and_value, encoder_options or []))
    parameters = {name: value for name, value in parameters.items() if value is not None}
    statuses = set()
    with progress_bar(is_shown=not quiet) as show:

        def progress(done: int, expected: int | None) -> None:
            if _received:  # Python drops an exit that is raised inside a callback from C.
                sys.exit(_SIGNALLED + _received[0])
            show(done, expected)

        settings = checked_settings(options | {"progress": progress}, parameters)
        results: Iterable[tuple[str, Summary | Exception]]
        if len(sources) == 1:
            results = [_batch.run_one(sources[0], destination, settings, _warn)]
        else:
            results = _batch.run_all(sources, destination, settings, _warn)
        for name, result in results:
            if isinstance(result, Exception):
                _say(f"{_NAME}: error: {_batch.about(name, result)}")
                statuses.add(_FAILED)
                continue
            statuses |= {_DAMAGED} if result.is_damaged else set()
            if not quiet:
                _say(f"{name}: {_describe(result)}")
    return min(statuses, default=0)


def _key_and_value(text: str) -> tuple[str, str]:
    key, separator, value = text.partition("=")
    if not (key.strip() and separator):
        raise ValueError(f"an encoder option is written KEY=VALUE, such as tune=film, not {text!r}")
    return key.strip().lstrip("-"), value.strip()


def _with_method_options(signature: inspect.Signature) -> inspect.Signature:
    """Replace ``**parameters`` by one option for each parameter in the core's registry."""
    options = {}
    for method in contour_stencils.METHODS.values():
        for name, parameter in method.parameters.items():
            default = "" if parameter.default is None else f" [default: {parameter.default}]"
            option = _option("N" if parameter.type is int else "S", parameter.description + default)
            options[name] = inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=None,
                annotation=Annotated[parameter.type | None, option],
            )
    *fixed, _ = signature.parameters.values()
    return signature.replace(parameters=[*fixed, *options.values()])


def _describe(summary: Summary) -> str:
    return (
        f"{summary.frames} frame{'s' * (summary.frames != 1)}, "
        f"{size_text(summary.input_size)} to {size_text(summary.output_size)}, "
        f"in {summary.seconds:.1f} s ({summary.frames / summary.seconds:.1f} frames/s, "
        f"{summary.duration / summary.seconds:.2f}x real time)"
    )


def _say(message: object) -> None:
    """Print one line. Standard output stays free for video, and no name can steer the terminal."""
    print(re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", str(message)), file=sys.stderr)


def _warn(message: object) -> None:
    _say(f"{_NAME}: warning: {message}")


def _fail(message: object, status: int) -> NoReturn:
    _say(f"{_NAME}: error: {message}")
    sys.exit(status)


def _end_on_signals() -> None:
    """Unwind on a signal, so that the partial file is removed. A second one cannot prevent it."""
    names = [name for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    # Under nohup, or in the background, some are meant to be ignored.
    numbers = [
        n for name in names if signal.getsignal(n := getattr(signal, name)) != signal.SIG_IGN
    ]

    def end(number: int, frame: object) -> None:
        _received.append(number)
        for each in numbers:
            signal.signal(each, signal.SIG_IGN)
        sys.exit(_SIGNALLED + number)

    for number in numbers:
        signal.signal(number, end)


def main() -> None:
    """Run the command."""
    _upscale.__signature__ = _with_method_options(inspect.signature(_upscale))  # type: ignore[attr-defined]
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    settings = {"help_option_names": ["-h", "--help"]}
    app.command(context_settings=settings, epilog=_EPILOG)(_upscale)

    os.environ.setdefault("SVT_LOG", "1")  # The AV1 encoder prints its own banner otherwise.
    warnings.showwarning = lambda message, *_, **__: _warn(message)
    _end_on_signals()
    try:
        sys.exit(app(prog_name=_NAME, standalone_mode=False))
    except typer.TyperException as error:
        _fail(f"{error.format_message()} (see --help)", _MISUSED)
    except _batch.FAILURES as error:
        _fail(error, _FAILED)
    finally:
        gc.freeze()  # Collecting Numba's objects would delay the exit by half a second.
