"""``--denoise``, ``--deband``, guided chroma and ``--method auto``, on real encoded files."""

import subprocess
import sys

import av
import numpy as np
import pytest
import skimage.data
from PIL import Image, ImageDraw, ImageFont

from clips import read_frames
from contour_stencils_video import FrameUpscaler, upscale_video
from contour_stencils_video._media.pixel_formats import plane_arrays
from pictures import psnr
from witness import ffmpeg, needs_ffmpeg, upscale

pytestmark = [needs_ffmpeg, pytest.mark.usefixtures("here")]

NOISE = "noise=alls=12:allf=t"
MPEG2 = "-c:v mpeg2video -q:v 2 -g 6"


def make(name, encoding, spoiling="null", frames=12):
    """Pan over a photograph as "truth.mkv", and halve that."""
    Image.fromarray(skimage.data.astronaut()).save("still.png")
    panning = "crop=320:256:40+2*n:20,format=yuv420p"
    ffmpeg(f"-loop 1 -i still.png -vf {panning} -frames:v {frames} -c:v ffv1 truth.mkv")
    ffmpeg(f"-i truth.mkv -vf scale=160:128,{spoiling} {encoding} {name}")


def planes(path, index=0):
    return np.array([plane_arrays(frame)[index] for frame in read_frames(path)])


def score(path, index=0):
    return psnr(planes(path, index), planes("truth.mkv", index))


def enlarged(source, output="out.mkv", **options):
    summary, warnings = upscale(source, output, codec="ffv1", **options)
    assert warnings == []
    return summary


def test_noise_is_measured_and_removed_from_luma_and_chroma():
    make("in.mkv", MPEG2, NOISE)
    enlarged("in.mkv", "plain.mkv", method="network")
    summary = enlarged("in.mkv", method="auto")
    assert (summary.method, summary.table) == ("network-large", "denoised")
    assert all(5 < strength < 9 for strength in summary.denoise)
    assert score("out.mkv") > score("plain.mkv") + 2
    assert score("out.mkv", 1) > score("plain.mkv", 1) + 5


@pytest.mark.parametrize("codec", ["mpeg2video", "mpeg4", "flv", "wmv2", "msmpeg4"])
def test_an_old_codec_s_grid_goes(codec):
    def steps_on_the_grid(path):
        steps = abs(np.diff(planes(path).astype(int), axis=2))[..., 1::2].mean(axis=(0, 1))
        return steps[7::8].mean() / np.delete(steps, np.s_[7::8]).mean()

    make("in.avi", f"-c:v {codec} -q:v 14")
    enlarged("in.avi", "plain.mkv", method="network")
    assert enlarged("in.avi", method="network", denoise="auto").table == "denoised"
    assert steps_on_the_grid("out.mkv") < 1.05 < steps_on_the_grid("plain.mkv")
    assert score("out.mkv") > score("plain.mkv")


def test_blocks_are_seen_in_interlaced_frames():
    make("in.mpg", "-c:v mpeg2video -q:v 14 -flags +ildct", "setfield=tff")
    assert upscale("in.mpg", "out.mkv", denoise="auto", scan="tff")[0].denoise[0] > 1


@pytest.mark.parametrize("encoding", ["-c:v ffv1", "-crf 18", MPEG2])
def test_a_good_source_is_left_alone(encoding):
    make("in.mkv", encoding)
    assert enlarged("in.mkv", method="auto").denoise == (0, 0)
    enlarged("in.mkv", "named.mkv", method="network-large")
    np.testing.assert_array_equal(planes("out.mkv"), planes("named.mkv"))


