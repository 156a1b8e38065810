"""Open a source, learn all that a plan needs of it, and make that plan.

Surveys read the source a second time, so each runs only if the settings and the output need it.
"""

import functools
import math
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import av
import numpy as np
from av.stream import Stream
from av.video.reformatter import ColorRange

from contour_stencils.internal import memory, message
from contour_stencils_common.choosing import Traits, choose
from contour_stencils_common.paths import PIPE, Input, Output
from contour_stencils_common.sizes import size_text

from .._ffmpeg.filters import filter_frame
from .._ffmpeg.streams import is_cover
from .._ffmpeg.versions import fraction
from .._frames.framing import Framing
from .._media import stereo
from .._media.crop import CropBox
from .._media.pixel_formats import eight_bit_luma, is_rgb, is_transparent, subsampling
from .._media.sound import PRE_ROLL, AdtsHeader, SoundShape
from .._media.source_info import PictureInfo, SoundInfo, SourceInfo, StreamInfo, Timing
from .._media.timing import Span
from .._media.traits import describe_video
from .._media.unread import Unread
from .._reading import sampling
from .._reading.reader import Reader
from .._reading.sound_survey import may_change, sound_shapes
from .._writing.containers import MATROSKA, Container
from .._writing.routes import Router, codec_of, describe_stream, is_cameras_own, lacks_palette
from .._writing.subtitles import open_webvtt_stand_in
from .pipeline import check_fits_memory
from .plan import VideoPlan, plan_video
from .settings import VideoSettings

# A pipe that comes in as one of these goes out as the same.
_PIPE_FORMATS = ("yuv4mpegpipe", "nut", "mpegts")

_LONGEST_SEARCH = 10**6  # In seconds; no recording is longer.
# Planning holds about so many frames at once, which matters for those beyond 4K.
_PLANNED_FRAMES, _LARGE_PIXELS = 4, 2**24

_PLACES, _FEWEST_PLACES = 40, 8
# A line belongs to the picture if this share of it is so many levels above black. Less is noise.
_LIT_SHARE, _LIT_LEVELS = 0.05, 16


class OpenVideo(NamedTuple):
    """A source whose frames have yet to be taken from the reader."""

    reader: Reader
    traits: Traits
    plan: VideoPlan


def open_video(
    source: Input, settings: VideoSettings, container: Container, stack: ExitStack
) -> OpenVideo:
    """Open and plan a source, which stays open until the stack is unwound."""
    reader = stack.enter_context(closing(open_reader(source, settings, container)))
    reading = settings.reading
    seconds = _LONGEST_SEARCH
    if reading.duration:
        seconds = min(math.ceil((reading.start or 0) + reading.duration) + 1, seconds)
    is_quick = settings.preview or settings.dry_run or reading.live
    if not is_quick and reader.demuxer.has_late_streams(seconds):
        settings = replace(settings, reading=replace(reading, searched_seconds=seconds))
        reader = stack.enter_context(closing(open_reader(source, settings, container)))
    is_filter = container.is_piped and not (source.files or settings.format)
    if is_filter and reader.demuxer.kind in _PIPE_FORMATS:
        container = Container.checked(
            Output.checked(PIPE, set(), False), reader.demuxer.kind, settings.reading.live
        )
    traits = describe_video(reader.demuxer.video, reader.first.frame)
    choice = choose(
        settings.method, traits, denoise=settings.denoise, is_live=settings.reading.live
    )
    plan = plan_video(settings, _probe(reader, settings, container), choice, container)
    check_fits_memory(plan)
    return OpenVideo(reader, traits, plan)


def open_reader(source: Input, settings: VideoSettings, container: Container) -> Reader:
    """Open a source for an output of some kind. Matroska rounds times to milliseconds anyway."""
    check = functools.partial(_check_size, settings)
    return Reader(source, settings.reading, not container.is_matroska, check_header=check)


