"""Keep the colours that H.273's codes stand for, in a format that has no place for the codes."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from contour_stencils_common.jobs import Warn

from .picture import HDR_TRANSFERS, Array, Picture

_WHITE = (0.3127, 0.3290)
_BT709 = (0.640, 0.330, 0.300, 0.600, 0.150, 0.060)
_SMPTE170M = (0.630, 0.340, 0.310, 0.595, 0.155, 0.070)
#: The x and y of red, green and blue, for the codes whose white is D65.
_PRIMARIES = {
    **dict.fromkeys((1, 2), _BT709),
    **dict.fromkeys((6, 7), _SMPTE170M),
    5: (0.640, 0.330, 0.290, 0.600, 0.150, 0.060),
    9: (0.708, 0.292, 0.170, 0.797, 0.131, 0.046),
    12: (0.680, 0.320, 0.265, 0.690, 0.150, 0.060),
}
# HDR puts the white of paper at 203 cd/m², which in HLG is this share of the light (BT.2408).
_PAPER_PQ, _PAPER_HLG = 203 / 10_000, 0.265
# Light up to this share of paper's stays as it is, and the rest is pressed into what is left.
_KNEE = 0.7
_BAND_ROWS, _CURVE_POINTS = 256, 1024


def _from_srgb(signal: Array) -> Array:
    return np.where(signal <= 0.04045, signal / 12.92, ((signal + 0.055) / 1.055) ** 2.4)


def _from_pq(signal: Array) -> Array:
    root = signal ** (1 / 78.84375)
    share = np.maximum(root - 0.8359375, 0) / (18.8515625 - 18.6875 * root)
    return np.asarray(share ** (1 / 0.1593017578125) / _PAPER_PQ)


def _from_hlg(signal: Array) -> Array:
    bright = (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12
    return np.asarray(np.where(signal <= 0.5, signal**2 / 3, bright) / _PAPER_HLG)


#: From a signal to light. Viewers of stills take television's curves for that of sRGB.
_CURVES: dict[int, Callable[[Array], Array]] = {
    **dict.fromkeys((1, 2, 6, 13, 14, 15), _from_srgb),
    **{4: lambda signal: signal**2.2, 5: lambda signal: signal**2.8, 8: lambda signal: signal},
    **{16: _from_pq, 18: _from_hlg},
}


def with_profile(picture: Picture) -> Picture:
    """Say the same by a profile, if one can."""
    import imagecodecs

    if not (codes := _known(picture)) or codes[1] in HDR_TRANSFERS or picture.model != "rgb":
        return picture
    curve = _CURVES[codes[1]](np.linspace(0, 1, _CURVE_POINTS)).astype(np.float32)
    profile = picture.profile or imagecodecs.cms_profile(
        "rgb", whitepoint=_WHITE, primaries=_PRIMARIES[codes[0]], transferfunction=curve
    )
    return replace(picture, profile=bytes(profile), cicp=None)


def in_srgb(picture: Picture, target: str, warn: Warn) -> Picture:
    """Convert the values to eight bits of sRGB, if the codes are known."""
    if not (codes := _known(picture)):
        return picture
    is_hdr, count = codes[1] in HDR_TRANSFERS, picture.colours
    what = "HDR, so its highlights are dimmed" if is_hdr else "colour tags"
    warn(f"{target} holds no {what}, and its colours are converted to sRGB")
    matrix = np.linalg.solve(_to_xyz(_BT709), _to_xyz(_PRIMARIES[codes[0]]))
    rows = picture.values.reshape(-1, *picture.values.shape[-2:])
    result = np.empty(rows.shape, np.uint8)
    for start in range(0, len(rows), _BAND_ROWS):
        band = np.nan_to_num(rows[start : start + _BAND_ROWS] / picture.white).clip(0, 1)
        light = _CURVES[codes[1]](band[..., :count])
        light = (light @ matrix.T).clip(0) if count == 3 else light
        band[..., :count] = _to_srgb(_dim_highlights(light) if is_hdr else light.clip(0, 1))
        result[start : start + _BAND_ROWS] = np.rint(255 * band)
    values = result.reshape(picture.values.shape)
    return replace(picture, values=values, bits=None, cicp=None, profile=None)


def _known(picture: Picture) -> tuple[int, int] | None:
    codes = picture.cicp
    is_direct = picture.palette is None and picture.model != "cmyk"
    return codes if codes and is_direct and codes[0] in _PRIMARIES and codes[1] in _CURVES else None


def _to_xyz(primaries: tuple[float, ...]) -> Array:
    x, y = np.reshape([*primaries, *_WHITE], (4, 2)).T
    xyz = np.array([x, y, 1 - x - y]) / y
    return np.asarray(xyz[:, :3] * np.linalg.solve(xyz[:, :3], xyz[:, 3]))


def _dim_highlights(light: Array) -> Array:
    """Bring highlights below 1. All three colours are scaled alike, so that hues stay."""
    peak = np.maximum(light.max(axis=-1, keepdims=True), _KNEE)
    excess = (peak - _KNEE) / (1 - _KNEE)
    return np.asarray(light * (_KNEE + (1 - _KNEE) * excess / (1 + excess)) / peak)


def _to_srgb(light: Array) -> Array:
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
