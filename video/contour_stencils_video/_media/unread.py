"""What a source's header holds beyond what FFmpeg reads."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from contour_stencils_common import stock

from .._ffmpeg import matroska, mp4
from .._ffmpeg.matroska import Element

TRACK_ENTRY, _TRACK_TYPE, CODEC_ID, CODEC_HEADER = b"\xae", b"\x83", b"\x86", b"\x63\xa2"
_STREAM_TYPES = (1, 2, 17, 33)  # Video, sound, subtitles and metadata; FFmpeg skips the others.
LANGUAGE, REGIONAL_LANGUAGE = b"\x22\xb5\x9c", b"\x22\xb5\x9d"
_EDITION, _IS_ORDERED, _CHAPTER, _NAME = b"\x45\xb9", b"\x45\xdd", b"\xb6", b"\x80"
_IS_HIDDEN, _LINK = b"\x98", b"\x6e\x67"
#: Chapters of this kind play parts of other files.
LINKED = "links to other files"
#: The tags that FFmpeg reads, among user data or in iTunes' list.
READ_TAGS = {
    *(b"\xa9" + each for each in b"ART PRD alb aut chp cmt com cpy day dir dis ed1 enc".split()),
    *(b"\xa9" + each for each in b"fmt gen grp hst inf lyr mak mod nam ope prd prf req".split()),
    *(b"\xa9" + each for each in b"src st3 swr too trk url wrn wrt xyz".split()),
}
# It reads these only in iTunes' list.
_READ_ITEMS = {
    *b"---- aART akID apID catg covr cpil cprt desc disk egid gnre hdvd keyw ldes pcst".split(),
    *b"pgap purd rtng soaa soal soar soco sonm sosn stik trkn tven tves tvnn tvsh tvsn".split(),
}
_TIMECODE = (b"\xa9TIM", b"\xa9TSC", b"\xa9TSZ")  # Adobe's start, and the two terms of its rate.
# User data of 3GPP and Adobe, which FFmpeg does not read. They refer to nothing else in the file.
_NOTES = {
    **{b"titl": "title", b"name": "title", b"dscp": "description", b"auth": "author"},
    **{b"cprt": "copyright", b"gnre": "genre", b"perf": "performer", b"albm": "album"},
    **{b"yrrc": "year", b"kywd": "keywords", b"rtng": "rating", b"clsf": "classification"},
    **dict.fromkeys(_TIMECODE, "Adobe timecode"),
}
# The other atoms that FFmpeg reads, and then those that hold only padding, an index, a thumbnail
# or a camera's own settings.
_KNOWN_ATOMS = {
    *b"ftyp moov mdat moof mvhd trak udta meta mvex cmov keys ilst hdlr chpl loci".split(),
    *b"free skip wide junk mfra sidx ssix styp prft pdin iods pnot PICT hnti hinf ctab".split(),
    *b"WLOC SelO AllF LOOP beam SDLN smrd smta cver sefd thmb mcvr manu modl".split(),
    *b"CNCV CNMN CNFV CNTH CNDM CNOP NCDT PANA MVTG TAGS".split(),
    *b"FIRM LENS CAME SETT AMBA MUID BCID GUMI".split(),
    *(
        b"\xa9" + each
        for each in b"xsp ysp zsp fpt fyw frl gpt gyw grl mdl csn dji res uid".split()
    ),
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
    notes : tuple of Atom
        An MP4 file's user data that only another such file can take, as they are.
    ambisonic : frozenset of int
        The streams of sound whose channels an MP4 file describes as ambisonic.
    others : tuple of str
        The names of all else that an MP4 file holds, which no output gets.
    """

    languages: dict[int, str] = field(default_factory=dict)
    webvtt: dict[int, bytes] = field(default_factory=dict)
    chapters: Element = Element(matroska.CHAPTERS, b"")  # noqa: RUF009
    notes: tuple[mp4.Atom, ...] = ()
    ambisonic: frozenset[int] = frozenset()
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
            entries = [mp4.read_sample_entries(each) for each in index.find(b"trak")]
            users = [atom for each in index.find(b"udta") for atom in each.children]
            others = list(_other_atoms(path, index, [each for each in users if not _is_note(each)]))
            if any(b"mebx" in each and b"quicktime.location" in each for each in entries):
                others.append("track of places")
            return cls(
                languages,
                notes=tuple(filter(_is_note, users)),
                ambisonic=frozenset(at for at, each in enumerate(entries) if b"SA3D" in each),
                others=tuple(others),
            )
        tracks = [
            each
            for each in matroska.read(path, matroska.TRACKS).children(TRACK_ENTRY)
            if each.number(_TRACK_TYPE) in _STREAM_TYPES and each.child(CODEC_ID)
        ]
        return cls(
            _regional([each.child(REGIONAL_LANGUAGE) for each in tracks]),
            {
                index: each.child(CODEC_HEADER)
                for index, each in enumerate(tracks)
                if each.child(CODEC_ID).startswith(b"S_TEXT/WEBVTT")
            },
            matroska.read(path, matroska.CHAPTERS),
        )

    def notes_after(self, is_moved: bool) -> list[mp4.Atom]:
        """Return the notes that still hold, given whether a cut has moved the start."""
        return [each for each in self.notes if not (is_moved and each.kind in _TIMECODE)]

    def name_notes(self, kept: Collection[mp4.Atom], has_timecode: bool) -> list[str]:
        """Name the notes that are not `kept`, and that tell more than the output does."""
        # Adobe's programs write a timecode of zero into every file.
        starts = (each.data[4:] for each in self.notes if each.kind == _TIMECODE[0])
        is_news = not has_timecode and any(start.strip(b"0:;\0") for start in starts)
        return [
            _NOTES.get(each.kind) or stock.of_box(each.kind, each.data)
            for each in self.notes
            if each not in kept and (is_news or each.kind not in _TIMECODE)
        ]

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


def _is_note(atom: mp4.Atom) -> bool:
    """Tell whether an atom holds a tag that FFmpeg does not read. A name with © marks text."""
    is_text = atom.kind in _NOTES or atom.kind.startswith(b"\xa9")
    return is_text and atom.kind not in READ_TAGS | _KNOWN_ATOMS


def _other_atoms(path: Path, index: mp4.Atom, users: list[mp4.Atom]) -> Iterator[str]:
    top, trailing = mp4.top_atoms(path)
    items = [atom for each in index.find(b"udta", b"meta", b"ilst") for atom in each.children]
    # An item that has a number for its name belongs to a list of free names, which FFmpeg reads.
    items = [each for each in items if each.kind[0] and each.kind not in _READ_ITEMS]
    for atom in (*top, *index.children, *users, *items):
        is_settings = atom.kind == b"uuid" and atom.data.startswith(_KNOWN_UUIDS)
        if atom.kind == b"XMP_":
            yield stock.XMP_NOTES
        elif not (atom.kind in READ_TAGS | _KNOWN_ATOMS or is_settings):
            yield stock.of_box(atom.kind, atom.data)
    if trailing > _LONGEST_PADDING:
        yield stock.unknown_end(trailing)


def _regional(tags: list[bytes]) -> dict[int, str]:
    texts = (tag.rstrip(b"\0").decode("ascii", "ignore") for tag in tags)
    return {index: text for index, text in enumerate(texts) if "-" in text and len(text) < 64}
