"""Enlarge a few places of an image, for a preview or for a dry run's estimate."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from contour_stencils.internal import Array, OutputSize, message
from contour_stencils_common import sheets
from contour_stencils_common.choosing import Choice
from contour_stencils_common.choosing.alternatives import choose_alternatives

from ._enlarging import by_lanczos, enlarge_picture
from ._formats import registry
from ._formats.interface import Format
from ._pictures.conversion import as_rgb
from ._pictures.exif import upright
from ._pictures.picture import Picture
from ._plan import ImagePlan, ratios_of

#: Each place is enlarged with so many pixels around it, which are cut off afterwards.
_MARGIN = 12
#: Beyond this factor, a place would be a few pixels, and nearly all the work its margin.
_HIGHEST_FACTOR = 32


class ImageSampler:
    """The most detailed places in a picture's middle plane."""

    def __init__(self, picture: Picture, own: Format, plan: ImagePlan) -> None:
        self.choices: Sequence[Choice] = choose_alternatives(plan.choice, picture.traits)
        *_, down, across = ratios_of(picture, plan)
        sheets.check_limits(max(down, across))
        if max(down, across) > _HIGHEST_FACTOR:
            template = "{preview} takes a factor of at most {}, not {}"
            raise ValueError(message(template, _HIGHEST_FACTOR, f"{max(down, across):.4g}"))
        self._orientation, self._format = picture.orientation, own
        self._part, self._count = _places(picture, (across, down))
        self._inset = (round(_MARGIN * down), round(_MARGIN * across))
        size = replace(plan.arrays.size, lengths=plan.arrays.size.lengths[-2:])
        flat = replace(plan.arrays, axes=(-3, -2), size=size)
        plan = replace(plan, arrays=flat, blocks=None, is_seamless=False, keeps_gain_map=False)
        self._plan = plan_for_part(self._part, picture, plan)

    def enlarge(self, choice: Choice | None) -> tuple[Picture, float]:
        """Return the enlarged places, and the seconds that took."""
        self._enlarge(choice)  # A first run keeps compiling out of the measured time.
        started = time.perf_counter()
        return self._enlarge(choice), time.perf_counter() - started

    def _enlarge(self, choice: Choice | None) -> Picture:
        part, arrays = self._part, self._plan.arrays
        if choice is None:
            height, width = arrays.size.lengths
            dtype = arrays.result_dtype(part.values.dtype)
            return replace(part, values=by_lanczos(part, width, height, dtype))
        plan = replace(self._plan, arrays=replace(arrays, method=choice.method))
        return enlarge_picture(part, plan, lambda done, total: None)

    def show(self, results: Sequence[Picture]) -> tuple[list[list[Array]], bytes | None]:
        """Turn each result into tiles of eight-bit RGB, and return their colour profile too."""

        def ignore(text: str) -> None:
            """Say nothing: what the sheet loses is no loss of the job's."""

        screen = registry.of_name(".jpg")
        # All results are converted at once, and so stretched alike. The tiles are turned later.
        values = np.concatenate([each.values for each in results])
        joined = replace(results[1], values=values, orientation=1)
        shown = screen.convert(screen.prepare([joined], self._format, ignore)[0], ignore)
        shown = as_rgb(shown) if shown.model == "cmyk" else shown
        colours = np.broadcast_to(shown.values, (*shown.values.shape[:2], 3))
        tiles = [list(self._cut_tiles(each)) for each in np.split(colours, len(results))]
        return tiles, shown.profile if shown.model == "rgb" else None

    def _cut_tiles(self, values: Array) -> Iterator[Array]:
        """Cut the places apart, without their margins, and turn them as a viewer would."""
        top, left = self._inset
        for piece in np.array_split(values, self._count):
            tile = Picture(values=piece[top : len(piece) - top, left : piece.shape[1] - left])
            yield np.ascontiguousarray(upright(tile, self._orientation).values)


def _places(picture: Picture, ratios: tuple[float, float]) -> tuple[Picture, int]:
    """Return the most detailed places with their margins, in one column, and their number."""
    middle = [spread(length, 1, 1)[0] for length in picture.values.shape[:-3]]

    def read(place: sheets.Window) -> Array:
        return np.asarray(picture.values[*middle, *place]).squeeze(tuple(range(len(middle))))

    width, height = (math.ceil(n / r) for n, r in zip(sheets.PLACE_SIZE, ratios, strict=True))
    places: list[sheets.Window] = []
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


def spread(length: int, count: int, side: int) -> list[slice]:
    """Return some pieces that are spread evenly along an axis, or all of a short one."""
    if count * side >= length:
        return [slice(0, length)]
    middles = ((2 * number + 1) * length // (2 * count) for number in range(count))
    return [slice(at - side // 2, at - side // 2 + side) for at in middles]


def plan_for_part(part: Picture, whole: Picture, plan: ImagePlan) -> ImagePlan:
    """Return the plan that enlarges a part as much as its whole, and adds no bars."""
    pairs = zip(ratios_of(whole, plan), plan.arrays.axes, strict=True)
    lengths = tuple(max(round(ratio * part.values.shape[axis]), 1) for ratio, axis in pairs)
    arrays = replace(plan.arrays, size=OutputSize(lengths=lengths))
    return replace(plan, arrays=arrays, padded_size=None)