@pytest.mark.parametrize(
    ("encoding", "options", "method", "is_cleaned"),
    [
        ("-c:v ffv1 -pix_fmt gray", {}, "geometric", False),
        ("-c:v libx265 -x265-params log-level=none -pix_fmt gray10le", {}, "geometric", False),
        ("-c:v ffv1 -pix_fmt gray", {"denoise": "auto"}, "geometric", True),
        (MPEG2, {"denoise": "off"}, "network-large", False),
        (MPEG2, {"live": True}, "network", True),
        (f"{MPEG2} -s 720x576", {}, "network", True),
    ],
)
def test_what_auto_chooses(encoding, options, method, is_cleaned):
    make("in.mkv", encoding, "scale=720:576," + NOISE if "720" in encoding else NOISE, frames=4)
    summary = enlarged("in.mkv", method="auto", factor=1, **options)
    assert (summary.method, any(summary.denoise)) == (method, is_cleaned)


def test_a_cut_leaves_no_ghost():
    scenes = "geq=lum='if(lt(N,4),if(gt(X,60),130,100),100)':cb=128:cr=128"
    ffmpeg(f'-f lavfi -i "nullsrc=s=128x96:d=0.32,{scenes},{NOISE}" -c:v ffv1 in.mkv')
    enlarged("in.mkv", factor=1, denoise=7)
    before, after = planes("in.mkv")[4:, :, 70:], planes("out.mkv")[4:, :, 70:]
    np.testing.assert_allclose(after.mean(axis=(1, 2)), before.mean(axis=(1, 2)), atol=0.3)
    assert after.std(axis=(1, 2)).max() < before.std() / 3


@pytest.mark.parametrize(
    "layout", ["yuv420p10le", "yuv422p", "yuv411p", "nv12", "gray", "bgra", "rgb48le", "yuvj420p"]
)
def test_any_layout_is_cleaned_and_keeps_its_level(layout):
    source = f"-f lavfi -i color=0x8060a0:s=66x50:d=0.2,format=yuv444p,{NOISE}"
    codec = "mjpeg -q:v 1" if "j" in layout else "rawvideo"
    ffmpeg(f"{source} -pix_fmt {layout} -c:v {codec} in.nut")
    enlarged("in.nut", "plain.mkv", psf_sigma=0)
    enlarged("in.nut", denoise=14, deband=True)
    plain, clean = (
        read_frames(each)[-1].to_ndarray(format="rgb24") for each in ("plain.mkv", "out.mkv")
    )
    np.testing.assert_allclose(clean.mean(axis=(0, 1)), plain.mean(axis=(0, 1)), atol=1.2)
    assert clean[..., 1].std() < plain[..., 1].std() / 2


@pytest.mark.parametrize("options", [{}, {"start": 0.3, "crop": "100:80:7:9"}])
def test_segments_and_a_cluster_give_the_frames_of_one_go(cluster, options):
    make("in.mkv", MPEG2, NOISE, frames=30)
    options = options | {"method": "auto", "deband": True}
    enlarged("in.mkv", "whole.mkv", **options)
    enlarged("in.mkv", segment=0.2, scheduler=cluster.scheduler_address, **options)
    for index in range(3):
        np.testing.assert_array_equal(planes("out.mkv", index), planes("whole.mkv", index))


def test_a_live_job_gives_the_same_frames():
    make("in.mkv", MPEG2, NOISE)
    enlarged("in.mkv", "whole.mkv", denoise="6,5")
    enlarged("in.mkv", denoise=6.5, live=True)
    np.testing.assert_array_equal(planes("out.mkv"), planes("whole.mkv"))


@pytest.mark.parametrize("value", ["", "much", "-1", 51, "1e1", True, float("nan")])
def test_what_is_no_strength(value):
    with pytest.raises(ValueError, match="denoise must be off, auto or a strength"):
        upscale_video("in.mkv", "out.mkv", denoise=value)


def test_auto_takes_no_parameter_of_a_method():
    with pytest.raises(TypeError, match="table needs a method that you name"):
        upscale_video("in.mkv", "out.mkv", method="auto", table="clean")


