"""Upscale decoded frames."""

import functools
import threading
from collections.abc import Generator, Iterable, Mapping
from typing import Any

import av
import numpy as np
from av.video.frame import PictureType

import contour_stencils
from contour_stencils._engine.threads import meanwhile
from contour_stencils._methods.registry import plan_for
from contour_stencils_files._commands.sizes import Enlargement, Size, SizeLike

from .._concurrency import ordered_map
from .._media.pixel_formats import depth, has_alpha, peak, planar_format, plane_array, repacked
from . import table_choice
from .chroma import chroma_chores
from .empty_frames import EmptyFrames
from .reuse import Reusing


class FrameUpscaler:
    """Upscale video frames on their own planes.

    Luma, RGB and alpha take the method. Chroma takes a Lanczos filter, at the siting that
    the frame is tagged with; like FFmpeg, it takes untagged chroma to be centred.

    Only what has changed since the latest frame is computed again, with the same result.

    Parameters
    ----------
    factor : float, default 2
        At least 1. A side of length n becomes ``round(n * factor)`` long.
    method : str, default "geometric"
        A key of `contour_stencils.METHODS`.
    size : (width, height) or str, optional
        The size of every output frame, in place of `factor`, in the forms that `upscale_video`
        takes. A free side follows from the frame's own width and height.
    enhance : bool or mapping
        First sharpen and denoise what takes the method, as in `contour_stencils.upscale`.
    threads : int, optional
        By default one for each CPU. The result does not depend on it.
    **parameters
        The method's own, such as `psf_sigma` and `refine`. The `table` of "trained" or of a network
        is by default "compressed" for a YUV frame from a decoder, and otherwise "clean".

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
        enhance: bool | Mapping[str, float] = False,
        threads: int | None = None,
        **parameters: Any,
    ) -> None:
        self._enlargement = Enlargement.checked(factor, size)
        self._settings: dict[str, Any] = {"method": method, "enhance": enhance, **parameters}
        # This checks the settings and builds the plan, which later upscalers share.
        self._threads = contour_stencils.Upscaler(threads=threads, **self._settings).threads
        plan_for(method, parameters)  # It refuses the core's other arguments.
        # PyAV alters a frame's tags while it scales it, and one frame may be passed twice.
        self._swscale_lock = threading.Lock()
        self._latest: tuple[object, Reusing] | None = None
        self._empty_frames = EmptyFrames()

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
            Palette, Bayer and 1-bit frames come back as planar RGB or grey.
        """
        return self._upscale(frame, self._threads)

    def map(self, frames: Iterable[av.VideoFrame]) -> Generator[av.VideoFrame, None, None]:
        """Upscale frames in parallel, one on each thread.

        Parameters
        ----------
        frames : iterable of av.VideoFrame
            Read lazily, on the caller's thread, at most ``threads + 2`` frames ahead.

        Returns
        -------
        generator of av.VideoFrame
            In order. Closing it stops the threads.
        """
        upscale = functools.partial(self._upscale, threads=1)
        return ordered_map(upscale, frames, self._threads, ahead=self._threads + 2)

    def _upscale(self, frame: av.VideoFrame, threads: int) -> av.VideoFrame:
        if not isinstance(frame, av.VideoFrame):
            raise TypeError(f"frame must be an av.VideoFrame, not {type(frame).__name__}")
        if not (frame.width and frame.height):
            raise ValueError("frame is empty")
        size = self._enlargement.of((frame.width, frame.height))
        original = frame.format
        with self._swscale_lock:
            planar = repacked(frame, planar_format(original.name))
            big, siting = self._empty_frames(planar, size)
        settings = table_choice.for_frame(self._settings, frame)
        with meanwhile(chroma_chores(planar, big, siting) if siting else ()):
            _upscale_planes(planar, big, self._upscaler(planar, size, settings, threads))
        big.pict_type = PictureType.NONE  # Encoders would obey the source's choice.
        if original.has_palette or original.is_bayer or original.is_bit_stream:
            return big
        return repacked(big, original.name)

    def _upscaler(
        self, frame: av.VideoFrame, size: Size, settings: dict[str, Any], threads: int
    ) -> Reusing:
        """Return what upscales the planes of such frames. That for the latest kind is kept."""
        pixel_format, latest = frame.format, self._latest
        kind = (pixel_format.name, frame.width, frame.height, settings.get("table"), threads)
        if latest is None or latest[0] != kind:
            upscaler = contour_stencils.Upscaler(
                output_shape=(size[1], size[0]),
                channel_axis=0,
                alpha=has_alpha(pixel_format),
                data_range=peak(pixel_format),
                fast=depth(pixel_format) <= 10,
                threads=threads,
                **settings,
            )
            # With alpha or floats, a rectangle can depend on the range of the whole frame.
            is_local = depth(pixel_format) <= 16 and not has_alpha(pixel_format)
            latest = self._latest = (kind, Reusing(upscaler, is_local))
        return latest[1]


def _upscale_planes(frame: av.VideoFrame, big: av.VideoFrame, upscale: Reusing) -> None:
    parts = list(frame.format.components)
    if not frame.format.is_rgb:
        del parts[1:3]  # PyAV's `is_chroma` would miss chroma in 4:4:4.
    source = np.stack([plane_array(frame, part.plane) for part in parts])
    targets = [plane_array(big, part.plane) for part in parts]
    out = (
        targets[0][np.newaxis]
        if len(parts) == 1
        else np.empty((len(parts), *targets[0].shape), source.dtype)
    )
    upscale(source, out)
    if 8 < depth(frame.format) < 16:
        np.minimum(out, peak(frame.format), out=out)
    if len(parts) > 1:
        for target, plane in zip(targets, out, strict=True):
            target[...] = plane
