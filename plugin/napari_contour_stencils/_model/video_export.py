"""Upscale the file behind a video layer with the dock's settings."""

import re
import shlex
import sys
from pathlib import Path
from typing import Any

from napari.layers import Layer

import contour_stencils as cs
from contour_stencils.internal import Progress
from contour_stencils_common.automatic import AUTO
from contour_stencils_common.commands.options import words_for
from contour_stencils_video import upscale_video

from . import layers
from .settings import Settings


def source_of(layer: Layer) -> str | None:
    """Return the file that a layer shows, if it is a video that this plugin opened."""
    record = layer.metadata.get(layers.KEY)
    return (
        record.get("video") if isinstance(record, dict) and hasattr(layer.data, "times") else None
    )


def default_output(source: str) -> str:
    """Suggest a name beside the source, in a container that holds its streams."""
    path = Path(source)
    extension = path.suffix if path.suffix.lower() in (".mp4", ".mov", ".webm") else ".mkv"
    return str(path.with_name(f"{path.stem}-upscaled{extension}"))


def options_for(settings: Settings) -> dict[str, Any]:
    """Return the arguments of `upscale_video` that are not defaults, or say why there are none."""
    if settings.axes != (-2, -1) or settings.factors[0] != settings.factors[1] or settings.shrinks:
        raise ValueError("A video takes one factor of at least 1, along y and x.")
    if settings.pixel_art:
        raise ValueError("A video cannot be exported as pixel art.")
    if settings.conserve or settings.dtype:
        raise ValueError("A video keeps its own type, and cannot conserve intensity.")
    options = {"factor": settings.factors[0], "method": AUTO}  # Which cleans the video too.
    if not settings.is_chosen:
        options["method"] = settings.method
        options |= _changed(cs.METHODS[settings.method], settings.parameters)
    if settings.enhance:
        given = {} if settings.enhance is True else settings.enhance
        options["enhance"] = _changed(cs.ENHANCEMENT, given) or True
    return options


def _changed(entry: cs.Method, values: Any) -> dict[str, Any]:
    defaults = {name: parameter.default for name, parameter in entry.parameters.items()}
    return {name: value for name, value in values.items() if value != defaults.get(name)}


def command_for(source: str, destination: str, options: dict[str, Any]) -> str:
    """Write the command that does what `export` does."""
    words = ["upscale-video", source, destination, *words_for(upscale_video, options)]
    return " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    """Quote a word for this system's shells. Both of Windows's take double quotes."""
    if sys.platform != "win32":
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w.:\\/-]+", word) else f'"{word}"'


def export(source: str, destination: str, options: dict[str, Any], progress: Progress) -> list[str]:
    """Upscale the file, and return what there is to tell."""

    def report(done: int, expected: int | None) -> None:
        progress(done, expected or 2 * done)

    notes: list[str] = []
    upscale_video(
        source, destination, overwrite=True, progress=report, warn=notes.append, **options
    )
    return notes
