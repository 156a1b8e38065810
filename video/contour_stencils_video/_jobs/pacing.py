"""Keep in step with a live source, by giving frames to quicker methods while one is too slow.

The lag is how long a frame would have waited if each had come exactly at its time. It follows from
our own work alone, so neither a pause nor a burst in the input counts as falling behind.
"""

import collections
from collections.abc import Callable, Iterable, Iterator, Sequence

import av

from contour_stencils_common.jobs import Warn

from .._ffmpeg.versions import fraction
from .._media.handover import SourceFrame

LANCZOS = "Lanczos"
#: So many frames in a row must be so many seconds late. A stall that is made up is no cause.
_PATIENCE, _TOLERATED_LAG = 5, 0.1
#: A stand-in has so many frames in which to begin making up the lag.
_PROBATION = 2
#: The seconds for which a stand-in stays. They double each time that a better method soon fails.
_SHORTEST_STAY, _LONGEST_STAY = 4.0, 64.0
#: A better method returns if it and the encoder need no more than this share of a frame's time.
_ROOM = 0.85
#: The most that trials of better methods may take, as a share of all time.
_TRIAL_SHARE = 0.05

#: Makes a picture's frame with the method that has a number.
Maker = Callable[[SourceFrame, int], av.VideoFrame]


class Pacer:
    """Chooses for each frame the best method that keeps pace.

    `names` are those of the user's method and its stand-ins. The last is `LANCZOS`. `clock` gives
    seconds, and stands still while the output waits for its reader.

    Attributes
    ----------
    given_away : Counter
        How many frames each stand-in has made, by its name.
    """

    def __init__(
        self, make: Maker, names: Sequence[str], clock: Callable[[], float], warn: Warn
    ) -> None:
        self._make, self._names, self._clock, self._warn = make, names, clock, warn
        self.given_away: collections.Counter[str] = collections.Counter()
        self._choice = self._candidate = 0  # the method in use, and the next to be tried
        self._lags: collections.deque[float] = collections.deque(maxlen=_PATIENCE)
        self._is_on_probation = False
        self._stay, self._writing_seconds = _SHORTEST_STAY, 0.0
        self._next_trial = 0.0  # Both of these times are on the video's timeline.
        self._returned_at: float | None = None

    def __call__(self, pictures: Iterable[SourceFrame]) -> Iterator[av.VideoFrame]:
        """Yield each picture's frame at once. What the caller then does counts as work on it."""
        free_at: float | None = None
        for picture in pictures:
            time = picture.frame.time or 0
            lag = 0 if free_at is None else max(free_at - time, 0)
            if free_at is None:  # Once it is needed, a stand-in has no time to load its kernels.
                for choice in range(1, len(self._names)):
                    self._make(picture, choice)
            began = self._clock()
            frame = self._frame(picture, time, lag)
            made = self._clock()
            yield frame
            ended = self._clock()
            self._writing_seconds += (ended - made - self._writing_seconds) / _PATIENCE
            # The first frame pays for loading the kernels, which says nothing of the pace.
            free_at = time if free_at is None else time + lag + ended - began

    def _frame(self, picture: SourceFrame, time: float, lag: float) -> av.VideoFrame:
        frame = None
        if self._choice < len(self._names) - 1 and self._is_falling_behind(lag):
            self._step_down(time)
        elif self._choice and time >= self._next_trial and not lag:
            frame = self._trial(picture, time)
        if self._choice:
            self.given_away[self._names[self._choice]] += 1
        return frame or self._make(picture, self._choice)

    def _is_falling_behind(self, lag: float) -> bool:
        lags = self._lags
        lags.append(lag)
        if self._is_on_probation and len(lags) == _PROBATION:
            self._is_on_probation = False
            return lag > _TOLERATED_LAG and lag >= lags[-2]
        return len(lags) == _PATIENCE and min(lags) > _TOLERATED_LAG and lag >= lags[0]

    def _step_down(self, time: float) -> None:
        slow, self._choice = self._names[self._choice], self._choice + 1
        self._warn(
            f"at {time:.1f} s, {slow} cannot keep pace; {self._names[self._choice]} takes over"
        )
        if self._returned_at is not None:
            is_relapse = time < self._returned_at + _LONGEST_STAY
            self._stay = min(2 * self._stay, _LONGEST_STAY) if is_relapse else _SHORTEST_STAY
            self._returned_at = None  # One relapse counts once, however far it goes down.
        self._candidate, self._next_trial = 0, time + self._stay
        self._lags.clear()
        self._is_on_probation = True

    def _trial(self, picture: SourceFrame, time: float) -> av.VideoFrame | None:
        """Time a better method. Its frame is shown only if it can stay, so nothing flickers."""
        source, tried, began = picture.frame, self._candidate, self._clock()
        frame = self._make(picture, tried)
        seconds = self._clock() - began
        if seconds + self._writing_seconds > _ROOM * source.duration * fraction(source.time_base):
            self._candidate = (tried + 1) % self._choice
            pause = 0 if self._candidate else self._stay
            self._next_trial = time + max(pause, seconds / _TRIAL_SHARE)
            return None
        self._warn(f"at {time:.1f} s, there is time for {self._names[tried]} again")
        self._choice, self._candidate = tried, 0
        self._next_trial, self._returned_at = time + self._stay, time
        self._lags.clear()
        self._is_on_probation = False
        return frame