@pytest.mark.parametrize("layout", ["yuv420p", "yuvj420p", "yuv411p"])
def test_a_deeper_output_has_real_low_bits(layout):
    make("in.nut", f"-pix_fmt {layout} -c:v {'mjpeg' if 'j' in layout else 'rawvideo'}", frames=2)
    target = "yuv422p" if layout == "yuv411p" else "yuv420p"
    enlarged("in.nut", "plain.mkv", pixel_format=target)
    enlarged("in.nut", pixel_format=f"{target}10le")
    for index in range(3):
        deep, plain = planes("out.mkv", index), planes("plain.mkv", index)
        assert np.bincount(deep.ravel() % 4).min() > deep.size / 10
        assert abs(deep / 4 - plain).mean() < 0.8


@pytest.mark.parametrize(("layout", "level"), [("yuv420p", 1), ("yuv420p10le", 4)])
def test_debanding_smooths_a_gradient_and_keeps_an_edge(layout, level):
    ramp = "geq=lum='40+floor(X/16)+80*gt(Y,99)':cb=128:cr=128"
    ffmpeg(f'-f lavfi -i "nullsrc=s=256x128:d=0.04,{ramp}" -c:v ffv1 in.mkv')
    errors = []
    for deband in (False, True):
        enlarged("in.mkv", pixel_format=layout, deband=deband)
        luma = planes("out.mkv")[0] / level
        columns = luma[:128, 64:-64].mean(axis=0)
        errors.append((columns - np.arange(len(columns)) / 32).std())
        assert (luma[204] - luma[195]).mean() == pytest.approx(80, abs=2)
    assert errors[1] < errors[0] / 2


@pytest.mark.parametrize("siting", ["left", "center", "topleft"])
@pytest.mark.parametrize("factor", [2, 3])
def test_red_text_keeps_its_colour_at_any_siting(siting, factor):
    sheet = Image.new("RGB", (384, 96))
    ImageDraw.Draw(sheet).text((4, 20), "five dozen jugs", "red", ImageFont.load_default(48))
    sheet.save("text.png")
    across, down = {"left": (0, 128), "center": (128, 128), "topleft": (0, 0)}[siting]
    for name, divisor in (("truth.mkv", 1), ("in.mkv", factor)):
        scale = f"scale=iw/{divisor}:ih/{divisor}:out_h_chr_pos={across}:out_v_chr_pos={down}"
        tag = f"-chroma_sample_location {siting}"
        ffmpeg(f"-i text.png -vf format=yuv444p,{scale},format=yuv420p {tag} -c:v ffv1 {name}")
    enlarged("in.mkv", "plain.mkv", factor=factor)
    enlarged("in.mkv", factor=factor, method="trained")
    assert score("out.mkv", 2) > score("plain.mkv", 2) + 3


def test_only_a_fitted_table_lets_luma_change_chroma():
    def red(luma, **method):
        values = np.random.default_rng(0).integers(90, 160, (48, 32), np.uint8)
        values[:32] = np.kron(values[40:].reshape(16, 16), np.ones((2, 2))) if luma else 0
        return plane_arrays(FrameUpscaler(**method)(av.VideoFrame.from_ndarray(values, "yuv420p")))[
            2
        ]

    for method in {"psf_sigma": 0.3}, {"table": "safe"}:
        np.testing.assert_array_equal(red(True, **method), red(False, **method))
    for method in {}, {"method": "network"}:
        assert (red(True, **method) != red(False, **method)).mean() > 0.5


@pytest.mark.slow
@pytest.mark.any_version
def test_the_closing_line_says_what_was_done():
    def lines(*words, **keywords):
        command = [sys.executable, "-m", "contour_stencils_video", *words, "-y"]
        text = subprocess.run(command, capture_output=True, check=True, **keywords).stderr.decode()
        return [line for line in text.splitlines() if "compiling" not in line]

    make("in.ts", f"{MPEG2} -flags +ildct", f"{NOISE},setfield=tff")
    first, _ = lines("in.ts", "truth.mkv", "both/")
    assert ", found whole frames, libx264" in first
    with open("in.ts", "rb") as file:
        (line,) = lines(
            "-", "out.mp4", "--method", "Auto", "--deband", "--scan", "tff", input=file.read()
        )
    assert "network-large (table denoised), deinterlaced, debanded, denoised by " in line
