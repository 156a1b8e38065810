"""The size of the output frames."""

import numbers
import re
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from contour_stencils.internal import Argument, checks, message

from . import quantities

Size: TypeAlias = tuple[int, int]
#: A width and a height of which one may be None, or such a size as text.
SizeLike: TypeAlias = tuple[int | None, int | None] | str

#: Twice the width of 8K, and about the most that encoders accept.
LONGEST_SIDE = 16384

_BOXES = {
    "hd": (1280, 720),
    "fhd": (1920, 1080),
    "2k": (2048, 1080),
    "qhd": (2560, 1440),
    "uhd": (3840, 2160),
    "4k": (3840, 2160),
    "8k": (7680, 4320),
}
_SIDE = r"(\d{1,9}|-[12]|auto|\?|)(?:(?<=\d)(?:px|pixels?))?"


def size_text(size: Size) -> str:
    """Write a size as users type it."""
    return f"{size[0]}x{size[1]}"


def check_limit(what: str | Argument, size: Size) -> None:
    """Refuse frames that no encoder takes, and that could exhaust the memory."""
    if max(size) > LONGEST_SIDE:
        raise ValueError(
            message(
                "{} {} is too large: a side may be at most {}", what, size_text(size), LONGEST_SIDE
            )
        )


@dataclass(frozen=True)
class Enlargement:
    """A factor, an exact size, or limits for a picture with square pixels."""

    factor: float = 2
    size: tuple[int | None, int | None] | None = None
    is_named: bool = False  # The size is a long side and a short one, which both are limits.
    fits: bool = False  # The width and the height are limits.
    pads: bool = False  # Bars fill what the picture leaves of the limits.

    @classmethod
    def checked(cls, factor: Any, size: Any, fit: Any = False, pad: Any = False) -> "Enlargement":
        """Check the arguments as a user gave them."""
        if fit or pad:
            plain = cls.checked(factor, size)
            width, height = plain.size or (None, None)
            if plain.is_named and height and not width:  # To a television, 1080p is 1920x1080.
                width = round(height * 8 / 9) * 2
            if not (width and height):
                name = Argument("pad" if pad else "fit")
                raise ValueError(
                    message(
                        "{} needs a size with both sides, such as {size}", name, size="1920x1080"
                    )
                )
            return replace(plain, size=(width, height), fits=True, pads=bool(pad))
        if size is not None:
            if factor is not None:
                raise ValueError(message("give either {factor} or {size}, not both"))
            return _parse_size(size)
        try:
            factor = quantities.factor(factor) if isinstance(factor, str) else factor
        except ValueError as error:
            raise ValueError(checks.about("factor", f"{error}")) from None
        factor = 2 if factor is None else factor
        if isinstance(factor, bool) or not isinstance(factor, numbers.Real):
            raise TypeError(checks.about("factor", f"must be a number, not {factor!r}"))
        if not 1 <= float(factor) <= LONGEST_SIDE:
            raise ValueError(
                checks.about("factor", f"must be between 1 and {LONGEST_SIDE}, not {factor}")
            )
        return cls(float(factor))

    @property
    def is_exact(self) -> bool:
        """Whether the user gave both sides."""
        return self.size is not None and None not in self.size and not (self.is_named or self.fits)

    @property
    def makes_square_pixels(self) -> bool:
        """Whether the sides follow from the picture's shape on screen."""
        return self.size is not None and not self.is_exact

    def transpose(self) -> "Enlargement":
        """Return the same for frames that are stored on their side."""
        return self if self.is_named or not self.size else replace(self, size=self.size[::-1])

    def lengths(
        self, source: Size, multiples: Size = (1, 1), aspect: Fraction = Fraction(1)
    ) -> Size:
        """Return the size that is asked for, with free sides in `multiples`.

        Unless both sides are given, pixels of this `aspect` come out square.
        """
        shown = (source[0] * max(aspect, Fraction(1)), source[1] / min(aspect, Fraction(1)))
        if self.size is None:
            lengths = [
                -(-round(length * self.factor) // step) * step
                for length, step in zip(shown, multiples, strict=True)
            ]
        elif self.is_exact:
            lengths = [length or 0 for length in self.size]
        else:
            limits = self._limits(shown[0] < shown[1])
            ratio = min(limit / n for limit, n in zip(limits, shown, strict=True) if limit)
            lengths = [
                limit if limit and limit == n * ratio else max(round(n * ratio / step), 1) * step
                for limit, n, step in zip(limits, shown, multiples, strict=True)
            ]
            if self.fits:
                lengths = [
                    min(length, max((limit or 0) // step, 1) * step)
                    for length, limit, step in zip(lengths, limits, multiples, strict=True)
                ]
        return lengths[0], lengths[1]

    def pad(self, picture: Size) -> Size:
        """Return the size with the bars around a picture of the size that is asked for."""
        width, height = self._limits(picture[0] < picture[1]) if self.pads else picture
        return width or 0, height or 0

    def _limits(self, is_upright: bool) -> tuple[int | None, int | None]:
        width, height = self.size or (None, None)
        return (height, width) if self.is_named and is_upright else (width, height)

    def of(self, source: Size, multiples: Size = (1, 1), aspect: Fraction = Fraction(1)) -> Size:
        """Return the size of a video's frames, bars included, if the video can take it."""
        width, height = self.lengths(source, multiples, aspect)
        wanted = size_text((width, height))
        if width < source[0] or height < source[1]:
            raise ValueError(
                checks.about("size", f"{wanted} is smaller than the video, {size_text(source)}")
            )
        width, height = self.pad((width, height))
        wanted = size_text((width, height))
        check_limit(Argument("size") if self.size else "the result's size", (width, height))
        if width % multiples[0] or height % multiples[1]:
            raise ValueError(
                checks.about(
                    "size",
                    f"{wanted} does not suit the video's subsampled colour: the width must be "
                    f"a multiple of {multiples[0]} and the height of {multiples[1]}",
                )
            )
        return width, height


def _parse_size(size: Any) -> Enlargement:
    lengths = size
    if isinstance(size, str):
        text = re.sub(r"\s", "", size.lower()) if not re.search(r"\d\s+\d", size) else ""
        if text in _BOXES:
            return Enlargement(size=_BOXES[text], is_named=True)
        if match := re.fullmatch(r"([1-9]\d{0,8})p", text):
            return Enlargement(size=(None, int(match[1])), is_named=True)
        match = re.fullmatch(rf"{_SIDE}(?:[x×:*]|by){_SIDE}", text)
        lengths = match and [int(side) if side.isdigit() else None for side in match.groups()]
    match lengths:
        case (numbers.Integral() | None, numbers.Integral() | None):
            width, height = (None if side in (None, -1, -2) else int(side) for side in lengths)
            if min((side for side in (width, height) if side is not None), default=0) > 0:
                return Enlargement(size=(width, height))
    raise ValueError(
        checks.about("size", f"must be such as 1920x1080, 1920x, x1080, 1080p or 4k, not {size!r}")
    )


def lengths_at_spacing(lengths: ArrayLike, spacings: ArrayLike, wanted: ArrayLike) -> list[int]:
    """Return the whole lengths that cover the same extents with pixels nearest to a wanted size."""
    return [max(round(each), 1) for each in (np.multiply(lengths, spacings) / wanted).tolist()]
