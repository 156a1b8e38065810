"""Everything that is compared, as a way to enlarge an 8-bit grey picture and a frame."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import av
import cv2
import numpy as np
import skimage.transform
from av.video.reformatter import VideoReformatter
from numpy.typing import NDArray
from PIL import Image

import contour_stencils as cs
from contour_stencils_video import FrameUpscaler

Array = NDArray[Any]
Enlarge = Callable[[Array, int], Array]
Double = Callable[[av.VideoFrame], av.VideoFrame]

cv2.setNumThreads(1)


class Rival(NamedTuple):
    """`doubler` makes what doubles frames on one thread, given whether they were compressed."""

    enlarge: Enlarge
    doubler: Callable[[bool], Double]


def resized(image: Array, factor: float, kind: str = "BICUBIC") -> Array:
    """Resize with one of Pillow's filters."""
    height, width = (round(length * factor) for length in image.shape)
    return np.asarray(Image.fromarray(image).resize((width, height), Image.Resampling[kind]))


def _linear(kind: str) -> Rival:
    """Take Pillow's filter for pictures, and FFmpeg's for frames."""

    def doubler(is_compressed: bool) -> Double:
        scale = VideoReformatter().reformat
        return lambda f: scale(f, 2 * f.width, 2 * f.height, interpolation=kind, threads=1)

    return Rival(functools.partial(resized, kind=kind), doubler)


def _by_planes(enlarge: Enlarge) -> Rival:
    def double(frame: av.VideoFrame) -> av.VideoFrame:
        luma, chroma = np.split(frame.to_ndarray(), [frame.height])
        planes = [luma, *chroma.reshape(2, frame.height // 2, -1)]
        larger = [enlarge(plane, 2).reshape(-1, 2 * frame.width) for plane in planes]
        return av.VideoFrame.from_ndarray(np.vstack(larger), "yuv420p")

    return Rival(enlarge, lambda is_compressed: double)


def _spline(image: Array, factor: int) -> Array:
    larger = skimage.transform.rescale(image, factor, order=3, preserve_range=True)
    return np.rint(larger).astype(np.uint8)


def _ours(method: str) -> Rival:
    def doubler(is_compressed: bool) -> Double:
        table = {"table": "compressed" if is_compressed else "clean"} if method == "trained" else {}
        return FrameUpscaler(method=method, threads=1, **table)

    return Rival(functools.partial(cs.upscale, method=method), doubler)


RIVALS = {
    **{name: _linear(name.upper()) for name in ("Bilinear", "Bicubic", "Lanczos")},
    "OpenCV Lanczos4": _by_planes(
        lambda image, factor: cv2.resize(image, None, None, factor, factor, cv2.INTER_LANCZOS4)
    ),
    "scikit-image cubic": _by_planes(_spline),
    **{name: _ours(name) for name in cs.METHODS},
}
