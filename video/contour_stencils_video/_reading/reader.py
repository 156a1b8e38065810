"""Read a video as progressive, timed pictures and untouched packets."""

import collections
import contextlib
import dataclasses
import itertools
import math
from collections.abc import Callable, Generator, Iterable, Iterator
from fractions import Fraction
from typing import TypeAlias

import av
from av.stream import Stream

from contour_stencils.internal import checks
from contour_stencils_common.paths import Input
from contour_stencils_common.sizes import check_limit

from .._ffmpeg.filters import hidden_tags
from .._ffmpeg.streams import end_of, is_cover
from .._ffmpeg.versions import Packet, fraction
from .._fields.pictures import Picture, make_pictures
from .._fields.scanning import RUN_UP, Scanner
from .._fields.survey import RUN, Survey, survey_start
from .._media import animations
from .._media.handover import SourceFrame
from .._media.lengths import Extent
from .._media.side_data import SideData, new_kinds
from .._media.stereo import declared_aspect
from .._media.timing import Clock, Span, Timeline
from .camcorders import recording_time
from .choice import ReadingChoice
from .decoding import DecodingTimes, decode, decoder_for
from .demuxer import Demuxer, Keyframe
from .preparation import Preparation
from .sampling import bursts
from .scan import count_parts, describe_footage, survey_file
from .weaving import Weaver

# Seconds to go back before a cut, for the sound and the subtitles that the file holds earlier.
_RUN_UP = 10
# A broadcast's clock beyond this many seconds is no offset that anyone wants to wait out.
_LONGEST_LEAD_IN = 60
_PEEKED_PIXELS = 2**26
_LONGEST_REORDERING = 20

Item: TypeAlias = SourceFrame | Packet
_Planned: TypeAlias = Picture | Packet


