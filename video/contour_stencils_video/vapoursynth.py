"""The upscaler as a VapourSynth filter. It needs the extra ``vapoursynth``, and Python 3.12."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from contour_stencils.internal import parallel
from contour_stencils_common.choosing import Compression, Traits, check_method, choose
from contour_stencils_common.sizes import Enlargement, Size, SizeLike

from ._frames.planes import Planes, PlaneUpscaler, Siting, locate_siting
from ._media.colour import SITINGS
from ._media.pixel_formats import FLOAT_BITS

try:
    import vapoursynth as vs
except ModuleNotFoundError:
    raise ImportError(
        "this needs VapourSynth, and Python 3.12 or later: "
        "pip install 'contour-stencils[vapoursynth]'"
    ) from None

__all__ = ["upscale"]


def upscale(
    clip: vs.VideoNode,
    factor: float | None = None,
    method: str = "geometric",
    *,
    size: SizeLike | None = None,
    enhance: bool | Mapping[str, float] = False,
    threads: int | None = None,
    **parameters: Any,
) -> vs.VideoNode:
    """Enlarge a clip as `FrameUpscaler` would without denoising, and keep its frames' properties.

    Parameters
    ----------
    clip : VideoNode
        Progressive grey, YUV or RGB frames of one size and format: 8 to 16 bits, or floats.
        Chroma lies where ``_ChromaLocation`` says, and by default on the left. An attached
        ``_Alpha`` frame is enlarged too.
    factor, method, size, enhance, threads
        As for `FrameUpscaler`. Sides are rounded up where subsampled chroma needs that.
    **parameters
        The method's own. The `table` is by default "compressed" for a YUV frame that has a
        ``_PictType``, as those from a source filter do, and else "clean".

    Returns
    -------
    VideoNode
        In the same format. If the two sides grow unequally, the pixel aspect makes up for it.
    """
    if not isinstance(clip, vs.VideoNode):
        raise TypeError(f"clip must be a VideoNode, not {type(clip).__name__}")
    if not (clip.format.id and clip.width):
        raise ValueError("clip must have one size and one format throughout")
    kind, before = clip.format, (clip.width, clip.height)
    is_float, is_yuv = kind.sample_type == vs.FLOAT, kind.color_family == vs.YUV
    if not is_float and kind.bits_per_sample > 16:
        raise ValueError(f"clip must have floats or at most 16 bits, not {kind.name}")
    steps = (1 << kind.subsampling_w, 1 << kind.subsampling_h)
    after = Enlargement.checked(factor, size).of(before, steps)
    asked, threads = check_method(method, enhance, parameters), parallel.check_threads(threads)
    bits = FLOAT_BITS if is_float else kind.bits_per_sample
    sharp = (0,) if is_yuv else tuple(range(kind.num_planes))
    planes = Planes(bits, sharp, False, steps if is_yuv else None)

    def make_upscaler(planes: Planes, compression: Compression | None) -> PlaneUpscaler:
        traits = Traits(
            bits=bits,
            is_float=is_float,
            is_grey=len(planes.sharp) == 1 and planes.subsampling is None,
            is_video=True,
            pixels=clip.width * clip.height,
            compression=compression,
        )
        return PlaneUpscaler(planes, (before, after), choose(asked, traits).method, threads)

    for_clean = make_upscaler(planes, None)
    for_decoded = make_upscaler(planes, Compression("video"))
    for_alpha = make_upscaler(Planes(bits, (0,), False, None), None)

    def enlarge_frame(n: int, f: list[vs.VideoFrame]) -> vs.VideoFrame:
        big, frame = f[0].copy(), f[1]
        if frame.props.get("_FieldBased"):
            raise ValueError(f"frame {n} is interlaced; deinterlace the clip first")
        enlarge = for_decoded if is_yuv and "_PictType" in frame.props else for_clean
        _fill(enlarge, frame, big, _siting(frame, steps))
        big.props = frame.props
        _keep_shape(big.props, before, after)
        if (alpha := frame.props.get("_Alpha")) is not None:
            if (alpha.format.id, alpha.width, alpha.height) != (grey.id, *before):
                raise ValueError(f"the alpha of frame {n} has another size or depth than the frame")
            _fill(for_alpha, alpha, big_alpha := f[2].copy(), (0, 0))
            big.props["_Alpha"] = big_alpha
        return big

    grey = kind.replace(color_family=vs.GRAY, subsampling_w=0, subsampling_h=0)
    blank, blank_alpha = (clip.std.BlankClip(*after, each.id, keep=True) for each in (kind, grey))
    return blank.std.ModifyFrame([blank, clip, blank_alpha], enlarge_frame)


def _fill(enlarge: PlaneUpscaler, frame: vs.VideoFrame, big: vs.VideoFrame, siting: Siting) -> None:
    sources, targets = ([np.asarray(plane) for plane in each] for each in (frame, big))
    if sources[0].dtype == np.float16:  # Kernels have no half precision.
        results = [np.empty(target.shape, np.float32) for target in targets]
        enlarge([each.astype(np.float32) for each in sources], results, siting)
        for target, result in zip(targets, results, strict=True):
            target[...] = result
    else:
        enlarge(sources, targets, siting)


def _siting(frame: vs.VideoFrame, steps: Size) -> Siting:
    return locate_siting(list(SITINGS)[frame.props.get("_ChromaLocation", 0)], steps)


def _keep_shape(properties: Any, before: Size, after: Size) -> None:
    if (widening := Fraction(before[0] * after[1], before[1] * after[0])) != 1:
        aspect = widening * Fraction(properties.get("_SARNum") or 1, properties.get("_SARDen") or 1)
        properties["_SARNum"], properties["_SARDen"] = aspect.as_integer_ratio()
