"""Enlarge a few places of a video in several ways, for a preview."""

import time
from collections.abc import Sequence
from dataclasses import replace

import av

from contour_stencils.internal import Array
from contour_stencils_common import sheets
from contour_stencils_common.choosing import Choice
from contour_stencils_common.choosing.alternatives import choose_alternatives

from .._ffmpeg.filters import KeptFilters
from .._frames.cleaning import with_earlier_frames
from .._frames.composing import FrameMaker
from .._media.colour import convert_frame
from .opening import OpenVideo

#: The frames that are read for each place. The last is shown, since a keyframe is not typical.
_RUN = 6


class VideoSampler:
    """A detailed place in each of a few frames. A short video gives one frame several times."""

    def __init__(self, video: OpenVideo) -> None:
        reader, traits, plan = video
        self._plan = plan.frames
        self.choices: Sequence[Choice] = choose_alternatives(
            plan.frames.choice, traits, plan.settings.denoise
        )
        runs = reader.samples(sheets.PLACES, sheets.PLACES * _RUN)
        found = [run[-1] for each in runs if (run := list(with_earlier_frames(each)))]
        self._pictures = [found[number % len(found)] for number in range(sheets.PLACES)]
        self._places: list[sheets.Window] = []

    def enlarge(self, choice: Choice | None) -> tuple[list[Array], float]:
        """Return the places in RGB, and the time of one frame on one thread."""
        plan, pictures = replace(self._plan, choice=choice or self._plan.choice), self._pictures
        if not (plan.choice.denoising and plan.choice.denoising.averages_frames):
            pictures = [each._replace(earlier=()) for each in pictures]
        make, rgb = FrameMaker(plan, 1), av.VideoFormat("rgb24")
        method = 0 if choice else len(plan.methods)  # Lanczos comes after the last method.
        colour = plan.canvas.colour.for_format(plan.canvas.pixel_format, rgb, av.Codec("png", "w"))
        tiles, times = [], []
        for number, picture in enumerate(pictures):
            # A frame that follows itself would cost nothing, so its mirror image comes first.
            make(picture._replace(frame=KeptFilters("vflip")(picture.frame), earlier=()), method)
            started = time.perf_counter()
            big = make(picture, method)
            times.append(time.perf_counter() - started)
            values = convert_frame(big, rgb, colour).to_ndarray()
            if choice is None:
                size, taken = (big.width, big.height), self._places
                taken.append(
                    sheets.detailed_place(values.__getitem__, size, sheets.PLACE_SIZE, taken)
                )
            tiles.append(values[self._places[number]].copy())
        return tiles, min(times)

    def show(self, results: Sequence[list[Array]]) -> tuple[list[list[Array]], None]:
        """Return the tiles as they are. They have no colour profile."""
        return list(results), None
