"""Read the packets of one input, on a timeline without breaks, and notice damage."""

import collections
import contextlib
import errno
import functools
import itertools
import os
import re
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import BinaryIO, NamedTuple

import av
import av.logging
from av.container import InputContainer
from av.format import Flags
from av.stream import Disposition, Stream

from contour_stencils_common.chunks import EndsEarlyError, gif_blocks, png_chunks
from contour_stencils_common.ffmpeg_log import captured_log
from contour_stencils_common.paths import STANDARD_INPUT, Input
from contour_stencils_common.sizes import LONGEST_SIDE, check_limit

from .._ffmpeg.pipes import CAPACITY, Pipe
from .._ffmpeg.streams import has_flag, is_cover, make_packet, shift
from .._ffmpeg.versions import Packet, demux, fraction, open_input, readable
from .._media import sound
from .weaving import is_field, may_store_fields

_DAMAGE = re.compile(r"prematurely|partial file|EBML|exceeds containing|truncat|Read error", re.I)
# A jump beyond these many seconds is a splice in a broadcast stream, and not a pause.
_JUMP_BACK, _JUMP_AHEAD = 0.5, 10
_ROUGH_SEEK = 2
_TRANSPORT_PACKETS = (188, 192, 204)
_SURVEYED_PACKETS, _SURVEYED_BYTES = 5000, 2**26
_PEEKED_PACKETS = 2000
# The demuxers of these formats report no cut. Each entry has a way to walk a file, and the bytes
# that end one.
_ANIMATIONS = {"gif": (gif_blocks, b"\0;"), "apng": (png_chunks, b"IEND")}
#: These demuxers open further files or addresses, which could be anything, the output included.
_OPENING_OTHERS = {
    *("concat", "hls", "dash", "webm_dash_manifest", "imf", "mlv", "vobsub"),
    *("sdp", "sap", "rtp", "rtsp", "lavfi", "avisynth", "vapoursynth"),
}
_ALLOWED_FORMATS = ",".join(sorted(av.formats_available - _OPENING_OTHERS))
# FFmpeg turns away a playlist under another name by itself, in other words.
_NAMES_OTHERS = re.compile(r"Format not on whitelist|Not detecting m3u8/hls")


class Keyframe(NamedTuple):
    """A packet at which decoding can begin. In a sequence, both stamps are the image's place."""

    time: Fraction
    dts: int | None
    pts: int | None


