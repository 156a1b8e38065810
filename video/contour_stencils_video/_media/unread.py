"""What a source's header holds beyond what FFmpeg reads."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from contour_stencils_common import stock

from .._ffmpeg import matroska, mp4
from .._ffmpeg.matroska import Element

TRACK_ENTRY, _TRACK_TYPE, _CODEC_ID, _CODEC_HEADER = b"\xae", b"\x83", b"\x86", b"\x63\xa2"
_STREAM_TYPES = (1, 2, 17, 33)  # Video, sound, subtitles and metadata; FFmpeg skips the others.
LANGUAGE, REGIONAL_LANGUAGE = b"\x22\xb5\x9c", b"\x22\xb5\x9d"
_EDITION, _IS_ORDERED, _CHAPTER, _NAME = b"\x45\xb9", b"\x45\xdd", b"\xb6", b"\x80"
_IS_HIDDEN, _LINK = b"\x98", b"\x6e\x67"
#: Chapters of this kind play parts of other files.
LINKED = "links to other files"
# The atoms that FFmpeg reads, and then those that hold only padding, an index, a thumbnail or a
# camera's own settings. Any atom whose name begins with © is a tag.
_KNOWN_ATOMS = {
    *b"ftyp moov mdat moof mvhd trak udta meta mvex cmov keys ilst hdlr chpl".split(),
    *b"name titl auth cprt dscp gnre perf albm yrrc loci".split(),
    *b"free skip wide junk mfra sidx ssix styp prft pdin iods pnot PICT hnti hinf ctab".split(),
    *b"WLOC SelO AllF LOOP beam SDLN smrd smta cver sefd thmb mcvr manu modl".split(),
    *b"CNCV CNMN CNFV CNTH CNDM CNOP NCDT PANA MVTG TAGS".split(),
    *b"FIRM LENS CAME SETT AMBA MUID BCID GUMI".split(),
}
_KNOWN_UUIDS = (b"PROF", b"USMT", b"\x85\xc0\xb6\x87")  # Sony's and Canon's settings.
_LONGEST_PADDING = 16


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
    others : tuple of str
        The names of all else that an MP4 file holds, which no output gets.
    """

    languages: dict[int, str] = field(default_factory=dict)
    webvtt: dict[int, bytes] = field(default_factory=dict)
    chapters: Element = Element(matroska.CHAPTERS, b"")  # noqa: RUF009
    others: tuple[str, ...] = ()

    @classmethod
    def of(cls, path: Path, kind: str) -> "Unread":
        """Read a file, whose `kind` is the name of its demuxer."""
        if kind not in ("matroska", "mov"):
            return cls()
        if kind == "mov":
            index = mp4.read_index(path)
            found = (each.find(b"mdia", b"elng") for each in index.find(b"trak"))
            languages = _regional([atoms[0].data[4:] if atoms else b"" for atoms in found])
            return cls(languages, others=tuple(_other_atoms(path, index)))
        tracks = [
            each
            for each in matroska.read(path, matroska.TRACKS).children(TRACK_ENTRY)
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


def _other_atoms(path: Path, index: mp4.Atom) -> Iterator[str]:
    top, trailing = mp4.top_atoms(path)
    users = (atom for each in index.find(b"udta") for atom in each.children)
    for atom in (*top, *index.children, *users):
        is_settings = atom.kind == b"uuid" and atom.data.startswith(_KNOWN_UUIDS)
        if atom.kind == b"XMP_":
            yield stock.XMP_NOTES
        elif not (atom.kind in _KNOWN_ATOMS or atom.kind.startswith(b"\xa9") or is_settings):
            yield stock.of_box(atom.kind, atom.data)
    if trailing > _LONGEST_PADDING:
        yield stock.unknown_end(trailing)


def _regional(tags: list[bytes]) -> dict[int, str]:
    texts = (tag.rstrip(b"\0").decode("ascii", "ignore") for tag in tags)
    return {index: text for index, text in enumerate(texts) if "-" in text and len(text) < 64}
