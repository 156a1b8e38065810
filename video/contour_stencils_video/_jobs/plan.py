"""Turn settings and a source's description into all that a job will do. No file is touched."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from av.video.reformatter import ColorRange

from contour_stencils.internal import message, parallel
from contour_stencils_common import stock
from contour_stencils_common.choosing import Choice

from .._frames.composing import FramePlan
from .._frames.framing import Framing
from .._frames.profiles import can_apply
from .._media.colour import FIXED_SITINGS, assumed_siting
from .._media.crop import CropBox, box_within
from .._media.handover import Canvas
from .._media.pixel_formats import (
    FLOAT_BITS,
    depth,
    has_alpha,
    has_floats,
    is_grey,
    is_rgb,
    subsampling,
)
from .._media.side_data import PROFILE, is_carried, name_dropped
from .._media.source_info import PictureInfo, SourceInfo
from .._writing.containers import Container
from .._writing.encoding import Encoding
from .._writing.labelling import Labels
from .._writing.output_plan import OutputPlan
from .._writing.routes import Router, Way
from .settings import VideoSettings

_UNPLACED_SUBTITLES = ("subrip", "mov_text", "webvtt")


@dataclass(frozen=True, kw_only=True)
class VideoPlan:
    """All that a job will do. No stage changes the plan, and it can be sent to a worker."""

    settings: VideoSettings
    source: SourceInfo
    crop: CropBox | None  # the user's, with all four numbers, if it cuts anything off
    frames: FramePlan
    output: OutputPlan
    losses: tuple[str, ...]  # a sentence for each thing that will not come through whole


def plan_video(
    settings: VideoSettings, source: SourceInfo, choice: Choice, container: Container
) -> VideoPlan:
    """Return the plan, or refuse settings that do not suit the source or the container."""
    picture, side_data = source.picture, source.picture.side_data
    is_for_any_screen = settings.encoding.compatible and not settings.is_of_earlier_release
    maps_tones = picture.colour.is_hdr and (is_for_any_screen or settings.preview)
    if maps_tones:
        picture = replace(
            picture, colour=picture.colour.as_ordinary(), side_data=side_data.without_hdr10()
        )
    count = source.timing.expected_frames
    container = container.for_pixels(count and count * math.prod(picture.size))
    must_turn = settings.compare or not container.holds_rotation
    turning = tuple(side_data.turning_filters()) if must_turn else ()
    framing, crop = _framing(settings, source)
    encoding = _choose_encoding(settings, picture, framing, container)
    applies_profile = _needs_profile_applied(settings, picture, encoding)
    if applies_profile:
        picture = replace(picture, colour=picture.colour.as_srgb())
    canvas = _canvas(settings, picture, framing, encoding, container, bool(turning))
    if depth(picture.pixel_format) == FLOAT_BITS and (settings.deband or settings.denoise):
        raise ValueError(
            message("{denoise} and {deband} are for integers, and this video has floats")
        )
    if settings.is_segmented:
        encoding = encoding.reproducible()
    if settings.reading.live:
        threads = parallel.thread_count(settings.threads)
        encoding = encoding.live(
            settings.encoding.options, canvas.size, source.timing.rate, threads
        )
    routes, losses = Router(container, settings.sound, settings.encoding.compatible).routes(source)
    tracks = {source.video_index, *(route.stream.index for route in routes)}
    output = OutputPlan(
        container=container,
        encoding=encoding,
        canvas=canvas,
        matrix=None if turning else side_data.matrix,
        routes=tuple(routes),
        keeps_sound=settings.sound != "none",
        applies_profile=applies_profile,
        labels=Labels.plan(source, container, tracks, canvas.aspect),
        extent=_extent(picture, framing, canvas, bool(turning)),
    )
    losses += output.labels.losses(source)
    names = [*lost_side_data(side_data.notable_kinds(), output), *source.unread.others]
    losses += stock.left_out([*names, *output.labels.lost_tags], container.extension)
    losses += _losses_of_pixels(picture, framing, output)
    if crop or canvas.is_padded:
        losses += _moved_subtitles(output)
    if crop and settings.crop != "auto" and any(route.stream.is_cover for route in routes):
        losses.append("the cover art is not cropped, and may show what the crop leaves out")
    losses += _losses_on_screen(output)
    frames = FramePlan(
        choice=choice,
        deband=settings.deband,
        framing=framing,
        turning=turning,
        applies_profile=applies_profile,
        maps_tones=maps_tones,
        compare=settings.compare,
        canvas=canvas,
    )
    return VideoPlan(
        settings=settings,
        source=source,
        crop=crop,
        frames=frames,
        output=output,
        losses=tuple(losses),
    )


def _framing(settings: VideoSettings, source: SourceInfo) -> tuple[Framing, CropBox | None]:
    """Return the framing, and the user's crop if it cuts anything off."""
    side_data = source.picture.side_data
    shape = settings.aspect
    if shape and side_data.is_on_its_side:
        shape = 1 / shape
    framing = Framing(source.picture.size, source.picture.shown_part, shape)
    crop = source.lit_part if isinstance(settings.crop, str) else settings.crop
    shown = framing.shown_size(side_data)
    if crop is None or (box := box_within(crop, shown)).size == shown:
        return framing, None
    return framing.narrow(box, side_data), box


