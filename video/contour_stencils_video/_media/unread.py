"""What a source's header holds beyond what FFmpeg reads."""

from dataclasses import dataclass, field
from pathlib import Path

from .._ffmpeg import matroska, mp4
from .._ffmpeg.matroska import Element

_TRACK_ENTRY, _TRACK_TYPE, _CODEC_ID, _CODEC_HEADER = b"\xae", b"\x83", b"\x86", b"\x63\xa2"
_STREAM_TYPES = (1, 2, 17, 33)  # Video, sound, subtitles and metadata; FFmpeg skips the others.
LANGUAGE, REGIONAL_LANGUAGE = b"\x22\xb5\x9c", b"\x22\xb5\x9d"
_EDITION, _IS_ORDERED, _CHAPTER, _NAME = b"\x45\xb9", b"\x45\xdd", b"\xb6", b"\x80"
_IS_HIDDEN, _LINK = b"\x98", b"\x6e\x67"
#: Chapters of this kind play parts of other files.
LINKED = "links to other files"


@dataclass(frozen=True)
class Unread:
    """The dictionaries are by the index of a stream. A pipe's header cannot be read again.

    Attributes
    ----------
    languages : dict
        The tags that name a region or a script too, such as "pt-BR".
    webvtt : dict
        The header of each stream of WebVTT, which FFmpeg knows only as WebM stores it.
    chapters : Element
        Matroska's, whole.
    """

    languages: dict[int, str] = field(default_factory=dict)
    webvtt: dict[int, bytes] = field(default_factory=dict)
    chapters: Element = Element(matroska.CHAPTERS, b"")  # noqa: RUF009

    @classmethod
    def of(cls, path: Path, kind: str) -> "Unread":
        """Read a file, whose `kind` is the name of its demuxer."""
        if kind not in ("matroska", "mov"):
            return cls()
        if kind == "mov":
            found = (each.find(b"mdia", b"elng") for each in mp4.read_index(path).find(b"trak"))
            return cls(_regional([atoms[0].data[4:] if atoms else b"" for atoms in found]))
        tracks = [
            each
            for each in matroska.read(path, matroska.TRACKS).children(_TRACK_ENTRY)
            if each.number(_TRACK_TYPE) in _STREAM_TYPES and each.child(_CODEC_ID)
        ]
        return cls(
            _regional([each.child(REGIONAL_LANGUAGE) for each in tracks]),
            {
                index: each.child(_CODEC_HEADER)
                for index, each in enumerate(tracks)
                if each.child(_CODEC_ID).startswith(b"S_TEXT/WEBVTT")
            },
            matroska.read(path, matroska.CHAPTERS),
        )

    def chapter_traits(self) -> list[str]:
        """Name what the chapters have beyond one plain list of times and names."""
        editions = self.chapters.children(_EDITION)
        chapters = [each for edition in editions for each in edition.children(_CHAPTER)]
        found = {
            "their order of playing": any(each.number(_IS_ORDERED) for each in editions),
            "further editions": len(editions) > 1,
            "names in further languages": any(len(each.children(_NAME)) > 1 for each in chapters),
            "nested chapters": any(each.children(_CHAPTER) for each in chapters),
            "the hiding of some": any(each.number(_IS_HIDDEN) for each in chapters),
            LINKED: any(each.child(_LINK) for each in chapters),
        }
        return [name for name, is_found in found.items() if is_found]


def _regional(tags: list[bytes]) -> dict[int, str]:
    texts = (tag.rstrip(b"\0").decode("ascii", "ignore") for tag in tags)
    return {index: text for index, text in enumerate(texts) if "-" in text and len(text) < 64}