def _check_size(settings: VideoSettings, video: av.VideoStream) -> None:
    """Refuse by its header a video so large that even planning it would take long."""
    size = video.codec_context.width, video.codec_context.height
    if math.prod(size) < _LARGE_PIXELS:
        return
    if not (settings.crop or settings.enlargement.size):
        settings.enlargement.of(CropBox.of_container(video, size).size)
    bits = video.format.padded_bits_per_pixel if video.format else 8
    frame_bytes = math.prod(size) * bits // 8
    memory.check_memory(f"frames of {size_text(size)}", _PLANNED_FRAMES * frame_bytes)


def _probe(reader: Reader, settings: VideoSettings, container: Container) -> SourceInfo:
    """Describe a source, before any of its frames are taken from the reader."""
    demuxer, picture = reader.demuxer, _picture(reader, settings)
    unread = Unread.of(demuxer.source.files[0], demuxer.kind) if demuxer.is_file else Unread()
    streams = [_stream(reader, each, unread, container) for each in demuxer.container.streams]
    return SourceInfo(
        name=demuxer.name,
        kind=demuxer.kind,
        lit_part=_find_lit_part(reader, picture) if settings.crop == "auto" else None,
        streams=_with_sounds_surveyed(reader, streams, settings, container),
        video_index=demuxer.video.index,
        picture=picture,
        timing=_timing(reader, container),
        tags=dict(demuxer.container.metadata),
        chapters=demuxer.container.chapters(),
        unread=unread,
        recorded=reader.recorded,
    )


def _picture(reader: Reader, settings: VideoSettings) -> PictureInfo:
    (frame, aspect, _), video = reader.first, reader.demuxer.video
    size = frame.width, frame.height
    shown = (
        CropBox.of_container(video, size) if settings.heeds_container_crop else CropBox(*size, 0, 0)
    )
    return PictureInfo(
        size=size,
        shown_part=shown,
        aspect=aspect,
        format_name=frame.format.name,
        colour=reader.preparation.colour,
        siting=reader.preparation.siting,
        side_data=reader.side_data,
        is_transparent=is_transparent(frame),
        has_whole_display_size=stereo.is_misread(video),
    )


def _timing(reader: Reader, container: Container) -> Timing:
    clock = reader.clock
    return Timing(
        span=reader.span,
        beginning=reader.demuxer.beginning,
        time_base=clock.time_base,
        first=reader.first.frame.pts or 0,
        coded_rate=clock.rate,
        rate=reader.rate,
        scans=reader.survey.names,
        is_marked=reader.survey.is_marked,
        spaces_film_evenly=clock.spaces_film_evenly,
        has_uneven_steps=container.is_mov and reader.has_uneven_steps(),
        expected_frames=reader.expected_frames,
        plays=reader.plays,
    )


def _stream(reader: Reader, stream: Stream, unread: Unread, container: Container) -> StreamInfo:
    is_webvtt = stream.index in unread.webvtt
    known = open_webvtt_stand_in() if is_webvtt else stream
    context = known.codec_context
    return StreamInfo(
        index=stream.index,
        type=stream.type,
        codec=codec_of(known),
        label=describe_stream(stream, "webvtt" if is_webvtt else None),
        is_cameras_own=is_cameras_own(stream),
        lacks_palette=lacks_palette(known),
        tags=dict(stream.metadata),
        copied_by=frozenset(each.muxer for each in {container, MATROSKA} if each.can_copy(known)),
        is_text=bool(context and context.codec.text_sub),
        is_cover=is_cover(stream),
        cover=reader.covers.get(stream.index),
        sound=_sound(stream) if isinstance(stream, av.AudioStream) and context else None,
        edit_end=reader.demuxer.edit_end(stream),
    )


def _sound(stream: av.AudioStream) -> SoundInfo:
    context = stream.codec_context
    samples = context.format
    is_whole = samples is not None and not samples.name.startswith(("flt", "dbl"))
    is_too_deep = context.name in ("pcm_s32le", "pcm_s32be")
    return SoundInfo(
        shape=SoundShape(context.sample_rate, context.channels),
        profile=context.profile,
        sample_bytes=samples.bytes if samples else 0,
        is_exact=context.codec.lossless and is_whole and not is_too_deep,
        is_adts=context.name == "aac" and not context.extradata,
    )


