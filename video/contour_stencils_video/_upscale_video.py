"""`upscale_video`. Its signature declares the options of ``upscale-video`` and the dock too."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Annotated, Any, Literal

from contour_stencils.internal import parallel
from contour_stencils_common import quantities
from contour_stencils_common.batches import (
    Finished,
    Order,
    Sources,
    checking_arguments,
    one_or_many,
)
from contour_stencils_common.choosing import check_method
from contour_stencils_common.commands import options
from contour_stencils_common.commands.options import ENCODING, INPUT, LONG_JOBS, PICTURE, Option
from contour_stencils_common.jobs import Mode, Warn
from contour_stencils_common.paths import PathLike
from contour_stencils_common.quantities import integer, number
from contour_stencils_common.sizes import Enlargement

from ._defaults import DEFAULT_CRF, DEFAULT_PRESET

if TYPE_CHECKING:
    from ._jobs.summary import Summary


def _keys_and_values(texts: list[str]) -> dict[str, str]:
    pairs = {}
    for text in texts:
        key, separator, value = text.partition("=")
        if not (key.strip() and separator):
            raise ValueError(f"is written KEY=VALUE, such as tune=film, not {text!r}")
        pairs[key.strip().lstrip("-")] = value.strip()
    return pairs


@one_or_many
def upscale_video(
    source: Sources,
    destination: PathLike,
    factor: options.Factor = None,
    *,
    size: options.SizeOption = None,
    fit: options.Fit = False,
    pad: options.Pad = False,
    method: options.Method = "geometric",
    enhance: options.Enhance = False,
    denoise: Annotated[
        float | str | None,
        Option(
            PICTURE,
            "First remove noise and blocks: off, auto, or a strength such as 4. "
            "[default: off, but auto for the method auto]",
            "N",
        ),
    ] = None,
    deband: Annotated[bool, Option(PICTURE, "Smooth the steps in gradients.")] = False,
    start: Annotated[
        float | str | None,
        Option(INPUT, "Where to begin, such as 90 or 1:30.", "TIME", is_everyday=True),
    ] = None,
    duration: Annotated[
        float | str | None, Option(INPUT, "How much to take.", "TIME", is_everyday=True)
    ] = None,
    video_track: Annotated[
        int | None, Option(INPUT, "Which video track, from 0.", "N", integer)
    ] = None,
    scan: Annotated[
        Literal["auto", "progressive", "tff", "bff", "telecine"],
        Option(INPUT, "What the frames are: progressive, tff, bff or telecine.", "KIND", str.lower),
    ] = "auto",
    deinterlace: Annotated[
        Literal["frame", "field", "off"],
        Option(INPUT, "field (the default), frame (half the rate) or off.", "MODE", str.lower),
    ] = "field",
    crop: Annotated[
        tuple[int, int, int, int] | str | None,
        Option(
            INPUT, "The part to keep, or auto to cut off black bars.", "W:H:X:Y", is_everyday=True
        ),
    ] = None,
    aspect: Annotated[
        float | Fraction | str | None,
        Option(INPUT, "The true shape of IN's whole frame, such as 16:9.", "W:H"),
    ] = None,
    fps: Annotated[
        float | Fraction | str | None, Option(INPUT, "The rate of images. [default: 25]", "RATE")
    ] = None,
    live: Annotated[bool, Option(INPUT, "Keep pace with IN, and hold no frame back.")] = False,
    compare: options.Compare = False,
    format: Annotated[
        str | None, Option(ENCODING, "The container for a folder or a pipe, such as mp4.", "EXT")
    ] = None,
    codec: Annotated[
        str | None, Option(ENCODING, "The encoder. [default: one that suits OUT]", "NAME")
    ] = None,
    crf: Annotated[
        float | None,
        Option(
            ENCODING,
            f"Quality; lower is better. [default: {DEFAULT_CRF}]",
            "N",
            number,
            is_everyday=True,
        ),
    ] = None,
    bitrate: Annotated[
        int | str | None, Option(ENCODING, "In place of a CRF, such as 5M.", "RATE")
    ] = None,
    lossless: Annotated[bool, Option(ENCODING, "Encode with no loss.")] = False,
    preset: Annotated[
        str | None, Option(ENCODING, f"Speed. [default: {DEFAULT_PRESET}]", "NAME", str.lower)
    ] = None,
    pixel_format: Annotated[
        str | None,
        Option(
            ENCODING,
            "Such as yuv420p. [default: as IN]",
            "NAME",
            flags=("--pixel-format", "--pix-fmt"),
        ),
    ] = None,
    encoder_options: Annotated[
        Mapping[str, object] | None,
        Option(
            ENCODING,
            "Any other option of the encoder; repeat it for more.",
            "KEY=VALUE",
            _keys_and_values,
            flags=("-o", "--encoder-option"),
            is_repeated=True,
        ),
    ] = None,
    audio: Annotated[
        Literal["auto", "copy", "aac", "opus", "flac", "none"],
        Option(ENCODING, "auto (the default), copy, aac, opus, flac or none.", "CODEC", str.lower),
    ] = "auto",
    compatible: Annotated[
        bool, Option(ENCODING, "Write what every television and phone plays.", is_everyday=True)
    ] = False,
    resume: Annotated[
        bool,
        Option(LONG_JOBS, "Work in segments, so that a stopped job can go on.", is_everyday=True),
    ] = False,
    segment: Annotated[
        float | str | None, Option(LONG_JOBS, "Their least length. [default: 2 to 20]", "TIME")
    ] = None,
    scheduler: options.Scheduler = None,
    threads: options.Threads = None,
    dry_run: options.DryRun = False,
    preview: options.Preview = False,
    recursive: options.Recursive = False,
    overwrite: options.Overwrite = False,
    progress: Callable[[int, int | None], object] | None = None,
    warn: Warn | None = None,
    finished: Finished | None = None,
    **parameters: Any,
) -> "Summary | list[Summary | Exception]":
    """Enlarge a video along its contours, and keep everything else as it is.

    Parameters
    ----------
    source : path-like, or a list of them
        A video, images such as ``"frames/%04d.png"``, a folder of images, or the string ``"-"``
        for standard input.
    destination : path-like
        A file, whose extension chooses the container; a pattern for images; ``"-"``; or a
        folder, which several sources need. A file appears only when it is complete.
    factor : float or str, default 2
        At least 1, as a number or as text such as ``"200%"``. Sides are rounded up to even where
        subsampled colour needs it.
    size : (width, height) or str, optional
        The size as shown, in place of `factor`: ``"1920x1080"``; with one side free, as in
        ``"x1080"`` or ``(None, 1080)``; or a name such as ``"1080p"`` or ``"4k"``.
    fit : bool
        Take the largest picture of the same shape, with square pixels, that lies within `size`.
    pad : bool
        Fit, and add black bars out to `size`.
    method : str, default "geometric"
        A key of `contour_stencils.METHODS`, or "auto" to choose it and its table by the source.
    enhance : bool or mapping
        As for `FrameUpscaler`.
    denoise : "off", "auto" or float, optional
        First remove noise, blocks and ringing. A number is their standard deviation in 8-bit
        levels, and "auto" measures it in each scene. By default it is off, but "auto" for that
        method.
    deband : bool
        Smooth the steps in gradients.
    start, duration : float or str, optional
        The part to take, in seconds or as ``"1:30"``.
    video_track : int, optional
        Which of several, counted from 0; by default the one that players show.
    scan : {"auto", "progressive", "tff", "bff", "telecine"}
        What the frames are. With "auto" their pictures decide, scene by scene. "tff" and "bff" are
        interlaced with the top or the bottom field first, and "telecine" is film throughout.
    deinterlace : {"field", "frame", "off"}
        Whether interlaced video gives a frame for each field or for each frame, or all video is
        taken as progressive.
    crop : (width, height, x, y) or str, optional
        The part to keep, in the source's pixels as a player turns them: also as ``"720:432:0:72"``,
        or ``"auto"`` to cut off the bars that are black throughout the film.
    aspect : float or str, optional
        The shape on screen of the source's whole frame, such as ``"16:9"``, if its own is wrong.
    fps : float or str, optional
        The rate of images (25 by default) or of a stream that has no timestamps.
    live : bool
        Send each frame on at once, and give some to a quicker method if this one cannot keep pace.
        If the job is interrupted, a file is completed with the frames so far.
    compare : bool
        Enlarge the left half with Lanczos instead, and label the halves.
    format : str, optional
        The container, such as ``"mp4"``, for a folder or a pipe.
    codec : str, optional
        One of FFmpeg's encoders; by default mostly libx264, or libx265 for more than eight bits.
    crf, bitrate, lossless : optional
        One of the three: a quality (20 for x264 and x265), a rate such as ``"5M"``, or True.
    preset : str, optional
        The encoder's speed; "veryfast" for x264 and x265.
    pixel_format : str, optional
        Such as ``"yuv422p"``. By default it is 4:2:0 for lossy H.264, HEVC, VP9 and AV1, and
        otherwise the source's, or the nearest that the encoder takes.
    encoder_options : mapping, optional
        Any others of the encoder's, such as ``{"tune": "film"}``.
    audio : {"auto", "copy", "aac", "opus", "flac", "none"}
        What becomes of the sound. "auto" copies it if it can, and otherwise converts it.
    compatible : bool
        Write 8-bit 4:2:0 H.264 and AAC, which every television and phone plays.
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
    dry_run : bool
        Write nothing. The summary has the `plan` in words, and the time and the size that a few
        samples from across the video suggest.
    preview : bool
        Make `destination` one PNG, JPEG or WebP picture of a few detailed places, each by Lanczos,
        by these settings and by the other methods that are worth trying.
    recursive : bool
        Take a folder for all the videos in its tree, and mirror that tree in `destination`.
    overwrite : bool
        Whether to replace an existing output. Without it, a source is skipped if its complete
        result, with these settings, is in the folder already.
    progress : callable, optional
        Called after each frame, on this thread, with the number of that source's frames done
        and the number expected or None. An exception from it cancels all the work.
    warn : callable, optional
        Called with the text of each warning, in place of `warnings.warn`.
    finished : callable, optional
        Called as each source ends, with its output's name and summary, or with its own name and
        the exception that stopped it. That exception is then neither raised nor a warning.
    **parameters
        The method's own, such as `psf_sigma` and `refine`. By default the `table` suits the
        source's compression. With "safe", colour video gets the arithmetic for measurements.

    Returns
    -------
    Summary
        For a list or a tree, a list with each source's summary or the exception that stopped it.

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
    # These modules load PyAV, which the command's help does without.
    from ._jobs.batch import Videos
    from ._jobs.settings import VideoSettings
    from ._media.crop import check_crop
    from ._reading.choice import ReadingChoice
    from ._writing.encoding import EncodingChoice

    with checking_arguments():
        settings = VideoSettings(
            enlargement=Enlargement.checked(factor, size, fit, pad),
            reading=ReadingChoice(
                video_track=video_track,
                start=quantities.seconds("start", start),
                duration=quantities.seconds("duration", duration),
                scan=scan,
                deinterlace=deinterlace,
                fps=quantities.frame_rate(fps),
                live=bool(live),
            ),
            encoding=EncodingChoice.checked(
                codec=codec,
                crf=crf,
                bitrate=bitrate,
                lossless=lossless,
                preset=preset,
                pixel_format=pixel_format,
                encoder_options=encoder_options,
                compatible=compatible,
            ),
            crop=check_crop(crop),
            aspect=quantities.aspect(aspect),
            compare=bool(compare),
            format=format,
            audio=audio,
            resume=bool(resume),
            segment=quantities.seconds("segment", segment),
            scheduler=scheduler,
            threads=parallel.check_threads(threads),
            overwrite=bool(overwrite),
            dry_run=bool(dry_run),
            preview=bool(preview),
            denoise=quantities.strength(denoise),
            deband=bool(deband),
            method=check_method(method, enhance, parameters),
        )
        mode = Mode.of(settings.preview, settings.dry_run)
        order = Order(source, destination, recursive, overwrite, mode, progress, warn, finished)
        videos = Videos(order, settings)
    return videos.run_all()
