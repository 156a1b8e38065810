"""The encoder and its settings."""

import numbers
from dataclasses import dataclass
from typing import Any

import av

DEFAULT_CODEC = "libx264"
DEFAULT_CRF = 20
DEFAULT_PRESET = "veryfast"

_X26X = ("libx264", "libx264rgb", "libx265")
_X26X_PRESETS = (
    *("ultrafast", "superfast", "veryfast", "faster", "fast"),
    *("medium", "slow", "slower", "veryslow", "placebo"),
)


@dataclass(frozen=True)
class Encoding:
    """A video encoder and the options to open it with."""

    codec: av.Codec
    options: dict[str, str]

    @classmethod
    def checked(cls, codec: str | None, crf: Any, preset: str | None) -> "Encoding":
        """Check the arguments as a user gave them, and fill in the defaults."""
        try:
            encoder = av.Codec(codec or DEFAULT_CODEC, "w")
        except ValueError:
            raise ValueError(f"there is no encoder for the codec {codec!r}") from None
        if encoder.type != "video":
            raise ValueError(f"{codec!r} is not a video codec")

        if encoder.name in _X26X:
            crf = DEFAULT_CRF if crf is None else crf
            preset = DEFAULT_PRESET if preset is None else preset
            if preset not in _X26X_PRESETS:
                raise ValueError(
                    f"preset must be one of {', '.join(_X26X_PRESETS)}, not {preset!r}"
                )
        highest = 51 if encoder.name in _X26X else 63
        if crf is not None and not (isinstance(crf, numbers.Real) and 0 <= float(crf) <= highest):
            raise ValueError(f"crf must be between 0 and {highest} for {encoder.name}, not {crf!r}")

        given = {"crf": crf, "preset": preset}
        options = {name: str(value) for name, value in given.items() if value is not None}
        known = {each.name for each in av.CodecContext.create(encoder).supported_options.private}
        if unknown := sorted(options.keys() - known):
            raise ValueError(f"the codec {encoder.name} has no {unknown[0]} setting")
        if encoder.name == "libx265":
            options["x265-params"] = "log-level=error"
        return cls(encoder, options)
