"""Notice frames whose fields are woven together, and give back a film's frames from them."""

import collections
import itertools
import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

import av
import numpy as np
from numpy.typing import NDArray

from contour_stencils.internal import message

from .._ffmpeg.filters import Chain, Fork, kind_of
from .._ffmpeg.versions import fraction
from .._media.pixel_formats import depth, eight_bit_luma, has_alpha, is_grey, is_rgb, planar_format

#: Of so many frames of NTSC video, one repeats the film.
CYCLE = 5
# By the nominal rate, what makes it that of NTSC's frames. Discs also claim the film's own
# rate, or that of the fields.
_TO_NTSC = {24: Fraction(5, 4), 30: Fraction(1), 60: Fraction(1, 2)}
_LONGEST_GAP = 1  # in seconds
_EARLY = Fraction(1, 8)  # of a slot; times are rounded, and every other film frame is half late.

_BURST = 4 * CYCLE  # The frames in a row that are looked at.
_BLOCK = (8, 16)  # rows and columns
# In a comb, a row differs more from the next than from the one after: by this factor, and by
# so many levels more. The block must also have changed by as many.
_FACTOR, _LEVELS = 1.5, 2
_COMBED_SHARE = 0.005  # of the blocks
_FEWEST_COMBED, _AGREEMENT = 5, 0.8  # of the frames


def has_repeats(rate: Fraction) -> bool:
    """Tell whether video of some rate has frames to spare. PAL shows a film's one for one."""
    return round(rate) in _TO_NTSC


def film_rate(rate: Fraction) -> Fraction:
    """Return the film's rate in video of some rate."""
    factor = _TO_NTSC.get(round(rate))
    return rate * factor * (CYCLE - 1) / CYCLE if factor else rate


def matching(like: av.VideoFrame) -> list[str | Fork]:
    """Return the filters that pair the fields again, and flag a frame that is still combed."""
    if has_alpha(like.format):
        raise ValueError(message("{scan} cannot keep this video's transparency", scan="telecine"))
    is_yuv = not (is_rgb(like.format) or is_grey(like.format))
    if depth(like.format) <= 8:
        planar = planar_format(like.format.name) if is_yuv else "yuv444p"
        return [f"format={planar}", "fieldmatch=combmatch=full"]
    # fieldmatch judges only eight bits, but can do the same to a deeper copy. Its test for combs
    # then reads the wrong rows, so that test stays off. The filter also swallows the last frame.
    deep = planar_format(like.format.name) if is_yuv else "yuv444p16le"
    return [
        "tpad=stop=1:stop_mode=clone",
        Fork(["format=yuv444p"], [f"format={deep}"]),
        "fieldmatch=combmatch=none:mchroma=0:ppsrc=1",
    ]


class Decimation:
    """Runs filters on NTSC frames, drops the repeats, and spaces the rest evenly.

    A disc mixes woven frames with flagged ones, so the frames are first put into equal slots.
    Cycles are counted from `anchor`, which makes them the same wherever reading begins.
    """

    def __init__(
        self, like: av.VideoFrame, filters: list[str | Fork], rate: Fraction, anchor: Fraction
    ) -> None:
        self._film_rate, self._anchor = rate, anchor
        self._rate = rate * CYCLE / (CYCLE - 1)
        self._tick = fraction(like.time_base)
        # With a threshold, a noisy repeat would stay, and the first frame of a scene would go.
        decimate = f"decimate=cycle={CYCLE}:dupthresh=100"
        self._filters = [*filters, decimate, f"format={like.format.name}"]
        self._chain: Chain | None = None
        self._held = like
        self._next_slot = self._next_frame = 0

    def feed(self, frame: av.VideoFrame | None) -> Iterator[av.VideoFrame]:
        """Yield the frames that are ready after one more; None drains it."""
        if frame is None:
            yield from self._drain()
            return
        slot = math.floor(((frame.pts or 0) * self._tick - self._anchor) * self._rate + _EARLY)
        if slot - self._next_slot > _LONGEST_GAP * self._rate:
            yield from self._drain()
        if self._chain is None:
            self._chain, self._held = Chain(frame, *self._filters, rate=self._rate), frame
            self._next_slot = slot - slot % CYCLE
            self._next_frame = self._next_slot // CYCLE * (CYCLE - 1)
        if slot >= self._next_slot:
            yield from self._fill_slots(slot)
            self._held = frame
            yield from self._fill_slots(slot + 1)

    def _fill_slots(self, end: int) -> Iterator[av.VideoFrame]:
        """Put the latest frame into the slots before `end`."""
        while self._next_slot < end:
            self._held.pts = round(self._next_slot / self._rate / self._tick)
            self._next_slot += 1
            yield from self._filter(self._held)

    def _drain(self) -> Iterator[av.VideoFrame]:
        if self._chain:
            spare = -self._next_slot % CYCLE
            last = [*self._fill_slots(self._next_slot + spare), *self._filter(None)]
            yield from last[: len(last) - max(spare - 1, 0)]
        self._chain = None

    def _filter(self, frame: av.VideoFrame | None) -> Iterator[av.VideoFrame]:
        for result in self._chain.feed(frame) if self._chain else ():
            result.pts = round((self._anchor + self._next_frame / self._film_rate) / self._tick)
            result.time_base = self._tick
            self._next_frame += 1
            yield result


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
