"""Upscale a whole file: decoding, upscaling and encoding overlap."""

import os
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path

import av

from ._colour import encoder_format
from ._concurrency import read_ahead
from ._encoding import Encoding
from ._files import check_paths, published
from ._frames import FrameUpscaler
from ._pixels import has_alpha, subsampling
from ._reader import Reader
from ._sizes import Enlargement, Size, size_text
from ._writer import Writer

_READ_AHEAD = 8  # frames and packets


@dataclass(frozen=True, kw_only=True)
class Summary:
    """What `upscale_video` did.

    Attributes
    ----------
    frames : int
        The number written.
    input_size, output_size : (width, height)
        As stored, before any rotation.
    duration : float
        How long the frames play, in seconds.
    seconds : float
        How long the work took.
    """

    frames: int
    input_size: Size
    output_size: Size
    duration: float
    seconds: float


def upscale_video(
    source: str | os.PathLike[str],
    destination: str | os.PathLike[str],
    factor: float | None = None,
    *,
    size: Size | str | None = None,
    method: str = "geometric",
    codec: str | None = None,
    crf: float | None = None,
    preset: str | None = None,
    threads: int | None = None,
    overwrite: bool = False,
    progress: Callable[[int, int | None], object] | None = None,
    **parameters: float | None,
) -> Summary:
    """Upscale a video file, keeping its timestamps and copying its sound.

    Parameters
    ----------
    source, destination : path-like
        The extension of `destination` chooses the container. The file appears only when it
        is complete.
    factor : float, default 2
        At least 1. Sides are rounded up to even where subsampled colour needs it.
    size : (width, height) or str, optional
        The output's size, such as ``"1920x1080"``, in place of `factor`. For a rotated clip
        it is the size as shown.
    method : str, default "geometric"
        A key of `contour_stencils.METHODS`.
    codec : str, default "libx264"
        One of FFmpeg's encoders.
    crf, preset : optional
        The encoder's quality and speed: 20 and "veryfast" for x264 and x265.
    threads : int, optional
        For upscaling, and again for encoding. By default all CPUs are used.
    overwrite : bool
        Whether to replace an existing `destination`.
    progress : callable, optional
        Called after each frame, on this thread, with the number of frames done and the
        number expected or None. An exception from it cancels the work.
    **parameters
        The method's own, such as `psf_sigma` and `refine`.

    Returns
    -------
    Summary

    Raises
    ------
    OSError
        If a file is missing, exists already, or cannot be read or written.
    TypeError, ValueError
        If an argument is wrong, or does not suit the video.

    Warns
    -----
    UserWarning
        For whatever the output cannot keep, and for a damaged source.
    """
    started = time.perf_counter()
    source, destination = Path(source), Path(destination)
    enlargement = Enlargement.checked(factor, size)
    encoding = Encoding.checked(codec, crf, preset)
    if progress is not None and not callable(progress):
        raise TypeError(f"progress must be callable, not {progress!r}")
    check_paths(source, destination, overwrite)

    # The stack unwinds in reverse: threads end, then files close, then the output is named.
    with ExitStack() as stack:
        reader = stack.enter_context(closing(Reader(source)))
        first = reader.first_frame
        input_size = (first.width, first.height)
        if enlargement.size and first.rotation % 180 == 90:
            enlargement = replace(enlargement, size=enlargement.size[::-1])
        pixel_format = encoder_format(encoding.codec, first.format)
        output_size = enlargement.of(input_size, subsampling(pixel_format))
        upscaler = FrameUpscaler(size=output_size, method=method, threads=threads, **parameters)

        partial = stack.enter_context(published(destination, overwrite))
        writer = stack.enter_context(closing(Writer(partial, destination, reader)))
        writer.start(encoding, pixel_format, output_size, threads)
        for loss in _losses(reader, writer, pixel_format):
            warnings.warn(loss, stacklevel=2)

        expected, sizes = reader.expected_frames, {input_size}
        items = stack.enter_context(closing(read_ahead(iter(reader), _READ_AHEAD)))

        def frames() -> Iterator[av.VideoFrame]:
            for item in items:
                if isinstance(item, av.VideoFrame):
                    sizes.add((item.width, item.height))
                    yield item
                else:
                    writer.copy(item)

        count = end = 0
        for count, big in enumerate(stack.enter_context(closing(upscaler.map(frames()))), 1):
            end = (big.pts or 0) + big.duration
            writer.encode(big)
            if progress:
                progress(count, expected and max(expected, count))
        writer.finish()

    if len(sizes) > 1:
        message = f"the video changes size; every frame is stretched to {size_text(output_size)}"
        warnings.warn(message, stacklevel=2)
    if reader.is_damaged:
        warnings.warn(f"{source} is damaged; {count} frames could be read", stacklevel=2)
    return Summary(
        frames=count,
        input_size=input_size,
        output_size=output_size,
        duration=float((end - (first.pts or 0)) * reader.time_base),
        seconds=time.perf_counter() - started,
    )


def _losses(reader: Reader, writer: Writer, pixel_format: av.VideoFormat) -> Iterator[str]:
    first = reader.first_frame
    if writer.dropped:
        streams = ", ".join(f"{stream.index} ({stream.type})" for stream in writer.dropped)
        yield f"these streams are left out: {streams}"
    if first.interlaced_frame:
        yield "the video is interlaced, and its combing will be enlarged; deinterlace it first"
    if "MASTERING_DISPLAY_METADATA" in first.side_data:
        yield "the HDR mastering metadata is left out"
    if has_alpha(first.format) and not has_alpha(pixel_format):
        yield "any transparency is left out: the codec cannot hold it"
    if (bits := pixel_format.components[0].bits) < first.format.components[0].bits:
        yield f"the depth is reduced to {bits} bits: the codec cannot hold more"
