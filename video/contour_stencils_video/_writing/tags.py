"""Carry tags, dispositions, chapters and the timecode over to another container."""

import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

from av.stream import Stream

from .._ffmpeg.versions import fraction
from .._media.timing import Span
from .containers import Container

# These describe the old encoding or the old container.
_STALE = re.compile(
    r"(encoder(_options|_settings)?|bps|number_of_(frames|bytes)|_statistics_\w+|duration"
    r"|alpha_mode|major_brand|minor_version|compatible_brands|iTunSMPB)(-\w+)?",
    re.IGNORECASE,
)
# What QuickTime and MP4 have places of their own for.
_MOV_TAGS = {
    *("title", "artist", "album", "date", "comment", "genre", "copyright", "make", "model"),
    *("location", "keywords", "creation_time", "timecode"),
}
_MP4_TAGS = _MOV_TAGS - {"make", "model"} | {
    *("album_artist", "composer", "grouping", "lyrics", "description", "synopsis", "show"),
    *("episode_id", "network", "episode_sort", "season_number", "media_type", "hd_video"),
    *("gapless_playback", "compilation", "track", "disc", "location-eng"),
}
# These say how a file was made, or are written anew.
_HARMLESS = re.compile(
    r"(handler_name|vendor_id|creation_time|modification_date|timecode|stereo_mode|rotate"
    r"|variant_bitrate|source_id|id3v2_priv.*|(.*_)?u[mu]?id|operational_pattern_ul|track_name"
    r"|(company|product|application|toolkit|(file|material)_package)_.*|software|isft"
    r"|encoded_by|writing_?(app|application|library|frontend)|com\.android\..*|canseektoend"
    r"|has(video|audio|metadata|keyframes|cuepoints)|last(keyframe)?(timestamp|location)"
    r"|(data|video|audio|file)size|metadatacreator|wmf?sdk.*|isvbr|deviceconformancetemplate)"
    r"(-\w+)?"
)
#: The tags of a whole file that the other containers hold. Those that are not here hold none.
_FILE_TAGS = {
    "avi": {"title", "artist", "album", "comment", "copyright", "date", "genre", "language"},
    "mpegts": {"title", "service_name", "service_provider"},
}


def unheld_tags(
    file: Mapping[str, str], streams: Iterable[Mapping[str, str]], container: Container
) -> list[str]:
    """Name the tags of a file and of its streams that say something, and that would be lost."""
    if container.is_matroska or container.muxer in ("nut", "ogv", "ogg"):
        return []
    held = {"language", "title", "name"}
    if container.muxer in ("mov", "mxf"):
        held.add("reel_name")
    lost = [key for tags in streams for key in kept_tags(tags) if key.lower() not in held]
    if not (container.is_mov or container.muxer in ("flv", "asf")):
        lost += [key for key in file if key.lower() not in _FILE_TAGS.get(container.muxer, ())]
    return [key for key in lost if not _HARMLESS.fullmatch(key.lower())]


def kept_tags(tags: Mapping[str, str]) -> dict[str, str]:
    """Return the tags that still hold. Those that are not UTF-8 are read as Windows wrote them."""

    def readable(text: str) -> str:
        raw = text.encode(errors="surrogateescape")
        return text if raw.decode(errors="replace") == text else raw.decode("cp1252", "replace")

    return {readable(key): readable(tags[key]) for key in tags if not _STALE.fullmatch(key)}


def tag(tags: Mapping[str, str], name: str) -> str | None:
    """Look a tag up in any letter case."""
    return next((value for key, value in kept_tags(tags).items() if key.lower() == name), None)


def custom_tags(tags: Mapping[str, str], container: Container) -> dict[str, str]:
    """Return the file's tags that MP4 or QuickTime can hold only as free-form ones."""
    standard = _MOV_TAGS if container.muxer == "mov" else _MP4_TAGS
    return {key: tags[key] for key in tags if container.is_mov and key.lower() not in standard}


def copy_labels(source: Stream, target: Stream, container: Container) -> None:
    """Copy a stream's tags and dispositions."""
    target.disposition = source.disposition
    target.metadata.update(kept_tags(source.metadata))
    if title := tag(source.metadata, "title") or tag(source.metadata, "name"):
        target.metadata["title"] = title
        if container.is_mov:  # Most players show an MP4 track's handler as its title.
            target.metadata["handler_name"] = title


def kept_chapters(chapters: list[Any], span: Span) -> list[Any]:
    """Return the chapters on the output's timeline, without those that are cut away."""
    kept = []
    for chapter in chapters:
        tick = fraction(chapter["time_base"]) or Fraction(1, 1000)
        start, end = (chapter["start"] * tick - span.origin, chapter["end"] * tick - span.origin)
        start, end = max(start, Fraction(0)), min(end, span.length or end)
        if end > start or (end == start and not span.is_cut):
            tick = min(tick, Fraction(1, 1000))
            tags = kept_tags(chapter["metadata"])
            times = {"start": round(start / tick), "end": round(end / tick), "time_base": tick}
            kept.append({**chapter, **times, "metadata": tags})
    return kept


def fill_chapters(chapters: list[Any]) -> list[Any]:
    """Suit chapters to MP4, where the first begins at zero and one without a title is dropped."""
    if chapters and (first := chapters[0])["start"]:
        number = max(each["id"] for each in chapters) + 1
        opening = first | {"id": number, "start": 0, "end": first["start"], "metadata": {}}
        chapters = [opening, *chapters]
    return [
        each | {"metadata": {"title": tag(each["metadata"], "title") or ""}} for each in chapters
    ]


def later_timecode(timecode: str, seconds: Fraction, rate: Fraction, new_rate: Fraction) -> str:
    """Advance a timecode, and count it at another rate. A semicolon marks drop-frame counting."""
    match = re.fullmatch(r"(\d+):(\d+):(\d+)([:;.])(\d+)", timecode)
    if not match or not round(rate):
        return timecode
    hours, minutes, whole, frame = (int(match[place]) for place in (1, 2, 3, 5))

    def count_dropped(rate: Fraction) -> int:
        """Count the labels that a minute skips. A film's timecode skips none."""
        return round(rate) // 15 if match[4] != ":" and round(rate) % 30 == 0 else 0

    def number(minute: int, rate: Fraction) -> int:
        """Count the frames before the one that a minute would label 0."""
        return minute * 60 * round(rate) - count_dropped(rate) * (minute - minute // 10)

    count = number(60 * hours + minutes, rate) + whole * round(rate) + frame
    count = round((count / rate + seconds) * new_rate)
    minute = count // (60 * round(new_rate))
    skipped = count_dropped(new_rate)
    while count >= number(minute + 1, new_rate) + (skipped if (minute + 1) % 10 else 0):
        minute += 1
    whole, frame = divmod(count - number(minute, new_rate), round(new_rate))
    separator = match[4] if skipped else ":"
    return f"{minute // 60 % 24:02}:{minute % 60:02}:{whole:02}{separator}{frame:02}"