def _with_sounds_surveyed(
    reader: Reader, streams: list[StreamInfo], settings: VideoSettings, container: Container
) -> tuple[StreamInfo, ...]:
    demuxer = reader.demuxer
    router = Router(container, settings.sound, settings.encoding.compatible)
    sounds = [] if settings.sound == "none" else demuxer.container.streams.audio
    may_survey = demuxer.is_file and not settings.reading.live
    is_needed = may_survey and any(
        may_change(demuxer, each) and router.depends_on_changes(streams[each.index])
        for each in sounds
    )
    shapes = sound_shapes(demuxer, reader.span) if is_needed else {}
    # Matroska's own tracks say how early they start, unless they are cut.
    is_placed = demuxer.kind == "matroska" and not (reader.span.is_cut or reader.span.origin)
    for stream in sounds:
        known = streams[stream.index]
        if (sound := known.sound) is None:
            continue
        sound = replace(sound, shapes=frozenset(shapes.get(stream.index, ())))
        if container.is_matroska and not is_placed and container.muxer in known.copied_by:
            sound = replace(sound, early_start=_early_start(reader, stream))
        if container.is_piped and sound.is_adts:
            first = next(filter(None, map(AdtsHeader.of, reader.early_packets(stream))), None)
            sound = replace(sound, first_header=first.for_stream() if first else None)
        streams[stream.index] = replace(known, sound=sound)
    return tuple(streams)


def _early_start(reader: Reader, stream: av.AudioStream) -> Fraction | None:
    for packet in reader.early_packets(stream):
        tick = fraction(packet.time_base)
        start = (packet.pts or 0) * tick - reader.span.origin
        if start >= -PRE_ROLL or start + (packet.duration or 0) * tick >= 0:
            return start if start < 0 else None
    return None


def _find_lit_part(reader: Reader, picture: PictureInfo) -> CropBox | None:
    """Return what any frame of the whole film lights, so that no fade or dark scene misleads."""
    if not reader.demuxer.can_be_read_again:
        raise ValueError(
            message("{crop} has to look at the whole film, and so cannot read a pipe", crop="auto")
        )
    framing = Framing(picture.size, picture.shown_part)
    size, turning = framing.shown_size(reader.side_data), reader.side_data.turning_filters()
    lit = np.zeros(size[0], bool), np.zeros(size[1], bool)
    for frame in _samples(reader):
        black = 0 if is_rgb(frame.format) or frame.color_range == ColorRange.JPEG else 16
        luma = eight_bit_luma(framing.cut(frame))
        grey = av.VideoFrame.from_ndarray(np.ascontiguousarray(luma), "gray")
        upright = filter_frame(grey, *turning, "scale={}:{}:flags=neighbor".format(*size))
        is_lit = upright.to_ndarray() > black + _LIT_LEVELS
        for axis, lines in enumerate(lit):
            lines |= is_lit.mean(axis) > _LIT_SHARE
    step = max(subsampling(picture.pixel_format))
    (x, width), (y, height) = (_inner(np.flatnonzero(each), len(each), step) for each in lit)
    return CropBox(width, height, x, y) if min(width, height) > 0 else None


def _inner(lines: Iterable[int], count: int, step: int) -> tuple[int, int]:
    """Return the first and the number of the lines to keep. An edge moves in to a chroma sample."""
    start, end = int(min(lines, default=0)), int(max(lines, default=-1)) + 1
    start, end = -(-start // step) * step, end if end == count else end // step * step
    return start, end - start


def _samples(reader: Reader) -> Iterator[av.VideoFrame]:
    count = 0
    for burst in sampling.bursts(reader.demuxer, Span(), _PLACES):
        if frame := next(burst, None):
            count += 1
            yield frame
    if count < _FEWEST_PLACES:  # There are too few keyframes to go by.
        stride = 1 + int(reader.demuxer.length * reader.clock.rate) // (2 * _PLACES)
        frames = enumerate(sampling.all_frames(reader.demuxer))
        yield from (frame for number, frame in frames if number % stride == 0)
