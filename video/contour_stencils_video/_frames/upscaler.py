"""Upscale decoded frames."""

import collections
import functools
import itertools
import threading
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from fractions import Fraction
from typing import Any, NamedTuple

import av
from av.video.frame import PictureType

from contour_stencils.internal import Enhancement, MethodChoice, message, parallel
from contour_stencils_common import quantities
from contour_stencils_common.choosing import Choice, Traits, check_method, choose
from contour_stencils_common.sizes import Enlargement, Size, SizeLike

from .._concurrency import ordered_map
from .._fields.footage import Deinterlacing, Scan, check_scan
from .._fields.loose_frames import make_progressive
from .._media.handover import SourceFrame
from .._media.pixel_formats import (
    can_be_made,
    depth,
    has_alpha,
    planar_format,
    plane_arrays,
    repack,
    subsampling,
)
from .._media.traits import describe_frame, make_describer
from .cleaning import Cleaner, plan_cleaning
from .empty_frames import EmptyFrames, Place
from .planes import Planes, PlaneUpscaler, SitingProbe, locate_siting


class _Task(NamedTuple):
    format_name: str  # of the frame as it was given
    choice: Choice
    picture: SourceFrame


class FrameUpscaler:
    """Upscale video frames on their own planes.

    Luma, RGB and alpha take the method. Chroma follows the edges of luma if the method has a table
    that is fitted to video, as the default has, and otherwise takes a Lanczos filter. It lies where
    the frame's tag says, and untagged chroma is taken to be centred, as FFmpeg does.

    Only what has changed since the latest frame is computed again, with the same result.

    Parameters
    ----------
    factor : float, default 2
        At least 1. A side of length n becomes ``round(n * factor)`` long.
    method : str, default "geometric"
        A key of `contour_stencils.METHODS`, or "auto" to choose it by the frames.
    size : (width, height) or str, optional
        The size of every output frame, in place of `factor`, in the forms that `upscale_video`
        takes. A free side follows from the frame's own width and height.
    enhance : bool or mapping
        First sharpen and denoise what takes the method, as in `contour_stencils.upscale`.
    denoise : "off", "auto" or float, optional
        As in `upscale_video`: off by default, but "auto" for that method. Noise is measured
        between frames, so "auto" finds it only in `map`. In a single frame it finds only blocks.
    scan, deinterlace : str
        As in `upscale_video`, for `map` alone. A single frame is always taken as a whole picture.
    stream : av.VideoStream, optional
        The stream that the frames come from. With it, the choice follows the codec and the bit
        rate as in `upscale_video`. Without it, a YUV frame from a decoder counts as compressed.
    threads : int, optional
        By default one for each CPU. The result does not depend on it.
    **parameters
        The method's own, such as `psf_sigma` and `refine`. By default the `table` suits the frames.

    Examples
    --------
    >>> big = FrameUpscaler(2)(av.VideoFrame(320, 180, "yuv420p"))
    >>> big.width, big.height, big.format.name
    (640, 360, 'yuv420p')
    """

    def __init__(
        self,
        factor: float | None = None,
        method: str = "geometric",
        *,
        size: SizeLike | None = None,
        enhance: Enhancement = False,
        denoise: float | str | None = None,
        scan: Scan = "auto",
        deinterlace: Deinterlacing = "field",
        stream: av.VideoStream | None = None,
        threads: int | None = None,
        **parameters: Any,
    ) -> None:
        self._enlargement = Enlargement.checked(factor, size)
        self._threads = parallel.thread_count(threads)
        if not isinstance(stream, av.VideoStream | None):
            raise TypeError(f"stream must be an av.VideoStream, not {type(stream).__name__}")
        asked = check_method(method, enhance, parameters)
        check_scan(scan, deinterlace)
        self._scan, self._deinterlace = scan, deinterlace
        self._denoise = quantities.strength(denoise)
        self._describe_stream = make_describer(stream) if stream else None
        self._stream_traits: Traits | None = None
        self._choose = functools.lru_cache(4)(
            functools.partial(choose, asked, denoise=self._denoise)
        )
        self._cleaners = functools.lru_cache(2)(Cleaner)
        # PyAV alters a frame's tags while it scales it, and one frame may be passed twice.
        self._swscale_lock = threading.Lock()
        self._latest: tuple[object, FrameEnlarger] | None = None

    @property
    def threads(self) -> int:
        """The most threads that it uses."""
        return self._threads

    def __call__(self, frame: av.VideoFrame) -> av.VideoFrame:
        """Upscale one frame, using all threads on it.

        Parameters
        ----------
        frame : av.VideoFrame
            It is not changed.

        Returns
        -------
        av.VideoFrame
            A new frame with the same timing, colour tags, side data and pixel format.
            Palette, Bayer and 1-bit frames come back as planar RGB or grey, and so does any
            format that FFmpeg cannot convert to, such as packed half floats.
        """
        (task,) = self._plan([_check_frame(frame)])
        return self._upscale(task, self._threads)

    def map(self, frames: Iterable[av.VideoFrame]) -> Generator[av.VideoFrame, None, None]:
        """Upscale frames in parallel, one on each thread.

        Parameters
        ----------
        frames : iterable of av.VideoFrame
            Read lazily, on the caller's thread, at most ``threads + 2`` frames ahead, and 12
            more to follow the scenes. Only here do neighbouring frames help to remove noise.
            Unless `scan` is "progressive", a few more are read to find the pictures in them.

        Returns
        -------
        generator of av.VideoFrame
            One for each picture, in order. Those of interlaced or telecined frames have new times,
            in a quarter of the time base. Closing it stops the threads.
        """
        upscale, threads = functools.partial(self._upscale, threads=1), self._threads
        checked = map(_check_frame, frames)
        with closing(make_progressive(checked, self._scan, self._deinterlace, threads)) as pictures:
            yield from ordered_map(upscale, self._plan(pictures), threads, ahead=threads + 2)

    def _plan(self, frames: Iterable[av.VideoFrame]) -> Iterator[_Task]:
        """Choose for each frame. The first decides whether they are cleaned."""
        tasks = map(self._make_task, frames)
        waiting: collections.deque[_Task] = collections.deque()

        def read_pictures(first: _Task) -> Iterator[SourceFrame]:
            for task in itertools.chain([first], tasks):
                waiting.append(task)
                yield task.picture

        if first := next(tasks, None):
            for picture in plan_cleaning(read_pictures(first), first.choice.denoising):
                yield waiting.popleft()._replace(picture=picture)

    def _make_task(self, frame: av.VideoFrame) -> _Task:
        if self._describe_stream and not self._stream_traits:
            self._stream_traits = self._describe_stream(frame)
        traits = self._stream_traits or describe_frame(frame)
        if traits.is_float and self._denoise:
            raise ValueError(message("{denoise} is for integers, and this frame has floats"))
        return _Task(frame.format.name, self._choose(traits), SourceFrame(frame, Fraction(1)))

    def _upscale(self, task: _Task, threads: int) -> av.VideoFrame:
        original, choice, picture = task
        frame = self._cleaners(threads).denoise(picture).frame
        size, latest = (frame.width, frame.height), self._latest
        planar_name = planar_format(original)
        method, *_ = choice.list_methods(picture.is_worn)
        key = (original, size, method.plan, threads)
        if latest is None or latest[0] != key:
            new_size = self._enlargement.of(size)
            enlarger = FrameEnlarger(size, planar_name, Place(new_size, new_size), method, threads)
            latest = self._latest = (key, enlarger)
        planar = frame
        if planar_name != original:
            with self._swscale_lock:
                planar = repack(frame, planar_name)
        big = latest[1](planar)
        is_done = planar_name == original or not can_be_made(original)
        return big if is_done else repack(big, original)


