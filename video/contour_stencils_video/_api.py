"""`upscale_video`, and the checks on its arguments."""

import inspect
import itertools
import numbers
import os
import traceback
import warnings
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any, cast, overload

from . import _batch, _quantities
from ._encoding import EncodingChoice
from ._files import PathLike
from ._folders import Warn, about
from ._job import Summary
from ._pipeline import Settings
from ._preparation import Deinterlacing
from ._reader import Reading
from ._sizes import Enlargement, SizeLike

_PACKAGE = os.path.dirname(__file__)


@overload
def upscale_video(
    source: PathLike, destination: PathLike, factor: float | None = None, **options: Any
) -> Summary: ...
@overload
def upscale_video(  # type: ignore[overload-cannot-match, unused-ignore]
    source: Iterable[PathLike], destination: PathLike, factor: float | None = None, **options: Any
) -> list[Summary | Exception]: ...
def upscale_video(  # type: ignore[misc, unused-ignore]
    source: PathLike | Iterable[PathLike],
    destination: PathLike,
    factor: float | None = None,
    *,
    size: SizeLike | None = None,
    method: str = "geometric",
    enhance: bool | Mapping[str, float] = False,
    start: float | str | None = None,
    duration: float | str | None = None,
    video_track: int | None = None,
    deinterlace: Deinterlacing = "frame",
    fps: float | Fraction | str | None = None,
    compare: bool = False,
    format: str | None = None,
    codec: str | None = None,
    crf: float | None = None,
    bitrate: int | str | None = None,
    lossless: bool = False,
    preset: str | None = None,
    pixel_format: str | None = None,
    encoder_options: Mapping[str, object] | None = None,
    resume: bool = False,
    segment: float | str | None = None,
    scheduler: str | None = None,
    threads: int | None = None,
    overwrite: bool = False,
    progress: Callable[[int, int | None], object] | None = None,
    warn: Callable[[str], object] | None = None,
    **parameters: Any,
) -> Summary | list[Summary | Exception]:
    """Make a video larger, and otherwise keep it as it is.

    Parameters
    ----------
    source : path-like, or a list of them
        A video, images such as ``"frames/%04d.png"``, a folder of images, or the string ``"-"``
        for standard input.
    destination : path-like
        A file, whose extension chooses the container; a pattern for images; ``"-"``; or a
        folder, which several sources need. A file appears only when it is complete.
    factor : float, default 2
        At least 1. Sides are rounded up to even where subsampled colour needs it.
    size : (width, height) or str, optional
        The size as shown, in place of `factor`: ``"1920x1080"``; with one side free, as in
        ``"x1080"`` or ``(None, 1080)``; or a name such as ``"1080p"`` or ``"4k"``.
    method : str, default "geometric"
        A key of `contour_stencils.METHODS`.
    enhance : bool or mapping
        As for `FrameUpscaler`.
    start, duration : float or str, optional
        The part to take, in seconds or as ``"1:30"``.
    video_track : int, optional
        Which of several, counted from 0; by default the one that players show.
    deinterlace : {"frame", "field", "off"}
        Whether interlaced video gives a frame for each frame or for each field, or is taken
        as progressive.
    fps : float or str, optional
        The rate of images (25 by default) or of a stream that has no timestamps.
    compare : bool
        Enlarge the left half with Lanczos instead.
    format : str, optional
        The container, such as ``"mp4"``, for a folder or a pipe.
    codec : str, optional
        One of FFmpeg's encoders; by default one that suits the container, mostly libx264.
    crf, bitrate, lossless : optional
        One of the three: a quality (20 for x264 and x265), a rate such as ``"5M"``, or True.
    preset : str, optional
        The encoder's speed; "veryfast" for x264 and x265.
    pixel_format : str, optional
        Such as ``"yuv420p"``; by default the source's, or the nearest that the encoder takes.
    encoder_options : mapping, optional
        Any others of the encoder's, such as ``{"tune": "film"}``.
    resume : bool
        Work in segments, which are kept in a folder beside the output until it is complete.
        The same call then carries on where an earlier one stopped.
    segment : float or str, optional
        Their least length in seconds; by default from 2 to 20, by the video's length.
    scheduler : str, optional
        The address of a Dask cluster that shares the files, to make the segments. This and
        `segment` imply `resume`.
    threads : int, optional
        For upscaling, and again for encoding. By default all CPUs are used.
    overwrite : bool
        Whether to replace an existing output.
    progress : callable, optional
        Called after each frame, on this thread, with the number of that source's frames done
        and the number expected or None. An exception from it cancels all the work.
    warn : callable, optional
        Called with the text of each warning, in place of `warnings.warn`.
    **parameters
        The method's own, such as `psf_sigma` and `refine`. The `table` of "trained" is by
        default "compressed" if the source's codec is lossy, and otherwise "clean".

    Returns
    -------
    Summary
        For a list of sources, a list with each one's summary or the exception that stopped it.

    Raises
    ------
    OSError
        If a file is missing, exists already, or cannot be read or written.
    TypeError, ValueError
        If an argument is wrong, or does not suit the video.
    MemoryError
        If frames of that size would not fit.

    Warns
    -----
    UserWarning
        For whatever the output cannot keep, for a damaged source, and for each source of a
        list that fails.
    """
    options = {name: value for name, value in locals().items() if name not in _NOT_OPTIONS}
    settings = checked_settings(options, {"enhance": enhance, **parameters})
    tell = cast(Warn, warn or _warn)
    if isinstance(source, str | os.PathLike):
        return _batch.run_one(source, destination, settings, tell)[1]
    results = []
    for name, result in _batch.run_all(list(source), destination, settings, tell):
        if isinstance(result, Exception):
            tell(about(name, result))
        results.append(result)
    return results


