"""`upscale_image`. Its signature declares the options of ``upscale-image`` too."""

from collections.abc import Callable
from typing import Annotated, Any

from contour_stencils.internal import ArraySettings, checks
from contour_stencils_common import quantities
from contour_stencils_common.batches import (
    Finished,
    Order,
    Sources,
    checking_arguments,
    one_or_many,
)
from contour_stencils_common.choosing import check_method
from contour_stencils_common.commands import options
from contour_stencils_common.commands.options import ENCODING, PICTURE, SIZE, Option
from contour_stencils_common.jobs import Mode, Warn
from contour_stencils_common.paths import PathLike
from contour_stencils_common.sizes import Enlargement

from ._summary import Summary

_HIGHEST_DPI = 65535  # as in JPEG


def _type_name(text: str) -> str:
    return text.lower() if len(text) > 3 else text  # In NumPy's short codes, the case counts.


@one_or_many
def upscale_image(
    source: Sources,
    destination: PathLike,
    factor: options.Factor = None,
    *,
    size: options.SizeOption = None,
    fit: options.Fit = False,
    pad: options.Pad = False,
    dpi: Annotated[
        float | None,
        Option(
            SIZE,
            "The density to write. A size may then be 15x10cm or 6x4in.",
            "N",
            quantities.density,
            is_everyday=True,
        ),
    ] = None,
    pixel_size: Annotated[
        float | str | None,
        Option(SIZE, "In place of a factor, such as 0.25um.", "LENGTH", is_everyday=True),
    ] = None,
    isotropic: Annotated[
        bool, Option(SIZE, "Make the planes of a stack as close as its pixels.", is_everyday=True)
    ] = False,
    method: options.Method = "geometric",
    enhance: options.Enhance = False,
    conserve: Annotated[
        bool, Option(PICTURE, "Keep mean intensities exactly. It needs a whole factor.")
    ] = False,
    labels: Annotated[
        bool, Option(PICTURE, "Take the values as the IDs of objects.", is_everyday=True)
    ] = False,
    pixel_art: Annotated[bool, Option(PICTURE, "Crisp edges, in the colours of IN only.")] = False,
    seamless: Annotated[bool, Option(PICTURE, "Take IN for a texture that repeats.")] = False,
    contours: Annotated[
        bool, Option(PICTURE, "Make OUT a drawing of the stencils, as .png or .svg.")
    ] = False,
    compare: options.Compare = False,
    dtype: Annotated[
        Any, Option(ENCODING, "Such as float32. Values are not rescaled.", "TYPE", _type_name)
    ] = None,
    format: Annotated[
        str | None, Option(ENCODING, "For a folder or a pipe. [default: as IN]", "EXT")
    ] = None,
    quality: Annotated[
        int | None,
        Option(
            ENCODING,
            "For JPEG, AVIF, WebP and JPEG XL, up to 100.",
            "N",
            quantities.percentage,
        ),
    ] = None,
    scheduler: options.Scheduler = None,
    threads: options.Threads = None,
    dry_run: options.DryRun = False,
    preview: options.Preview = False,
    recursive: options.Recursive = False,
    overwrite: options.Overwrite = False,
    progress: Callable[[int, int], object] | None = None,
    warn: Warn | None = None,
    finished: Finished | None = None,
    **parameters: Any,
) -> Summary | list[Summary | Exception]:
    """Enlarge image files along their contours, and keep everything else as it is.

    Parameters
    ----------
    source : path-like, or a list of them
        An image, a folder of images, or the string ``"-"`` for standard input.
    destination : path-like
        A file, whose extension chooses the format; ``"-"``; or a folder, which several sources
        need. A file appears only when it is complete.
    factor : float or str, default 2
        At least 1, as a number or as text such as ``"200%"``.
    size : (width, height) or str, optional
        The size as shown, in place of `factor`: ``"1920x1080"``; with one side free, as in
        ``"x1080"`` or ``(None, 1080)``; or a name such as ``"4k"``. With `dpi`, it may be a size
        on paper, such as ``"15x10cm"``, ``"150mm x"`` or ``"6x4in"``.
    fit, pad : bool
        Take the largest picture of the same shape within `size`; and add bars out to that size.
    dpi : float, optional
        The density to write, in pixels for each inch. By default it grows with the picture, which
        then prints at the same size.
    pixel_size : float or str, optional
        The width and height of a new pixel, in place of `factor`, for a calibrated file: in
        micrometres, or as text with a unit, such as ``"250nm"``. It may be larger than the old.
    isotropic : bool
        Also make the planes of a calibrated stack as far apart as the new pixels. By itself it
        keeps the finer of the width and the height.
    method : str, default "geometric"
        A key of `contour_stencils.METHODS`, or "auto": "geometric" for a calibrated, scientific or
        lossless grey image, and otherwise "network-large".
    enhance, conserve, labels, pixel_art, dtype, threads : optional
        As for `contour_stencils.upscale`.
    seamless : bool
        Take the picture for a texture that repeats, so that copies of the result join as well.
    contours : bool
        Write a drawing of the stencils instead, as PNG or SVG. `factor` is then the side of a
        pixel in the drawing, from 4 to 256.
    compare : bool
        Enlarge the left half with Lanczos instead, and label the halves.
    format : str, optional
        An extension, such as ``"png"``, for a folder or a pipe; by default the source's.
    quality : int, optional
        From 1 to 100, for JPEG (95 by default), AVIF (85), WebP and JPEG XL (lossless if the
        source is).
    scheduler : str, optional
        The address of a Dask cluster that shares the files, for a TIFF or OME-Zarr output.
    dry_run : bool
        Write nothing. The summary has the `plan` in words, and the time and the size that samples
        of the picture suggest.
    preview : bool
        Make `destination` one PNG, JPEG or WebP picture of a few detailed places, each by Lanczos,
        by these settings and by the other methods that are worth trying.
    recursive : bool
        Take a folder for all the images in its tree, and mirror that tree in `destination`.
    overwrite : bool
        Whether to replace an existing output.
    progress : callable, optional
        Called with the number of steps done and their total, which begin anew for each picture.
        An exception from it cancels all the work.
    warn : callable, optional
        Called with the text of each warning, in place of `warnings.warn`.
    finished : callable, optional
        Called as each source ends, with its output's name and summary, or with its own name and
        the exception that stopped it. That exception is then neither raised nor a warning.
    **parameters
        The method's own, such as `psf_sigma`. By default the `table` suits the file's compression.
        With "safe", a lossy file gets the arithmetic that is meant for measurements.

    Returns
    -------
    Summary
        For a list of sources or a folder of images, a list with each one's summary or the
        exception that stopped it.

    Raises
    ------
    OSError
        If a file is missing, exists already, or cannot be read or written.
    TypeError, ValueError
        If an argument is wrong, or a file is damaged or does not suit it.
    MemoryError
        If the image and its enlargement would not fit.

    Warns
    -----
    UserWarning
        For whatever the output cannot keep, and for each of several sources that fails.
    """
    from ._job import Images
    from ._sampling import Sampling, in_pixels
    from ._settings import ImageSettings

    with checking_arguments():
        dpi = None if dpi is None else checks.number("dpi", dpi, 1, _HIGHEST_DPI)
        enlargement = Enlargement.checked(factor, in_pixels(size, dpi), fit, pad)
        settings = ImageSettings(
            enlargement=None if factor is None and size is None else enlargement,
            sampling=Sampling.checked(pixel_size, isotropic),
            arrays=ArraySettings.checked(
                check_method(method, enhance, parameters, labels, pixel_art),
                dtype=dtype,
                conserve=conserve,
                threads=threads,
            ),
            seamless=checks.flag("seamless", seamless),
            contours=bool(contours),
            compare=bool(compare),
            dry_run=bool(dry_run),
            preview=bool(preview),
            dpi=dpi,
            extension="." + format.lower().lstrip(".") if format else None,
            quality=None if quality is None else checks.integer("quality", quality, 1, 100),
            scheduler=scheduler,
            overwrite=bool(overwrite),
        )
        mode = Mode.of(settings.preview, settings.dry_run)
        order = Order(source, destination, recursive, overwrite, mode, progress, warn, finished)
        images = Images(order, settings)
    return images.run_all()