def _check_frame(frame: av.VideoFrame) -> av.VideoFrame:
    if not isinstance(frame, av.VideoFrame):
        raise TypeError(f"frame must be an av.VideoFrame, not {type(frame).__name__}")
    if not (frame.width and frame.height):
        raise ValueError("frame is empty")
    return frame


class FrameEnlarger:
    """Enlarge planar frames of one size and format into their place. Threads may share it."""

    def __init__(
        self,
        size: Size,
        format_name: str,
        place: Place,
        method: MethodChoice,
        threads: int,
        siting: str | None = None,
    ) -> None:
        """`siting` is that of the results, by FFmpeg's name. By default it is each frame's own."""
        planar = av.VideoFormat(format_name)
        sharp = [part.plane for part in planar.components]
        has_chroma = len(sharp) > 2 and not planar.is_rgb
        if has_chroma:  # PyAV's `is_chroma` would miss chroma in 4:4:4.
            del sharp[1:3]
        steps = subsampling(planar) if has_chroma else None
        planes = Planes(depth(planar), tuple(sharp), has_alpha(planar), steps)
        new_siting = locate_siting(siting, steps) if siting and steps else None
        self._upscale = PlaneUpscaler(planes, (size, place.size), method, threads, new_siting)
        self._empty_frames = EmptyFrames(planar, place, siting)
        self._siting = SitingProbe() if has_chroma else None

    def __call__(self, frame: av.VideoFrame) -> av.VideoFrame:
        """Return a new frame with the timing, tags and side data of a smaller one."""
        big, targets = self._empty_frames(frame)
        self._upscale(plane_arrays(frame), targets, self._siting(frame) if self._siting else (0, 0))
        big.pict_type = PictureType.NONE  # Encoders would repeat the source's choice of keyframes.
        return big
