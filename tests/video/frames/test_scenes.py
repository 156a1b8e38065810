"""``--method auto`` cleans what is really there, scene by scene, and alike in every front end."""

import itertools
import json
import subprocess
import sys
from pathlib import Path

import av
import numpy as np
import pytest
import skimage.data
from scipy import ndimage

from clips import read_frames
from contour_stencils_video import FrameUpscaler, upscale_video
from contour_stencils_video._frames.cleaning import EARLIER_FRAMES, plan_cleaning
from contour_stencils_video._media.handover import SourceFrame
from contour_stencils_video._media.pixel_formats import plane_arrays
from pictures import psnr
from witness import ffmpeg, needs_ffmpeg, upscale

pytestmark = [needs_ffmpeg, pytest.mark.usefixtures("here")]

FACE, FUR = skimage.data.astronaut(), skimage.data.chelsea()


def film(image, count=10, speed=3):
    """Pan over a photograph, by an odd number of pixels so that no halved frame repeats another."""
    starts = (abs(n * speed % 240 - 120) for n in range(count))
    crops = (np.ascontiguousarray(image[20:276, x : x + 320]) for x in starts)
    return [av.VideoFrame.from_ndarray(each).reformat(format="yuv420p") for each in crops]


def halve(frames, luma=(0, 0), chroma=(0, 0)):
    """Each kind of noise is a standard deviation, and the blur that makes it coarse."""
    random = np.random.default_rng(0)
    halves = [each.reformat(160, 128, interpolation="BICUBIC") for each in frames]
    for half in halves:
        for plane, (level, blur) in zip(plane_arrays(half), (luma, chroma, chroma), strict=True):
            noise = ndimage.gaussian_filter(random.normal(size=plane.shape), blur)
            plane[...] = np.rint(plane + level * noise / noise.std()).clip(0, 255)
    return halves


def save(name, frames, encoding="-c:v ffvhuff"):
    Path("raw.yuv").write_bytes(b"".join(each.to_ndarray().tobytes() for each in frames))
    ffmpeg(f"-y -s 160x128 -chroma_sample_location center -i raw.yuv {encoding} {name}")


def enlarge(source, output="out.mkv", **options):
    options = {"method": "auto", "codec": "ffv1"} | options
    summary, warnings = upscale(source, output, **options)
    assert warnings == []
    return summary, stack(read_frames(output))


def stack(frames):
    return np.array([each.to_ndarray() for each in frames])


def score(result, truth):
    """Return the PSNR of luma and that of chroma."""
    return np.array([*map(psnr, np.split(result, [256], 1), np.split(stack(truth), [256], 1))])


def by_ffmpeg(source, remedy="null"):
    ffmpeg(f"-y -i {source} -vf {remedy},scale=320:256:flags=lanczos -c:v ffvhuff rival.mkv")
    return stack(read_frames("rival.mkv"))


def test_fine_texture_in_motion_is_left_alone():
    grass = np.dstack([skimage.data.grass()] * 3)
    truth = film(ndimage.gaussian_filter(grass, (1, 1, 0)))
    save("in.mkv", halve(truth))
    auto, off = (score(enlarge("in.mkv", denoise=each)[1], truth) for each in ("auto", "off"))
    assert auto[0] > off[0] - 0.1


@pytest.mark.parametrize(
    ("luma", "chroma", "encoding"),
    [((6, 1.1), (0, 0), "-c:v ffvhuff"), ((6, (0, 1.3)), (5, (0.6, 3)), "-crf 20")],
    ids=["coarse grain", "tape"],
)
def test_noise_that_is_not_white_goes_better_than_with_hqdn3d(luma, chroma, encoding):
    truth = film(FACE, speed=1)
    save("in.mkv", halve(truth, luma, chroma), encoding)
    rival = score(by_ffmpeg("in.mkv", "hqdn3d=6:8:12:14"), truth)
    auto, off = (score(enlarge("in.mkv", denoise=each)[1], truth) for each in ("auto", "off"))
    assert (auto > rival).all()
    assert auto[0] > off[0] + 0.5


def test_blocks_are_seen_after_a_second_encoding():
    truth = film(FACE)
    save("first.avi", halve(truth), "-c:v mpeg4 -q:v 14")
    ffmpeg("-i first.avi -crf 14 in.mp4")
    summary, result = enlarge("in.mp4")
    assert summary.table == "denoised"
    assert score(result, truth)[0] > score(by_ffmpeg("in.mp4"), truth)[0] + 0.3


def test_a_noisy_scene_is_cleaned_as_if_it_stood_alone_and_the_others_are_left_alone():
    clean, noisy = halve(film(FUR)), halve(film(FACE), (8, 0), (4, 0))
    save("in.mkv", clean + noisy + clean)
    save("alone.mkv", noisy)
    (summary, result), (alone, expected) = enlarge("in.mkv"), enlarge("alone.mkv")
    assert (summary.denoise, summary.table) == (alone.denoise, "denoised")
    np.testing.assert_array_equal(result[10:20], expected)
    untouched = enlarge("in.mkv", denoise="off")[1]
    np.testing.assert_array_equal(result[:10], untouched[:10])
    np.testing.assert_array_equal(result[20:], untouched[20:])


@pytest.mark.parametrize(
    ("noise", "encoding"),
    [(2.2, "-c:v ffvhuff"), (6, "-c:v ffvhuff"), (0, "-c:v mpeg2video -q:v 9 -bf 2")],
)
def test_nothing_pumps_within_a_scene(noise, encoding):
    save("in.mkv", halve(film(FACE, 60, 1), (noise, 0)), encoding)
    planned = list(plan_cleaning((SourceFrame(each, 1) for each in read_frames("in.mkv")), "auto"))
    strengths = [each.strengths[0] for each in planned]
    assert min(strengths) > 0
    assert abs(np.diff(strengths)).max() < 0.4
    assert np.diff([each.is_worn for each in planned]).sum() <= 1