_NOT_OPTIONS = ("source", "destination", "parameters")
_ENCODING = ("codec", "crf", "bitrate", "lossless", "preset", "pixel_format", "encoder_options")


def checked_settings(options: Mapping[str, Any], parameters: Mapping[str, Any]) -> Settings:
    """Check the arguments of `upscale_video`, given by name."""
    progress, track, fps = options["progress"], options["video_track"], options["fps"]
    if progress is not None and not callable(progress):
        raise TypeError(f"progress must be callable, not {progress!r}")
    if track is not None and not (isinstance(track, numbers.Integral) and int(track) >= 0):
        raise ValueError(f"video_track must be a whole number from 0, not {track!r}")
    if options["deinterlace"] not in ("frame", "field", "off"):
        raise ValueError(f"deinterlace must be frame, field or off, not {options['deinterlace']!r}")
    start, duration, segment = (
        None if options[name] is None else _quantities.seconds(name, options[name])
        for name in ("start", "duration", "segment")
    )
    if 0 in (duration, segment):
        raise ValueError(f"{'duration' if duration == 0 else 'segment'} must be more than 0")
    return Settings(
        enlargement=Enlargement.checked(options["factor"], options["size"]),
        method={"method": options["method"], **parameters},
        reading=Reading(
            track=None if track is None else int(track),
            start=start,
            duration=duration,
            deinterlace=options["deinterlace"],
            fps=None if fps is None else _quantities.frame_rate(fps),
        ),
        encoding=EncodingChoice.checked(**{name: options[name] for name in _ENCODING}),
        format=options["format"],
        compares=bool(options["compare"]),
        threads=options["threads"],
        overwrite=bool(options["overwrite"]),
        progress=progress,
        is_segmented=bool(options["resume"] or segment or options["scheduler"]),
        segment=segment,
        scheduler=options["scheduler"],
    )


def _warn(message: str) -> None:
    """Warn on behalf of the first caller outside this package."""
    frames = traceback.walk_stack(inspect.currentframe())
    own = itertools.takewhile(lambda each: each[0].f_code.co_filename.startswith(_PACKAGE), frames)
    warnings.warn(message, stacklevel=1 + len(list(own)))
