"""The size of the output frames."""

import numbers
import re
from dataclasses import dataclass
from typing import Any, TypeAlias

Size: TypeAlias = tuple[int, int]

#: Twice the width of 8K, and about the most that encoders accept.
LONGEST_SIDE = 16384


def size_text(size: Size) -> str:
    """Write a size as users type it."""
    return f"{size[0]}x{size[1]}"


@dataclass(frozen=True)
class Enlargement:
    """Either a factor or a fixed (width, height)."""

    factor: float
    size: Size | None

    @classmethod
    def checked(cls, factor: Any, size: Any) -> "Enlargement":
        """Check the two arguments as a user gave them."""
        if factor is not None and size is not None:
            raise ValueError("give either a factor or a size, not both")
        factor = 2 if factor is None else factor
        if isinstance(factor, bool) or not isinstance(factor, numbers.Real):
            raise TypeError(f"factor must be a number, not {factor!r}")
        if not 1 <= float(factor) <= LONGEST_SIDE:
            raise ValueError(f"factor must be between 1 and {LONGEST_SIDE}, not {factor}")
        return cls(float(factor), None if size is None else _parse_size(size))

    def of(self, source: Size, multiples: Size = (1, 1)) -> Size:
        """Return the output size; a factor's is rounded up to `multiples`."""
        width, height = self.size or (
            -(-round(length * self.factor) // step) * step
            for length, step in zip(source, multiples, strict=True)
        )
        wanted = size_text((width, height))
        if width < source[0] or height < source[1]:
            raise ValueError(f"size {wanted} is smaller than the video, {size_text(source)}")
        if max(width, height) > LONGEST_SIDE:
            raise ValueError(f"size {wanted} is too large: a side may be at most {LONGEST_SIDE}")
        if width % multiples[0] or height % multiples[1]:
            raise ValueError(
                f"size {wanted} does not suit the video's subsampled colour: the width must be "
                f"a multiple of {multiples[0]} and the height of {multiples[1]}"
            )
        return width, height


def _parse_size(size: Any) -> Size:
    lengths = size
    if isinstance(size, str):
        match = re.fullmatch(r"\s*(\d{1,9})\s*[xX×:*]\s*(\d{1,9})\s*", size)
        lengths = [int(length) for length in match.groups()] if match else None
    match lengths:
        case (numbers.Integral() as width, numbers.Integral() as height):
            if min(int(width), int(height)) > 0:
                return int(width), int(height)
    raise ValueError(f"size must be a width and a height, such as 1920x1080, not {size!r}")
