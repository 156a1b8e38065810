"""Tell what each frame of a run is, by the cheapest explanation of all their signs.

Each state follows one other at no cost. A sign that a state does not expect has a cost, and so has
a break in the succession. Viterbi's algorithm finds the cheapest path.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from contour_stencils.internal import Array

from .footage import Kind
from .signs import COMBED, CUT, ENTERS, LEAVES, NO_SIGNS, PER_ORDER, REPEATS, SHIFTED, VIDEO, WHOLE

#: The frames of a film's cycle hold the pictures AA, BB, BC, CD and DD.
CYCLE = 5


class State(NamedTuple):
    """What one frame is."""

    kind: Kind
    first: int = 0  # the parity of the rows of its first field
    phase: int = 0  # its place in a film's cycle

    @property
    def name(self) -> str:
        """The value of `scan` that stands for it."""
        if self.kind == "video":
            return ("tff", "bff")[self.first]
        return "progressive" if self.kind == "whole" else "telecine"

    @property
    def general(self) -> "State":
        """The state without what changes within one film."""
        return State("film") if self.kind == "film" else self

    @property
    def previous(self) -> "State":
        """The state that this one follows."""
        return self._replace(phase=(self.phase - 1) % CYCLE) if self.kind == "film" else self


class Verdict(NamedTuple):
    """A frame's state, and how well it follows the frame before."""

    state: State
    is_break: bool = False  # Whether the state does not follow the one before.
    is_misfit: bool = False  # Whether the signs between the two frames contradict the state.

    @property
    def follows(self) -> bool:
        """Whether the two frames' fields belong together as the state has it."""
        return not (self.is_break or self.is_misfit)


PROGRESSIVE = State("whole")
_STATES = (
    PROGRESSIVE,
    *(State(kind, first) for kind in ("video", "shifted") for first in (0, 1)),
    *(State("film", first, phase) for first in (0, 1) for phase in range(CYCLE)),
)
_PREVIOUS = np.array([_STATES.index(state.previous) for state in _STATES])

# By what a state expects, the cost of the signs that it partly agrees with. Others cost 1.
# Motion that starts or stops makes video look like matching fields, and a film may stand still.
_TOLERATED: dict[int, dict[int, float]] = {
    WHOLE: {},
    VIDEO: {COMBED: 0, WHOLE: 0.6, ENTERS: 0.3, LEAVES: 0.3, SHIFTED: 0.5},
    ENTERS: {VIDEO: 0.6, SHIFTED: 0.5},
    SHIFTED: {VIDEO: 0.6, ENTERS: 0.1, LEAVES: 0.1},
    LEAVES: {VIDEO: 0.6, SHIFTED: 0.5},
}
_EXPECTED_IN_FILM = (WHOLE, WHOLE, ENTERS, SHIFTED, LEAVES)
# Chance gives signs of either order, and must not pay. So the wrong order costs more.
_WRONG_ORDER = 2.0
# A repeated field costs this where none is expected, and twice that where the other one is.
_REPEAT = 0.4
# The costs of a break away from a cut and at one, and of a run that does not begin as usual.
_BREAK, _BREAK_AT_CUT, _UNUSUAL_START = 2.7, 2.0, 2.0
# Where the signs leave a choice, this cost for each frame settles it for what is usual.
_UNUSUAL = 0.05
_MISFIT = 0.7
#: The trust in frames that nothing marks as interlaced, since harm to those is the worst mistake.
TRUST_IN_UNMARKED = 2.5


def _costs_of(state: State) -> Array:
    """Return the cost of each sign between the frame before and one in this state."""
    by_kind = {"whole": WHOLE, "video": VIDEO, "shifted": SHIFTED}
    expected = by_kind.get(state.kind, _EXPECTED_IN_FILM[state.phase])
    own, other = PER_ORDER * state.first, PER_ORDER * (1 - state.first)
    costs = np.ones_like(NO_SIGNS)
    costs[CUT] = 0
    if state != PROGRESSIVE:
        costs[other : other + PER_ORDER] = _WRONG_ORDER
    for sign, cost in (_TOLERATED[expected] | {expected: 0}).items():
        costs[sign if sign >= WHOLE else own + sign] = cost
    lean = {ENTERS: _REPEAT, LEAVES: -_REPEAT}.get(expected, 0)
    repeat = _REPEAT / 2 if state == PROGRESSIVE else _REPEAT
    costs[own + REPEATS], costs[other + REPEATS] = repeat - lean, repeat + lean
    return costs


_COSTS = np.array([_costs_of(state) for state in _STATES]).T


@functools.cache
def _biases(usual: State, may_be_film: bool) -> Array:
    biases = np.array([0 if state.general == usual else _UNUSUAL for state in _STATES])
    biases[[state.kind == "film" and not may_be_film for state in _STATES]] = np.inf
    return biases


def judge(
    signs: Sequence[Array], usual: State, may_be_film: bool, trust: float = 1
) -> list[Verdict]:
    """Return a verdict for each frame, from the signs between it and the frame before.

    With less `trust`, fewer signs are enough to overrule what is `usual`.
    """
    table, biases = np.array(signs), trust * _biases(usual, may_be_film)
    costs = table @ _COSTS
    # A cut also looks like the step between two whole pictures.
    breaks = _BREAK + (_BREAK_AT_CUT - _BREAK) * table[:, CUT] + costs[:, 0] / 2
    totals = np.where(biases, trust * _UNUSUAL_START, 0.0)
    origins = []
    for cost, cost_of_break in zip(costs, breaks, strict=True):
        best = totals.argmin()
        kept, broken = totals[_PREVIOUS] + cost, totals[best] + cost_of_break
        origins.append(np.where(kept <= broken, _PREVIOUS, best))
        totals = np.minimum(kept, broken) + biases
    verdicts, place = [], totals.argmin()
    for cost, origin in zip(costs[::-1], origins[::-1], strict=True):
        is_break = origin[place] != _PREVIOUS[place]
        verdicts.append(Verdict(_STATES[place], bool(is_break), bool(cost[place] > _MISFIT)))
        place = origin[place]
    return verdicts[::-1]
