"""Keep in step with a live source, by giving frames to Lanczos while the method is too slow.

The lag is how long a frame would have waited if each had come exactly at its time. It follows from
our own work alone, so neither a pause nor a burst in the input counts as falling behind.
"""

import collections
from collections.abc import Callable, Iterable, Iterator

import av

from .._ffmpeg.versions import fraction
from .._media.handover import Picture

#: So many frames in a row must be so many seconds late. A stall that is made up is no cause.
_PATIENCE, _TOLERATED_LAG = 5, 0.1
#: The seconds for which Lanczos stays. They double each time that the method soon fails again.
_SHORTEST_STAY, _LONGEST_STAY = 4.0, 64.0
#: The method returns if it and the encoder need no more than this share of a frame's time.
_ROOM = 0.85
#: The most that trials of the method may take, as a share of all time.
_TRIAL_SHARE = 0.05

Maker = Callable[[Picture], av.VideoFrame]


class Pacer:
    """Chooses between two ways to make each frame.

    `clock` gives seconds, and stands still while the output waits for its reader.

    Attributes
    ----------
    lanczos_frames : int
        How many frames were given away.
    """

    def __init__(self, method: Maker, lanczos: Maker, clock: Callable[[], float]) -> None:
        self._method, self._lanczos, self._clock = method, lanczos, clock
        self.lanczos_frames = 0
        self._lags: collections.deque[float] = collections.deque(maxlen=_PATIENCE)
        self._stay, self._writing_seconds = _SHORTEST_STAY, 0.0
        # Both are on the video's timeline. There is a next trial only while Lanczos is in use.
        self._next_trial: float | None = None
        self._returned_at: float | None = None

    def __call__(self, pictures: Iterable[Picture]) -> Iterator[av.VideoFrame]:
        """Yield each picture's frame at once. What the caller then does counts as work on it."""
        free_at: float | None = None
        for picture in pictures:
            time = picture.frame.time or 0
            lag = 0 if free_at is None else max(free_at - time, 0)
            began = self._clock()
            frame = self._frame(picture, time, lag)
            made = self._clock()
            yield frame
            ended = self._clock()
            self._writing_seconds += (ended - made - self._writing_seconds) / _PATIENCE
            # The first frame pays for loading the kernels, which says nothing of the pace.
            free_at = time if free_at is None else time + lag + ended - began

    def _frame(self, picture: Picture, time: float, lag: float) -> av.VideoFrame:
        if self._next_trial is None:
            if not self._is_falling_behind(lag):
                return self._method(picture)
            is_relapse = self._returned_at is not None and time < self._returned_at + _LONGEST_STAY
            self._stay = min(2 * self._stay, _LONGEST_STAY) if is_relapse else _SHORTEST_STAY
            self._next_trial = time + self._stay
        elif time >= self._next_trial and not lag and (frame := self._trial(picture, time)):
            return frame
        self.lanczos_frames += 1
        return self._lanczos(picture)

    def _is_falling_behind(self, lag: float) -> bool:
        self._lags.append(lag)
        is_late = len(self._lags) == _PATIENCE and min(self._lags) > _TOLERATED_LAG
        return is_late and lag >= self._lags[0]

    def _trial(self, picture: Picture, time: float) -> av.VideoFrame | None:
        """Time the method. Its frame is shown only if it can stay, or the picture would flicker."""
        source, began = picture.frame, self._clock()
        frame = self._method(picture)
        seconds = self._clock() - began
        if seconds + self._writing_seconds > _ROOM * source.duration * fraction(source.time_base):
            self._next_trial = time + max(self._stay, seconds / _TRIAL_SHARE)
            return None
        self._next_trial, self._returned_at = None, time
        self._lags.clear()
        return frame
