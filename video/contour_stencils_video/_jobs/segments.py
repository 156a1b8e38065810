"""Encode stretches of a video on their own, and join their packets.

A segment is the pictures from one boundary to the next on the output's timeline, so whatever
the source's structure, each picture is in exactly one. Two neighbours both note the picture at
their seam, which shows whether the later one decoded as an unbroken run would have.
"""

import itertools
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import BinaryIO

import av

from contour_stencils_common.ffmpeg_log import log_kept_on
from contour_stencils_common.paths import Input

from .._ffmpeg.streams import BLOCK_ADDITION, add_side_data, make_packet
from .._ffmpeg.versions import Packet
from .._media.handover import SourceFrame
from .._media.pixel_formats import as_planar, plane_arrays
from .._reading.demuxer import Keyframe
from .._reading.reader import Item, Reader
from .._writing.video_track import VideoTrack, open_detached_track
from .job_folder import JobFolder, Segment
from .opening import open_reader
from .pipeline import Pipeline
from .plan import VideoPlan


@dataclass(frozen=True, kw_only=True)
class Stretch:
    """Some segments in a row, and all that it takes to make them on any machine."""

    source: Input
    plan: VideoPlan
    threads: int | None
    folder: JobFolder
    job: str
    first: int  # the number of the first segment
    edges: Sequence[float]  # one more than there are segments, on the reader's clock
    keyframe: Keyframe | None  # from which decoding may begin


def encode(stretch: Stretch, advance: Callable[[], None] = lambda: None) -> int:
    """Commit each segment of a stretch, and return the number of frames. `advance` counts them."""
    if not stretch.folder.path.is_dir():
        raise FileNotFoundError(
            f"a worker cannot see {stretch.folder.path}; it needs the same files"
        )
    count, plan, edges = 0, stretch.plan, stretch.edges
    with ExitStack() as stack:
        stack.enter_context(log_kept_on())
        reader = open_reader(stretch.source, plan.settings, plan.output.container)
        stack.callback(reader.close)
        pipeline = Pipeline(plan, reader, stretch.threads)
        if stretch.keyframe:
            reader.jump(stretch.keyframe)
        seams: list[list[int] | None] = []
        pictures = _pictures(reader, pipeline.items(reader), edges, seams)
        frames = stack.enter_context(closing(pipeline.upscale_frames(pictures)))
        frame = next(frames, None)

        def take_frames_before(end: float) -> Iterator[av.VideoFrame]:
            nonlocal frame
            while frame is not None and (frame.pts or 0) < end:
                yield frame
                advance()
                frame = next(frames, None)

        source = reader.demuxer.container
        for number, end in enumerate(edges[1:], stretch.first):
            segment = Segment(job=stretch.job)
            with (
                stretch.folder.writing(number, segment) as file,
                open_detached_track(plan.output, plan.source, source, stretch.threads) as track,
            ):
                _encode_segment(take_frames_before(end), track, segment, file)
                segment.seams = (seams[number - stretch.first :] + [None] * 2)[:2]
                segment.troubles = pipeline.troubles()
            count += len(segment.frames)
    return count


def _pictures(
    reader: Reader, items: Iterator[Item], edges: Sequence[float], seams: list[list[int] | None]
) -> Iterator[SourceFrame]:
    """Yield the pictures between the outer edges, and note the first at or after each edge."""
    for picture in (item for item in items if isinstance(item, SourceFrame)):
        pts = picture.frame.pts or 0
        while pts >= edges[len(seams)]:
            luma = plane_arrays(as_planar(picture.frame))[0]
            seams.append([pts, zlib.crc32(luma.tobytes())])
            if len(seams) == len(edges):
                return
        if seams:
            yield picture
        else:  # The frames around a keyframe that one jumps to look damaged.
            reader.demuxer.is_damaged = False


def _encode_segment(
    frames: Iterable[av.VideoFrame], track: VideoTrack, segment: Segment, file: BinaryIO
) -> None:
    """Write the packets of some frames to a file, and describe them in `segment`."""
    segment.parameters = parameters_of(track)
    numbers: dict[int | None, int] = {}
    for frame in itertools.chain(frames, [None]):
        if frame is not None:
            segment.frames.append((frame.pts or 0, frame.duration))
        packets = track.encode(frame) if segment.frames else []
        if frame is not None:  # The track has given the frame its time in the output.
            numbers[frame.pts] = len(numbers)
        for packet in packets:
            has_alpha = packet.has_sidedata(BLOCK_ADDITION)
            alpha = bytes(packet.get_sidedata(BLOCK_ADDITION)) if has_alpha else b""
            data = bytes(packet) + alpha
            file.write(data)
            segment.checksum = zlib.crc32(data, segment.checksum)
            segment.packets.append(
                (numbers[packet.pts], packet.is_keyframe, packet.size, len(alpha))
            )
            segment.delay += packet.dts is not None and packet.dts < track.first


def parameters_of(track: VideoTrack) -> int:
    """Return a checksum of the headers that all segments of one stream must share."""
    context = track.stream.codec_context
    # x265 adds a note on the machine's threads.
    return zlib.crc32(
        (context.extradata or b"").split(b"x265 (build")[0].rsplit(b"\0\0\1\x4e\1", 1)[0]
    )


def join_segments(
    folder: JobFolder, segments: Sequence[Segment], track: VideoTrack
) -> Iterator[Packet]:
    """Yield all packets in order, timed as one encoder would have timed them."""
    times = [track.place(*frame) for segment in segments for frame in segment.frames]
    delay = min(max(segment.delay for segment in segments), len(times) - 1)
    # A packet is decoded when the frame `delay` places before its own place is shown.
    early = (pts - (times[delay][0] - times[0][0]) for pts, _ in times[:delay])
    decoding = itertools.chain(early, (pts for pts, _ in times))
    first = 0
    for number, segment in enumerate(segments):
        with folder.open_segment(number) as file:
            for frame, is_keyframe, size, alpha_size in segment.packets:
                packet = make_packet(file.read(size), track.stream, is_keyframe)
                add_side_data(packet, BLOCK_ADDITION, file.read(alpha_size))
                packet.time_base = track.tick
                (packet.pts, packet.duration), packet.dts = times[first + frame], next(decoding)
                yield packet
        first += len(segment.frames)
