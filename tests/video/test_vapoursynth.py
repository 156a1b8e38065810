import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import av
import numpy as np
import pytest

import contour_stencils as cs
from clips import picture, plane, read_frames
from contour_stencils_video import FrameUpscaler
from pictures import photograph

vs = pytest.importorskip("vapoursynth")
from contour_stencils_video.vapoursynth import upscale  # noqa: E402


def clip_of(planes, kind, **properties):
    height, width = planes[0].shape
    blank = vs.core.std.BlankClip(width=width, height=height, format=kind, length=3, fpsnum=30)

    def filled(n, f):
        frame = f.copy()
        for index, values in enumerate(planes):
            np.asarray(frame[index])[...] = values
        frame.props.update(properties)
        return frame

    return blank.std.ModifyFrame(blank, filled)


def planes_of(clip):
    return [np.array(each) for each in clip.get_frame(1)]


@pytest.mark.parametrize(
    ("name", "kind", "method"),
    [
        ("yuv420p", vs.YUV420P8, "geometric"),
        ("yuv420p", vs.YUV420P8, "network"),
        ("yuv422p10le", vs.YUV422P10, "geometric"),
        ("yuv444p16le", vs.YUV444P16, "geometric"),
        ("gray12le", vs.GRAY12, "geometric"),
    ],
)
def test_the_pixels_are_those_of_the_frame_upscaler(name, kind, method):
    drawn = picture(0, name)
    frame = av.VideoFrame(drawn.width, drawn.height, name)  # Untagged, so its chroma is centred.
    planes = [plane(drawn, index) for index in range(len(drawn.planes))]
    for index, values in enumerate(planes):
        plane(frame, index)[...] = values
    expected = FrameUpscaler(2, method)(frame)
    results = planes_of(upscale(clip_of(planes, kind, _ChromaLocation=1), 2, method))
    assert len(results) == len(planes)
    for index, result in enumerate(results):
        np.testing.assert_array_equal(result, plane(expected, index))


@pytest.mark.parametrize(("kind", "dtype"), [(vs.RGBS, np.float32), (vs.RGBH, np.float16)])
def test_floats_are_not_clipped(kind, dtype):
    planes = (np.moveaxis(photograph(), 2, 0) / 150 - 0.3).astype(dtype)
    expected = cs.upscale(planes.astype(np.float32), 2, channel_axis=0, data_range=1)
    result = np.array(planes_of(upscale(clip_of(planes, kind))))
    np.testing.assert_array_equal(result, expected.astype(dtype))
    assert result.min() < 0 < 1 < result.max()


@pytest.mark.parametrize("location", [None, *range(6)])
@pytest.mark.parametrize(("kind", "size"), [(vs.YUV420PS, "192x128"), (vs.YUV420P16, "250x200")])
def test_chroma_lies_where_vapoursynths_own_resizer_puts_it(location, kind, size):
    y, x = np.indices((32, 48)) / 100
    scale = 1 if kind == vs.YUV420PS else 60000
    tags = {} if location is None else {"_ChromaLocation": location}
    clip = clip_of([np.zeros((64, 96)), scale * x, scale * y], kind, **tags)
    ours = upscale(clip, size=size)
    theirs = clip.resize.Bilinear(ours.width, ours.height)
    for found, expected in zip(planes_of(ours)[1:], planes_of(theirs)[1:], strict=True):
        samples = (found.astype(float) - expected)[10:-10, 10:-10] * 100 / scale
        assert abs(samples.mean()) < 0.01


def test_properties_length_rate_and_shape_are_kept():
    tags = {"_Matrix": 6, "_SARNum": 8, "_SARDen": 9, "Note": "mine", "Several": [1, 2]}
    clip = clip_of([np.zeros((20, 30))], vs.GRAY8, **tags)
    doubled = upscale(clip)
    assert (doubled.width, doubled.height, len(doubled), doubled.fps) == (60, 40, 3, 30)
    assert dict(doubled.get_frame(0).props) == dict(clip.get_frame(0).props)
    wide = upscale(clip, size="120x40").get_frame(0).props
    assert (wide["_SARNum"], wide["_SARDen"]) == (4, 9)


def test_a_decoded_frame_gets_the_table_for_compression():
    planes = [plane(picture(), index) for index in range(3)]
    decoded = clip_of(planes, vs.YUV420P8, _PictType="P")
    chosen, compressed, clean = (
        planes_of(upscale(decoded, method="network", table=table))[0]
        for table in (None, "compressed", "clean")
    )
    np.testing.assert_array_equal(chosen, compressed)
    assert (chosen != clean).any()


@pytest.mark.slow
def test_the_manuals_script_runs_in_vspipe(tmp_path):
    manual = (Path(__file__).parents[2] / "docs/live.md").read_text("utf-8")
    (script,) = re.findall(r"```py\n(.*?)```", manual, re.DOTALL)
    source = "from vapoursynth import *\nvideo_in = core.std.BlankClip(None, 64, 48, YUV420P8, 5)\n"
    (tmp_path / "double.vpy").write_text(source + script)
    programs = Path(sys.executable).parent
    # The first command tells the second which Python to run, in a file of the user's.
    home = os.environ | dict.fromkeys(["HOME", "XDG_CONFIG_HOME", "APPDATA"], str(tmp_path))
    configure = [programs / "vapoursynth", "config"]
    if sys.platform == "linux" and not sysconfig.get_config_var("Py_ENABLE_SHARED"):
        # conda's Python has a shared library too, but names only its static one.
        library = f"libpython{sysconfig.get_python_version()}.so"
        if not Path(sysconfig.get_config_var("LIBDIR"), library).exists():
            pytest.skip("vspipe needs a Python that has a shared library")
        naming = (
            f"import runpy, sys, sysconfig; sysconfig.get_config_vars()['LDLIBRARY'] = {library!r}"
        )
        running = "del sys.argv[0]; runpy.run_path(sys.argv[0], run_name='__main__')"
        configure = [sys.executable, "-c", f"{naming}; {running}", *configure]
    subprocess.run(configure, check=True, env=home)
    command = [programs / "vspipe", "-c", "y4m", "double.vpy", "out.y4m"]
    subprocess.run(command, check=True, cwd=tmp_path, env=home)
    assert [(f.width, f.height) for f in read_frames(tmp_path / "out.y4m")] == [(128, 96)] * 5


def test_what_cannot_work_is_refused():
    clip = clip_of([np.zeros((20, 30))], vs.GRAY8)
    for subject, arguments, message in [
        (clip, {"method": "none"}, "method"),
        (clip, {"factor": 0.5}, "factor"),
        (clip.std.BlankClip(format=vs.GRAY32), {}, "at most 16 bits"),
        (clip.std.BlankClip(varsize=True), {}, "one size and one format"),
        (clip.std.BlankClip(varformat=True), {}, "one size and one format"),
    ]:
        with pytest.raises(ValueError, match=message):
            upscale(subject, **arguments)
    with pytest.raises(TypeError, match="VideoNode"):
        upscale("in.mp4")
    with pytest.raises(vs.Error, match="frame 0 is interlaced"):
        upscale(clip.std.SetFieldBased(2)).get_frame(0)


def test_an_attached_alpha_is_enlarged_too():
    alpha = clip_of([photograph(24, 32)[..., 0]], vs.GRAY8)
    clip = vs.core.std.BlankClip(alpha, format=vs.YUV420P8).std.ClipToProp(alpha)
    (result,) = planes_of(upscale(clip).std.PropToClip())
    np.testing.assert_array_equal(result, *planes_of(upscale(alpha)))
