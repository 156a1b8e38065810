"""Make one picture of a few places in a video, by Lanczos and by several methods."""

import functools
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import av

from contour_stencils.internal import Array, MethodChoice, message
from contour_stencils_common import sheets
from contour_stencils_common.automatic import FOR_MEASUREMENTS
from contour_stencils_common.batches import Report, Warn
from contour_stencils_common.ffmpeg_log import log_kept_on
from contour_stencils_common.paths import Input

from .._ffmpeg.filters import KeptFilters
from .._frames.cleaning import with_earlier_frames
from .._frames.composing import FrameMaker, FramePlan
from .._media.colour import converted
from .._media.handover import SourceFrame
from .._media.source_info import SourceInfo
from .._reading.reader import Reader
from .._writing.containers import Container
from .._writing.encoding import EncodingChoice
from .choices import wants_wear
from .pipeline import check_fits_memory
from .plan import planned
from .probing import open_reader, probed
from .settings import Settings
from .summary import Summary, summary_of

# It takes any pixel format, but neither a rotation nor wide pixels, so frames come out as shown.
_PLAIN = Container("nut", ".nut", "rawvideo", is_piped=False)
#: The frames that are read for each place. The last is shown, since a keyframe is not typical.
_RUN = 6


def run(source: Input, path: Path, settings: Settings, progress: Report, warn: Warn) -> Summary:
    """Write the sheet, and return a summary of the chosen settings."""
    started, given = time.perf_counter(), settings
    settings = replace(
        settings.unpaced(), encoding=EncodingChoice(), format=None, audio="none", compare=False
    )
    if given.encoding != settings.encoding or given.format or given.audio != "auto":
        template = "{preview} shows the frames before they are encoded, whatever the encoding"
        warn(message(template, preview=True))
    with log_kept_on(), closing(open_reader(source, settings, _PLAIN)) as reader:
        info = probed(reader, replace(settings, denoise="auto"), _PLAIN)
        pictures = list(_pictures(reader))
        is_deinterlaced = reader.preparation.has_deinterlaced
    plan = planned(settings, _as_surveyed(settings, info), _PLAIN)
    check_fits_memory(plan)
    if plan.output.canvas.colour.is_hdr:
        warn("the video is HDR, and looks pale in the preview")
    ways = [plan.frames]
    for each in _alternatives(settings):
        if (frames := planned(each, _as_surveyed(each, info), _PLAIN).frames) not in ways:
            ways.append(frames)

    # In the order of a live job's stand-ins, Lanczos comes after the one method.
    plain, seconds = _made(plan.frames, 1, pictures)
    places: list[sheets.Place] = []
    for frame in plain:
        size = frame.shape[1], frame.shape[0]
        places.append(sheets.detailed_place(frame.__getitem__, size, sheets.PLACE_SIZE, places))
    columns = [sheets.Column(sheets.LANCZOS, "", seconds, _cut(plain, places))]
    for way in ways:
        made, seconds = _made(way, 0, pictures)
        columns.append(sheets.Column(*_heading(way), seconds, _cut(made, places)))
        progress(len(columns), len(ways) + 1)
    return replace(
        summary_of(plan, is_deinterlaced),
        frames=len(pictures),
        output_size=sheets.save_sheet(columns, path),
        seconds=time.perf_counter() - started,
        codec="",
        could_be_better=False,
        byte_count=path.stat().st_size,
    )


def _pictures(reader: Reader) -> Iterator[SourceFrame]:
    """Yield a frame for each place, with those before it. A short video gives one several times."""
    runs = reader.samples(sheets.PLACES, sheets.PLACES * _RUN)
    found = [run[-1] for each in runs if (run := list(with_earlier_frames(each)))]
    for number in range(sheets.PLACES):
        yield found[number % len(found)]


def _as_surveyed(settings: Settings, info: SourceInfo) -> SourceInfo:
    return info if wants_wear(settings, info.picture) else replace(info, wear=None)


def _alternatives(settings: Settings) -> Iterator[Settings]:
    """Yield the settings of each method that is worth trying, and last those of "auto"."""
    with_method = functools.partial(MethodChoice.checked, enhance=settings.method.enhance)
    for name in sheets.WORTH_TRYING:
        yield replace(settings, method=with_method(name), chooses_method=False)
    yield replace(settings, method=with_method(FOR_MEASUREMENTS), chooses_method=True, denoise=None)


def _heading(way: FramePlan) -> tuple[str, str]:
    method = way.methods[0]
    remarks = [f"table {method.table_name}"] if method.table_name else []
    if way.denoising:
        remarks.append(f"denoised by {way.denoising.luma:g}")
    return method.name, ", ".join(remarks)


def _made(
    way: FramePlan, choice: int, pictures: Sequence[SourceFrame]
) -> tuple[list[Array], float]:
    """Return each picture's result in RGB, and the time of one on one thread."""
    if not (way.denoising and way.denoising.averages_frames):
        pictures = [each._replace(earlier=()) for each in pictures]
    make, rgb = FrameMaker(way, 1), av.VideoFormat("rgb24")
    colour = way.canvas.colour.encoded(way.canvas.pixel_format, rgb, av.Codec("png", "w"))
    results = [converted(make(each, choice), rgb, colour).to_ndarray() for each in pictures]
    # A frame that follows itself would cost nothing, so its mirror image comes between.
    times = []
    for picture in pictures:
        make(picture._replace(frame=KeptFilters("vflip")(picture.frame), earlier=()), choice)
        started = time.perf_counter()
        make(picture, choice)
        times.append(time.perf_counter() - started)
    return results, min(times)


def _cut(frames: Sequence[Array], places: Sequence[sheets.Place]) -> list[Array]:
    return [frame[place].copy() for frame, place in zip(frames, places, strict=True)]