def stop_after(count):
    def progress(done, total):
        if done > count:
            raise InterruptedError

    return progress


@pytest.mark.slow
def test_a_resumed_job_and_a_pipe_give_the_frames_of_one_go():
    """The job resumes so late that its reader jumps, and in noise that grows."""
    pan = film(FACE, EARLIER_FRAMES + 32)
    parts = (halve(pan[at : at + 5], (2 + at / 20, 0)) for at in range(0, len(pan), 5))
    save("in.nut", [*itertools.chain(*parts), *halve(film(FUR))])
    options = {"factor": 1, "method": "network", "denoise": "auto"}
    whole, expected = enlarge("in.nut", "whole.mkv", **options)
    with pytest.raises(InterruptedError):
        enlarge("in.nut", segment=0.4, progress=stop_after(EARLIER_FRAMES + 18), **options)
    resumed, result = enlarge("in.nut", resume=True, **options)
    np.testing.assert_array_equal(result, expected)
    assert (resumed.denoise, resumed.table) == (whole.denoise, whole.table)
    command = "-m contour_stencils_video - piped.mkv --factor 1 --method network --denoise auto"
    words = [sys.executable, *command.split(), "--codec", "ffv1"]
    subprocess.run(words, input=Path("in.nut").read_bytes(), capture_output=True, check=True)
    np.testing.assert_array_equal(stack(read_frames("piped.mkv")), expected)


@pytest.mark.parametrize("recorded", [[7.9, 5.5, False], None])
def test_a_job_that_began_with_one_measured_strength_keeps_it(recorded):
    """Releases recorded the strengths that "auto" had measured, or none for a good source."""
    save("in.mkv", halve(film(FACE, 20), (6, 0)))
    options = {"method": "auto", "codec": "ffv1", "segment": 0.4}
    with pytest.raises(InterruptedError):
        enlarge("in.mkv", denoise=7.9 if recorded else 0, progress=stop_after(12), **options)
    path = Path("out.mkv.parts/job.json")
    record = json.loads(path.read_text())
    record["settings"] |= {"denoise": recorded} if recorded else {}
    path.write_text(json.dumps(record))
    summary, warnings = upscale("in.mkv", "out.mkv", **options)
    assert warnings == ["the job goes on with the cleaning that it began with"]
    assert summary.denoise == ((7.9, 5.5) if recorded else (0, 0))
    assert summary.table == ("denoised" if recorded else "clean")


@pytest.mark.parametrize(
    ("encoding", "options", "needs_stream"),
    [
        ("-c:v mpeg2video -q:v 2", {"method": "auto"}, False),
        ("-c:v ffvhuff", {"method": "auto"}, True),
        ("-c:v mpeg2video -q:v 2", {"method": "trained", "denoise": 5}, False),
    ],
)
def test_a_script_gets_the_same_picture(encoding, options, needs_stream):
    save("in.mkv", halve(film(FUR, 7)) + halve(film(FACE, 7), (7, 0), (4, 0)), encoding)
    summary, expected = enlarge("in.mkv", **options)
    assert summary.denoise[0] >= 5
    with av.open("in.mkv") as container:
        stream = container.streams.video[0] if needs_stream else None
        upscaler = FrameUpscaler(stream=stream, threads=2, **options)
    np.testing.assert_array_equal(stack(upscaler.map(read_frames("in.mkv"))), expected)


@pytest.mark.parametrize("layout", ["nv12", "rgb24", "yuva420p", "yuv422p10le"])
def test_a_script_s_frames_are_cleaned_in_their_own_layout(layout):
    frames = [each.reformat(format=layout) for each in halve(film(FACE, 4), (8, 0))]
    auto, off = (list(FrameUpscaler(1, denoise=each).map(frames)) for each in ("auto", "off"))
    assert {each.format.name for each in auto} == {layout}
    truth = halve(film(FACE, 4))[2].to_ndarray(format="gray")
    cleaned, noisy = (psnr(each[2].to_ndarray(format="gray"), truth) for each in (auto, off))
    assert cleaned > noisy + 2


def test_a_single_frame_is_cleaned_by_a_given_strength_and_wrong_arguments_are_named():
    (truth,), (noisy,) = (halve(film(FACE, 1), (level, 0)) for level in (0, 8))
    auto, fixed = (FrameUpscaler(1, denoise=each)(noisy).to_ndarray() for each in ("auto", 8))
    np.testing.assert_array_equal(auto, FrameUpscaler(1)(noisy).to_ndarray())
    assert psnr(fixed, truth.to_ndarray()) > psnr(auto, truth.to_ndarray()) + 2
    with pytest.raises(ValueError, match="denoise must be off"):
        FrameUpscaler(denoise="much")
    with pytest.raises(TypeError, match="stream must be"):
        FrameUpscaler(stream="in.mkv")
    with pytest.raises(ValueError, match="floats"):
        FrameUpscaler(denoise=3)(av.VideoFrame(16, 16, "grayf32le"))


def test_a_dry_run_finds_the_cleaning():
    save("in.mkv", halve(film(FACE), (6, 0)))
    likely = upscale_video("in.mkv", "out.mkv", method="auto", dry_run=True)
    assert likely.denoise == enlarge("in.mkv")[0].denoise
    assert any("denoised by up to 6" in line for line in likely.plan)
