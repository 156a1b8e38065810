"""The part of a frame that is kept."""

import numbers
import re
from typing import Any, NamedTuple

import av

from contour_stencils.internal import checks
from contour_stencils_common.sizes import Size, size_text

from .._ffmpeg.streams import descriptions


class CropBox(NamedTuple):
    """A rectangle of pixels, in the order of FFmpeg's crop filter."""

    width: int
    height: int
    x: int
    y: int

    def __str__(self) -> str:
        return ":".join(map(str, self))

    @classmethod
    def of_container(cls, video: av.VideoStream, size: Size) -> "CropBox":
        """Return what the container shows of frames of some size. Only FFmpeg's log tells."""
        lines = descriptions(video.container).get(video.index, "")  # type: ignore[arg-type, unused-ignore]
        found = re.search(r"^ +Frame [Cc]ropping: (\d+)/(\d+)/(\d+)/(\d+)$", lines, re.MULTILINE)
        left, right, top, bottom = map(int, found.groups() if found else "0000")
        box = cls(size[0] - left - right, size[1] - top - bottom, left, top)
        return box if min(box.size) > 0 else cls(*size, 0, 0)

    @property
    def size(self) -> Size:
        """The width and the height."""
        return self.width, self.height

    def turn(self, filter: str, size: Size) -> "CropBox":
        """Return where the box lies once a frame of some size is transposed or mirrored."""
        if filter == "hflip":
            return self._replace(x=size[0] - self.x - self.width)
        if filter == "vflip":
            return self._replace(y=size[1] - self.y - self.height)
        return CropBox(self.height, self.width, self.y, self.x)

    def scale(self, old: Size, new: Size) -> "CropBox":
        """Return the same share of a frame of another size."""
        x, y = self.x * new[0] // old[0], self.y * new[1] // old[1]
        width, height = self.width * new[0] // old[0], self.height * new[1] // old[1]
        return CropBox(max(width, 1), max(height, 1), x, y)


def check_crop(crop: Any) -> tuple[int, ...] | str | None:
    """Read "auto", "W:H:X:Y", or "W:H" for the middle, as FFmpeg's cropdetect prints them too."""
    values = crop
    if isinstance(crop, str):
        text = crop.strip().lower().removeprefix("crop=")
        if text == "auto":
            return text
        match = re.fullmatch(r"\d{1,9} *[:x×] *\d{1,9}(( *[:+] *\d{1,9}){2})?", text)
        values = match and [int(each) for each in re.findall(r"\d+", text)]
    if crop is None:
        return None
    is_box = isinstance(values, tuple | list) and len(values) in (2, 4)
    is_whole = is_box and all(isinstance(each, numbers.Integral) for each in values)
    if is_whole and min(values[:2]) > 0 and min(values) >= 0:
        return tuple(map(int, values))
    raise ValueError(
        checks.about("crop", f"must be auto or W:H:X:Y, such as 720:432:0:72, not {crop!r}")
    )


def box_within(crop: tuple[int, ...], size: Size) -> CropBox:
    """Place a user's crop in a picture."""
    middle = [max(whole - part, 0) // 4 * 2 for whole, part in zip(size, crop, strict=False)]
    box = CropBox(*[*crop, *middle][:4])
    if box.x + box.width > size[0] or box.y + box.height > size[1]:
        raise ValueError(
            checks.about(
                "crop", f"{box} does not lie within the picture, which is {size_text(size)}"
            )
        )
    return box
