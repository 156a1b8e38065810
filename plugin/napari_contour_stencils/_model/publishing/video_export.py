"""Upscale the file behind a video layer with the dock's settings."""

from pathlib import Path
from typing import Any

import contour_stencils as cs
from contour_stencils.internal import Progress
from contour_stencils_common.choosing import AUTO
from contour_stencils_video import upscale_video

from ..settings import LayerSettings
from .repeating import command_line, drop_defaults, pick_parameters


def default_output(source: str) -> str:
    """Suggest a name beside the source, in a container that holds its streams."""
    path = Path(source)
    extension = path.suffix if path.suffix.lower() in (".mp4", ".mov", ".webm") else ".mkv"
    return str(path.with_name(f"{path.stem}-upscaled{extension}"))


def options_for(settings: LayerSettings) -> dict[str, Any]:
    """Return the arguments of `upscale_video` that are not defaults, or say why there are none."""
    if settings.axes != (-2, -1) or settings.factors[0] != settings.factors[1] or settings.shrinks:
        raise ValueError("A video takes one factor of at least 1, along y and x.")
    if settings.region:
        raise ValueError("A video is exported whole. The command has --crop.")
    if settings.pixel_art:
        raise ValueError("A video cannot be exported as pixel art.")
    if settings.conserve or settings.dtype:
        raise ValueError("A video keeps its own type, and cannot conserve intensity.")
    options = {"factor": settings.factors[0], "method": settings.method}
    if settings.method != AUTO:
        options |= pick_parameters(settings.method, settings.parameters)
    if settings.enhance:
        given = {} if settings.enhance is True else settings.enhance
        options["enhance"] = drop_defaults(cs.ENHANCEMENT, given) or True
    return options


def command_for(source: str, destination: str, options: dict[str, Any]) -> str:
    """Write the command that does what `export` does."""
    return command_line("upscale-video", upscale_video, (source, destination), options)


def export(source: str, destination: str, options: dict[str, Any], progress: Progress) -> list[str]:
    """Upscale the file, and return what there is to tell."""

    def report(done: int, expected: int | None) -> None:
        progress(done, expected or 2 * done)

    notes: list[str] = []
    upscale_video(
        source, destination, overwrite=True, progress=report, warn=notes.append, **options
    )
    return notes
