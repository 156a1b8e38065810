"""Turn a source picture into the frame that the encoder takes."""

import functools
import math
from dataclasses import dataclass
from fractions import Fraction

import av
import numpy as np
from av.video.frame import PictureType
from av.video.reformatter import Interpolation, VideoReformatter

from contour_stencils.internal import Array, MethodChoice
from contour_stencils_common.choosing import Choice
from contour_stencils_common.choosing.cleaning import Denoising
from contour_stencils_common.sheets import half_labels
from contour_stencils_common.sizes import Size

from .._ffmpeg.filters import KeptFilters
from .._media.colour import TONE_MAPPING, Colour, convert_frame, find_matrix_filter
from .._media.handover import Canvas, FrameCleaning, SourceFrame
from .._media.pixel_formats import (
    FLOAT_BITS,
    as_planar,
    deeper_format,
    depth,
    has_alpha,
    is_transparent,
    peak,
    plane_arrays,
    subsampling,
)
from .cleaning import Cleaner
from .empty_frames import Place
from .framing import LANCZOS, Framing, with_full_chroma
from .profiles import apply_profile
from .upscaler import FrameEnlarger

# A smaller change of shape is taken for rounding, and gets no bars.
_SHAPE_TOLERANCE = 0.02
# A gradient is smoothed in at least so many bits, and dithered if the output has fewer.
_DEBANDING_BITS = 10
# A pixel takes the mean of four distant ones if that moves it by less than 1.5 levels of 255.
_DEBANDING = "deband=1thr=0.006:2thr=0.006:3thr=0.006:4thr=0.00003:range=24"
_REHEARSAL = FrameCleaning(Denoising(8, 8, False).make_removal(is_rgb=False), is_worn=True)
# The labels of a comparison, as shares of the peak. Both lie within the limited range.
_GROUND, _INK = 0.1, 0.85


@dataclass(frozen=True, kw_only=True)
class FramePlan:
    """What is done to each frame."""

    choice: Choice
    deband: bool
    framing: Framing
    turning: tuple[str, ...]  # filters, where the pixels must be turned as a player would
    applies_profile: bool  # Whether colours become sRGB, as the output cannot hold their profile.
    maps_tones: bool  # HDR becomes ordinary video.
    compare: bool
    canvas: Canvas

    @property
    def methods(self) -> tuple[MethodChoice, ...]:
        """The chosen method, and any that may stand in for it."""
        return self.choice.list_methods()


