"""Read what two neighbouring frames show of how their four fields belong together.

Fine detail makes combs too, but the same in both ways of weaving one frame's field with the
other's. Only fields that were taken in turn make fewer combs in one way, since those two lie nearer
in time. So every sign of fields rests on that difference, and progressive video gives none.
"""

import math

import av
import numpy as np

from contour_stencils.internal import Array, deinterlacing

from .._ffmpeg.filters import unmark
from .._media.pixel_formats import eight_bit_luma
from .footage import Footage

#: What the frames may show, given the field that comes first. The near fields are the second of
#: the earlier frame and the first of the later one.
#: VIDEO: all four fields are of different times.
#: ENTERS: the near fields match, and so do those of the earlier frame.
#: SHIFTED: only the near fields match.
#: LEAVES: the near fields match, and so do those of the later frame.
#: REPEATS: the first field is the same in both frames, and the second is not.
VIDEO, ENTERS, SHIFTED, LEAVES, REPEATS = range(5)
#: The signs are those five with the top field first, and the same with the bottom field first.
#: Then come WHOLE, where each frame is one picture; COMBED, where a frame that is marked as
#: interlaced has strong combs in any order; and CUT, where much has changed. Each has a strength
#: from 0 to 1.
PER_ORDER, WHOLE, COMBED, CUT = 5, 10, 11, 12
NO_SIGNS = np.zeros(CUT + 1)
_OF_FIELDS = np.ones_like(NO_SIGNS)
_OF_FIELDS[[REPEATS, PER_ORDER + REPEATS, WHOLE, CUT]] = 0

_MOST_ROWS = 600  # In a taller frame, combs are looked for at only some of the rows.
_BANDS = 12
_CUT_LEVELS = 64
# Sums below a floor are chance. It has a fixed part, and a part for each sample.
_FLOOR, _FLOOR_PER_SAMPLE = 30, 0.0002
# The change of a field is measured against a floor that is so many times higher.
_CHANGE_FLOOR = 50
# Detail makes so many combs by chance, and in scrolling text the same ones in every frame.
_CHANCE = 0.006
# No motion explains combs so many times those of the farthest fields, so they are stripes.
_STRIPES = 1.2, 1.6


class SignReader:
    """Reads the signs between each frame and the one before it."""

    def __init__(self, footage: Footage) -> None:
        self._footage = footage
        self._luma: Array | None = None

    def read(self, frame: av.VideoFrame) -> Array:
        """Return the strength of each sign. The first frame of a size has none."""
        earlier, self._luma = self._luma, None
        if self._footage.is_worth_a_look(frame):
            self._luma = np.array(eight_bit_luma(unmark(frame)), order="C")
        if earlier is None or self._luma is None or earlier.shape != self._luma.shape:
            return NO_SIGNS
        return _compare(earlier, self._luma, self._footage.is_marked(frame))


def strength_of(signs: Array) -> float:
    """Return how much the combs tell, be it of fields or of whole frames."""
    return float(signs @ _OF_FIELDS + signs[WHOLE])


def is_suspect(signs: Array) -> bool:
    """Tell whether the combs give any hint of fields."""
    return bool(signs @ _OF_FIELDS > 0.1)


def _compare(earlier: Array, later: Array, is_marked: bool) -> Array:
    height, width = later.shape
    combs = deinterlacing.measure_combs(earlier, later, (1 + height // _MOST_ROWS) | 1)
    samples, signs = len(combs.rows) * width, NO_SIGNS.copy()
    floor, first = _FLOOR + _FLOOR_PER_SAMPLE * samples, int(combs.orders.argmax())
    totals = combs.rows.sum(axis=0) + floor
    mixed = np.minimum(combs.rows[..., 0], combs.rows[..., 1])

    strength = _weigh_order(combs, totals, mixed, floor)
    *own, near = totals.min(axis=1)[[0, 1, 2 + first]].tolist()
    leaves, enters = (_ramp(each / near, 1.4, 2.4) for each in own)
    in_order = signs[PER_ORDER * first :]
    in_order[VIDEO] = strength * (1 - leaves) * (1 - enters)
    in_order[ENTERS] = strength * (1 - leaves) * enters
    in_order[SHIFTED] = strength * leaves * enters
    in_order[LEAVES] = strength * leaves * (1 - enters)

    top, bottom = (combs.changes + _CHANGE_FLOOR * floor).tolist()
    signs[REPEATS] = _ramp(bottom / top, 1.2, 2)
    signs[PER_ORDER + REPEATS] = _ramp(top / bottom, 1.2, 2)
    signs[CUT] = _ramp(combs.changes.sum() / samples, 0, _CUT_LEVELS)
    if is_marked:
        signs[COMBED] = _find_combed_band(mixed, width)
    is_whole = _weigh_wholeness(totals.max(axis=1).tolist())
    signs[WHOLE] = is_whole * max(1 - strength - signs[COMBED], 0)
    return signs


def _weigh_order(combs: deinterlacing.Combs, totals: Array, mixed: Array, floor: float) -> float:
    """Return how surely the fields were taken in turn. Each test rules out some progressive video.

    Motion makes combs whose top field is brighter and others whose top field is darker, often in
    one row. `totals` has all of each kind, and `mixed` has what both kinds reach in each row.
    """
    first, chance = int(combs.orders.argmax()), _CHANCE * combs.detail
    ways = [0, 1, 2 + first, 3 - first]
    *owns, near, far = totals.min(axis=1)[ways].tolist()  # Scan lines make only one kind.
    *_, mixed_near, mixed_far = mixed.sum(axis=0)[ways].tolist()
    shared = abs(int(combs.orders[0] - combs.orders[1]))
    tests = (
        _ramp((far + chance) / (near + chance), 1.35, 2),
        # Flat shapes that move by even steps have an order too, but make no combs in a frame.
        _ramp(shared / floor, 0.5, 2),
        _ramp(shared / totals[:2].sum(axis=1).max(), 0.12, 0.35),
        # The banding of a sensor makes only one kind in each row.
        _ramp((mixed_far - mixed_near) / (chance + floor / 4), 1, 2.5),
        1 - _ramp(max(owns) / far, *_STRIPES),
    )
    return math.prod(tests)


def _weigh_wholeness(combs: list[float]) -> float:
    earlier, later, *crossed = combs
    near, far = sorted(crossed)
    own = max(earlier, later)
    is_unordered = 1 - _ramp(far / near, 1.35, 2)
    is_whole = is_unordered * max(_ramp(near / own, 1.6, 3.5), _ramp(own / far, *_STRIPES))
    # A codec smooths the combs within a frame, but not by this much.
    return max(is_whole, _ramp(near / own, 6, 15))


def _find_combed_band(combs: Array, width: int) -> float:
    """Look for a band that no weaving clears, as where captions of video run over a film."""
    rows = -(-len(combs) // _BANDS)
    bands = np.add.reduceat(combs, range(0, len(combs), rows)) / (rows * width)
    least = bands.min(axis=1)
    is_alike = 2 * least > np.maximum(bands[:, :2].max(axis=1), bands[:, 2:].min(axis=1))
    return _ramp(float(least.max(where=is_alike, initial=0)), 0.15, 0.5)


def _ramp(value: float, low: float, high: float) -> float:
    """Rise from 0 at `low` to 1 at `high`."""
    return min(max((value - low) / (high - low), 0), 1)
