"""What makes a resumed job the same as the one that was begun: all that decides its frames.

Every setting is recorded under its own name, unless it is named here. A setting at its default is
left out, so a new one does not turn away the jobs of earlier releases.
"""

import dataclasses
import json
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from contour_stencils import Table
from contour_stencils.internal import MethodChoice

from .plan import VideoPlan

#: These settings say how the work is done, and not what comes of it.
PROCEDURAL = {"dry_run", "overwrite", "resume", "scheduler", "segment", "threads"}
#: These change no frame. The sound is added at the end.
_EXEMPT = PROCEDURAL | {"audio", "searched_seconds"}
#: For these settings the outcome is recorded, since other arguments can ask for the same frames.
_SETTLED = {
    *("enlargement", "method", "crop", "heeds_container_crop", "video_track", "spaces_film_evenly"),
    *("format", "codec", "pixel_format", "options", "lossless", "denoise", "believes_marks"),
}
#: Earlier releases believed a file's marks, and their records lack this entry.
SCAN_FOUND = "the scan that was found"


def identity(plan: VideoPlan) -> dict[str, Any]:
    """Describe a plan as a job's record stores it."""
    settings, framing, output = plan.settings, plan.frames.framing, plan.output
    timing = plan.source.timing
    settled = {
        "size": output.canvas.size,
        "fit": settings.enlargement.fits,
        "pad": settings.enlargement.pads,
        "method": _method(plan.frames.choice.method),
        "denoise": plan.frames.choice.denoising,
        "crop": framing.box if framing.cuts else None,
        "video_track": plan.source.video_index,
        # Format 1 records this setting even at its default.
        "deinterlace": settings.reading.deinterlace,
        SCAN_FOUND: not settings.reading.believes_marks and [timing.scans[0], timing.time_base],
        "pulldown": timing.spaces_film_evenly and settings.reading.scan != "telecine",
        "format": output.container.muxer,
        "codec": output.encoding.codec_name,
        "pixel_format": output.encoding.format_name,
        "the encoder's settings": [settings.encoding.options, settings.encoding.lossless],
    }
    described = dict(_given(settings)) | {key: value for key, value in settled.items() if value}
    return dict(json.loads(json.dumps(described, default=make_plain)))


def differences(stored: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    """Name the entries in which two identities differ."""
    method = dict(stored.get("method", {}))
    # Earlier releases stored the coefficients in the shape in which they were given.
    if "coefficients" in method:
        method["coefficients"] = np.reshape(method["coefficients"], (3, -1)).tolist()
    if method.keys() <= {"method", "enhance"} and method.get("method") == "geometric":
        # Earlier releases had no safe default, and meant the paper's arithmetic.
        method["psf_sigma"] = 0.3
    stored = {**stored, "method": method}
    return [key for key in sorted(stored.keys() | now.keys()) if stored.get(key) != now.get(key)]


def _given(settings: Any) -> Iterator[tuple[str, Any]]:
    """Yield the fields that differ from their defaults, at any depth. A start of 0 is none."""
    for field in dataclasses.fields(settings):
        value = getattr(settings, field.name)
        if field.name in _EXEMPT | _SETTLED:
            continue
        if dataclasses.is_dataclass(value):
            yield from _given(value)
        elif value != field.default and (value or field.default):
            yield field.name, value


def _method(method: MethodChoice) -> dict[str, Any]:
    enhancement = {"enhance": method.enhance} if method.enhances else {}
    parameters = {"is_safe": True} if method.is_safe else method.parameters
    return {"method": method.name, **enhancement, **parameters}


def make_plain(value: Any) -> Any:
    """Turn a setting that JSON has no type for into one that it has."""
    if isinstance(value, Table):
        return value.digest
    return str(value) if isinstance(value, Fraction) else value.tolist()
