"""Turn stored frames into pictures, each with its time and the fields that make it."""

import collections
import itertools
from collections.abc import Iterator
from fractions import Fraction
from typing import TypeAlias

import av

from contour_stencils.internal import Array

from .._media.handover import SourceFrame
from .captions import CaptionSharer
from .footage import SMALLEST_SIDE, Footage
from .grid import Grid
from .judging import PROGRESSIVE, TRUST_IN_UNMARKED, State, Verdict, judge
from .pairing import Judged, Stored
from .pictures import Field, Picture, Weave
from .signs import SignReader, is_suspect

# A frame is judged by so many frames before it, and by so many after it.
_BEHIND, _AHEAD = 20, 8
#: After so many frames, pictures no longer depend on where decoding began.
RUN_UP = _BEHIND + 6

_Chosen: TypeAlias = list[tuple[Fraction, Weave | Field]]  # each picture's time and recipe


class Scanner:
    """Takes frames in order, and holds a few back. Times are in ticks of `time_base`.

    Attributes
    ----------
    rate : Fraction
        The usual number of pictures in a second.
    keeps_rate : bool
        Whether pictures are repeated or dropped where they would come at another rate.
    """

    def __init__(
        self,
        footage: Footage,
        usual: State,
        time_base: Fraction,
        anchor: Fraction = Fraction(0),
        is_live: bool = False,
    ) -> None:
        self._footage, self._usual, self._is_live = footage, usual, is_live
        self._grid = Grid(footage.field_rate, time_base, anchor)
        self.rate = footage.rate_of(usual.kind)
        self.keeps_rate = footage.scan == "telecine"
        self._unreliable_frames = 0
        self._begin()

    def _begin(self) -> None:
        self._sign_reader, self._captions = SignReader(self._footage), CaptionSharer()
        self._history: collections.deque[Array] = collections.deque(maxlen=_BEHIND)
        self._waiting: collections.deque[Stored] = collections.deque()
        self._before: Stored | None = None
        self._calm_frames, self._was_film = _BEHIND, False
        self._latest: Weave | Field | None = None

    def skip(self) -> None:
        """Go on at a later frame. The first few then only serve to judge those after them."""
        self._begin()
        self._unreliable_frames = _BEHIND if self._footage.is_judged else 0

    def feed(self, source: SourceFrame, start: int, duration: int) -> Iterator[Picture]:
        """Yield the pictures that are ready after one more frame."""
        last = self._waiting[-1] if self._waiting else self._before
        if last and _layout(last.source.frame) != _layout(source.frame):
            yield from self.drain()
        self._waiting.append(Stored(source, start, duration, self._sign_reader.read(source.frame)))
        while len(self._waiting) > self._count_ahead():
            yield from self._release()

    def drain(self) -> Iterator[Picture]:
        """Yield the pictures of all frames that are held."""
        while self._waiting:
            yield from self._release()
        self._begin()

    def list_usual_times(self, starts: list[Fraction]) -> list[Fraction]:
        """Return the times of the pictures in frames that begin at `starts`, at the usual rate."""
        if self._usual == PROGRESSIVE or self.rate == self._footage.field_rate / 2 or not starts:
            return starts
        edges = [starts[0], *starts, starts[-1] + 2 * self._grid.field]
        spans = zip(edges, edges[1:], edges[2:], strict=False)
        return [slot.time for span in spans for slot in self._grid.even_slots(*span, self.rate)]

    def _is_calm(self) -> bool:
        """Tell whether the next frame is whole, with no need to judge it."""
        near = itertools.islice(self._waiting, 1 if self._is_live else 2)
        return (
            self._usual == PROGRESSIVE
            and self._calm_frames >= _BEHIND
            and not any(is_suspect(each.signs) for each in near)
        )

    def _count_ahead(self) -> int:
        """Return how many frames must have come after the next one to be released."""
        if self._footage.is_left_alone or (self._is_live and self._is_calm()):
            return 0
        return 1 if self._is_live or self._is_calm() or not self._footage.is_judged else _AHEAD

    def _release(self) -> list[Picture]:
        judged = self._judge_next()
        own, pictures = judged.own, self._list_pictures(judged)
        self._history.append(own.signs)
        self._calm_frames = 0 if is_suspect(own.signs) else self._calm_frames + 1
        self._before, self._was_film = own, judged.verdict.state.kind == "film"
        if self._unreliable_frames:
            self._unreliable_frames -= 1
            return []
        return pictures

    def _judge_next(self) -> Judged:
        footage, is_calm = self._footage, self._is_calm()
        own = self._waiting.popleft()
        frame, after = own.source.frame, self._waiting[0] if self._waiting else None
        is_plain = self._usual == PROGRESSIVE and not footage.expects_fields(frame)
        verdict, following = Verdict(self._usual), None
        if is_calm or min(frame.width, frame.height) < SMALLEST_SIDE:
            verdict = Verdict(PROGRESSIVE)
        elif footage.is_judged:
            signs = [*self._history, own.signs, *(each.signs for each in self._waiting)]
            trust = TRUST_IN_UNMARKED if is_plain else 1
            verdicts = judge(signs, self._usual, footage.may_be_film, trust)
            verdict, *later = verdicts[len(self._history) :]
            following = later[0] if later else None
            # Only a whole picture is flagged to repeat a field, and that breaks a tie.
            is_long = after and footage.may_be_film and self._grid.is_long(own.start, after.start)
            if is_long and not any(is_suspect(each.signs) for each in (own, after or own)):
                verdict = Verdict(PROGRESSIVE)
        # An edit between two fields leaves one combed frame, which is too few for a break.
        is_combed = bool(following and verdict.is_misfit and following.is_misfit)
        return Judged(self._before, own, after, verdict, following, is_combed and not is_plain)

    def _list_pictures(self, judged: Judged) -> list[Picture]:
        footage, own, state = self._footage, judged.own, judged.verdict.state
        own_rate = footage.rate_of(state.kind)
        rate = self.rate if self.keeps_rate else own_rate
        kinds = (state.kind, self._usual.kind) if self.keeps_rate else (state.kind,)
        is_on_grid = "film" in kinds or rate != own_rate
        needs_work = is_on_grid or judged.is_combed or footage.is_marked(own.source.frame)
        if state == PROGRESSIVE and not (needs_work or self._was_film):
            self._latest = None
            return [Picture(own.source, state.name, own.start, own.duration)]

        end = judged.after.start if judged.after else own.start + own.duration
        if is_on_grid:
            slots = self._grid.even_slots((judged.before or own).start, own.start, end, rate)
        else:
            has_two = state.kind == "video" and footage.deinterlace == "field"
            slots = self._grid.own_slots(own.start, end, 2 if has_two else 1)
        chosen = [(slot.time, judged.choose(slot.place)) for slot in slots]
        if not self.keeps_rate:
            chosen = self._mend_break(judged, chosen)
        self._latest = chosen[-1][1] if chosen else self._latest
        frames = [own.planar] * len(chosen)
        if is_on_grid or len(chosen) != 1:
            frames = self._captions.share(own.planar, len(chosen), rate)
        duration = round(self._grid.step(rate))
        is_thinned = rate < own_rate and footage.scan == "auto"
        return [
            Picture(own.source, state.name, round(time), duration, (recipe, frame), is_thinned)
            for (time, recipe), frame in zip(chosen, frames, strict=True)
        ]

    def _mend_break(self, judged: Judged, chosen: _Chosen) -> _Chosen:
        """Where a film's cadence begins or ends, let the grid neither miss nor repeat a picture."""
        is_film, start = judged.verdict.state.kind == "film", Fraction(judged.own.start)
        begins = not (self._was_film and judged.joins_before)
        if is_film and not begins and judged.joins_after:
            return chosen
        if is_film and begins and judged.holds_picture and all(time > start for time, _ in chosen):
            own = judged.choose(Fraction(0))
            chosen = chosen if chosen and chosen[0][1] == own else [(start, own), *chosen]
        earlier = [self._latest, *(recipe for _, recipe in chosen)]
        return [each for each, last in zip(chosen, earlier, strict=False) if each[1] != last]


def _layout(frame: av.VideoFrame) -> tuple[int, int, str]:
    return frame.width, frame.height, frame.format.name
