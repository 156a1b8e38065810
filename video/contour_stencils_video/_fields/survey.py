"""Find what a video's frames usually are. That gives its nominal rate, and settles every tie."""

import collections
import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeVar

import av

from contour_stencils.internal import Array

from .._media.handover import SourceFrame
from .footage import Footage
from .judging import PROGRESSIVE, TRUST_IN_UNMARKED, State, judge
from .signs import SignReader, is_suspect, strength_of

#: The most frames in a row that are looked at.
RUN = 20
# Signs of whole frames that add up to this rule out film, which has at most two in a row.
_WHOLE = 3
# A run has a whole vote once its signs are so strong in all.
_CLEAR = 2
# In video that nothing marks as interlaced, a run without signs has such a vote for progressive.
_STILL_VOTE = 0.3
_TRUST_IN_MARKS = 0.1  # Discs mark nearly everything as interlaced.
# A state needs so many votes to be the usual one, and such signs to be named beside it.
_LEAST_VOTES, _LEAST_STRENGTH = 0.4, 4

_Item = TypeVar("_Item")


class Survey(NamedTuple):
    """The states are general, and `found` includes the usual one."""

    usual: State
    found: frozenset[State]
    is_marked: bool = False  # Whether any frame said that it is interlaced.

    @property
    def names(self) -> tuple[str, ...]:
        """The values of `scan` for what was found. The usual one is first."""
        others = {state.name for state in self.found} - {self.usual.name}
        return (self.usual.name, *sorted(others))

    @property
    def is_plain(self) -> bool:
        """Whether neither pictures nor marks gave any hint of fields."""
        return self.found == {PROGRESSIVE} and not self.is_marked


def take_survey(
    runs: Iterable[Iterable[av.VideoFrame]], footage: Footage, enough: int = 1
) -> Survey:
    """Let runs of frames vote. It ends early if the first `enough` of them are plainly whole."""
    if told := _told(footage):
        return Survey(told, frozenset([told]))
    votes: dict[State, float] = collections.defaultdict(float)
    strengths = votes.copy()
    marked, plain_runs = PROGRESSIVE, 0.0
    for run in runs:
        signs, marked = _read_run(run, footage, marked)
        total = sum(map(strength_of, signs))
        trust = TRUST_IN_UNMARKED if marked == PROGRESSIVE else _TRUST_IN_MARKS
        verdicts = judge(signs, marked, footage.may_be_film, trust) if total else []
        for each, verdict in zip(signs, verdicts, strict=False):
            votes[verdict.state.general] += strength_of(each) / max(total, _CLEAR)
            strengths[verdict.state.general] += strength_of(each)
        if marked == PROGRESSIVE and not total:
            votes[marked] += _STILL_VOTE
        is_plain = marked == PROGRESSIVE and not any(map(is_suspect, signs))
        plain_runs += (1 if total >= _CLEAR else 0.5) if is_plain else -math.inf
        if plain_runs >= enough:
            break
    # Of two that are equally usual, the quicker has room for the pictures of the other.
    usual = max(
        (state for state, count in votes.items() if count >= _LEAST_VOTES),
        key=lambda state: (round(votes[state], 1), footage.rate_of(state.kind)),
        default=marked,
    )
    others = (state for state, strength in strengths.items() if strength >= _LEAST_STRENGTH)
    return Survey(usual, frozenset([usual, *others]), marked != PROGRESSIVE)


def _read_run(
    run: Iterable[av.VideoFrame], footage: Footage, marked: State
) -> tuple[list[Array], State]:
    """Return the signs of as many frames as it takes, and what the first mark so far has said."""
    reader, signs = SignReader(footage), []
    for frame in itertools.islice(run, RUN):
        if marked == PROGRESSIVE and (parity := footage.marked_parity(frame)) is not None:
            marked = State("video", parity)
        signs.append(reader.read(frame))
        # Most video is progressive, and should lose no time.
        is_known = sum(map(strength_of, signs)) >= _WHOLE or not footage.is_worth_a_look(frame)
        if is_known and marked == PROGRESSIVE and not any(map(is_suspect, signs)):
            break
    return signs, marked


def survey_start(
    items: Iterator[_Item], footage: Footage, most: int = RUN
) -> tuple[Survey, Iterator[_Item]]:
    """Survey the first frames among items that can be read only once, and return all the items."""
    seen: collections.deque[_Item] = collections.deque()

    def note_frames() -> Iterator[av.VideoFrame]:
        for item in items:
            seen.append(item)
            if isinstance(item, SourceFrame):
                yield item.frame

    survey = take_survey([itertools.islice(note_frames(), most)], footage)
    return survey, itertools.chain((seen.popleft() for _ in range(len(seen))), items)


def _told(footage: Footage) -> State | None:
    """Return what the user has said that the frames are."""
    if footage.is_left_alone:
        return PROGRESSIVE
    if footage.scan == "telecine":
        return State("film") if footage.may_be_film else PROGRESSIVE
    return None if footage.scan == "auto" else State("video", int(footage.scan == "bff"))
