"""One way to use both PyAV 18, the last for Python 3.11, and PyAV 19.

No other module asks which one is installed.
"""

import contextlib
import functools
import io
import os
import re
import zlib
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import av
from av.container import InputContainer, OutputContainer
from av.stream import Stream

IS_PYAV_18 = av.__version__.startswith("18.")

if TYPE_CHECKING:
    Packet: TypeAlias = av.Packet[Stream]
else:
    Packet = av.Packet  # In PyAV 18 the class is generic only in its stubs.

_WRITE_BUFFER = 2**18  # As large as FFmpeg's own for a file.
_IS_ANIMATED = 2  # This bit is among the flags of a WebP file.
# PNG's chunk for a profile, under its own name or under one that decoders skip.
_PNG_PROFILE, _HIDDEN_PROFILE = re.compile(rb"i[Cc]CP[^\0]{1,79}\0\0"), b"icCP"
_LARGEST_PROFILE = 2**24
# Matroska's elements: an ID, then a length with its top bit set, then so many bytes.
_TRACK_UID, _CODEC_DELAY, _VOID = b"\x73\xc5\x88", b"\x56\xaa\x88", b"\xec"
_DELAY_AFTER_CODEC = re.compile(rb"(\x86.A_[\w/-]+)\x56\xaa([\x81-\x88])", re.DOTALL)
#: These IDs of codecs are equally long. The muxer passes on TrueHD's header, though it has none.
WAV_ID, STAND_IN_ID = b"A_MS/ACM", b"A_TRUEHD"
# The demuxer needs a cluster to know where a header ends.
_EMPTY_CLUSTER = b"\x1f\x43\xb6\x75\x83\xe7\x81\x00"


def fraction(value: Any) -> Fraction:
    """Return a time base, a rate or an aspect of PyAV's as a fraction; 0 if it is not set.

    PyAV 18 gives a Fraction or None. PyAV 19 gives an AVRational, which cannot be rounded and
    whose products overflow.
    """
    return Fraction(value.numerator, value.denominator) if value else Fraction(0)


def chroma_tag(frame: av.VideoFrame) -> int | None:
    """Return the number of a frame's chroma siting, which PyAV 18 does not show."""
    return None if IS_PYAV_18 else frame.chroma_location


def ffmpeg_name(path: Path) -> str:
    """Name a file so that FFmpeg cannot take it for a URL."""
    return f"file:{path.absolute()}"


def open_input(file: Any, options: dict[str, str]) -> InputContainer:
    """Open a name or a file object. Tags keep any bytes that are not UTF-8, as surrogates.

    Each of the `options` goes to the demuxer or to the probing decoders, whichever has it. As
    container options, PyAV 19 would warn of those that this kind of file has no use for.
    """
    keywords: dict[str, Any] = {"metadata_errors": "surrogateescape"} if IS_PYAV_18 else {}
    container: InputContainer = av.open(file, "r", options=options, **keywords)
    return container


def readable(path: Path) -> str | io.BytesIO:
    """Return what FFmpeg can open of a file. That of PyAV 18 cannot read animated WebP."""
    if IS_PYAV_18:
        with path.open("rb") as file:
            start, status = file.read(21), os.fstat(file.fileno())
        if start[8:16] == b"WEBPVP8X" and int.from_bytes(start[20:], "big") & _IS_ANIMATED:
            return io.BytesIO(_as_movie(path.absolute(), status.st_mtime_ns, status.st_size))
    return ffmpeg_name(path)


@functools.lru_cache(1)
def _as_movie(path: Path, *_version: int) -> bytes:
    """Decode an animation with Pillow, and store it losslessly."""
    from PIL import Image, ImageSequence

    file, time, tick = io.BytesIO(), 0, Fraction(1, 1000)
    with Image.open(path) as image, av.open(file, "w", "mov") as movie:
        stream = movie.add_stream("png", options={"compression_level": "1"})
        context = stream.codec_context
        context.width, context.height = image.size
        context.pix_fmt, context.time_base, context.thread_count = "rgba", tick, 1
        for page in ImageSequence.Iterator(image):
            frame = av.VideoFrame.from_bytes(page.convert("RGBA").tobytes(), *image.size)
            frame.pts, frame.time_base = time, tick
            # Browsers, and FFmpeg, take so short a delay for none given.
            length = page.info["duration"] if page.info["duration"] > 10 else 100
            for packet in stream.encode(frame):
                packet.duration, time = length, time + length
                movie.mux(packet)
    return file.getvalue()


