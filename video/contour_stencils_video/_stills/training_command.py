"""The ``train-upscaler`` command."""

import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

import contour_stencils as cs

from .. import _cli
from .._cli import option
from .._files import Input, Output
from .._folders import about, failures, warner
from .formats import LISTED

if TYPE_CHECKING:
    from .picture import Array

_NAME = "train-upscaler"
_COMMAND = _cli.Command(_NAME)
_EPILOG = f"""\b
Examples:
  {_NAME} sharp/ mine.npz --psf-sigma 0.5 --noise 3
  upscale-image in.tif out.tif --method trained --table mine.npz
"""


def _train(
    paths: Annotated[
        list[str],
        typer.Argument(
            metavar="PATH", help=f"Sharp {LISTED} images or folders of them, then the table, OUT."
        ),
    ],
    psf_sigma: Annotated[
        float | None,
        option("S", "The blur to undo, in input pixels. [default: that of a bicubic reduction]"),
    ] = None,
    noise: Annotated[float, option("S", "The noise to remove, in the images' units.")] = 0,
    crf: Annotated[float | None, option("N", "Undo x264 compression at this CRF.")] = None,
    jpeg_quality: Annotated[float | None, option("N", "Undo JPEG at this quality.")] = None,
    sharpen: Annotated[float, option("S", "Aim a little sharper, such as by 0.04.")] = 0,
    start: Annotated[
        str, typer.Option(metavar="TABLE", help="The table to adapt: clean, compressed or a file.")
    ] = "clean",
    overwrite: _cli.Overwrite = False,
    quiet: _cli.Quiet = False,
    version: _cli.Version = False,
) -> int:
    """Fit the filters of the method "trained" to your own sharp images."""
    from .._progress import progress_bar
    from .job import checked_input, expanded

    started = time.perf_counter()
    sources, destination = _COMMAND.begin(paths, quiet)
    if not destination.lower().endswith(".npz"):
        raise ValueError(f"the last name is the table's, and must end in .npz: {destination}")
    inputs = [checked_input(file) for source in sources for file in expanded(source)]
    identities = {identity for each in inputs for identity in each.identities()}
    output = Output.checked(destination, identities, overwrite, may_be_pattern=False)
    with output.published() as path, progress_bar(not quiet, counts_frames=False) as show:
        table = cs.train(
            (image for each in inputs for image in _images(each)),
            psf_sigma=psf_sigma,
            noise=noise,
            crf=crf,
            jpeg_quality=jpeg_quality,
            sharpen=sharpen,
            start=start,
            channel_axis=-1,
            progress=show,
        )
        table.save(path or destination)
    summary = (
        f"{table.info['pixels'] / 1e6:.2g} megapixels, in {time.perf_counter() - started:.1f} s"
    )
    return _COMMAND.report([(output.name, f"trained on {summary}")], quiet)


def _images(source: Input) -> Iterator["Array"]:
    """Yield a file's pictures. Four samples would be taken for RGBA, and two never are."""
    from .reading import Wishes, opened, read

    try:
        with opened(source) as (file, kind):
            pictures = read(file, kind, Wishes(), warner(source.name, _COMMAND.warn))
    except failures() as error:
        raise ValueError(about(source.name, error)) from None
    for picture in pictures:
        if picture.model == "rgb":
            yield picture.values[..., : 3 + picture.has_alpha]
        else:
            count = picture.values.shape[-1] - picture.has_alpha
            yield from (picture.values[..., sample : sample + 1] for sample in range(count))


def main() -> None:
    """Run the command."""
    _COMMAND.run(_train, _EPILOG)