class FrameMaker:
    """Serves any number of callers at once, and works on each picture with `threads` threads.

    Attributes
    ----------
    has_dropped_alpha, has_shrunk : bool
        Whether any picture so far has lost its transparency, or was too large for the canvas.
    """

    def __init__(self, plan: FramePlan, threads: int) -> None:
        self._plan, self._pixel_format = plan, plan.canvas.pixel_format
        self._keeps_alpha = has_alpha(self._pixel_format)
        self._bits = max(depth(self._pixel_format), _DEBANDING_BITS if plan.deband else 0)
        self._cleaner = Cleaner(threads)
        self._enlarger = functools.lru_cache(8)(
            lambda size, name, place, choice, is_worn: FrameEnlarger(
                size,
                name,
                place,
                plan.choice.list_methods(is_worn)[choice],
                threads,
                plan.canvas.siting,
            )
        )
        self._filters = functools.lru_cache(8)(KeptFilters)
        self._place = functools.lru_cache(8)(self._fit_canvas)
        self._quickly = functools.partial(
            VideoReformatter().reformat, interpolation=Interpolation.LANCZOS, threads=threads
        )
        self.has_dropped_alpha = self.has_shrunk = False

    def __call__(self, picture: SourceFrame, choice: int = 0) -> av.VideoFrame:
        """Return a frame with the picture's timing.

        `choice` counts among the methods. After the last comes Lanczos, which serves only one
        caller at a time.
        """
        plan, canvas = self._plan, self._plan.canvas
        is_last_resort, cleaned = choice == len(plan.methods), picture
        if not is_last_resort:
            cleaned = self._cleaner.denoise(picture)
        frame, aspect = self._upright(cleaned)
        if plan.deband and not is_last_resort:
            frame = self._filters(_DEBANDING, f"format={frame.format.name}")(frame)

        kind = (frame.width, frame.height), frame.format.name
        place, is_worn = self._place(*kind, aspect), picture.is_worn
        if place.size[0] < frame.width or place.size[1] < frame.height:
            self.has_shrunk = True
            big = self._add_bars(_lanczos(frame, place.size), place)
        elif is_last_resort:
            big = self._add_bars(self._quickly(frame, *place.size), place)
        elif plan.compare:
            big = self._enlarger(*kind, Place(place.size, place.size), choice, is_worn)(frame)
            _split(_lanczos(self._upright(picture)[0], place.size), big)
            _label(big, plan.methods[choice].name)
            big = self._add_bars(big, place)
        else:
            big = self._enlarger(*kind, place, choice, is_worn)(frame)
        # A palette depends on the frames before, so the encoder chooses it.
        target = av.VideoFormat("rgba") if self._pixel_format.has_palette else self._pixel_format
        if matrix_filter := find_matrix_filter(big, target, canvas.colour):
            big = self._filters(matrix_filter)(big)
        big = convert_frame(big, target, canvas.colour)
        big.pict_type = PictureType.NONE
        return big

    def rehearse(self, picture: SourceFrame) -> None:
        """Load the kernels and the tables that a worn scene would need, before one comes."""
        if self._plan.choice.denoising == "auto":
            planar = picture._replace(frame=as_planar(picture.frame))
            self(planar._replace(cleaning=_REHEARSAL))

    def _upright(self, picture: SourceFrame) -> tuple[av.VideoFrame, Fraction]:
        """Return the part that is kept, planar, turned and deep enough, and its pixels' aspect."""
        turning, framing = self._plan.turning, self._plan.framing
        frame = framing.cut(picture.frame)
        aspect = framing.pixel_aspect((frame.width, frame.height), picture.aspect)
        if not (self._keeps_alpha or self.has_dropped_alpha) and is_transparent(frame):
            self.has_dropped_alpha = True
        frame = as_planar(frame, self._keeps_alpha)
        if self._plan.maps_tones:
            frame = self._filters(*TONE_MAPPING, f"format={frame.format.name}")(frame)
        if self._plan.applies_profile:
            frame = apply_profile(frame)
        if depth(frame.format) < self._bits:  # Enlarging and debanding fill the further bits.
            deep = av.VideoFormat(deeper_format(frame.format.name, self._bits))
            frame = convert_frame(frame, deep, Colour.of(frame))
        if turning:
            aspect = 1 / aspect if turning[0].startswith("transpose") else aspect
            # Image encoders would write the orientation too, and viewers turn the picture again.
            turn = self._filters(*turning, "sidedata=delete:DISPLAYMATRIX")
            frame = turn(with_full_chroma(frame))
        return frame, aspect

    def _add_bars(self, frame: av.VideoFrame, place: Place) -> av.VideoFrame:
        if place.size == place.frame_size:
            return frame
        return self._filters("pad={}:{}:{}:{}".format(*place.frame_size, *place.corner))(frame)

    def _fit_canvas(self, source: Size, pixel_format: str, aspect: Fraction) -> Place:
        """Return the largest part of the canvas that has the shape of such frames."""
        canvas = self._plan.canvas
        width, height = canvas.size
        widening = source[0] * aspect / source[1] / (width * canvas.aspect / height)
        if abs(math.log(widening)) < _SHAPE_TOLERANCE and not canvas.is_padded:
            return Place(canvas.size, canvas.size)
        # A bar that ends inside a chroma sample would take on colour.
        own = subsampling(av.VideoFormat(pixel_format))
        across, down = map(max, own, subsampling(canvas.pixel_format))
        size = (
            min(max(round(width * widening / across), 1) * across, width),
            min(max(round(height / widening / down), 1) * down, height),
        )
        x, y = (width - size[0]) // 2, (height - size[1]) // 2
        return Place(size, canvas.size, (x // across * across, y // down * down))


def _lanczos(frame: av.VideoFrame, size: Size) -> av.VideoFrame:
    return VideoReformatter().reformat(frame, *size, interpolation=LANCZOS, threads=1)


def _split(left: av.VideoFrame, right: av.VideoFrame) -> None:
    """Put the left half of one planar frame into another, with a light line between."""
    middle = right.width // 8 * 4
    bits = depth(right.format)
    for index, target in enumerate(plane_arrays(right)):
        edge = middle * target.shape[1] // right.width
        target[:, :edge] = plane_arrays(left)[index][:, :edge]
        if index == 0 or right.format.is_rgb:
            target[:, middle - 1 : middle + 1] = 1 if bits == FLOAT_BITS else 235 << (bits - 8)


@functools.lru_cache(4)
def _labels(size: Size, method: str) -> list[tuple[tuple[slice, slice], Array]]:
    return list(half_labels(size, method))


def _label(frame: av.VideoFrame, method: str) -> None:
    """Name each half of a planar frame, in light grey on an opaque, dark ground."""
    top, colours = peak(frame.format), 3 if len(frame.planes) > 2 else 1
    for (rows, columns), letters in _labels((frame.width, frame.height), method):
        for index, plane in enumerate(plane_arrays(frame)):
            if index >= colours:
                plane[rows, columns] = top
            elif index == 0 or frame.format.is_rgb:
                plane[rows, columns] = top * (_GROUND + (_INK - _GROUND) * letters)
            else:
                across, down = subsampling(frame.format)
                own = np.s_[rows.start // down : rows.stop // down]
                plane[own, columns.start // across : columns.stop // across] = (top + 1) // 2
