"""Times, rates and bit rates, as people type them, and the encoder's usual settings."""

import math
import numbers
import re
from fractions import Fraction
from typing import Any

DEFAULT_CRF = 20
DEFAULT_PRESET = "veryfast"

_NUMBER = r"(\d{1,12}(?:\.\d*)?|\.\d+)"
_NTSC_RATES = [Fraction(1000 * whole, 1001) for whole in (24, 30, 48, 60, 120)]


def _text(value: Any) -> str:
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
        return f"{float(value):.9f}"
    return value.strip().lower() if isinstance(value, str) else ""


def seconds(name: str, value: Any) -> Fraction:
    """Read 90, "1:30", "0:01:30.5", "1.5s" or "500ms"."""
    text = _text(value)
    if match := re.fullmatch(rf"{_NUMBER} ?(ms|s|)", text):
        return Fraction(match[1]) / (1000 if match[2] == "ms" else 1)
    if match := re.fullmatch(r"(?:(\d{1,6}):(?=[0-5]?\d:))?(\d{1,6}):([0-5]?\d(?:[.,]\d+)?)", text):
        hours, minutes = int(match[1] or 0), int(match[2])
        return 3600 * hours + 60 * minutes + Fraction(match[3].replace(",", "."))
    raise ValueError(f"{name} must be a time such as 90, 1.5 or 1:30, not {value!r}")


def frame_rate(value: Any) -> Fraction:
    """Read 25, "29.97" or "30000/1001". A rounded NTSC rate stands for the exact one."""
    match = re.fullmatch(rf"{_NUMBER}(?: ?/ ?([1-9]\d{{0,8}}))?", _text(value))
    rate = Fraction(match[1]) / int(match[2] or 1) if match else Fraction(0)
    if not Fraction(1, 1000) <= rate <= 1000:
        raise ValueError(f"fps must be a rate up to 1000, such as 25 or 30000/1001, not {value!r}")
    near = (exact for exact in _NTSC_RATES if abs(exact - rate) < 0.005)
    return next(near, rate.limit_denominator(1001))


def bit_rate(value: Any) -> int:
    """Read 800000, "800k", "2.5M" or "5 Mbit/s"."""
    match = re.fullmatch(rf"{_NUMBER} ?([kmg]?)(?:bps|b(?:it)?(?:/s)?)?", _text(value))
    bits = round(Fraction(match[1]) * 1000 ** " kmg".index(match[2] or " ")) if match else 0
    # A bare 5000 is far more often meant as kilobits.
    if not 10_000 <= bits <= 10**10:
        raise ValueError(f"bitrate must be from 10k to 10G, such as 800k or 5M, not {value!r}")
    return bits
