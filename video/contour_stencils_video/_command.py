"""The ``upscale-video`` command."""

import gc
import inspect
import os
import signal
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any, NoReturn

import av
import typer

import contour_stencils

from ._encoding import DEFAULT_CODEC, DEFAULT_CRF, DEFAULT_PRESET
from ._pipeline import Summary, upscale_video
from ._sizes import size_text

_NAME = "upscale-video"
_FAILED, _MISUSED, _SIGNALLED = 1, 2, 128


def _option(metavar: str, description: str) -> Any:
    return typer.Option(metavar=metavar, help=description, show_default=False)


def _upscale(
    source: Annotated[Path, typer.Argument(metavar="IN", help="The video to read.")],
    destination: Annotated[
        Path, typer.Argument(metavar="OUT", help="The file to write, such as out.mp4 or out.mkv.")
    ],
    factor: Annotated[float | None, _option("F", "How much larger. [default: 2]")] = None,
    size: Annotated[str | None, _option("WxH", "The output's size, in place of a factor.")] = None,
    method: Annotated[
        str, typer.Option(metavar="NAME", help=f"One of: {', '.join(contour_stencils.METHODS)}.")
    ] = "geometric",
    codec: Annotated[str | None, _option("C", f"The encoder. [default: {DEFAULT_CODEC}]")] = None,
    crf: Annotated[
        float | None, _option("N", f"Encoder quality; lower is better. [default: {DEFAULT_CRF}]")
    ] = None,
    preset: Annotated[
        str | None, _option("P", f"Encoder speed. [default: {DEFAULT_PRESET}]")
    ] = None,
    threads: Annotated[int | None, _option("N", "Threads to use. [default: all CPUs]")] = None,
    overwrite: Annotated[
        bool, typer.Option("-y", "--overwrite", help="Replace OUT if it exists.")
    ] = False,
    **parameters: float | None,
) -> None:
    """Enlarge a video along its contours, keeping its timing and sound."""
    from ._progress import progress_bar

    with progress_bar() as progress:
        summary = upscale_video(
            source,
            destination,
            factor,
            size=size,
            method=method,
            codec=codec,
            crf=crf,
            preset=preset,
            threads=threads,
            overwrite=overwrite,
            progress=progress,
            **{name: value for name, value in parameters.items() if value is not None},
        )
    _say(f"{destination}: {_describe(summary)}")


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
    """Print one line. Standard output stays free for video."""
    print(*str(message).splitlines(), file=sys.stderr)


def _fail(message: object, status: int) -> NoReturn:
    _say(f"{_NAME}: error: {message}")
    sys.exit(status)


def main() -> None:
    """Run the command."""
    _upscale.__signature__ = _with_method_options(inspect.signature(_upscale))  # type: ignore[attr-defined]
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    app.command(context_settings={"help_option_names": ["-h", "--help"]})(_upscale)

    os.environ.setdefault("SVT_LOG", "1")  # The AV1 encoder prints its own banner otherwise.
    warnings.showwarning = lambda message, *_, **__: _say(f"{_NAME}: warning: {message}")
    # Unwind as on Ctrl-C, so that the partial file is removed.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(_SIGNALLED + number))
    try:
        sys.exit(app(prog_name=_NAME, standalone_mode=False))
    except typer.TyperException as error:
        _fail(f"{error.format_message()} (see --help)", _MISUSED)
    except (OSError, ValueError, TypeError, MemoryError, av.FFmpegError) as error:
        _fail(error, _FAILED)
    finally:
        gc.freeze()  # Collecting Numba's objects would delay the exit by half a second.
