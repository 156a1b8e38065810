"""What a user asked for, checked as far as it can be without a source."""

import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, get_args

import av

from contour_stencils_files._commands import quantities
from contour_stencils_files._commands.sizes import Enlargement

from .._frames import table_choice
from .._media.crop import checked_crop
from .._reading.preparation import Deinterlacing, Scan
from .._reading.reader import Reading
from .._writing.encoding import EncodingChoice
from .._writing.sound import Audio

_ENCODING = (
    *("codec", "crf", "bitrate", "lossless", "preset", "pixel_format", "encoder_options"),
    "compatible",
)
_CHOICES = {"deinterlace": Deinterlacing, "scan": Scan, "audio": Audio}
_CONTRADICTIONS = {("tff", "off"), ("bff", "off"), ("telecine", "off"), ("telecine", "field")}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The arguments of `upscale_video`, sorted by the stage that uses them."""

    enlargement: Enlargement
    crop: tuple[int, ...] | str | None
    aspect: Fraction | None
    heeds_container_crop: bool = True
    method: dict[str, Any]  # Its name and parameters, for `FrameUpscaler`.
    reading: Reading
    encoding: EncodingChoice
    audio: Audio
    format: str | None
    compares: bool
    threads: int | None
    overwrite: bool
    progress: Callable[[int, int | None], object] | None
    is_segmented: bool
    segment: Fraction | None  # in seconds
    scheduler: str | None

    def for_animation(self) -> "Settings":
        """Return them without what is meant for the videos of a batch."""
        encoding = replace(self.encoding, options={}, pixel_format=None)
        return replace(self, encoding=encoding, is_segmented=False)

    def as_first_released(self, pixel_format: str | None) -> "Settings":
        """Return them as the first release read them, for a job of its with some pixel format."""
        encoding = self.encoding
        if pixel_format == "yuv422p" and not encoding.pixel_format:  # What 4:1:1 became.
            encoding = replace(encoding, pixel_format=av.VideoFormat(pixel_format))
        reading = replace(self.reading, evens_pulldown=False)
        return replace(self, reading=reading, encoding=encoding, heeds_container_crop=False)

    def portable(self) -> "Settings":
        """Return them as another machine can use them."""
        return replace(self, progress=None, method=table_choice.loaded(self.method))


def checked_settings(arguments: Mapping[str, Any]) -> Settings:
    """Check the arguments of `upscale_video`, given by name."""
    track, fps = arguments["video_track"], arguments["fps"]
    if track is not None and not (isinstance(track, numbers.Integral) and int(track) >= 0):
        raise ValueError(f"video_track must be a whole number from 0, not {track!r}")
    for name, kind in _CHOICES.items():
        *most, last = choices = get_args(kind)
        if arguments[name] not in choices:
            raise ValueError(f"{name} must be {', '.join(most)} or {last}, not {arguments[name]!r}")
    scan, mode, audio = arguments["scan"], arguments["deinterlace"], arguments["audio"]
    if (scan, mode) in _CONTRADICTIONS:
        raise ValueError(f"scan={scan} cannot go with deinterlace={mode}")
    if arguments["compatible"] and audio != "none":
        if audio not in ("auto", "aac"):
            raise ValueError(f"compatible means AAC sound, so it cannot go with audio={audio}")
        audio = "aac"
    start, duration, segment = (
        None if arguments[name] is None else quantities.seconds(name, arguments[name])
        for name in ("start", "duration", "segment")
    )
    if 0 in (duration, segment):
        raise ValueError(f"{'duration' if duration == 0 else 'segment'} must be more than 0")
    is_segmented = bool(arguments["resume"] or segment or arguments["scheduler"])
    if arguments["live"] and is_segmented:
        raise ValueError(
            "live cannot go with resume, segment or scheduler: it reads its source once"
        )
    return Settings(
        enlargement=Enlargement.checked(
            arguments["factor"], arguments["size"], arguments["fit"], arguments["pad"]
        ),
        crop=checked_crop(arguments["crop"]),
        aspect=None if arguments["aspect"] is None else quantities.aspect(arguments["aspect"]),
        method={
            "method": arguments["method"],
            "enhance": arguments["enhance"],
            **arguments["parameters"],
        },
        reading=Reading(
            track=None if track is None else int(track),
            start=start,
            duration=duration,
            deinterlace=arguments["deinterlace"],
            scan=scan,
            fps=None if fps is None else quantities.frame_rate(fps),
            is_live=bool(arguments["live"]),
        ),
        encoding=EncodingChoice.checked(**{name: arguments[name] for name in _ENCODING}),
        audio=audio,
        format=arguments["format"],
        compares=bool(arguments["compare"]),
        threads=arguments["threads"],
        overwrite=bool(arguments["overwrite"]),
        progress=arguments["progress"],
        is_segmented=is_segmented,
        segment=segment,
        scheduler=arguments["scheduler"],
    )
