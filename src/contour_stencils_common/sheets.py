"""Pictures that compare methods: the labels of their parts, and the sheet of a preview."""

import contextlib
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from contour_stencils.internal import Array, message

from .paths import Output, PathLike
from .sizes import Size

LANCZOS = "Lanczos"
#: How many places a preview shows, and the size of each in the output's pixels.
PLACES, PLACE_SIZE = 3, (300, 240)

#: Rows and columns.
Window = tuple[slice, slice]

_SHEET_FORMATS = {".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG", ".webp": "WEBP"}
_GAP, _LINE, _LETTERS = 6, 20, 15
_MOST_TRIED = 10  # places along each side
_SMALLEST_LETTERS, _LINES_IN_PICTURE = 10, 32


class Column(NamedTuple):
    """What one method makes of each place."""

    title: str
    remark: str
    seconds: float
    tiles: Sequence[Array]  # eight-bit RGB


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


def save_sheet(columns: Sequence[Column], path: Path, profile: bytes | None = None) -> Size:
    """Set the columns side by side, and return the size. The second is the chosen one."""
    font, chosen = ImageFont.load_default(_LETTERS), columns[1]
    headings = []
    for column in columns:
        time = f"{column.seconds / chosen.seconds:.2g} times as long"
        headings.append(
            [column.title, column.remark, "your settings" if column is chosen else time]
        )
    widest = max(font.getlength(line) for lines in headings for line in lines)
    pitch = max(round(widest) + _GAP, *(tile.shape[1] for tile in chosen.tiles)) + _GAP
    top = 3 * _LINE + _GAP
    height = top + sum(len(tile) + _GAP for tile in chosen.tiles)
    sheet = Image.new("RGB", (len(columns) * pitch + _GAP, height), "white")
    draw = ImageDraw.Draw(sheet)
    for number, (column, lines) in enumerate(zip(columns, headings, strict=True)):
        x, y = _GAP + number * pitch, top
        for row, (line, ink) in enumerate(zip(lines, ("black", "dimgrey", "dimgrey"), strict=True)):
            draw.text((x, _GAP // 2 + row * _LINE), line, ink, font)
        for tile in column.tiles:
            sheet.paste(Image.fromarray(tile), (x, y))
            y += len(tile) + _GAP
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
