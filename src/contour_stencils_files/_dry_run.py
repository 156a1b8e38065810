"""Estimate the time and the size of a result, by making it of samples in memory."""

import io
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from contour_stencils_common.choosing import name_method
from contour_stencils_common.sizes import size_text

from ._enlarging import enlarge_picture
from ._formats.interface import Format, Writing
from ._pictures.picture import Picture
from ._plan import ImagePlan
from ._preview import plan_for_part, spread

#: The pixels of all samples together. A smaller file is done whole.
_PIXELS = 2**19
_PIECES, _PLANES, _SHORTEST, _SPECK = 4, 3, 16, 8


def estimate(
    pictures: Sequence[Picture], plans: Sequence[ImagePlan], kind: Format, writing: Writing
) -> tuple[float, int]:
    """Return the likely seconds and bytes. `writing` hears of all that the format would lose.

    A speck of each picture shows what does not grow with it, such as a colour profile.
    """
    specks = [_sample(each, 1, 1, _SPECK) for each in pictures]
    silent = writing._replace(warn=lambda text: None)
    # A first, tiny run keeps compiling out of the measured time.
    _time_sample(specks, pictures, plans, kind, silent)
    least_seconds, least_bytes = _time_sample(specks, pictures, plans, kind, silent)
    samples = []
    for picture in pictures:
        planes = _sample(picture, _PLANES, 1, 1).count
        side = max(math.isqrt(_PIXELS // len(pictures) // planes) // _PIECES // 8 * 8, _SHORTEST)
        if _pixels([picture]) <= _PIXELS // len(pictures):
            longest = max(picture.values.shape)
            samples.append(_sample(picture, longest, 1, longest))
        else:
            samples.append(_sample(picture, _PLANES, _PIECES, side))
    seconds, byte_count = _time_sample(samples, pictures, plans, kind, writing)
    more = (_pixels(pictures) - _pixels(samples)) / max(_pixels(samples) - _pixels(specks), 1)
    return (
        seconds + more * max(seconds - least_seconds, 0),
        round(byte_count + more * max(byte_count - least_bytes, 0)),
    )


def _pixels(pictures: Sequence[Picture]) -> int:
    return sum(each.count * math.prod(each.size) for each in pictures)


def _sample(picture: Picture, planes: int, pieces: int, side: int) -> Picture:
    """Take some planes in a row along each axis but the channels, and squares from across them."""
    *stack, height, width, _ = picture.values.shape
    cuts = [
        spread(length, 1, length if letter == "C" else planes)[0]
        for letter, length in zip(picture.stack, stack, strict=True)
    ]
    rows, columns = spread(height, pieces, side), spread(width, pieces, side)
    # The innermost lists stand for the axis of samples. The values may lie on disk.
    values = np.block([[[np.asarray(picture.values[*cuts, y, x])] for x in columns] for y in rows])
    return replace(picture, values=values, durations=picture.durations[: len(values)])


def _time_sample(
    parts: Sequence[Picture],
    wholes: Sequence[Picture],
    plans: Sequence[ImagePlan],
    kind: Format,
    writing: Writing,
) -> tuple[float, int]:
    started = time.perf_counter()
    results = [
        kind.convert(
            enlarge_picture(part, plan_for_part(part, whole, plan), writing.progress), writing.warn
        )
        for part, whole, plan in zip(parts, wholes, plans, strict=True)
    ]
    files: dict[str, Any] = {}  # Zarr can write into a dictionary as if it were a folder.
    kind.write(results, files if kind.is_folder else (file := io.BytesIO()), writing)
    size = sum(map(len, files.values())) if kind.is_folder else file.getbuffer().nbytes
    return time.perf_counter() - started, size


def describe_steps(
    picture: Picture, plan: ImagePlan, source: Format, output: Format
) -> Iterator[str]:
    """Say what is done to a picture."""
    planes = f"{picture.count} planes of " if picture.count > 1 else ""
    yield f"Read {planes}{size_text(picture.size)} {picture.values.dtype.name} from {source.name}."
    *depth, height, width = plan.arrays.size.lengths
    method = plan.arrays.method
    name = name_method(method.name, method.table_name)
    deep = f" and {depth[0]} planes along z" if depth else ""
    yield f"Enlarge to {size_text((width, height))}{deep} with {name}."
    if plan.padded_size:
        yield f"Add bars out to {size_text(plan.padded_size)}."
    blocks = ", block by block" if plan.blocks else ""
    ratio = 1 if picture.is_dpi_given else width / picture.size[0]
    paper = ""
    is_in_exif = picture.exif and output.has_dpi_in_exif
    holds_density = output.highest_dpi or is_in_exif
    if picture.dpi and holds_density and not picture.calibration.spacing:
        dpi, size = picture.dpi[0] * ratio, plan.padded_size or (width, height)
        paper = ", which prints at {:.3g}x{:.3g} cm".format(*(2.54 * each / dpi for each in size))
    yield f"Write {output.name}{blocks}{paper}."
