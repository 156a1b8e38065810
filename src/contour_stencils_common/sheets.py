"""Pictures that compare methods: the labels of their parts, and the sheet of a preview."""

import contextlib
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from contour_stencils.internal import Array, message

from .paths import Output, PathLike
from .sizes import Size, size_text

LANCZOS = "Lanczos"
#: How many places a preview shows, and the size of each in the output's pixels.
PLACES, PLACE_SIZE = 3, (300, 240)

#: Rows and columns.
Window = tuple[slice, slice]

_SHEET_FORMATS = {".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG", ".webp": "WEBP"}
# Beyond this factor a place shows under ten pixels of the source, and its margins cost ever more.
_LARGEST_FACTOR = 32
# A video's preview enlarges dozens of whole frames.
_LONGEST_FRAME = 8192
_GAP, _LINE, _LETTERS = 6, 20, 15
_MOST_TRIED = 10  # places along each side
# Columns look the same unless some place differs by this root mean square, in 8-bit levels.
_LEAST_DISTANCE = 2.0
_SMALLEST_LETTERS, _LINES_IN_PICTURE = 10, 32


class Column(NamedTuple):
    """What one method makes of each place."""

    title: str
    remark: str
    seconds: float
    tiles: Sequence[Array]  # eight-bit RGB


def check_limits(factor: float, frame: Size = (0, 0)) -> None:
    """Refuse a preview that enlarges too much, or that has to make too large a `frame`."""
    if round(factor) > _LARGEST_FACTOR:
        template = "{preview} enlarges at most {} times, not {}"
        raise ValueError(message(template, _LARGEST_FACTOR, round(factor), preview=True))
    if max(frame) > _LONGEST_FRAME:
        template = "{preview} makes frames of at most {} pixels a side, not {}"
        raise ValueError(message(template, _LONGEST_FRAME, size_text(frame), preview=True))


def detailed_place(
    read: Callable[[Window], Array], size: Size, part: Size, taken: Collection[Window]
) -> Window:
    """Find the part of a picture with most detail. One that is `taken` comes last."""

    def along(length: int, side: int) -> list[slice]:
        count = min(max(length // side, 1), _MOST_TRIED)
        spare = max(length - side, 0)
        # On a grid that is centred, since the subject is seldom at the very edge.
        first = max(length - count * side, 0) // 2 if count < _MOST_TRIED else 0
        starts = np.linspace(first, spare - first, count).astype(int).tolist()
        return [slice(at, min(at + side, length)) for at in starts]

    places = [(ys, xs) for ys in along(size[1], part[1]) for xs in along(size[0], part[0])]
    return max(places, key=lambda place: (place not in taken, _detail(read(place))))


def _detail(values: Array) -> float:
    """Measure the steps over two pixels. Their roots count, so that one bright edge cannot win."""
    values = np.nan_to_num(values.astype(float), posinf=0, neginf=0)
    steps = (values[2:] - values[:-2], values[:, 2:] - values[:, :-2])
    return float(sum(np.sqrt(abs(each)).sum() for each in steps))


@contextlib.contextmanager
def publish_sheet(
    destination: PathLike, inputs: set[tuple[int, int]], overwrite: bool
) -> Iterator[Path]:
    """Check a preview's name, and yield the hidden file that takes it."""
    if Path(destination).suffix.lower() not in _SHEET_FORMATS:
        template = "with {preview}, the output is one picture: name it .png, .jpg or .webp, not {}"
        raise ValueError(message(template, destination, preview=True))
    with Output.checked(destination, inputs, overwrite, may_be_pattern=False).published() as path:
        assert path is not None
        yield path


def _group_alike(columns: Sequence[Column]) -> list[list[Column]]:
    """Put each column behind an earlier one that looks the same. The first two always lead."""

    def find_distance(first: Column, second: Column) -> float:
        pairs = zip(first.tiles, second.tiles, strict=True)
        return max(float(np.sqrt(np.mean((a.astype(float) - b) ** 2))) for a, b in pairs)

    groups = [[column] for column in columns[:2]]
    for column in columns[2:]:
        distances = [find_distance(column, group[0]) for group in groups]
        if min(distances) < _LEAST_DISTANCE:
            groups[np.argmin(distances)].append(column)
        else:
            groups.append([column])
    return groups


def save_sheet(columns: Sequence[Column], path: Path, profile: bytes | None = None) -> Size:
    """Set the columns side by side, and return the size. The second is the chosen one.

    A column that looks like another is only named, below the one that it looks like.
    """
    font, chosen = ImageFont.load_default(_LETTERS), columns[1]

    def describe(column: Column, is_alike: bool = False) -> list[str]:
        time = f"{column.seconds / chosen.seconds:.2g} times as long"
        title = f"Much the same: {column.title}" if is_alike else column.title
        return [title, column.remark, "your settings" if column is chosen else time]

    groups = _group_alike(columns)
    texts = (describe(column, column is not group[0]) for group in groups for column in group)
    widest = max(font.getlength(line) for lines in texts for line in lines)
    pitch = max(round(widest) + _GAP, *(tile.shape[1] for tile in chosen.tiles)) + _GAP
    heading = 3 * _LINE + _GAP
    bottom = heading + sum(len(tile) + _GAP for tile in chosen.tiles)
    height = bottom + heading * (max(map(len, groups)) - 1)
    sheet = Image.new("RGB", (len(groups) * pitch + _GAP, height), "white")
    draw = ImageDraw.Draw(sheet)

    def write(lines: Sequence[str], x: int, y: int) -> None:
        for row, (line, ink) in enumerate(zip(lines, ("black", "dimgrey", "dimgrey"), strict=True)):
            draw.text((x, y + _GAP // 2 + row * _LINE), line, ink, font)

    for number, (shown, *alike) in enumerate(groups):
        x, y = _GAP + number * pitch, heading
        write(describe(shown), x, 0)
        for tile in shown.tiles:
            sheet.paste(Image.fromarray(tile), (x, y))
            y += len(tile) + _GAP
        for place, column in enumerate(alike):
            write(describe(column, is_alike=True), x, bottom + place * heading)
    kind = _SHEET_FORMATS[path.suffix.lower()]
    sheet.save(path, kind, icc_profile=profile, quality=98, subsampling=0, lossless=True)
    return sheet.size


def half_labels(size: Size, method: str) -> Iterator[tuple[Window, Array]]:
    """Yield where each half of a comparison has its label, and how white each pixel of it is.

    A picture that the labels would hide gets none. Edges are multiples of four, for chroma.
    """
    width, height = size
    letters = max(height // _LINES_IN_PICTURE, _SMALLEST_LETTERS)
    font, margin = ImageFont.load_default(letters), 4 * round(letters / 8)
    texts, tall = (LANCZOS, method), 4 * round(letters * 0.4)
    widths = [4 * round((font.getlength(text) + letters) / 4) for text in texts]
    if max(widths) + 2 * margin > width // 2 or 4 * tall > height:
        return
    starts = margin, (width - margin - widths[1]) // 4 * 4
    for text, left, wide in zip(texts, starts, widths, strict=True):
        label = Image.new("L", (wide, tall))
        ImageDraw.Draw(label).text((wide / 2, tall / 2), text, 255, font, anchor="mm")
        yield (slice(margin, margin + tall), slice(left, left + wide)), np.asarray(label) / 255