class Reader:
    """One input. Its first picture is decoded at once: only a frame shows all the tags.

    Pictures are on the output's timeline. Packets are still on the source's; `span` relates them.
    A `survey` that is known from another reading of the same file saves taking it again.
    `check_header` may refuse the video before any of it is decoded.
    """

    first_picture: Picture
    first: SourceFrame  # that picture, made
    side_data: SideData
    preparation: Preparation
    scanner: Scanner
    survey: Survey
    #: What has been read of the video's packets, decoded or not.
    extent: Extent
    #: When a camcorder recorded the first frame, as a tag.
    recorded: str | None = None

    def __init__(
        self,
        source: Input,
        reading: ReadingChoice,
        restores_rate: bool,
        survey: Survey | None = None,
        check_header: Callable[[av.VideoStream], None] = lambda video: None,
    ) -> None:
        self._reading, self._restores_rate, self._known_survey = reading, restores_rate, survey
        #: What the pictures so far were found to be, as values of `scan`.
        self.scans: set[str] = set()
        #: Whether any were dropped, because the output has only one rate.
        self.has_thinned = False
        self._workers = 1
        self._making: Generator[Item, None, None] | None = None
        #: The notable kinds of side data that any frame has had so far.
        self.side_kinds: list[str] = []
        # A seek may land too late in a file without an index. Reading it all never does.
        for may_seek in (True, False):
            self.demuxer = Demuxer(
                source, reading.video_track, reading.live, reading.searched_seconds
            )
            with contextlib.ExitStack() as stack:
                stack.callback(self.demuxer.close)
                check_header(self.demuxer.video)
                if self._begin(may_seek):
                    stack.pop_all()
                    return

    def _begin(self, may_seek: bool) -> bool:
        demuxer, reading = self.demuxer, self._reading
        is_sequence, is_timed = demuxer.source.is_sequence, demuxer.is_timed
        if reading.fps and is_timed and not is_sequence and not demuxer.kind.endswith("_pipe"):
            raise ValueError(
                checks.about(
                    "fps", f"is for images and bare streams; {demuxer.name} has timestamps"
                )
            )
        rate = reading.fps or (Fraction(25) if is_sequence else None)
        self.clock = Clock(
            demuxer.video,
            rate,
            self._restores_rate,
            surveyed_steps=(lambda: demuxer.first_steps) if reading.spaces_film_evenly else None,
            stores_fields=demuxer.stores_fields,
        )
        self._settle_scan()
        beginning = demuxer.beginning
        if reading.start is None and reading.duration is None:
            is_clock_reading = demuxer.has_clock and not 0 <= beginning <= _LONGEST_LEAD_IN
            span = Span(beginning if is_clock_reading else Fraction(0))
        else:
            origin = max(beginning, Fraction(0)) + (reading.start or 0)
            span = Span(origin, reading.duration and origin + reading.duration, is_cut=True)
        self._timeline = Timeline[Picture](self.clock, span, reading.duration, reading.live)

        seeks = may_seek and is_timed and demuxer.is_file and (reading.start or 0) > _RUN_UP
        self.covers: dict[int, bytes] = {}
        if seeks and not demuxer.seek(self.span.origin - _RUN_UP):
            return False
        self._has_landed_late = self._skips_pictures = False
        self.extent = Extent()
        self._items = self._read(demuxer.packets(), None)
        self._early: collections.deque[_Planned] = collections.deque()
        for item in self._items:
            self._early.append(item)
            if isinstance(item, Picture):
                self.first_picture, self.first = item, item.make()
                return not (seeks and self._has_landed_late)
        if seeks:
            return False
        if self.clock.end and reading.start:
            length = float(self.clock.end * self.clock.time_base - beginning)
            raise ValueError(
                checks.about("start", f"is beyond the end of {demuxer.name}, at {length:.6g} s")
            )
        raise ValueError(f"{demuxer.name} has no frame that can be decoded")

    def _settle_scan(self) -> None:
        """Survey a file. Any other source is surveyed as its first frames are read."""
        reading, footage = self._reading, describe_footage(self.demuxer, self.clock, self._reading)
        self._footage, self._bwdif_footage = footage, None
        if reading.believes_marks and reading.scan != "telecine" and not footage.is_left_alone:
            self._footage = dataclasses.replace(footage, scan="progressive")
            self._bwdif_footage = footage
        if self.demuxer.is_file and self._known_survey is None:
            self._known_survey = survey_file(self.demuxer, self._footage)
        self.clock.divide(count_parts(self.clock, reading, self._known_survey))

    def adapt(self, workers: int, keeps_rate: bool) -> None:
        """Set how many threads may make pictures, and whether the output has only one rate."""
        self._workers = 1 if self._reading.live or self.survey.is_plain else workers
        self.scanner.keeps_rate |= keeps_rate

    def close(self) -> None:
        """Close the input. No thread may still be reading."""
        if self._making:
            self._making.close()
        self.demuxer.close()

    @property
    def rate(self) -> Fraction:
        """The nominal number of pictures in a second."""
        return self.scanner.rate * (1 + self.preparation.doubles_rate)

    @property
    def span(self) -> Span:
        """The part of the source that is wanted."""
        return self._timeline.span

    def has_uneven_steps(self) -> bool:
        """Survey whether the pictures at the start differ much in length."""
        if len({self._footage.rate_of(state.kind) for state in self.survey.found}) > 1:
            return True
        if self.clock.is_film or self.survey.usual.kind == "film":
            return False
        steps = self.demuxer.first_steps
        return bool(steps) and max(steps) > 1.4 * min(steps)

    @property
    def plays(self) -> int:
        """How often an animation plays. Other video, and one that loops for ever, gives 0."""
        demuxer = self.demuxer
        is_picture = demuxer.video.codec_context.name in ("gif", "apng", "png", "webp_anim")
        if demuxer.is_file and is_picture:
            return animations.plays_of(demuxer.source.files[0]) or 0
        return 0

    @property
    def expected_frames(self) -> int | None:
        """The number of pictures that the file claims or that its length suggests."""
        demuxer, reading = self.demuxer, self._reading
        video = demuxer.video
        count: Fraction | int = video.frames // (2 if demuxer.stores_fields else 1)
        if demuxer.source.is_sequence:
            count = len(demuxer.source.files)
        elif not count:
            count = demuxer.length * self.clock.rate
        lengths = [count / self.clock.rate - (reading.start or 0), reading.duration or 0]
        seconds = min((each for each in lengths if each > 0), default=0)
        return round(seconds * self.rate) or None

    def samples(self, count: int, frames: int) -> Iterator[Iterator[SourceFrame]]:
        """Yield up to `count` runs of pictures from across the span, with `frames` in all.

        A pipe, and a video that is no longer than that, give one run from the start. Times mean
        nothing in them, and the reader cannot be iterated afterwards.
        """
        is_long = self.demuxer.is_file and (self.expected_frames or math.inf) > frames
        found = sum(1 for _ in bursts(self.demuxer, self.span, count)) if is_long else 0
        has_any = False
        for burst in bursts(self.demuxer, self.span, count) if found else ():
            pictures = itertools.islice(self._prepare(burst), frames // found)
            run: Iterator[SourceFrame] = make_pictures(pictures, 1)
            if first := next(run, None):
                has_any = True
                yield itertools.chain([first], run)
        if not has_any:
            yield itertools.islice((each for each in self if isinstance(each, SourceFrame)), frames)

    def _prepare(self, burst: Iterator[av.VideoFrame]) -> Iterator[Picture]:
        """Find the pictures in some frames, as if they were the whole video."""
        preparation, tick = None, self.clock.time_base
        scanner = Scanner(self._footage, self.survey.usual, tick)
        step = max(round(2 / (self._footage.field_rate * tick)), 1)
        for number, frame in enumerate(burst):
            frame.pts, frame.duration, frame.time_base = number * step, step, tick
            preparation = preparation or Preparation(frame, None)
            for ready in preparation.feed(frame):
                yield from scanner.feed(SourceFrame(ready, self.first.aspect), number * step, step)
        yield from scanner.drain()

    def early_packets(self, stream: Stream) -> Iterator[Packet]:
        """Look ahead, a little way, for a stream's first packets. Call it before iterating."""
        for item in self._peek():
            if not isinstance(item, Picture) and item.stream_index == stream.index:
                yield item

    def _peek(self) -> Iterator[_Planned]:
        pixels = 0
        for place in itertools.count():
            if place == len(self._early):
                if pixels > _PEEKED_PIXELS or (new := next(self._items, None)) is None:
                    return
                self._early.append(new)
            if isinstance(item := self._early[place], Picture):
                frame = item.source.frame
                pixels += max(frame.width * frame.height, _PEEKED_PIXELS // 40)
            yield item

    def __iter__(self) -> Iterator[Item]:
        """Yield the pictures, and the other streams' packets, in about the file's order."""
        self._making = make_pictures(self.plan_items(), self._workers)
        return self._making

    def plan_items(self) -> Iterator[_Planned]:
        """Yield the same, but leave the pictures to be made if they are wanted."""
        early = (self._early.popleft() for _ in range(len(self._early)))
        for item in itertools.chain(early, self._items):
            if isinstance(item, Picture):
                self.scans.add(self.preparation.scan or item.scan)
                self.has_thinned |= item.is_thinned
            yield item

    def jump(self, keyframe: Keyframe) -> bool:
        """Go on from a keyframe of a regular video, if that lies ahead, and tell whether it did.

        What the first picture settled stays, so later pictures are as if there had been no jump.
        Fewer than `RUN_UP` frames may pass before the first.
        """
        if keyframe.time <= self.clock.end * self.clock.time_base:
            return False
        for may_seek in (True, False):
            demuxer = self.demuxer.again()
            if packets := demuxer.packets_from(keyframe, may_seek):
                self.demuxer.close()
                self.demuxer = demuxer
                self._early.clear()
                self.clock.skip_to(keyframe.time)
                self._timeline.skip()
                self.preparation.skip()
                self.scanner.skip()
                self._items = self._read(packets, self.preparation)
                return True
            demuxer.close()
        return False

    def without_pictures(self) -> Iterator[Packet]:
        """Yield the other streams' packets, and stop decoding."""
        self._skips_pictures = True
        return (item for item in self.plan_items() if not isinstance(item, Picture))

    def _read(
        self, packets: Iterator[Packet], preparation: Preparation | None
    ) -> Iterator[_Planned]:
        items = self._measure_aspects(self._decode_packets(packets, preparation))
        return self._stamp_times(self._find_pictures(items, is_first=preparation is None))

    def _decode_packets(
        self, packets: Iterator[Packet], preparation: Preparation | None
    ) -> Iterator[av.VideoFrame | Packet]:
        demuxer, video = self.demuxer, self.demuxer.video
        self._decoder = decoder = decoder_for(video)
        times, weaver = DecodingTimes(decoder, demuxer.kind), Weaver(demuxer.stores_fields)
        if self.span.end and not self.clock.is_counting:
            packets = demuxer.heed_damage_until(self.span.end, packets)
        for packet in itertools.chain(packets, [None]):
            if packet and packet.stream_index == video.index and not self.clock.is_counting:
                self.extent.add(packet, self.span)
            if packet is not None and packet.stream_index != video.index:
                if packet.stream and is_cover(packet.stream):
                    self.covers[packet.stream_index] = bytes(packet)
                elif not self.span.is_cut or end_of(packet) > self.span.origin - 1:
                    yield packet
            elif self._timeline.is_done or self._skips_pictures:
                if packet and self.span.end and end_of(packet) > self.span.end + _RUN_UP:
                    return
            else:
                if packet and not (preparation or self.recorded):
                    self.recorded = recording_time(packet, decoder.name)
                times.note(packet)
                try:
                    frames = decode(decoder, packet)
                except av.FFmpegError:
                    # A broadcast, or a file after a seek, begins in the middle of things.
                    is_expected = preparation is None and (demuxer.has_clock or demuxer.has_sought)
                    demuxer.note_damage(not is_expected)
                    continue
                for frame in weaver.feed(frames, is_last=packet is None):
                    check_limit("the video's size", (frame.width, frame.height))
                    self.clock.stamp(frame, times.of(frame))
                    self.side_kinds += new_kinds(frame, self.side_kinds)
                    time = (frame.pts or 0) * self.clock.time_base
                    demuxer.note_damage(frame.is_corrupt and time >= self.span.origin)
                    if preparation is None:
                        self.side_data = SideData.of(frame)
                        preparation = Preparation(frame, self._bwdif_footage)
                        self.preparation = preparation
                        run_up = min(max(float(RUN_UP / self.clock.rate), 1), _RUN_UP / 2)
                        self._has_landed_late = time > self.span.origin - run_up
                    yield from preparation.feed(frame)
        if preparation:
            yield from preparation.feed(None)

    def _find_pictures(self, items: Iterator[Item], is_first: bool) -> Iterator[_Planned]:
        if is_first:
            survey, is_live = self._known_survey, self._reading.live
            if survey is None:
                survey, items = survey_start(items, self._footage, 1 if is_live else RUN)
            demuxer, tick = self.demuxer, self.clock.time_base
            start = 0 if self.clock.is_counting else demuxer.video.start_time or 0
            self.survey, anchor = survey, start * demuxer.tick / tick
            self.scanner = Scanner(self._footage, survey.usual, tick, anchor, is_live)
        for item in items:
            if isinstance(item, SourceFrame):
                yield from self.scanner.feed(item, item.frame.pts or 0, item.frame.duration)
            else:
                yield item
        yield from self.scanner.drain()

    def _stamp_times(self, items: Iterable[_Planned]) -> Iterator[_Planned]:
        for item in items:
            if isinstance(item, Picture):
                yield from self._timeline.feed(item, self.rate)
            else:
                yield item
        end = self.demuxer.edit_end(self.demuxer.video)
        yield from self._timeline.drain(None if end is None else end * self.demuxer.tick)

    def _measure_aspects(self, items: Iterator[av.VideoFrame | Packet]) -> Iterator[Item]:
        """Find each frame's pixel aspect. Asking a frame is slow, so it is done near a change."""
        declared = declared_aspect(self.demuxer.video)
        state, countdown, aspect = None, 0, Fraction(1)
        for item in items:
            if not isinstance(item, av.VideoFrame):
                yield item
                continue
            # The decoder knows of a change some frames before they come out.
            coming = fraction(self._decoder.sample_aspect_ratio)
            previous, state = state, (item.width, item.height, coming)
            countdown = _LONGEST_REORDERING if state != previous else countdown - 1
            if countdown > 0:
                own, first = hidden_tags(item)[1], self.preparation.first_aspect
                # A container's aspect overrules the stream's, and scales with it.
                aspect = (declared or first or 1) * (own / first if own and first else Fraction(1))
            yield SourceFrame(item, aspect)
