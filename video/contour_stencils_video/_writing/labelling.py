"""Give an output its source's tags, timecode, languages and chapters."""

from collections.abc import Mapping

from av.container import OutputContainer
from av.stream import Stream

from .._media.handover import Source
from . import amendments
from .amendments import Amendment
from .containers import Container
from .stream_names import described
from .tags import custom_tags, kept_chapters, kept_tags, later_timecode, tag
from .unread import LINKED, Unread


class Labelling:
    """Done before the header is written. `streams` has the output's, by the source's indices.

    Attributes
    ----------
    losses : list of str
        A sentence for each thing that does not come through whole.
    amendments : list of callable
        What completes the file once it is closed.
    """

    def __init__(
        self,
        reader: Source,
        unread: Unread,
        output: OutputContainer,
        container: Container,
        streams: Mapping[int, Stream],
    ) -> None:
        self._reader, self._unread, self._output, self._kind = reader, unread, output, container
        self.losses: list[str] = []
        self.amendments: list[Amendment] = []
        self._add_tags(streams)
        self._add_timecode(streams[reader.demuxer.video.index])
        self._add_chapters()

    def _add_tags(self, streams: Mapping[int, Stream]) -> None:
        reader, output, kind = self._reader, self._output, self._kind
        source = reader.demuxer.container
        tags = {
            key: value
            for key, value in kept_tags(source.metadata).items()
            if key.lower() != "timecode"
        }
        if reader.recorded and not tag(tags, "creation_time"):
            tags["creation_time"] = reader.recorded
        output.metadata.update(tags)
        custom = {key: tags[key] for key in custom_tags(tags, kind)}
        regional = {at: text for at, text in self._unread.languages.items() if at in streams}
        languages = {streams[at].index: text for at, text in regional.items()}
        output.container_options.update(
            kind.options(bool(custom) and not kind.is_amendable, reader.plays)
        )
        if not kind.is_amendable:
            self.losses += [
                f"the language of {described(source.streams[at])} is no longer {text}; "
                "a .mkv or .mp4 file keeps that"
                for at, text in regional.items()
            ]
        elif kind.is_mov:
            self.amendments += filter(None, [amendments.mp4_tags(output, kind, custom, languages)])
        elif languages:
            self.amendments.append(amendments.matroska_languages(output, languages))

    def _add_timecode(self, video: Stream) -> None:
        reader, kind, source = self._reader, self._kind, self._reader.demuxer.container
        holders = [each.metadata for each in (reader.demuxer.video, *source.streams.data)]
        holders.append(source.metadata)
        if timecode := next(filter(None, (tag(each, "timecode") for each in holders)), None):
            skipped = reader.span.origin - reader.demuxer.beginning
            timecode = later_timecode(
                timecode, skipped * reader.span.is_cut, reader.clock.rate, reader.rate
            )
            for key in [key for key in video.metadata if key.lower() == "timecode"]:
                del video.metadata[key]
            video.metadata["timecode"] = timecode
            if not (kind.is_mov or kind.is_matroska or kind.muxer in ("mxf", "nut", "dv")):
                self.losses.append(f"the timecode is left out of the {kind.extension} output")

    def _add_chapters(self) -> None:
        span, kind, whole = self._reader.span, self._kind, self._unread.chapters
        chapters = kept_chapters(self._reader.demuxer.container.chapters(), span)
        traits = self._unread.chapter_traits()
        if whole.data and kind.muxer == "matroska" and kind.is_amendable and not span.is_cut:
            self.amendments.append(amendments.matroska_chapters(self._output, chapters, whole))
            if LINKED in traits:
                self.losses.append(f"the chapters' {LINKED} still lead to those at the old size")
        elif kind.holds_chapters:
            self._output.set_chapters(chapters)
            if traits:
                self.losses.append(
                    f"the chapters become one plain list, and lose {', '.join(traits)}; "
                    "a .mkv file of the whole video keeps that"
                )
        elif chapters:
            self.losses.append(f"the chapters are left out of the {kind.extension} output")
