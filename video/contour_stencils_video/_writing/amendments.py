"""Add to a finished file what FFmpeg cannot write.

Nothing in a file may move afterwards. So each amendment has FFmpeg write a filler that is at least
as long, and later takes its place.
"""

import itertools
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeAlias

from av.container import OutputContainer

from .._ffmpeg import matroska, mp4
from .._ffmpeg.mp4 import Atom
from .._ffmpeg.versions import STAND_IN_ID, WAV_ID
from .._media.unread import CODEC_HEADER, CODEC_ID, LANGUAGE, REGIONAL_LANGUAGE, TRACK_ENTRY
from .containers import Container

Amendment: TypeAlias = Callable[[Path], None]

_FILLER, _SPARE = "~", 64
_VIDEO, _DISPLAY_SIZE = b"\xe0", (b"\x54\xb0", b"\x54\xba")
# QuickTime's own atoms for some tags, where phones put them and galleries look for them.
_USER_DATA = {"location": b"\xa9xyz", "make": b"\xa9mak", "model": b"\xa9mod"}
_UNDETERMINED, _UTF8 = b"\x55\xc4", (1).to_bytes(4, "big")


def matroska_languages(output: OutputContainer, languages: Mapping[int, str]) -> Amendment:
    """Give streams, by their index, a regional tag beside the plain one."""
    replacements = []
    for index, regional in languages.items():
        tags = output.streams[index].metadata
        plain = tags.get("language", "und").encode("ascii", "ignore")[:8]
        new = _short(LANGUAGE, plain) + _short(REGIONAL_LANGUAGE, regional.encode())
        tags["language"] = f"{index}".ljust(len(new) - len(_short(LANGUAGE, b"")), _FILLER)
        replacements.append((_short(LANGUAGE, tags["language"].encode()), new))

    def change(tracks: bytes) -> bytes:
        for old, new in replacements:
            tracks = tracks.replace(old, new)
        return tracks

    return lambda path: matroska.rewrite(path, matroska.TRACKS, change)


def without_display_size(path: Path) -> None:
    """Let a Matroska file's video be shown at the size of its frames."""

    def change(tracks: bytes) -> bytes:
        for entry in matroska.Element(matroska.TRACKS, tracks).children():
            for video in entry.children(_VIDEO) if entry.id == TRACK_ENTRY else ():
                data = video.data
                for size in (each for each in video.children() if each.id in _DISPLAY_SIZE):
                    void = _short(matroska.VOID, bytes(len(size.data) + 1))
                    data = data.replace(_short(*size), void)
                tracks = tracks.replace(video.data, data)
        return tracks

    matroska.rewrite(path, matroska.TRACKS, change)


def name_wav_codecs(path: Path) -> None:
    """Give the true ID to each track of a Matroska file that `open_sound_stand_in` described."""

    def change(tracks: bytes) -> bytes:
        for entry in matroska.Element(matroska.TRACKS, tracks).children(TRACK_ENTRY):
            if entry.child(CODEC_ID) == STAND_IN_ID and entry.child(CODEC_HEADER):
                old, new = _short(CODEC_ID, STAND_IN_ID), _short(CODEC_ID, WAV_ID)
                tracks = tracks.replace(entry.data, entry.data.replace(old, new))
        return tracks

    matroska.rewrite(path, matroska.TRACKS, change)


def _short(id: bytes, data: bytes) -> bytes:
    return id + bytes([0x80 | len(data)]) + data


def matroska_chapters(
    output: OutputContainer, plain: list[Any], whole: matroska.Element
) -> Amendment:
    """Put a source's chapters, whole, in place of the plain list that FFmpeg makes of them."""
    data = matroska.without_checksum(whole)
    first, *rest = plain or [{"id": 1, "start": 0, "end": 1, "time_base": Fraction(1)}]
    tags = {key: value for key, value in first.get("metadata", {}).items() if key != "title"}
    output.set_chapters([first | {"metadata": tags | {"title": _filler(len(data))}}, *rest])
    return lambda path: matroska.rewrite(path, matroska.CHAPTERS, lambda _: data)


def mp4_tags(
    output: OutputContainer,
    container: Container,
    custom: Mapping[str, str],
    languages: Mapping[int, str],
    notes: Sequence[Atom],
) -> Amendment | None:
    """Add tags beside the standard ones. FFmpeg would move all of them to where few look."""
    given = {key.lower(): value for key, value in output.metadata.items()}
    is_quicktime = container.muxer == "mov"  # For QuickTime, FFmpeg writes the user data itself.
    user_data = [
        Atom(kind, len(text).to_bytes(2, "big") + _UNDETERMINED + text)
        for name, kind in _USER_DATA.items()
        if not is_quicktime and (text := given.get(name, "").encode()[: 2**16 - 1])
    ]
    user_data += notes
    itunes = {key: custom[key] for key in custom if key.startswith("iTun") and not is_quicktime}
    items = [_itunes_item(*pair) for pair in itunes.items()]
    keyed = {key: value for key, value in custom.items() if key not in itunes}
    top = [_make_keyed_tags(keyed)] if keyed else []
    tags = {at: Atom(b"elng", bytes(4) + text.encode() + b"\0") for at, text in languages.items()}
    if not (size := sum(len(bytes(each)) for each in (*user_data, *items, *top, *tags.values()))):
        return None
    filler = output.metadata["xmp" if is_quicktime else "encoding_tool"] = _filler(size)
    if languages:  # A stream without samples gets no track, so tracks cannot be counted off.
        output.container_options["use_stream_ids_as_track_ids"] = "1"
        for stream in output.streams:
            stream.id = stream.index + 1

    def change(index: Atom) -> None:
        (holder,) = index.find(b"udta") if is_quicktime else index.find(b"udta", b"meta", b"ilst")
        kept = (each for each in holder.children if not each.data.endswith(filler.encode()))
        holder.children = [*kept, *items]
        index.find(b"udta")[0].children += user_data
        index.children += top
        for track in index.find(b"trak"):
            if atom := tags.get(mp4.track_id(track) - 1):
                # The new atom goes after the handler.
                track.find(b"mdia")[0].children.insert(2, atom)

    return lambda path: mp4.rewrite_index(path, change)


def _filler(size: int) -> str:
    return _FILLER * (size + _SPARE)


def _value(text: str) -> Atom:
    return Atom(b"data", _UTF8 + bytes(4) + text.encode())


def _itunes_item(name: str, text: str) -> Atom:
    names = Atom(b"mean", bytes(4) + b"com.apple.iTunes"), Atom(b"name", bytes(4) + name.encode())
    return Atom(b"----", children=[*names, _value(text)])


def _make_keyed_tags(tags: Mapping[str, str]) -> Atom:
    """Return QuickTime's list of tags with free names."""
    numbers = (number.to_bytes(4, "big") for number in itertools.count(1))
    keys = [Atom(b"mdta", key.encode()) for key in tags]
    values = [Atom(next(numbers), children=[_value(text)]) for text in tags.values()]
    return Atom(
        b"meta",
        children=[
            Atom(b"hdlr", bytes(8) + b"mdta" + bytes(13)),
            Atom(b"keys", len(keys).to_bytes(8, "big"), keys),
            Atom(b"ilst", children=values),
        ],
    )
