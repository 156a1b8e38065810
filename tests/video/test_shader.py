"""An exported shader gives the CPU's picture, in FFmpeg's libplacebo filter and in mpv."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import contour_stencils as cs
from contour_stencils.internal import shader_of
from contour_stencils_video._shader_command import main
from image_runner import Runner
from pictures import centroid, grey_photograph, psnr
from witness import run

pytestmark = [pytest.mark.any_version, pytest.mark.usefixtures("here")]
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Mesa's software drivers")
# Along the border each layer repeats its own edge, where the CPU repeats the picture's.
INSIDE = np.s_[16:-16, 16:-16]
CASES = [
    ("network", "compressed", 8, (96, 128)),
    ("network", "clean", 10, (75, 101)),
    ("network-large", "denoised", 8, (75, 101)),
    ("network-large", "compressed", 10, (96, 128)),
]


@pytest.fixture
def export(capfd):
    return Runner(capfd, main)


def write_grey_video(luma, bits):
    """Write one frame in full range, so that a player changes no level."""
    height, width = luma.shape
    layout = "444" if bits == 8 else f"444p{bits}"
    header = f"YUV4MPEG2 W{width} H{height} F1:1 Ip A1:1 C{layout} XCOLORRANGE=FULL\nFRAME\n"
    chroma = np.full_like(luma, 2 ** (bits - 1))
    Path("in.y4m").write_bytes(header.encode() + np.stack([luma, chroma, chroma]).tobytes())


def prepared(export, method, table, bits, shape):
    """Write the shader and a video, and return the CPU's result on a scale up to 1."""
    export("x.glsl", "--method", method, "--table", table)
    peak = 2**bits - 1
    luma = np.rint(grey_photograph(*shape) * (peak / 255)).astype("u1" if bits == 8 else "<u2")
    write_grey_video(luma, bits)
    return cs.upscale(luma, 2, method, table=table, data_range=peak).clip(0, peak) / peak


def by_libplacebo(size, bits=8, shader="x.glsl"):
    layout, (height, width) = "yuv444p" if bits == 8 else f"yuv444p{bits}le", size
    options = f"w={width}:h={height}:sigmoid=0:dithering=none"
    options += f":custom_shader_path={shader}" if shader else ""
    filters = f"hwupload,libplacebo={options},hwdownload,format={layout}"
    run(f"ffmpeg -v error -y -init_hw_device vulkan -i in.y4m -vf {filters} -f rawvideo out.yuv")
    values = np.fromfile("out.yuv", "u1" if bits == 8 else "<u2")
    return values[: height * width].reshape(size) / (2**bits - 1)


# mpv's window is drawn again for a screenshot, once it has its size.
SCREENSHOT = """
mp.add_periodic_timer(0.1, function()
    if mp.get_property_number("osd-width") == %d and mp.get_property("time-pos") then
        if mp.commandv("screenshot-to-file", "out.png", "window") then mp.command("quit") end
    end
end)
"""


def by_mpv(size, options=""):
    if not os.environ.get("DISPLAY"):
        pytest.skip("there is no display; run under xvfb-run")
    height, width = size
    Path("shot.lua").write_text(SCREENSHOT % width)
    player = "mpv --no-config --vo=gpu --gpu-sw=yes --gpu-api=opengl --pause --osc=no --osd-level=0"
    window = f"--geometry={width}x{height} --no-border --dither-depth=no {options}"
    said = run(f"timeout 200 {player} {window} --glsl-shader=x.glsl --script=shot.lua in.y4m")
    assert "error" not in said.lower()
    with Image.open("out.png") as shot:
        return np.array(shot.convert("RGB"))[..., 1] / 255


def assert_same(found, expected):
    assert found.shape == expected.shape
    assert psnr(found[INSIDE], expected[INSIDE], 1) > 50
    assert psnr(found, expected, 1) > 45
    np.testing.assert_allclose(centroid(found), centroid(expected), atol=0.02)


@on_linux
@pytest.mark.slow
@pytest.mark.parametrize(("method", "table", "bits", "shape"), CASES)
def test_in_libplacebo(export, method, table, bits, shape):
    expected = prepared(export, method, table, bits, shape)
    assert_same(by_libplacebo(expected.shape, bits), expected)


@on_linux
@pytest.mark.slow
@pytest.mark.parametrize(("method", "table", "bits", "shape"), CASES)
def test_in_mpv(export, method, table, bits, shape):
    expected = prepared(export, method, table, bits, shape)
    assert_same(by_mpv(expected.shape), expected)


@on_linux
@pytest.mark.slow
def test_in_mpv_with_textures_whose_fourth_channel_has_two_bits(export):
    expected = prepared(export, *CASES[0])
    assert_same(by_mpv(expected.shape, "--fbo-format=rgb10_a2"), expected)


@on_linux
@pytest.mark.slow
def test_in_mpv_when_it_zooms(export):
    expected = prepared(export, *CASES[0])
    found = by_mpv((96, 128), "--video-zoom=1")
    assert psnr(found[INSIDE], expected[48:-48, 64:-64][INSIDE], 1) > 50


@on_linux
@pytest.mark.slow
def test_it_acts_only_when_the_picture_is_enlarged(export):
    prepared(export, *CASES[0])
    for size, acts in [((96, 128), False), ((48, 64), False), ((144, 192), True)]:
        assert (by_libplacebo(size) != by_libplacebo(size, shader=None)).any() == acts


def test_a_user_s_table_says_which_network_it_is_for(export):
    table = cs.Table.load("clean", "network-large")
    table.save("mine.npz")
    export("x.glsl", "--table", "mine.npz")
    text = Path("x.glsl").read_text()
    assert text == shader_of(table)
    assert not any(word in text for word in ("COMPUTE", "#extension", "#version", "texelFetch"))


def test_what_cannot_be_exported_is_refused(export):
    cs.Table.load("clean", "trained").save("filters.npz")
    cs.Table.load("clean", "network").save("mine.npz")
    assert "not for a network" in export.refusal("x.glsl", "--table", "filters.npz")
    assert "--method" in export.refusal("x.glsl", "--method", "geometric")
    assert "same file as an input" in export.refusal("mine.npz", "--table", "mine.npz", "-y")
    export("x.glsl")
    assert "-y" in export.refusal("x.glsl")


@pytest.mark.slow
def test_the_command_writes_into_a_pipe():
    program = Path(sys.executable).with_name("export-shader")
    written = subprocess.check_output([program, "-", "-q"], text=True)
    assert written == shader_of(cs.Table.load("compressed", "network"))
