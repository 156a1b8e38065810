"""The ``upscale-image`` command."""

import os
from contextlib import AbstractContextManager, nullcontext
from typing import Annotated, Any

import typer

import contour_stencils as cs

from .. import _cli
from .._cli import FAILED, MISUSED, flag, option
from .._cluster import connected
from .._sizes import Enlargement
from .formats import LISTED

_NAME = "upscale-image"
_COMMAND = _cli.Command(_NAME)
_EPILOG = f"""\b
Examples:
  {_NAME} photo.jpg larger.jpg
  {_NAME} cells.ome.tif larger.ome.tif --factor 4 --conserve
  {_NAME} scan.png larger.png --factor 4 --method repetitive
  {_NAME} *.png larger/ --size 4k --format webp
  {_NAME} photo.jpg stencils.svg --contours

\b
Exit status: 0 done, {FAILED} failed, {MISUSED} misused.
"""


def _upscale(
    paths: Annotated[
        list[str],
        typer.Argument(
            metavar="PATH",
            help=f"IN, then OUT: {LISTED} files, or - for a pipe. "
            "With several inputs, or a folder of them, OUT is a folder.",
        ),
    ],
    factor: _cli.Factor = None,
    size: _cli.SizeText = None,
    method: _cli.MethodName = "geometric",
    table: _cli.TableName = None,
    enhance: _cli.Enhance = False,
    conserve: Annotated[
        bool, flag("Keep mean intensities exactly. It needs a whole factor.", "--conserve")
    ] = False,
    labels: Annotated[bool, flag("Take the values as the IDs of objects.", "--labels")] = False,
    dtype: Annotated[
        str | None, option("TYPE", "The result's type, such as float32. Values are not rescaled.")
    ] = None,
    contours: Annotated[
        bool, flag("Make OUT a drawing of the stencils, as .png or .svg.", "--contours")
    ] = False,
    compare: _cli.Compare = False,
    format: Annotated[
        str | None, option("EXT", "The format for a folder or a pipe. [default: as IN]")
    ] = None,
    quality: Annotated[
        int | None, option("N", "For JPEG and WebP, up to 100. [default: 95, or lossless WebP]")
    ] = None,
    scheduler: _cli.Scheduler = None,
    threads: _cli.Threads = None,
    overwrite: _cli.Overwrite = False,
    quiet: _cli.Quiet = False,
    version: _cli.Version = False,
    **parameters: float | None,
) -> int:
    """Enlarge images along their contours, and keep everything else as it is."""
    from .._progress import progress_bar
    from .enlarging import Enlarger
    from .job import Settings, run_all

    sources, destination = _COMMAND.begin(paths, quiet)
    arguments: dict[str, Any] = _cli.method_arguments(enhance, {**parameters, "table": table})
    arguments |= {"method": method, "threads": threads, "dtype": dtype}
    arguments |= {"conserve": conserve, "labels": labels}
    enlargement = Enlargement.checked(factor, size)
    cs.Upscaler(**arguments)  # A bad setting fails only once.
    if quality is not None and not 1 <= quality <= 100:
        raise ValueError(f"quality must be between 1 and 100, not {quality}")
    if contours:
        try:
            cs.Contours.every(method)
        except ValueError as error:
            raise ValueError(f"with --contours, {error}") from None
        if size or compare or conserve or labels or dtype or not 4 <= (factor or 4) <= 256:
            raise ValueError("--contours takes only a method's options, and a factor from 4 to 256")

    with (
        _workers(scheduler, threads) as client,
        progress_bar(is_shown=not quiet, counts_frames=False) as show,
    ):

        def progress(done: int, total: int) -> None:
            _cli.stop_if_signalled()
            show(done, total)

        settings = Settings(
            enlarger=Enlarger(enlargement=enlargement, arguments=arguments, compares=compare),
            extension=format and "." + format.lstrip("."),
            quality=quality,
            draws_contours=contours,
            glyph_size=factor,
            overwrite=overwrite,
            progress=progress,
            client=client,
        )
        return _COMMAND.report(run_all(sources, destination, settings, _COMMAND.warn), quiet)


def _workers(scheduler: str | None, threads: int | None) -> AbstractContextManager[Any]:
    """Say where Dask computes, should it be needed."""
    if scheduler:
        return connected(scheduler, _COMMAND.warn, as_default=True)
    if threads:  # Dask reads this when it is imported.
        os.environ["DASK_NUM_WORKERS"] = str(threads)
    return nullcontext()


def main() -> None:
    """Run the command."""
    _COMMAND.run(_upscale, _EPILOG)
