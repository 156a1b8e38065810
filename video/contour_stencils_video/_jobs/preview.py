"""Enlarge a few places of a video in several ways, for a preview."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import av

from contour_stencils.internal import Array
from contour_stencils_common import sheets
from contour_stencils_common.choosing import Choice
from contour_stencils_common.choosing.alternatives import choose_video_alternatives
from contour_stencils_common.choosing.cleaning import Denoising

from .._ffmpeg.filters import KeptFilters
from .._frames.cleaning import plan_cleaning
from .._frames.composing import FrameMaker
from .._media.colour import TONE_MAPPING, convert_frame
from .._media.handover import SourceFrame
from .opening import OpenVideo

#: The frames that are read for each place, and how far from their end the one that is shown lies.
#: A keyframe would not be typical, and cleaning needs neighbours.
_RUN, _FROM_END = 12, 2


class VideoSampler:
    """A detailed place in each of a few frames. A short video gives one frame several times."""

    def __init__(self, video: OpenVideo) -> None:
        reader, traits, plan = video
        size = plan.output.canvas.size
        sheets.check_limits(min(size) / min(plan.source.picture.size), size)
        self._plan, chosen = plan.frames, plan.frames.choice
        self._runs = [list(run) for run in reader.samples(sheets.PLACES, sheets.PLACES * _RUN)]
        if self._plan.maps_tones:  # Done here, the mapping's table is built once for all columns.
            mapping = KeptFilters(*TONE_MAPPING)
            self._runs = [
                [each._replace(frame=mapping(each.frame)) for each in run] for run in self._runs
            ]
            self._plan = replace(self._plan, maps_tones=False)
        strength = max(max(each.strengths) for each in self._pick(chosen.denoising or "auto"))
        self.choices: Sequence[Choice] = choose_video_alternatives(
            chosen, traits, plan.settings.method, strength
        )
        self._places: list[sheets.Window] = []

    def _pick(self, denoising: Denoising | Literal["auto"] | None) -> list[SourceFrame]:
        """Return the frame for each place, with its cleaning."""
        found = [list(plan_cleaning(run, denoising))[-_FROM_END:][0] for run in self._runs if run]
        return [found[number % len(found)] for number in range(sheets.PLACES)]

    def enlarge(self, choice: Choice | None) -> tuple[list[Array], float]:
        """Return the places in RGB, and the time of one frame on one thread."""
        plan = replace(self._plan, choice=choice or self._plan.choice)
        pictures = self._pick(choice.denoising if choice else None)
        make, rgb = FrameMaker(plan, 1), av.VideoFormat("rgb24")
        method = 0 if choice else len(plan.methods)  # Lanczos comes after the last method.
        colour = plan.canvas.colour.for_format(plan.canvas.pixel_format, rgb, av.Codec("png", "w"))
        tiles, times = [], []
        for number, picture in enumerate(pictures):
            # A frame that follows itself would cost nothing, so its mirror image comes first.
            make(picture._replace(frame=KeptFilters("vflip")(picture.frame)), method)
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