class Demuxer:
    """One open input.

    Attributes
    ----------
    is_damaged : bool
        Whether anything read so far was corrupt or missing.
    has_spliced : bool
        Whether a jump in time has been closed.
    stores_fields : bool
        Whether each of the video's packets holds one field, and not a frame.
    """

    def __init__(
        self,
        source: Input,
        track: int | None,
        is_live: bool = False,
        searched_seconds: int | None = None,
    ) -> None:
        self.source, self.name, self._is_live = source, source.name, is_live
        self._track = track
        self.is_damaged = self._is_stopped = self.has_sought = self.has_spliced = False
        self._pipe: Pipe | None = None
        self._heeds_damage = True
        with contextlib.ExitStack() as stack:
            if not source.files:
                self._pipe = Pipe(STANDARD_INPUT, can_seek=True)
            elif not source.files[0].is_file():  # The source is a named pipe.
                self._pipe = Pipe(os.open(source.files[0], os.O_RDONLY), is_owned=True)
            if self._pipe:
                stack.callback(self._pipe.close)
            with self._watching():
                self.container = stack.enter_context(self._open(searched_seconds))
            self.video = self._choose_track(track)
            self._peeked: collections.deque[Packet] = collections.deque()
            self.stores_fields = may_store_fields(self.video) and self._begins_with_field()
            self.close = stack.pop_all().close
        #: The time base of the video's packets.
        self.tick = fraction(self.video.time_base) or Fraction(1)
        self.kind = self.container.format.name.split(",")[0]
        #: Whether timestamps are readings of a clock that began before the recording.
        self.has_clock = has_flag(self.container.format, Flags.ts_discont)
        self.is_timed = not has_flag(self.container.format, Flags.no_timestamps)

    def again(self) -> "Demuxer":
        """Open the same files anew."""
        return Demuxer(self.source, self._track)

    def has_late_streams(self, seconds: int) -> bool:
        """Search so many seconds of a disc or a broadcast for streams that opening it missed."""
        if not (self.is_file and self.kind in ("mpeg", "mpegts")):
            return False
        with contextlib.closing(Demuxer(self.source, self._track, False, seconds)) as searched:
            return _count_copyable(searched.container) > _count_copyable(self.container)

    def _open(self, searched_seconds: int | None = None) -> InputContainer:
        options = {
            "format_whitelist": _ALLOWED_FORMATS,
            "protocol_whitelist": "none" if self._pipe else "file",
            "pattern_type": "none",  # A percent sign is only a character.
            "max_pixels": str(LONGEST_SIDE**2),
        }
        if self.name.lower().endswith((".vob", ".mpg", ".mpeg")):
            # These files list no streams, so each is found only when its first packet comes.
            options |= {"probesize": "100M", "analyzeduration": "120M"}
        if searched_seconds:  # FFmpeg rewinds such a file afterwards, so it need keep no packet.
            options |= {"fflags": "+nobuffer", "scan_all_pmts": "1", "probesize": "1P"}
            options["analyzeduration"] = f"{searched_seconds}M"
        if self._is_live and self._pipe:  # Believe the header, and wait for only one packet.
            options |= {"fpsprobesize": "0", "max_ts_probe": "1"}
        try:
            return open_input(self._pipe or readable(self.source.files[0]), options)
        except av.FFmpegError as error:
            self._check_logged_size()
            cause = error.strerror
            if any(_NAMES_OTHERS.search(text) for *_, text in self._log):
                cause = "it is a playlist, or another format that opens further files"
            elif any("moov atom not found" in text for *_, text in self._log):
                cause = "it has no index, as when a recording or a download is cut short"
            kind = OSError if isinstance(error, OSError) else ValueError
            raise kind(f"cannot read {self.name} as a video: {cause}") from None

    def _check_logged_size(self) -> None:
        for *_, text in self._log:  # FFmpeg forgets a size that it refuses.
            if match := re.search(r"Picture size (\d+)x(\d+)", text):
                check_limit("the video's size", (int(match[1]), int(match[2])))

    def _choose_track(self, track: int | None) -> av.VideoStream:
        videos = [each for each in self.container.streams.video if not is_cover(each)]
        if not videos:
            raise ValueError(f"{self.name} has no video stream")
        if track is None:
            video = max(videos, key=lambda stream: stream.disposition & Disposition.default)
        elif track < len(videos):
            video = videos[track]
        else:
            raise ValueError(
                f"{self.name} has no video track {track}: its last is {len(videos) - 1}"
            )
        if video.codec_context is None:
            raise ValueError(f"there is no decoder for the video in {self.name}")
        self._check_logged_size()
        check_limit("the video's size", (video.codec_context.width, video.codec_context.height))
        return video

    def _begins_with_field(self) -> bool:
        """Look at the first keyframe. The packets up to it are kept for `packets`."""
        for packet in itertools.islice(self._read_on(), _PEEKED_PACKETS):
            self._peeked.append(packet)
            if packet.stream_index == self.video.index and packet.is_keyframe:
                return is_field(self.video, packet)
        return False

    @contextlib.contextmanager
    def _watching(self) -> Iterator[None]:
        """Surround reading. Many demuxers report a cut or a skipped part only in the log."""
        with captured_log(av.logging.ERROR) as self._log, contextlib.ExitStack() as stack:
            if self._pipe:
                stack.enter_context(self._pipe.interruptible())
            yield
        self.note_damage(any(_DAMAGE.search(text) for *_, text in self._log))

    def note_damage(self, is_found: bool = True) -> None:
        """Record damage. Two threads do, so this never writes False."""
        if is_found and self._heeds_damage:
            self.is_damaged = True

    def heed_damage_until(self, end: Fraction, packets: Iterator[Packet]) -> Iterator[Packet]:
        """Pass packets on. Once the video and all sound have passed a time, damage is ignored."""
        waiting = {self.video.index, *(each.index for each in self.container.streams.audio)}
        for packet in packets:
            if packet.dts is not None and packet.dts * fraction(packet.time_base) >= end:
                waiting.discard(packet.stream_index)
                self._heeds_damage = bool(waiting)
            yield packet

    def stop(self) -> None:
        """End the packets early. Any thread may call it."""
        self._is_stopped = True
        if self._pipe:
            self._pipe.stop()

    @property
    def is_file(self) -> bool:
        """Whether the input is one file."""
        return self._pipe is None and not self.source.is_sequence

    @property
    def can_be_read_again(self) -> bool:
        """Whether the input is a file or some images."""
        return self._pipe is None

    @property
    def beginning(self) -> Fraction:
        """The time at which the earliest stream starts, in seconds."""
        return Fraction(
            0 if self.source.is_sequence else self.container.start_time or 0, av.time_base
        )

    @property
    def length(self) -> Fraction:
        """The seconds that the file claims for its video; 0 if it claims none."""
        own = (self.video.duration or 0) * self.tick
        return own or Fraction(self.container.duration or 0, av.time_base)

    def edit_end(self, stream: Stream) -> int | None:
        """Return where an edit list may cut a stream's last packet short, in its time base."""
        if self.kind != "mov" or not stream.duration:
            return None
        return (stream.start_time or 0) + stream.duration

    def seek(self, seconds: Fraction) -> bool:
        """Try to go to a keyframe at or before a time, and tell whether that worked."""
        self.has_sought = True
        self._peeked.clear()
        try:
            self.container.seek(int(seconds / self.tick), stream=self.video)
        except av.FFmpegError:
            return False
        return True

    def seek_byte(self, place: int) -> None:
        """Go to a place in a file that can be read from anywhere, as a broadcast can."""
        self.has_sought = True
        self._peeked.clear()
        with contextlib.suppress(av.FFmpegError):
            self.container.seek(place, unsupported_byte_offset=True)

    @functools.cached_property
    def first_steps(self) -> list[Fraction]:
        """The seconds from each frame to the next at the start of a file."""
        if not self.is_file:
            return []
        times, size, is_whole = [], 0, True
        with contextlib.suppress(av.FFmpegError), self._open() as again:
            for count, packet in enumerate(demux(again)):
                if packet.stream_index == self.video.index and packet.pts is not None:
                    times.append((packet.pts, packet.duration or 0))
                size += packet.size
                if not (is_whole := count < _SURVEYED_PACKETS and size < _SURVEYED_BYTES):
                    break
        times.sort()
        steps = [later[0] - earlier[0] for earlier, later in itertools.pairwise(times)]
        # Where the survey stops, some reordered frames are missing.
        steps = [*steps, times[-1][1] or steps[-1]] if is_whole and steps else steps[:-16]
        return [step * self.tick for step in steps]

    def packets(self) -> Iterator[Packet]:
        """Yield every packet that has content."""
        if self.source.is_sequence:
            yield from self.images()
            return
        count = end = 0
        packets = self._close_jumps(_retimed_aac(self._read())) if self.has_clock else self._read()
        for packet in packets:
            if packet.stream_index == self.video.index:
                count, end = count + 1, (packet.pos or 0) + packet.size
            # A transport stream flags a packet at every splice; the decoder will judge it.
            self.note_damage(packet.is_corrupt and self.kind != "mpegts")
            yield packet
        if not self._is_stopped:
            self.note_damage(self._is_cut_short(count, end))

    def packets_from(self, keyframe: Keyframe, may_seek: bool) -> Iterator[Packet] | None:
        """Return the packets from a keyframe on, or None if a seek has passed it."""
        if self.source.is_sequence:
            return self.images(keyframe.pts or 0)
        # Some containers seek by the time of decoding, and some only roughly.
        if may_seek and not self.seek(keyframe.time - (_ROUGH_SEEK if self.has_clock else 0)):
            return None
        self.has_sought, packets = True, self.packets()
        for packet in packets:
            if packet.stream_index == self.video.index and packet.is_keyframe:
                stamps = ((packet.pts, keyframe.pts), (packet.dts, keyframe.dts))
                own, wanted = next(
                    (each for each in stamps[self.kind == "avi" :] if None not in each), (0, 1)
                )
                if own == wanted:
                    return itertools.chain([packet], packets)
                if (own or 0) > (wanted or 0):
                    break
        return None

    def _is_cut_short(self, count: int, end: int) -> bool:
        """Judge by the number of the video's packets, and the byte at which the last one ends."""
        size = self._pipe.furthest if self._pipe else self.source.files[0].stat().st_size
        if self.kind == "mov":
            listed = sum(1 for entry in self.video.index_entries if entry.size)
            return count < listed and not self.has_sought
        if self.kind == "yuv4mpegpipe":
            return end < size
        if self.kind == "mpegts":
            return all(size % length for length in _TRANSPORT_PACKETS)
        if self.kind in _ANIMATIONS:
            return self._lacks_its_end(*_ANIMATIONS[self.kind])
        if self.kind in ("avi", "webp_anim") and self.is_file:
            with self.source.files[0].open("rb") as file:
                declared = int.from_bytes(file.read(8)[4:], "little")
            # A size with every bit set means that the size is unknown.
            return size < declared + 8 < 2**32
        return False

    def _lacks_its_end(self, chunks: Callable[[BinaryIO], Iterable[object]], end: bytes) -> bool:
        if self._pipe:  # The demuxer need not read up to the end.
            self._pipe.read(CAPACITY)
            return end not in self._pipe.tail
        try:
            with self.source.files[0].open("rb") as file:
                collections.deque(chunks(file), maxlen=0)
        except EndsEarlyError:
            return True
        return False

    def _read(self) -> Iterator[Packet]:
        while self._peeked:
            yield self._peeked.popleft()
        yield from self._read_on()

    def _read_on(self) -> Iterator[Packet]:
        packets = demux(self.container)
        while not self._is_stopped:
            try:
                with self._watching():
                    packet = next(packets, None)
            except av.FFmpegError as error:
                if isinstance(error, OSError) and error.errno != errno.EIO:
                    raise OSError(f"cannot read {self.name}: {error.strerror}") from None
                self.note_damage()
                return
            if packet is None:
                return
            if self._is_live and not packet.duration:
                _add_sounds_duration(packet)
            if packet.size:
                yield packet

    def images(self, first: int = 0) -> Iterator[Packet]:
        """Yield a packet for each image of a sequence, from some place in it."""
        for path in self.source.files[first:]:
            if self._is_stopped:
                return
            data = path.read_bytes()
            self.note_damage(not data)
            if data:
                # Unless the packet is a keyframe, PNG's decoder adds its picture to the one before.
                yield make_packet(data, self.video, is_keyframe=True)

    def _close_jumps(self, packets: Iterator[Packet]) -> Iterator[Packet]:
        """Close the jumps in time that come from joining recordings, in all streams alike."""
        timed = {each.index for each in self.container.streams if each.type in ("video", "audio")}
        offset = 0.0
        expected: dict[int, float] = {}
        for packet in packets:
            tick = float(packet.time_base)
            if packet.dts is not None and packet.stream_index in timed:
                time = packet.dts * tick + offset
                jump = time - expected.get(packet.stream_index, time)
                # A stream that resumes where the others are has only paused.
                if jump < -_JUMP_BACK or time - max(expected.values(), default=time) > _JUMP_AHEAD:
                    offset, time = offset - jump, time - jump
                    self.has_spliced = True
                expected[packet.stream_index] = time + (packet.duration or 0) * tick
            shift(packet, round(offset / tick))
            yield packet


