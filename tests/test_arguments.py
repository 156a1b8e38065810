"""No public function ignores an argument in silence.

Each argument is given a value that makes no sense. Whatever looks at it must refuse it.
"""

import functools
import inspect
import warnings
from pathlib import Path

import av
import pytest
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
CLIP = Path(__file__).parents[1] / "examples" / "astronaut.mp4"


class Nonsense:
    """Even its truth cannot be asked for, so that a flag which is never read shows too."""

    def __bool__(self):
        raise TypeError("this is no flag")


def image_file():
    Image.fromarray(RGB).save("in.png")
    return {"source": "in.png", "destination": "out.png", "overwrite": True}


def used(result):
    """Some objects check an argument only against the first image."""
    if isinstance(result, cs.Upscaler):
        result(RGB)
    elif isinstance(result, video.FrameUpscaler):
        result(av.VideoFrame(32, 32, "yuv420p"))
    elif isinstance(result, video.VideoStack):
        result[0]


PAIR = {"reference": RGB, "image": RGB}
CALLS = {
    cs.upscale: {"image": RGB},
    cs.Upscaler: {},
    cs.resize: {"image": RGB, "shape": (24, 96)},
    cs.enhance: {"image": RGB},
    cs.sample: {"image": RGB, "coordinates": [[1], [2]]},
    cs.estimate_contours: {"image": RGB},
    cs.measure_orientation: {"image": RGB},
    cs.local_contrast: {"image": RGB},
    cs.learn_directional: {"images": [RGB]},
    cs.train: {"images": [RGB]},
    cs.free_memory: {},
    cs.metrics.coarsen: {"image": RGB},
    cs.metrics.rank: {"image": RGB[:24, :24]},
    **dict.fromkeys([cs.metrics.rmse, cs.metrics.max_difference], PAIR),
    **dict.fromkeys([cs.metrics.psnr, cs.metrics.mssim], PAIR),
    files.upscale_image: image_file,
    video.upscale_video: {"source": CLIP, "destination": "out.mp4", "duration": 0.04},
    video.FrameUpscaler: {},
    video.VideoStack: {"source": CLIP},
    upscale_layer: lambda: {"layer": ImageLayer(RGB)},
}


def call(function, **changes):
    usual = CALLS[function]
    used(function(**(usual() if callable(usual) else usual) | changes))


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


@pytest.mark.parametrize("function", CALLS, ids=lambda each: each.__name__)
def test_each_argument_is_looked_at(function, subtests):
    call(function)
    for name in named(function):
        Path("out.mp4").unlink(missing_ok=True)
        with subtests.test(name), pytest.raises((TypeError, ValueError), match=name):
            call(function, **{name: Nonsense()})


@pytest.mark.parametrize("function", CALLS, ids=lambda each: each.__name__)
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