def _choose_encoding(
    settings: VideoSettings, picture: PictureInfo, framing: Framing, container: Container
) -> Encoding:
    """Settle the encoder. A live pipe gets no raw frames if their colours would be misread."""
    shown, is_live = framing.shown_size(picture.side_data), settings.reading.live
    arguments = container, picture.pixel_format, picture.side_data
    size = settings.enlargement.lengths(shown)
    encoding = settings.encoding.settle(*arguments, size, is_live)
    if container.relays_raw and not settings.encoding.codec:
        canvas = _plain_canvas(settings, picture, framing, encoding, container, is_turned=True)
        if _is_misread(canvas, encoding, container):
            return settings.encoding.settle(*arguments, size, is_live, may_be_raw=False)
    return encoding


def _needs_profile_applied(
    settings: VideoSettings, picture: PictureInfo, encoding: Encoding
) -> bool:
    side_data = picture.side_data
    if PROFILE not in side_data.notable_kinds() or is_carried(PROFILE, encoding.codec_name):
        return False
    fits_srgb = not (picture.colour.is_hdr or has_floats(picture.pixel_format))
    return settings.may_convert_colours and fits_srgb and can_apply(side_data.entries[PROFILE])


def _canvas(
    settings: VideoSettings,
    picture: PictureInfo,
    framing: Framing,
    encoding: Encoding,
    container: Container,
    is_turned: bool,
) -> Canvas:
    """Make the frames what players will assume, wherever the output cannot tell them."""
    canvas = _plain_canvas(settings, picture, framing, encoding, container, is_turned)
    if settings.is_of_earlier_release or settings.preview:
        return canvas
    if settings.may_convert_colours and _is_misread(canvas, encoding, container):
        colour = canvas.colour if canvas.colour.is_hdr else canvas.colour.as_guessed(canvas.size)
        if not container.holds_range(encoding.codec):
            colour = replace(colour, color_range=ColorRange.MPEG)
        canvas = replace(canvas, colour=colour)
    if siting := FIXED_SITINGS.get(encoding.codec.canonical_name):
        canvas = replace(canvas, siting=siting)
    elif not container.holds_siting(encoding.codec, canvas.siting):
        siting = assumed_siting(canvas.pixel_format, canvas.colour.color_range)
        canvas = replace(canvas, siting=siting)
    if abs(canvas.aspect - 1) > 0.01 and not container.holds_aspect(encoding.codec):
        canvas = replace(canvas, aspect=Fraction(1), is_padded=True)
    return canvas


