"""The ``train-upscaler`` command."""

import inspect
import time
from collections.abc import Callable, Iterator
from typing import Annotated

import numpy as np

import contour_stencils as cs
from contour_stencils_common.batches import (
    Finished,
    MisuseError,
    about,
    checking_arguments,
    failures,
    warner,
)
from contour_stencils_common.commands import options
from contour_stencils_common.commands.options import GENERAL, PICTURE, Option
from contour_stencils_common.commands.program import Done, Program
from contour_stencils_common.jobs import Warn
from contour_stencils_common.paths import Input, Output
from contour_stencils_common.quantities import integer, number

from ._formats.registry import LISTED
from ._pictures.picture import Array
from ._reading import check_input, list_images, opened, read

_EXAMPLES = """
    train-upscaler sharp/ mine.npz --psf-sigma 0.5 --noise 3
    upscale-image in.tif out.tif --method trained --table mine.npz
    train-upscaler sharp/ net.npz --method network --jpeg-quality 70 --start jpeg
"""


def _train(
    source: str | list[str],
    destination: str,
    *,
    method: Annotated[
        str, Option(GENERAL, "trained (the default), network or network-large.", "NAME", str.lower)
    ] = "trained",
    steps: Annotated[
        int | None, Option(GENERAL, "How long a network learns. [default: 3000]", "N", integer)
    ] = None,
    psf_sigma: Annotated[
        float | None,
        Option(PICTURE, "The blur to undo, in input pixels. [default: as bicubic's]", "S", number),
    ] = None,
    noise: Annotated[
        float, Option(PICTURE, "The noise to remove, in the images' units.", "S", number)
    ] = 0,
    crf: Annotated[
        float | None, Option(PICTURE, "Undo x264 compression at this CRF.", "N", number)
    ] = None,
    jpeg_quality: Annotated[
        float | None, Option(PICTURE, "Undo JPEG at this quality.", "N", number)
    ] = None,
    sharpen: Annotated[
        float, Option(PICTURE, "Aim a little sharper, such as by 0.04.", "S", number)
    ] = 0,
    steadiness: Annotated[
        float, Option(PICTURE, "Make a network flicker less, such as by 0.1.", "S", number)
    ] = 0,
    start: Annotated[
        str,
        Option(
            PICTURE,
            "The table to adapt: a name or a file. [default: clean]",
            "TABLE",
            options.table_name,
        ),
    ] = "clean",
    overwrite: options.Overwrite = False,
    progress: Callable[[int, int], object],
    warn: Warn,
    finished: Finished,
) -> None:
    """Fit the weights of the method "trained", or of a network, to your own sharp images."""
    started, sources = time.perf_counter(), [source] if isinstance(source, str) else source
    if not destination.lower().endswith(".npz"):
        raise MisuseError(f"the last name is the table's, and must end in .npz: {destination}")
    inputs = [check_input(file) for each in sources for file in list_images(each, warn)]
    identities = {identity for each in inputs for identity in each.identities()}
    output = Output.checked(destination, identities, overwrite, may_be_pattern=False)
    images = (image for each in inputs for image in _images(each, warn))
    checking = checking_arguments(lambda: inspect.getgeneratorstate(images) != inspect.GEN_CREATED)
    with output.published() as path, checking:
        table = cs.train(
            images,
            method=method,
            steps=steps,
            psf_sigma=psf_sigma,
            noise=noise,
            crf=crf,
            jpeg_quality=jpeg_quality,
            sharpen=sharpen,
            steadiness=steadiness,
            start=start,
            channel_axis=-1,
            progress=progress,
        )
        table.save(path or destination)
    megapixels, seconds = table.info["pixels"] / 1e6, time.perf_counter() - started
    finished(output.name, f"trained on {megapixels:.2g} megapixels, in {seconds:.1f} s")


def _images(source: Input, warn: Warn) -> Iterator[Array]:
    """Yield a file's pictures. `train` takes only the last of four integer samples for alpha."""
    try:
        with opened(source) as (file, kind):
            pictures = read(file, kind, warner(source.name, warn))
    except failures() as error:
        raise ValueError(about(source.name, error)) from None
    for picture in pictures:
        if picture.model == "rgb" and picture.has_alpha and picture.values.dtype.kind == "f":
            colours, alpha = picture.values[..., :3], picture.values[..., -1:]
            yield np.where(alpha >= np.nanmax(alpha), colours, np.nan)
        elif picture.model == "rgb":
            yield picture.values[..., : 3 + picture.has_alpha]
        else:
            count = picture.values.shape[-1] - picture.has_alpha
            yield from (picture.values[..., sample : sample + 1] for sample in range(count))


def main() -> None:
    """Run the command."""
    Program(
        name="train-upscaler",
        function=_train,
        describe=Done,
        paths_help=f"IN are sharp {LISTED} images, or folders of them. OUT is the table, as .npz.",
        examples=_EXAMPLES,
    ).run()
