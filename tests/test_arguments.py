"""No public function ignores an argument in silence: another value gives another outcome."""

import dataclasses
import functools
import inspect
import operator
import pickle
import warnings
from pathlib import Path

import av
import numpy as np
import pytest
import tifffile
from napari.layers import Image as ImageLayer
from napari.layers import Labels
from PIL import Image

import contour_stencils as cs
import contour_stencils_files as files
import contour_stencils_video as video
import surface
from napari_contour_stencils import upscale_layer
from pictures import photograph

pytestmark = [pytest.mark.any_version, pytest.mark.usefixtures("here")]

RGB = photograph(48, 48)
RGBA = np.dstack([photograph(96, 96), np.full((96, 96), 255, np.uint8)])
RGBA[:8, :8, 3] = 0
CUBE = np.stack([np.roll(RGB[..., 1], (shift, shift**2), (0, 1)) for shift in range(48)])
CLIP = Path(__file__).parents[1] / "examples" / "astronaut.mp4"


def image_file():
    Image.fromarray(RGB).save("in.png")
    tifffile.imwrite("stack.tif", RGB.T, imagej=True, resolution=(2, 2), metadata=STACK)
    return {"source": "in.png", "destination": "out.png", "overwrite": True}


NAME = operator.attrgetter("__name__")
STACK = {"axes": "ZYX", "unit": "um", "spacing": 1}
PAIR = {"reference": RGB, "image": RGB // 2}
CUBES = {"image": CUBE, "images": [CUBE], "reference": CUBE // 2}
#: Each function's usual arguments.
CALLS = {
    cs.upscale: {"image": RGBA},
    cs.Upscaler: {},
    cs.resize: {"image": RGBA, "shape": (24, 96)},
    cs.enhance: {"image": RGBA},
    cs.sample: {"image": RGBA, "coordinates": [[7.7, 9.6], [2.2, 20.5]]},
    cs.estimate_contours: {"image": RGBA},
    cs.measure_orientation: {"image": RGBA},
    cs.local_contrast: {"image": RGBA},
    cs.learn_directional: {"images": [RGB]},
    cs.train: {"images": [RGBA]},
    cs.free_memory: {},
    cs.metrics.coarsen: {"image": RGB},
    cs.metrics.rank: {"image": RGBA[:24, :24], "candidates": ["lines"]},
    **dict.fromkeys([cs.metrics.rmse, cs.metrics.max_difference], PAIR),
    **dict.fromkeys([cs.metrics.psnr, cs.metrics.mssim], PAIR),
    files.upscale_image: image_file,
    video.upscale_video: {"source": CLIP, "destination": "out.mp4", "duration": 0.04},
    video.FrameUpscaler: {},
    video.VideoStack: {"source": CLIP},
    upscale_layer: lambda: {"layer": ImageLayer(RGB)},
}
#: Another value for each argument.
OTHERS = {
    **dict.fromkeys(["conserve", "pixel_art", "enhance", "fast", "labels", "lazy"], True),
    **dict.fromkeys(["fit", "pad", "seamless", "contours", "compare", "isotropic"], True),
    **dict.fromkeys(["dry_run", "preview"], True),
    **{"factor": 3, "output_shape": (50, 70), "shape": (50, 70), "size": "200x100"},
    **{"method": "lines", "grid": "topleft", "dtype": "float32", "data_range": 1e4},
    **{"channel_axis": -1, "axes": (0, 2), "alpha": False, "region": np.s_[2:9, 3:8]},
    **{"kappa": 20, "lam": 2, "iterations": 1, "psf_sigma": 0.6, "rho": 3, "sigma": 1},
    **{"spacing": (1, 3), "coordinates": [[5], [6]], "candidates": ["dcci"], "table": "compressed"},
    **{"noise": 9, "crf": 40, "jpeg_quality": 20, "sharpen": 1, "start": "compressed"},
    **{"steps": 3, "steadiness": 1, "dpi": 300, "pixel_size": "0.2um", "quality": 20},
    **{"format": "tif", "overwrite": False, "image": RGB[::-1], "reference": RGB[::-1]},
    **{"images": [RGB[::-1, :30]], "denoise": 5, "stream": "no stream"},
}
#: What some arguments need beside them to have an effect, or in place of their value above.
NEEDS = {
    **dict.fromkeys(["axes", "channel_axis"], CUBES),
    (cs.Upscaler, "axes"): {"channel_axis": None},
    (cs.Upscaler, "channel_axis"): {"channel_axis": None},
    (cs.resize, "fast"): {"shape": (200, 200)},
    (cs.train, "images"): {"images": [RGB]},
    "rho": {"method": "lines"},
    "fit": {"size": "200x100"},
    "pad": {"size": "200x100"},
    "quality": {"destination": "out.jpg"},
    "table": {"candidates": None},
    (cs.upscale, "data_range"): {"method": "dcci"},
    (cs.Upscaler, "data_range"): {"method": "dcci"},
    (cs.resize, "data_range"): {"method": "dcci", "shape": (200, 200)},
    (cs.sample, "data_range"): {"psf_sigma": 0.3},
    (cs.train, "method"): {"method": "dcci"},
    (upscale_layer, "axes"): {"layer": ImageLayer(RGB, rgb=False), "axes": (0, 1)},
    (upscale_layer, "pixel_size"): {"pixel_size": 0.2},
    (files.upscale_image, "pixel_size"): {"source": "stack.tif", "destination": "out.tif"},
    (files.upscale_image, "isotropic"): {"source": "stack.tif", "destination": "out.tif"},
}
#: These change no result. The tests of threads, clusters, batches and caches show their effects.
NO_RESULT = {"threads", "scheduler", "progress", "warn", "finished", "recursive", "cache_bytes"}
#: These need several frames with fields, which the tests of video have.
NO_RESULT |= {"scan", "deinterlace"}
INPUTS = {"source", "destination", "layer"}


def call(function, **changes):
    """Return plain values that tell one result from another."""
    usual = CALLS[function]
    arguments = (usual() if callable(usual) else usual) | changes
    result = function(**arguments)
    if function is cs.Upscaler:
        return result(RGBA)
    if function is video.FrameUpscaler:
        return result(av.VideoFrame.from_ndarray(RGB)).to_ndarray()
    if function is files.upscale_image:
        output = Path(arguments["destination"])
        return result.plan, output.exists() and output.read_bytes()
    if function is upscale_layer:
        return result.multiscale, np.asarray(result.data)
    if isinstance(result, cs.Table):
        return result.digest
    return dataclasses.astuple(result) if dataclasses.is_dataclass(result) else result


def named(function):
    arguments = inspect.signature(function).parameters.values()
    return [each.name for each in arguments if each.kind != each.VAR_KEYWORD]


def test_every_public_function_is_tried():
    public = (
        getattr(package, name)
        for package in map(functools.partial(__import__, fromlist=["_"]), surface.PACKAGES)
        for name in package.__all__
    )
    assert {each for each in public if inspect.isfunction(each)} <= CALLS.keys()


# `test_plan.py` shows that each argument of `upscale_video` reaches its plan.
@pytest.mark.parametrize(
    "function", [each for each in CALLS if each is not video.upscale_video], ids=NAME
)
@pytest.mark.filterwarnings("ignore")
def test_each_argument_changes_the_result_or_is_refused_by_name(function, subtests):
    for name in (each for each in named(function) if each not in NO_RESULT | INPUTS):
        needs = NEEDS.get((function, name), NEEDS.get(name, {}))
        needs = {
            key: value for key, value in needs.items() if key in named(function) or key not in CUBES
        }
        with subtests.test(name):
            beside = {key: value for key, value in needs.items() if key != name}
            usual, again = call(function, **beside), call(function, **beside)
            assert pickle.dumps(again) == pickle.dumps(usual)
            try:
                other = call(function, **{name: OTHERS[name]} | needs)
            except (TypeError, ValueError, OSError) as refusal:
                is_heeded = name in str(refusal)
            else:
                is_heeded = pickle.dumps(other) != pickle.dumps(usual)
            assert is_heeded


@pytest.mark.parametrize(
    "function", [each for each in CALLS if "progress" in named(each)], ids=NAME
)
def test_progress_is_reported(function):
    steps = []
    call(function, progress=lambda done, total: steps.append(done))
    assert steps


@pytest.mark.parametrize("function", CALLS, ids=NAME)
def test_another_function_s_argument_is_refused(function, subtests):
    others = {"factor": 9, "output_shape": (99, 99), "grid": "topleft", "fast": True, "rho": 1.0}
    for name in others.keys() - named(function):
        with subtests.test(name), pytest.raises(TypeError, match=name):
            call(function, **{name: others[name]})


def test_an_argument_that_cannot_apply_is_named():
    with pytest.warns(UserWarning, match="labels take only a size and a region"):
        upscale_layer(Labels(RGB[..., 0] // 64), method="lines")
    with pytest.warns(UserWarning, match="table is not used"):
        cs.metrics.rank(RGB, candidates=["trained"], table="compressed")
    with pytest.warns(UserWarning, match="refine changes no stencil"):
        files.upscale_image(**image_file(), contours=True, refine=3)
    with warnings.catch_warnings(action="error"):
        files.upscale_image(**image_file(), contours=True, psf_sigma=0.1)
