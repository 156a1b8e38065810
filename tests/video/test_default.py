"""What the plain command makes: a picture that beats Lanczos's, in a file that any device plays."""

import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from clips import plane, read_frames
from contour_stencils_video import upscale_video
from contour_stencils_video._jobs.identity import SCAN_FOUND
from contour_stencils_video._media.side_data import SideData
from pictures import photograph, psnr
from witness import PICTURE, Probe, ffmpeg, upscale

pytestmark = pytest.mark.usefixtures("here")

HALVE = "scale=iw/2:ih/2"
NOISE = "noise=alls=12:allf=t"


def film(step):
    Image.fromarray(photograph(230, 300)).save("photograph.png")
    crop = f"crop=256:192:n*{3 * step}:n*{step},format=yuv420p"
    ffmpeg(f"-loop 1 -i photograph.png -vf {crop} -frames:v 10 -c:v ffv1 truth.mkv")
    return read_frames("truth.mkv")


def double(filters, encoding):
    """Return the table, and the frames of the command and of Lanczos's filter."""
    ffmpeg(f"-i truth.mkv -vf {filters} -chroma_sample_location left {encoding} in.mkv")
    summary, said = upscale("in.mkv", "out.mkv", lossless=True)
    assert said == []
    rival = [frame.reformat(256, 192, interpolation="LANCZOS") for frame in read_frames("in.mkv")]
    return summary.table, read_frames("out.mkv"), rival


def planes(frames, index):
    return np.array([plane(frame, index) for frame in frames], float)


@pytest.mark.parametrize(
    ("filters", "encoding", "table", "gain"),
    [
        (HALVE, "-crf 23", None, 0.35),
        (HALVE, "-c:v mpeg2video -q:v 4", "compressed", 0.35),
        (HALVE, "-c:v mpeg4 -q:v 10", "compressed", 0.1),
        (HALVE, "-c:v ffv1", "clean", 0.5),
        (f"{HALVE},{NOISE}", "-c:v ffv1", "clean", 0),
        (f"{HALVE},{NOISE}", "-crf 20", None, 0),
    ],
)
def test_it_beats_lanczos_in_luma_and_in_chroma(filters, encoding, table, gain):
    truth = film(step=1)
    chosen, *results = double(filters, encoding)
    assert chosen in ([table] if table else ["clean", "compressed"])
    for index, least in enumerate([gain, 0, 0]):
        ours, rival = (psnr(planes(each, index), planes(truth, index)) for each in results)
        assert ours > rival + least


@pytest.mark.parametrize("encoding", ["-c:v ffv1", "-crf 18"])
def test_a_still_scene_flickers_no_more_than_with_lanczos(encoding):
    film(step=0)
    _, *results = double(f"noise=c0s=8:c0f=t,{HALVE}", encoding)
    ours, rival = (np.diff(planes(each, 0), axis=0).std() for each in results)
    assert 0.8 * rival < ours <= rival


@pytest.mark.parametrize(
    ("source", "options", "codec", "pixel_format"),
    [
        ("yuv422p", {}, "h264", "yuv420p"),
        ("yuv422p", {"factor": 1.875}, "h264", "yuv420p"),
        ("yuv444p", {}, "h264", "yuv420p"),
        ("yuv422p10le", {}, "hevc", "yuv420p10le"),
        ("gbrp10le", {}, "hevc", "yuv420p10le"),
        ("yuv420p", {"pixel_format": "yuv420p10le"}, "hevc", "yuv420p10le"),
        ("yuv420p10le", {"codec": "x264"}, "h264", "yuv420p10le"),
        ("yuv420p10le", {"encoder_options": {"tune": "film"}}, "h264", "yuv420p10le"),
        ("yuv422p", {"pixel_format": "yuv422p"}, "h264", "yuv422p"),
        ("yuv422p", {"crf": 0}, "h264", "yuv422p"),
    ],
)
def test_the_file_is_one_that_devices_play(source, options, codec, pixel_format):
    ffmpeg(f"{PICTURE} -frames:v 3 -pix_fmt {source} -c:v ffv1 in.mkv")
    assert upscale("in.mkv", "out.mp4", **options)[1] == []
    video = Probe("out.mp4").video
    assert (video["codec_name"], video["pix_fmt"]) == (codec, pixel_format)


def test_hdr_becomes_ordinary_video_for_old_devices():
    tags = "setparams=color_primaries=bt2020:color_trc=smpte2084:colorspace=bt2020nc"
    # This is a red that looks muted unless its tags are heeded.
    picture = f"-f lavfi -i color=s=64x64:d=0.1,format=yuv420p10le,geq=450:490:550,{tags}"
    ffmpeg(f"{picture} -c:v libx265 -x265-params log-level=0:max-cll=1000,400 in.mp4")
    assert [
        each for each in upscale("in.mp4", "out.mp4", compatible=True)[1] if "HDR" in each
    ] == []
    before, after = (read_frames(name)[0] for name in ("in.mp4", "out.mp4"))
    assert (after.color_trc, after.color_primaries, after.colorspace) == (1, 1, 1)
    assert SideData.of(before).has_hdr10
    assert not SideData.of(after).has_hdr10
    pale, mapped = (np.ptp(frame.to_ndarray(format="rgb24")[9, 9]) for frame in (before, after))
    assert mapped > 2 * pale


def test_chroma_that_is_really_lost_is_named():
    ffmpeg(f"{PICTURE} -frames:v 3 -pix_fmt yuv422p -c:v ffv1 in.mkv")
    (warning,) = upscale("in.mkv", "out.mp4", factor=1)[1]
    assert "from yuv422p to yuv420p" in warning


def test_a_job_of_an_earlier_release_keeps_its_method_and_its_encoding():
    ffmpeg(f"{PICTURE} -pix_fmt yuv422p10le -c:v ffv1 -g 1 in.mkv")
    earlier = {"psf_sigma": 0.3, "codec": "x264", "pixel_format": "yuv422p10le", "segment": 0.2}
    with pytest.raises(ZeroDivisionError):
        upscale_video("in.mkv", "out.mkv", **earlier, progress=lambda done, _: 1 / (12 - done))
    record = json.loads((path := Path("out.mkv.parts/job.json")).read_text())
    del record["settings"]["method"]["psf_sigma"], record["settings"][SCAN_FOUND]
    path.write_text(json.dumps(record))
    summary, (warning,) = upscale("in.mkv", "out.mkv", resume=True)
    assert "goes on with the method and encoding" in warning
    assert (summary.table, summary.codec) == (None, "libx264")
    assert Probe("out.mkv").video["pix_fmt"] == "yuv422p10le"
