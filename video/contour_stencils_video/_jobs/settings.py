"""What a user asked for, checked as far as it can be without a source."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Literal, get_args

from contour_stencils.internal import MethodChoice, checks, message
from contour_stencils_common.choosing.cleaning import Denoising
from contour_stencils_common.sizes import Enlargement

from .._reading.choice import ReadingChoice
from .._writing.encoding import EncodingChoice
from .._writing.sound import Audio


@dataclass(frozen=True, kw_only=True)
class VideoSettings:
    """A field that has the name of an argument of `upscale_video` holds that argument.

    A resumable job records each field that differs from its default; see `identity`.
    """

    enlargement: Enlargement
    method: MethodChoice
    reading: ReadingChoice
    encoding: EncodingChoice
    denoise: float | Denoising | Literal["auto"] | None = None
    deband: bool = False
    crop: tuple[int, ...] | str | None = None
    heeds_container_crop: bool = True
    aspect: Fraction | None = None
    compare: bool = False
    format: str | None = None
    audio: Audio = "auto"
    resume: bool = False
    segment: Fraction | None = None
    scheduler: str | None = None
    threads: int | None = None
    overwrite: bool = False
    dry_run: bool = False
    preview: bool = False

    def __post_init__(self) -> None:
        checks.word("audio", self.audio, get_args(Audio))
        if self.encoding.compatible and self.audio not in ("auto", "aac", "none"):
            raise ValueError(
                message(
                    "{compatible} means AAC sound, so it cannot go with {audio}", audio=self.audio
                )
            )
        if self.preview and (self.dry_run or self.compare or self.is_segmented):
            raise ValueError(
                message(
                    "{preview} makes one picture, so it cannot go with {dry_run}, {compare}, "
                    "{resume}, {segment} or {scheduler}"
                )
            )
        if self.segment == 0:
            raise ValueError(message("{segment} must be more than 0"))
        if self.reading.live and self.is_segmented:
            raise ValueError(
                message(
                    "{live} cannot go with {resume}, {segment} or {scheduler}: "
                    "it reads its source once"
                )
            )

    @property
    def is_segmented(self) -> bool:
        """Whether the job is done in segments."""
        return bool(self.resume or self.segment or self.scheduler)

    @property
    def sound(self) -> Audio:
        """What becomes of the sound."""
        return "aac" if self.encoding.compatible and self.audio == "auto" else self.audio

    @property
    def is_of_earlier_release(self) -> bool:
        """Whether the job goes on with frames as the release that began it made them."""
        return self.reading.believes_marks

    @property
    def may_convert_colours(self) -> bool:
        """Whether values may change so that players show the right colours."""
        return not (self.encoding.lossless or self.is_of_earlier_release)

    def without_pacing(self) -> "VideoSettings":
        """Return the settings for a trial, in which no other method stands in for a slow one."""
        return replace(self, reading=replace(self.reading, live=False))

    def for_animation(self) -> "VideoSettings":
        """Return the settings without those that are meant for the videos of a batch."""
        encoding = replace(self.encoding, options={}, pixel_format=None)
        return replace(self, encoding=encoding, resume=False, segment=None, scheduler=None)

    def believing_marks(self, deinterlace: str | None) -> "VideoSettings":
        """Return the settings for a job of an earlier release, whose record has `deinterlace`."""
        # The default was "frame" then, so the same command now asks for "field".
        is_default = deinterlace == "frame" and self.reading.deinterlace == "field"
        mode = "frame" if is_default else self.reading.deinterlace
        return replace(self, reading=replace(self.reading, deinterlace=mode, believes_marks=True))

    def encoding_as(self, record: Mapping[str, Any]) -> "VideoSettings":
        """Take what is left open from the record of an earlier release, which had other defaults.

        Those releases gave H.264 to deep video, and kept more chroma than 4:2:0 has.
        """
        encoding = self.encoding
        if not encoding.codec and record.get("codec") == "libx264":
            encoding = replace(encoding, codec="libx264")
        if not encoding.pixel_format:
            encoding = replace(encoding, pixel_format=record.get("pixel_format"))
        return replace(self, encoding=encoding)

    def as_first_released(self) -> "VideoSettings":
        """Return the settings as the first release read them, for a job that it began."""
        reading = replace(self.reading, spaces_film_evenly=False)
        return replace(self, reading=reading, heeds_container_crop=False)
