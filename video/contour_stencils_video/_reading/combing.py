"""Notice frames that are interlaced or telecined otherwise than their file says."""

import collections
import itertools
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import av
import numpy as np
from numpy.typing import NDArray

from .._ffmpeg.filters import Chain, kind_of
from .._media.pixel_formats import eight_bit_luma
from .telecine import CYCLE, film_rate

_BURST = 4 * CYCLE  # The frames in a row that are looked at.
_BLOCK = (8, 16)  # rows and columns
# In a comb, a row differs more from the next than from the one after: by this factor, and by
# so many levels more. The block must also have changed by as many.
_FACTOR, _LEVELS = 1.5, 2
_COMBED_SHARE = 0.005  # of the blocks
_FEWEST_COMBED, _AGREEMENT = 5, 0.8  # of the frames


def seen_scan(bursts: Iterable[Iterable[av.VideoFrame]], rate: Fraction) -> str | None:
    """Return "tff", "bff" or "telecine" if that is what runs of frames look like."""
    votes = collections.Counter(filter(None, (_scan_of(burst, rate) for burst in bursts)))
    return next((scan for scan, _ in votes.most_common(1)), None)


def _scan_of(burst: Iterable[av.VideoFrame], rate: Fraction) -> str | None:
    frames: list[av.VideoFrame] = []
    combed: list[int] = []
    for place, frame in enumerate(itertools.islice(burst, _BURST)):
        frames.append(frame)
        if kind_of(frame) != kind_of(frames[0]) or frame.height < 2 * _BLOCK[0]:
            return None
        if place and _is_combed(frames[-2], frame):
            combed.append(place)
        if place == CYCLE and not combed:  # Most video is progressive, and should lose no time.
            return None
    if len(combed) < _FEWEST_COMBED:
        return None
    # Fine stripes in motion look combed too, but their fields have no order. idet alone would
    # find an order in much that is progressive.
    chain = Chain(frames[0], "idet")
    judged = [each for frame in (*frames, None) for each in chain.feed(frame)]
    orders = [judged[place].metadata["lavfi.idet.single.current_frame"] for place in combed]
    order = max(("tff", "bff"), key=orders.count)
    if orders.count(order) < _AGREEMENT * len(combed):
        return None
    in_cadence = max(sum((at - phase) % CYCLE < 2 for at in combed) for phase in range(CYCLE))
    return "telecine" if film_rate(rate) < rate and in_cadence == len(combed) else order


def _is_combed(before: av.VideoFrame, frame: av.VideoFrame) -> bool:
    luma = eight_bit_luma(frame)
    rows, columns = (luma.shape[0] - 2) // _BLOCK[0], luma.shape[1] // _BLOCK[1]
    height, width = rows * _BLOCK[0], columns * _BLOCK[1]
    own = luma[:height, :width]

    def difference(other: NDArray[np.uint8]) -> NDArray[Any]:
        other = other[:height, :width]
        distances = (np.maximum(own, other) - np.minimum(own, other)).reshape(rows, _BLOCK[0], -1)
        sums = distances.sum(axis=1, dtype=np.uint16).reshape(rows, columns, _BLOCK[1])
        return np.asarray(sums.mean(axis=2) / _BLOCK[0])

    is_comb = difference(luma[1:]) > _FACTOR * difference(luma[2:]) + _LEVELS
    least = max(_COMBED_SHARE * is_comb.size, 1)
    if is_comb.sum() >= least:
        is_comb &= difference(eight_bit_luma(before)) > _LEVELS
    return bool(is_comb.sum() >= least)