def _plain_canvas(
    settings: VideoSettings,
    picture: PictureInfo,
    framing: Framing,
    encoding: Encoding,
    container: Container,
    is_turned: bool,
) -> Canvas:
    enlargement, kept = settings.enlargement, framing.box.size
    aspect = framing.pixel_aspect(kept, picture.aspect)
    if picture.side_data.is_on_its_side:
        if is_turned:
            kept, aspect = kept[::-1], 1 / aspect
        else:
            enlargement = enlargement.transpose()
    # Where the output cannot say that pixels are wide, the picture is made wider instead.
    squares = enlargement.makes_square_pixels or not container.holds_aspect(encoding.codec)
    size = enlargement.of(
        kept, subsampling(encoding.pixel_format), aspect if squares else Fraction(1)
    )
    if squares and not enlargement.is_exact:
        aspect = Fraction(1)
    else:  # The picture keeps its shape on screen, even if the two sides grow unequally.
        aspect *= Fraction(kept[0] * size[1], kept[1] * size[0])
    colour = picture.colour.for_format(picture.pixel_format, encoding.pixel_format, encoding.codec)
    if settings.encoding.compatible:  # Many televisions take all video for limited in range.
        colour = replace(colour, color_range=ColorRange.MPEG)
    return Canvas(
        size=size,
        aspect=aspect,
        format_name=encoding.format_name,
        colour=colour,
        siting=picture.siting,
        is_padded=enlargement.pads,
    )


def _extent(
    picture: PictureInfo, framing: Framing, canvas: Canvas, is_turned: bool
) -> tuple[float, float]:
    """Return how wide and how high the output's frame is, as shares of the source's."""
    kept, whole = framing.box, picture.shown_part
    across, down = kept.width / whole.width, kept.height / whole.height
    if not canvas.is_padded or is_turned:
        return across, down
    shape = kept.width * framing.pixel_aspect(kept.size, picture.aspect) / kept.height
    widening = float(canvas.size[0] * canvas.aspect / canvas.size[1] / shape)
    return across * max(widening, 1), down / min(widening, 1)


def lost_side_data(kinds: Iterable[str], output: OutputPlan) -> list[str]:
    """Name the notable kinds of side data that an output will not have."""
    kinds = [kind for kind in kinds if not (kind == "STEREO3D" and output.labels.keeps_stereo)]
    kinds = [kind for kind in kinds if not (kind == PROFILE and output.applies_profile)]
    return name_dropped(kinds, output.encoding.codec_name, output.encoding.options)


def lost_alpha(encoding: Encoding) -> str:
    """Say that an encoding has no transparency."""
    return (
        "the transparency is left out: "
        f"{encoding.codec_name} cannot hold it in {encoding.format_name}"
    )


def _losses_of_pixels(picture: PictureInfo, framing: Framing, output: OutputPlan) -> Iterator[str]:
    factor = math.sqrt(math.prod(output.canvas.size) / math.prod(framing.box.size))
    yield from output.encoding.losses(picture.pixel_format, factor)
    if picture.is_transparent and not has_alpha(output.canvas.pixel_format):
        yield lost_alpha(output.encoding)
    encoder = output.encoding.codec_name
    if picture.side_data.has_hdr10 and not picture.side_data.hdr_parameters(encoder):
        yield f"the HDR10 metadata is left out: {encoder} cannot hold it"


def _moved_subtitles(output: OutputPlan) -> Iterator[str]:
    for stream, way in output.routes:
        is_placed = stream.type == "subtitle" and stream.codec not in _UNPLACED_SUBTITLES
        if way is Way.COPY and is_placed:
            yield (
                f"{stream.label} is placed for the whole frame, so it moves with the crop or the "
                "bars; without those it stays in place"
            )


def _losses_on_screen(output: OutputPlan) -> Iterator[str]:
    """Name what a player will show wrongly."""
    canvas, container = output.canvas, output.container
    if _is_misread(canvas, output.encoding, container):
        yield (
            "the colour tags are left out, so players will show wrong colours: "
            f"{output.encoding.codec_name} in {container.extension} has none, but .mkv keeps them"
        )


def _is_misread(canvas: Canvas, encoding: Encoding, container: Container) -> bool:
    """Tell whether players must guess the colours, and would guess wrongly."""
    is_yuv = not (is_rgb(canvas.pixel_format) or is_grey(canvas.pixel_format))
    if not is_yuv or container.holds_colour(encoding.codec):
        return False
    is_full_range = canvas.colour.color_range == ColorRange.JPEG
    loses_range = is_full_range and not container.holds_range(encoding.codec)
    return loses_range or not canvas.colour.is_guessed(canvas.size)
