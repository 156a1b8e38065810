"""Give an output its source's tags, timecode, languages and chapters."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from av.container import OutputContainer
from av.stream import Stream

from contour_stencils_common import stock

from .._ffmpeg.matroska import Element
from .._ffmpeg.mp4 import Atom
from .._media import stereo
from .._media.source_info import SourceInfo
from .._media.unread import LINKED
from . import amendments
from .amendments import Amendment
from .containers import Container
from .tags import (
    custom_tags,
    fill_chapters,
    kept_chapters,
    kept_tags,
    later_timecode,
    tag,
    unheld_tags,
)


@dataclass(frozen=True, kw_only=True)
class Labels:
    """What the output says of itself."""

    container: Container
    tags: dict[str, str]
    languages: dict[int, str]  # those with a region, by the indices of the source's streams
    timecode: str | None
    reel: str | None  # the name of the timecode's tape or card
    keeps_stereo: bool  # Matroska's tag for 3D
    notes: tuple[Atom, ...]  # MP4's user data, which FFmpeg does not know
    lost_tags: tuple[str, ...]  # the names of those that the container has no place for
    chapters: list[Any]
    whole_chapters: Element | None  # Matroska's own, which hold more than FFmpeg's list

    @classmethod
    def plan(
        cls, info: SourceInfo, container: Container, tracks: Collection[int], aspect: Fraction
    ) -> "Labels":
        """Choose the labels for an output with some of the source's streams, and a pixel aspect."""
        tags = {
            key: text for key, text in kept_tags(info.tags).items() if key.lower() != "timecode"
        }
        if info.recorded and not tag(tags, "creation_time"):
            tags["creation_time"] = info.recorded
        span, whole = info.timing.span, info.unread.chapters
        holds_whole = container.muxer == "matroska" and container.is_amendable and not span.is_cut
        timecodes = [
            each for each in info.streams if each.type == "data" and tag(each.tags, "timecode")
        ]
        streams = [info.video, *timecodes]
        reel = next(filter(None, (tag(each.tags, "reel_name") for each in streams)), None)
        own = [*timecodes, *(info.streams[at] for at in sorted(tracks))]
        lost = unheld_tags(tags, [each.tags for each in own if not each.is_cover], container)
        # The muxer would halve such a display size. Without one, the pixels are square.
        has_right_shape = not info.picture.has_whole_display_size or (
            container.is_amendable and aspect == 1
        )
        holds_notes = container.is_mov and container.is_amendable
        is_moved = span.is_cut and span.origin > info.timing.beginning
        notes = info.unread.notes_after(is_moved) if holds_notes else []
        timecode = _timecode(info)
        lost_notes = info.unread.name_notes(notes, has_timecode=bool(timecode))
        if info.unread.ambisonic.intersection(tracks):
            lost_notes.append("sound's ambisonic layout (so it will not turn with the view)")
        chapters = kept_chapters(info.chapters, span)
        return cls(
            container=container,
            reel=reel,
            keeps_stereo=container.is_matroska
            and stereo.TAG in info.video.tags
            and has_right_shape,
            notes=tuple(notes),
            lost_tags=(*(stock.unknown("tag", key) for key in lost), *lost_notes),
            tags=tags,
            languages={at: text for at, text in info.unread.languages.items() if at in tracks},
            timecode=timecode,
            chapters=fill_chapters(chapters) if container.is_mov else chapters,
            whole_chapters=whole if whole.data and holds_whole else None,
        )

    def losses(self, info: SourceInfo) -> Iterator[str]:
        """Name what does not come through whole."""
        kind, traits = self.container, info.unread.chapter_traits()
        if not kind.is_amendable:
            for index, language in self.languages.items():
                yield (
                    f"the language of {info.streams[index].label} is no longer {language}; "
                    "a .mkv or .mp4 file keeps that"
                )
        holds_timecode = kind.is_mov or kind.is_matroska or kind.muxer in ("mxf", "nut", "dv")
        if self.timecode and not holds_timecode:
            yield f"the timecode is left out of the {kind.extension} output"
        if self.whole_chapters:
            if LINKED in traits:
                yield f"the chapters' {LINKED} still lead to those at the old size"
        elif kind.holds_chapters and traits:
            yield (
                f"the chapters become one plain list, and lose {', '.join(traits)}; "
                "a .mkv file of the whole video keeps that"
            )
        elif self.chapters and not kind.holds_chapters:
            yield f"the chapters are left out of the {kind.extension} output"

    def put_on(
        self, output: OutputContainer, info: SourceInfo, streams: Mapping[int, Stream]
    ) -> list[Amendment]:
        """Label an output before its header is written, and return what completes the file.

        `streams` has the output's, by the indices of the source's.
        """
        kind = self.container
        later: list[Amendment | None] = []
        output.metadata.update(self.tags)
        custom = custom_tags(self.tags, kind)
        languages = {streams[at].index: text for at, text in self.languages.items()}
        output.container_options.update(
            kind.options(bool(custom) and not kind.is_amendable, info.timing.plays)
        )
        if kind.is_amendable and kind.is_mov:
            later.append(amendments.mp4_tags(output, kind, custom, languages, self.notes))
        elif kind.is_amendable and languages:
            later.append(amendments.matroska_languages(output, languages))
        own = streams[info.video_index].metadata
        if not self.keeps_stereo:
            own.pop(stereo.TAG, None)
        elif info.picture.has_whole_display_size:
            later.append(amendments.without_display_size)
        if self.reel and not tag(own, "reel_name"):
            own["reel_name"] = self.reel
        if self.timecode:
            for key in [key for key in own if key.lower() == "timecode"]:
                del own[key]
            own["timecode"] = self.timecode
        if self.whole_chapters:
            later.append(amendments.matroska_chapters(output, self.chapters, self.whole_chapters))
        elif kind.holds_chapters:
            output.set_chapters(self.chapters)
        return [each for each in later if each]


def _timecode(info: SourceInfo) -> str | None:
    """Return the timecode of the output's first frame."""
    data = [stream.tags for stream in info.streams if stream.type == "data"]
    found = (tag(tags, "timecode") for tags in (info.video.tags, *data, info.tags))
    if not (timecode := next(filter(None, found), None)):
        return None
    timing = info.timing
    skipped = timing.span.origin - timing.beginning if timing.span.is_cut else Fraction(0)
    return later_timecode(timecode, skipped, timing.coded_rate, timing.rate)
