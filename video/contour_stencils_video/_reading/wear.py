"""Measure how noisy a video is, and how coarsely its codec has rounded it."""

import itertools
import statistics
from collections.abc import Iterable

import av
import numpy as np
from av.sidedata.sidedata import Type

from contour_stencils.internal import Array, cleaning
from contour_stencils_common.choosing import Wear

from .._media.pixel_formats import depth, is_grey, is_rgb, planar_format, plane_arrays, repacked

#: The frames in a row that are looked at. The first is a keyframe, and so not typical.
RUN = 8
# Noise is compared between frames that lie so far apart, since many sources show each one twice.
_APART = 2


def wear_of(runs: Iterable[Iterable[av.VideoFrame]]) -> Wear:
    """Take the median over runs of frames, so that no one scene decides."""
    found = [_of_run(frames) for run in runs if (frames := list(itertools.islice(run, RUN)))]
    quantiser, luma, chroma = np.median(found, axis=0).tolist() if found else (0, 0, 0)
    return Wear(quantiser, luma, chroma)


def _of_run(frames: list[av.VideoFrame]) -> Wear:
    earlier = frames[max(len(frames) - 1 - _APART, 0)]
    planes, later = _levels(earlier), _levels(frames[-1])
    is_pair = earlier is not frames[-1] and len(planes) == len(later)
    luma, *others = (
        cleaning.noise_level(plane, later[at] if is_pair else None)
        for at, plane in enumerate(planes)
    )
    if is_rgb(earlier.format):
        luma = statistics.fmean([luma, *others])
    steps = [step for step in map(_quantiser, frames) if step]  # A file's last frame has none.
    return Wear(statistics.fmean(steps or [0]), luma, statistics.fmean(others or [0]))


def _levels(frame: av.VideoFrame) -> list[Array]:
    """Return the planes without alpha, in 8-bit levels."""
    planar = repacked(frame, planar_format(frame.format.name))
    planes = plane_arrays(planar)[: 1 if is_grey(planar.format) else 3]
    return [plane / np.float32(2 ** (depth(planar.format) - 8)) for plane in planes]


def _quantiser(frame: av.VideoFrame) -> float:
    """Return the mean of the blocks. PyAV's `qp_map` fails if interlacing adds a row of them."""
    told = frame.side_data.get(Type.VIDEO_ENC_PARAMS)
    if not told:
        return 0
    blocks = map(told.block_params, range(told.nb_blocks))
    return float(told.qp + statistics.fmean([block.delta_qp for block in blocks] or [0]))
