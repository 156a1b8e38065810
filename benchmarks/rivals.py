"""Everything that is compared, as a way to enlarge an 8-bit grey picture and a frame."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import av
import cv2
import numpy as np
import pyanime4k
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
    height, width = (round(length * factor) for length in image.shape[:2])
    return np.asarray(Image.fromarray(image).resize((width, height), Image.Resampling[kind]))


def _linear(kind: str) -> Rival:
    """Take Pillow's filter for pictures, and FFmpeg's for frames."""

    def doubler(is_compressed: bool) -> Double:
        scale = VideoReformatter().reformat
        return lambda f: scale(f, 2 * f.width, 2 * f.height, interpolation=kind, threads=1)

    return Rival(functools.partial(resized, kind=kind), doubler)


def _by_planes(enlarge: Enlarge, for_chroma: Enlarge | None = None) -> Rival:
    def double(frame: av.VideoFrame) -> av.VideoFrame:
        luma, chroma = np.split(frame.to_ndarray(), [frame.height])
        colours = (
            (for_chroma or enlarge)(each, 2) for each in chroma.reshape(2, frame.height // 2, -1)
        )
        larger = [plane.reshape(-1, 2 * frame.width) for plane in (enlarge(luma, 2), *colours)]
        return av.VideoFrame.from_ndarray(np.vstack(larger), "yuv420p")

    return Rival(enlarge, lambda is_compressed: double)


def _spline(image: Array, factor: int) -> Array:
    larger = skimage.transform.rescale(image, factor, order=3, preserve_range=True)
    return np.rint(larger).astype(np.uint8)


def _acnet() -> Rival:
    """Take Anime4KCPP's network with its mildest denoising, and for chroma OpenCV's cubic."""
    processor = pyanime4k.Processor("cpu", 0, "acnet-hdn0")

    def enlarge(image: Array, factor: int) -> Array:
        return np.array(processor(np.ascontiguousarray(image), float(factor)))

    return _by_planes(
        enlarge,
        lambda image, factor: cv2.resize(image, None, None, factor, factor, cv2.INTER_CUBIC),
    )


def _ours(method: str) -> Rival:
    def doubler(is_compressed: bool) -> Double:
        table = {"table": "compressed" if is_compressed else "clean"}
        has_table = "table" in cs.METHODS[method].keywords
        return FrameUpscaler(method=method, threads=1, **(table if has_table else {}))

    return Rival(functools.partial(cs.upscale, method=method), doubler)


RIVALS = {
    **{name: _linear(name.upper()) for name in ("Bilinear", "Bicubic", "Lanczos")},
    "OpenCV Lanczos4": _by_planes(
        lambda image, factor: cv2.resize(image, None, None, factor, factor, cv2.INTER_LANCZOS4)
    ),
    "scikit-image cubic": _by_planes(_spline),
    "ACNet": _acnet(),
    **{name: _ours(name) for name in cs.METHODS},
}


def label(name: str) -> str:
    """Set a method's name as code."""
    return f"`{name}`" if name in cs.METHODS else name
