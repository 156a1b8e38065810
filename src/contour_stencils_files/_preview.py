"""Make one picture of a few places in an image, by Lanczos and by several methods."""

import functools
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from contour_stencils.internal import Array, MethodChoice, Progress
from contour_stencils_common import sheets
from contour_stencils_common.compression import suited
from contour_stencils_common.sizes import Size

from ._enlarging import by_lanczos, enlarged
from ._formats import registry
from ._formats.interface import Format
from ._pictures.conversion import as_rgb
from ._pictures.exif import upright
from ._pictures.picture import Picture
from ._pieces import plan_for_part, ratios_of, spread
from ._plan import Plan

#: Each place is enlarged with so many pixels around it, which are cut off afterwards.
_MARGIN = 12


def save_preview(picture: Picture, own: Format, plan: Plan, path: Path, progress: Progress) -> Size:
    """Write the sheet for the middle plane, and return its size."""
    *_, down, across = ratios_of(picture, plan)
    part, count = _places(picture, (across, down))
    arrays = replace(plan.arrays, axes=(-3, -2))
    flat = replace(arrays, size=replace(arrays.size, lengths=arrays.size.lengths[-2:]))
    plan = replace(plan, arrays=flat, blocks=None, is_seamless=False, keeps_gain_map=False)
    plan = plan_for_part(part, picture, plan)

    def lanczos() -> Picture:
        lengths = plan.arrays.size.lengths
        dtype = plan.arrays.result_dtype(part.values.dtype)
        return replace(part, values=by_lanczos(part.values, lengths[1], lengths[0], dtype))

    ways: list[tuple[str, str, Callable[[], Picture]]] = [(sheets.LANCZOS, "", lanczos)]
    for each in _plans(plan, picture):
        method = each.arrays.method
        table = method.table_name if isinstance(method, MethodChoice) else None
        make = functools.partial(enlarged, part, each, lambda done, total: None)
        ways.append((method.name, f"table {table}" if table else "", make))
    results, times = [], []
    for number, (_, _, way) in enumerate(ways):
        progress(number, len(ways))
        way()  # Any compiling is no part of the time.
        started = time.perf_counter()
        results.append(way())
        times.append(time.perf_counter() - started)

    shown, profile = _on_screen(results, own)
    inset = (round(_MARGIN * down), round(_MARGIN * across))
    columns = [
        sheets.Column(title, remark, seconds, list(_tiles(values, count, inset, picture)))
        for (title, remark, _), seconds, values in zip(ways, times, shown, strict=True)
    ]
    return sheets.save_sheet(columns, path, profile)


def _places(picture: Picture, ratios: tuple[float, float]) -> tuple[Picture, int]:
    """Return the most detailed places with their margins, in one column, and their number."""
    middle = [spread(length, 1, 1)[0] for length in picture.values.shape[:-3]]

    def read(place: sheets.Place) -> Array:
        return np.asarray(picture.values[*middle, *place]).squeeze(tuple(range(len(middle))))

    width, height = (math.ceil(n / r) for n, r in zip(sheets.PLACE_SIZE, ratios, strict=True))
    places: list[sheets.Place] = []
    for _ in range(sheets.PLACES):
        if (place := sheets.detailed_place(read, picture.size, (width, height), places)) in places:
            break
        places.append(place)
    pieces = []
    for place in places:
        starts = [min(each.start, _MARGIN) for each in place]
        wider = (slice(e.start - n, e.stop + _MARGIN) for e, n in zip(place, starts, strict=True))
        piece = read((next(wider), next(wider)))
        widths = [
            (_MARGIN - start, each.stop - each.start + _MARGIN + start - length)
            for each, start, length in zip(place, starts, piece.shape, strict=False)
        ]
        pieces.append(np.pad(piece, [*widths, (0, 0)], "edge"))
    return replace(picture, values=np.concatenate(pieces), stack="", durations=()), len(places)


def _plans(chosen: Plan, picture: Picture) -> Iterator[Plan]:
    """Yield the chosen plan, and one for each other method that could take its place."""
    yield chosen
    method = chosen.arrays.method
    if not isinstance(method, MethodChoice):
        return
    for name in sheets.WORTH_TRYING:
        if (other := suited(method.replaced_by(name), picture.compression)) != method:
            yield replace(chosen, arrays=replace(chosen.arrays, method=other))


def _on_screen(results: list[Picture], own: Format) -> tuple[list[Array], bytes | None]:
    """Return eight-bit RGB and its profile. All are converted at once, and so stretched alike."""

    def ignore(text: str) -> None:
        """Say nothing: what the sheet loses is no loss of the job's."""

    screen, native = registry.of_name(".jpg"), dict(results[0].native)
    if "TIFF" in native:  # The tiles are turned one by one.
        native["TIFF"] = replace(native["TIFF"], orientation=1)
    values = np.concatenate([each.values for each in results])
    joined = replace(results[1], values=values, native=native)
    shown = screen.converted(screen.prepared([joined], own, ignore)[0], ignore)
    shown = as_rgb(shown) if shown.model == "cmyk" else shown
    colours = np.broadcast_to(shown.values, (*shown.values.shape[:2], 3))
    return np.split(colours, len(results)), shown.profile if shown.model == "rgb" else None


def _tiles(values: Array, count: int, inset: tuple[int, int], picture: Picture) -> Iterator[Array]:
    """Cut the places apart, without their margins, and turn them as a viewer would."""
    orientation = getattr(picture.native.get("TIFF"), "orientation", 1)
    for piece in np.array_split(values, count):
        tile = piece[inset[0] : len(piece) - inset[0], inset[1] : piece.shape[1] - inset[1]]
        yield np.ascontiguousarray(upright(Picture(values=tile), orientation).values)
