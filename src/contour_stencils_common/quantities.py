"""Numbers, factors, times and rates, as people type them."""

import math
import numbers
import re
from fractions import Fraction
from typing import Any, Literal

from contour_stencils.internal import checks

_NUMBER = r"(\d{1,12}(?:\.\d*)?|\.\d+)"
_STRONGEST = 50
# The units of a time such as "1h 30min", from the largest down, with their lengths in seconds.
_TIME_UNITS: dict[str, int | Fraction] = {
    "h|hrs?|hours?": 3600,
    "m|mins?|minutes?": 60,
    "s|secs?|seconds?": 1,
    "ms|msecs?|milliseconds?": Fraction(1, 1000),
}
_TIME = "".join(rf"(?:{_NUMBER} ?(?:{names}) ?)?" for names in _TIME_UNITS)
_NTSC_RATES = [Fraction(1000 * whole, 1001) for whole in (24, 30, 48, 60, 120)]


def _text(value: Any, may_be_large: bool = True) -> str:
    """Write a value in lower case, with a point for a decimal comma.

    Where a value may be large, 1,500 keeps its comma and is refused: it could mean two things.
    """
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
        return f"{float(value):.9f}"
    text = " ".join(value.lower().split()) if isinstance(value, str) else ""
    is_ambiguous = may_be_large and re.search(r"(?<![\d:])[1-9]\d{0,2},\d{3}(?!\d)", text)
    return text if is_ambiguous else re.sub(r"(?<=\d),(?=\d)", ".", text)


def number(text: str) -> float:
    """Read "1.5" or "1,5"."""
    try:
        return float(_text(text))
    except ValueError:
        raise ValueError(f"must be a number such as 2 or 1.5, not {text!r}") from None


def density(text: str) -> float:
    """Read "300", "300dpi" or "300 ppi"."""
    # In much of Europe, 1.200 is twelve hundred.
    match = re.fullmatch(rf"(?!\d\.\d{{3}}(?!\d)){_NUMBER} ?(?:[dp]pi)?", _text(text))
    if not match:
        raise ValueError(f"must be such as 300 or 1200dpi, not {text!r}")
    return float(match[1])


def percentage(text: str) -> int:
    """Read "90" or "90%"."""
    return integer(text.rstrip().removesuffix("%"))


def integer(text: str) -> int:
    """Read a whole number."""
    try:
        return int(text)
    except ValueError:
        raise ValueError(f"must be a whole number, not {text!r}") from None


def factor(text: str) -> float:
    """Read "1.5", "1,5", "2x", "x2" or "200%"."""
    amount = _text(text, may_be_large="%" in text)
    try:
        if amount.endswith("%"):
            return float(amount[:-1]) / 100
        return float(re.sub("^[x×]|[x×]$", "", amount, count=1))
    except ValueError:
        raise ValueError(f"must be such as 2, 1.5, 3x or 200%, not {text!r}") from None


def seconds(name: str, value: Any) -> Fraction | None:
    """Read 90, "1:30", "0:01:30.5", "500ms" or "1min 30s", unless the value is None."""
    if value is None:
        return None
    text = _text(value)
    if re.fullmatch(_NUMBER, text):
        return Fraction(text)
    if text and (match := re.fullmatch(_TIME, text)):
        parts = zip(match.groups("0"), _TIME_UNITS.values(), strict=True)
        return sum((Fraction(count) * length for count, length in parts), Fraction(0))
    if match := re.fullmatch(r"(?:(\d{1,6}):(?=[0-5]?\d:))?(\d{1,6}):([0-5]?\d(?:\.\d+)?)", text):
        hours, minutes = int(match[1] or 0), int(match[2])
        return 3600 * hours + 60 * minutes + Fraction(match[3])
    raise ValueError(checks.about(name, f"must be a time such as 90, 2min or 1:30, not {value!r}"))


def frame_rate(value: Any) -> Fraction | None:
    """Read 25, "29.97 fps", "30000/1001" or None. A rounded NTSC rate stands for the exact one."""
    if value is None:
        return None
    text = _text(value, may_be_large=False)
    match = re.fullmatch(rf"{_NUMBER}(?: ?/ ?([1-9]\d{{0,8}}))? ?(?:fps|hz|p)?", text)
    rate = Fraction(match[1]) / int(match[2] or 1) if match else Fraction(0)
    if not Fraction(1, 1000) <= rate <= 1000:
        raise ValueError(
            checks.about(
                "fps", f"must be a rate up to 1000, such as 25 or 30000/1001, not {value!r}"
            )
        )
    near = (exact for exact in _NTSC_RATES if abs(exact - rate) < 0.005)
    return next(near, rate.limit_denominator(1001))


def bit_rate(value: Any) -> int:
    """Read 800000, "800k", "2.5M" or "5 Mbit/s"."""
    if isinstance(value, str) and re.search(r"B(/s|ps)?\s*$", value):
        wanted = "counts bits, such as 5M or 5Mbit/s"
        raise ValueError(checks.about("bitrate", f"{wanted}, and the B in {value!r} means bytes"))
    match = re.fullmatch(rf"{_NUMBER} ?([kmg]?)(?:bps|b(?:its?)?(?:/s)?)?", _text(value))
    bits = round(Fraction(match[1]) * 1000 ** " kmg".index(match[2] or " ")) if match else 0
    # A bare 5000 is far more often meant as kilobits.
    if not 10_000 <= bits <= 10**10:
        raise ValueError(
            checks.about("bitrate", f"must be from 10k to 10G, such as 800k or 5M, not {value!r}")
        )
    return bits


def aspect(value: Any) -> Fraction | None:
    """Read "16:9", "16/9", "2.35:1", 1.85 or None. A rounded 4:3 or 16:9 is made exact."""
    if value is None:
        return None
    text = _text(value, may_be_large=False)
    match = re.fullmatch(rf"{_NUMBER}(?: ?[:/x×] ?{_NUMBER})?", text)
    height = Fraction(match[2] or 1) if match else 0
    shape = Fraction(match[1]) / height if match and height else Fraction(0)
    if not Fraction(1, 10) <= shape <= 10:
        raise ValueError(
            checks.about("aspect", f"must be such as 4:3, 16:9 or 2.35, not {value!r}")
        )
    near = (exact for exact in (Fraction(4, 3), Fraction(16, 9)) if abs(exact - shape) < 0.008)
    return next(near, shape.limit_denominator(10_000))


def strength(value: Any) -> float | Literal["auto"] | None:
    """Read "auto", a number of 8-bit levels, "off" for 0, or None."""
    if value is None:
        return None
    text = _text(value)
    if text == "auto":
        return "auto"
    if text == "off":
        return 0
    if not (re.fullmatch(_NUMBER, text) and float(text) <= _STRONGEST):
        wanted = f"off, auto or a strength from 0 to {_STRONGEST}, such as 4"
        raise ValueError(checks.about("denoise", f"must be {wanted}, not {value!r}"))
    return float(text)