def _count_copyable(container: InputContainer) -> int:
    """Count subtitles and sounds. One that was only glimpsed at the file's end has no rate."""
    sounds = (each.codec_context for each in container.streams.audio)
    return len(container.streams.subtitles) + sum(
        bool(each and each.sample_rate) for each in sounds
    )


def _retimed_aac(packets: Iterator[Packet]) -> Iterator[Packet]:
    """Time AAC by its headers. FFmpeg counts on from each timestamp at the stream's first rate."""
    ends: dict[int, int] = {}
    for packet in packets:
        context = packet.stream.codec_context if packet.stream else None
        if context and context.name == "aac" and (header := sound.AdtsHeader.of(packet)):
            length = round(sound.SAMPLES / (header.sample_rate * fraction(packet.time_base)))
            if abs(length - (packet.duration or length)) > length / 50:
                packet.duration = length
                if packet.pos is None:  # FFmpeg has guessed this packet's time.
                    packet.pts = packet.dts = ends.get(packet.stream_index, packet.pts)
            if packet.pts is not None:
                ends[packet.stream_index] = packet.pts + length
        yield packet


def _add_sounds_duration(packet: Packet) -> None:
    """Complete a packet that was cut before its rate was known. Only a long probe does that too."""
    context = packet.stream.codec_context if packet.stream else None
    if isinstance(context, av.AudioCodecContext) and context.sample_rate:
        seconds = Fraction(context.frame_size, context.sample_rate)
        packet.duration = round(seconds / fraction(packet.time_base))