def take_png_profile(data: bytes) -> tuple[bytes, bytes]:
    """Return PNG's chunks as it is safe to decode them, and their colour profile.

    The decoder gives a profile a name, which PyAV 18 frees twice. So there the profile is hidden.
    """
    before_pixels = re.split(rb"IDAT|fdAT", data, maxsplit=1)[0]
    if not (found := _PNG_PROFILE.search(before_pixels)):
        return data, b""
    try:
        profile = zlib.decompressobj().decompress(data[found.end() :], _LARGEST_PROFILE)
    except zlib.error:
        profile = b""
    if IS_PYAV_18:
        data = data[: found.start()] + _HIDDEN_PROFILE + data[found.start() + 4 :]
    return data, profile


def demux(container: InputContainer) -> Iterator[Packet]:
    """Yield all packets. At the end, PyAV 18 trips over a stream that began late."""
    try:
        yield from container.demux()
    except IndexError:
        if not IS_PYAV_18:
            raise


def open_output(path: Path, muxer: str, cleanup: contextlib.ExitStack) -> OutputContainer:
    """Begin a file. Close the container, and then `cleanup`.

    PyAV 18 never closes a file whose header has failed, and Windows could then not delete it.
    """
    if not IS_PYAV_18:
        return av.open(ffmpeg_name(path), "w", muxer)
    file = cleanup.enter_context(io.FileIO(path, "w"))
    # MP4's muxer opens the file again by its name, to move the index to the front.
    file.name = ffmpeg_name(path)
    return av.open(file, "w", muxer, buffer_size=_WRITE_BUFFER)


def open_sound_stand_in(source: av.AudioStream) -> av.AudioStream:
    """Return a template for sound that Matroska holds with WAV's header, such as WMA and ADPCM.

    PyAV refuses those codecs beside a video. The template has their header under the ID
    `STAND_IN_ID`, and the finished file must get `WAV_ID` in its place.
    """
    file = io.BytesIO()
    file.name = "draft.mka"  # Only the extension chooses the muxer for sound alone.
    with av.open(file, "w", container_options={"write_crc32": "0"}) as draft:
        draft.add_stream_from_template(source, opaque=True)
        draft.start_encoding()
    if WAV_ID not in (header := file.getvalue()):
        raise ValueError("this sound has no header of WAV's kind")
    header = header.replace(WAV_ID, STAND_IN_ID, 1)
    return av.open(io.BytesIO(header + _EMPTY_CLUSTER), "r", "matroska").streams.audio[0]


def add_delayed_sound(output: OutputContainer, source: av.AudioStream, delay: Fraction) -> Stream:
    """Add a copy of a stream whose first `delay` seconds Matroska hides, whatever it hid before."""
    if not IS_PYAV_18:
        stream = output.add_stream_from_template(source, opaque=True)
        context = cast(Any, stream.codec_context)
        context.initial_padding = round(delay * context.sample_rate)
        return stream
    # PyAV 18 cannot set the delay, but copies it from a template. So write a header, void any
    # delay in it, and turn the track's ID into the new one, which takes the same room.
    file = io.BytesIO()
    with av.open(file, "w", "matroska", container_options={"write_crc32": "0"}) as draft:
        draft.add_stream_from_template(source, opaque=True)
        draft.start_encoding()
    before, after = file.getvalue().split(_TRACK_UID, 1)
    old = _DELAY_AFTER_CODEC.search(after)
    if not (old or delay):
        return output.add_stream_from_template(source, opaque=True)
    if old:
        after = after[: old.end(1)] + _VOID + bytes([old[2][0] + 1, 0]) + after[old.end() :]
    header = before + _CODEC_DELAY + round(delay * 10**9).to_bytes(8, "big") + after[8:]
    with av.open(io.BytesIO(header + _EMPTY_CLUSTER), "r", "matroska") as patched:
        return output.add_stream_from_template(patched.streams[0], opaque=True)
