"""Fields and film in real files, whatever their marks say."""

import functools
import re
import shlex
import subprocess
import sys
from fractions import Fraction
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from clips import read_frames
from contour_stencils_video import upscale_video
from contour_stencils_video._media.timing import FIELD, EvenSpacing
from contour_stencils_video._reading import choice
from contour_stencils_video._reading.choice import ReadingChoice
from contour_stencils_video._writing.tags import later_timecode
from witness import TONE, Probe, ffmpeg, needs_ffmpeg, tags, upscale

pytestmark = [needs_ffmpeg, pytest.mark.usefixtures("here")]

FILM_STEP = 1001 / 24000
MPEG2 = "-c:v mpeg2video -q:v 2 -flags +ilme+ildct"
SIZE = (176, 144)


def moving(rate, filters="null", seconds=2):
    picture = f"testsrc2=size=176x144:rate={rate}:duration={seconds}"
    return f"-f lavfi -i '{picture},scroll=h=0.02,{filters}'"


def green(path):
    return Probe(path).pictures(SIZE, layout="rgb24")[..., 1]


def numbers(path, truth):
    """Say which of some true frames each one is, and check that it is that one alone."""
    errors = abs(green(path)[:, None, ::3, ::3] - truth[None, :, ::3, ::3]).mean(axis=(2, 3))
    best, second = np.sort(errors, axis=1)[:, :2].T
    assert (best < 0.4 * second).all()
    return errors.argmin(axis=1).tolist()


@pytest.fixture
def film():
    ffmpeg(f"{moving('24000/1001')} -c:v ffv1 film.mkv")
    return green("film.mkv")


def flagged_film(name, first=0, options="", frames=48):
    """Write the film with repeat-field flags, from some place in their cycle."""
    ffmpeg(f"-i film.mkv -frames:v {frames} -c:v mpeg2video -q:v 2 -flags +ildct {options} a.m2v")
    stream = bytearray(Path("a.m2v").read_bytes())
    for header in re.finditer(b"\0\0\1\xb3", bytes(stream)):
        stream[header.end() + 3] = stream[header.end() + 3] & 0xF0 | 4  # 30000/1001
    start = count = 0
    for found in re.finditer(b"\0\0\1(\xb8|\0|\xb5[\x80-\x8f])", bytes(stream)):
        at = found.end()
        if found[1] == b"\xb8":  # Pictures are numbered within their group.
            start = count
        elif found[1] == b"\0":
            number, count = start + (stream[at] << 2 | stream[at + 1] >> 6), count + 1
        else:
            stream[at + 2] = stream[at + 2] & 0x7D | (0x82, 0, 0x02, 0x80)[(first + number) % 4]
            stream[at + 3] |= 0x80
    Path("a.m2v").write_bytes(stream)
    ffmpeg(f"-fflags +genpts -i a.m2v -c copy {name}")


def assert_even(path, tolerance=1e-5):
    np.testing.assert_allclose(np.diff(Probe(path).times), FILM_STEP, atol=tolerance)


@pytest.mark.parametrize(
    ("scan", "filters", "output"),
    [
        ("tff", "tinterlace=interleave_top,setfield=prog", "-crf 8 in.mp4"),
        ("bff", "tinterlace=interleave_bottom,setfield=tff", f"{MPEG2} in.mpg"),
        ("bff", "tinterlace=interleave_bottom,setfield=prog", "-c:v ffvhuff in.avi"),
        ("tff", "tinterlace=interleave_top,format=yuv422p10le", "-c:v ffv1 in.mkv"),
    ],
)
def test_fields_get_a_frame_each_in_the_order_of_their_motion(scan, filters, output):
    ffmpeg(f"{moving(50, filters, 1)} {output}")
    ffmpeg(f"{moving(50, seconds=1)} -c:v ffv1 truth.mkv")
    options = {"codec": "x264", "pixel_format": "yuv422p10le"} if "422" in filters else {}
    summary, said = upscale(output.split()[-1], "out.mp4", 1, crf=8, **options)
    assert (summary.scans, summary.steps, said) == ((scan,), ("deinterlaced",), [])
    assert numbers("out.mp4", green("truth.mkv")) == list(range(50))
    assert Probe("out.mp4").video["r_frame_rate"] == "50/1"


@pytest.mark.parametrize(("scan", "found"), [("auto", ("progressive",)), ("progressive", ())])
def test_whole_frames_that_are_marked_as_interlaced_are_left_alone(scan, found):
    ffmpeg(f"{moving(25, 'setfield=tff', 0.2)} -c:v ffv1 in.mkv")
    summary, _ = upscale("in.mkv", "out.mkv", 1, scan=scan, lossless=True, psf_sigma=0)
    assert (summary.scans, summary.steps) == (found, ())
    np.testing.assert_array_equal(green("out.mkv"), green("in.mkv"))


@pytest.mark.parametrize(
    "source",
    [
        "testsrc=size=176x144,scroll=v=0.007",
        "life=size=176x144:seed=1",
        "testsrc2=320x240,noise=alls=20:allf=t",
    ],
)
def test_compressed_progressive_video_is_left_alone(source):
    ffmpeg(f"-f lavfi -i {source} -t 2 -preset ultrafast -pix_fmt yuv420p in.mp4")
    summary, _ = upscale("in.mp4", "out.y4m", 1)
    assert (summary.frames, summary.scans, summary.steps) == (50, (), ())


def test_a_still_opening_has_the_rate_of_the_rest():
    ffmpeg(f"{moving(50, 'tinterlace=interleave_top,setfield=prog,tpad=start=40')} -g 12 in.mkv")
    assert upscale("in.mkv", "out.nut", 1, codec="rawvideo")[0].frames == 180
    assert upscale("in.mkv", "out.nut", 1, codec="rawvideo", duration=1)[0].frames == 50


@pytest.fixture(scope="module")
def disc(tmp_path_factory):
    """Write 72 pictures of film, and then 36 of video."""
    path = tmp_path_factory.mktemp("disc") / "disc.ts"
    film = moving("24000/1001", "telecine", 3)
    video = moving("60000/1001", "vflip,tinterlace=interleave_top", 0.6)
    joining = "-filter_complex concat,setfield=tff -r 30000/1001"
    ffmpeg(f"{film} {video} {joining} {MPEG2} -g 6 -bf 2 {shlex.quote(str(path))}")
    return path


def content(path):
    frames = read_frames(path)
    return [(round(each.time - frames[0].time, 4), each.to_ndarray().tobytes()) for each in frames]


def test_a_mixed_disc_is_the_same_in_one_go_in_segments_in_a_pipe_and_cut(disc):
    options = {"factor": 1, "codec": "ffv1"}
    summary, said = upscale(disc, "whole.nut", **options)
    assert (summary.scans, said) == (("telecine", "tff"), [])
    whole = content("whole.nut")
    steps = np.diff([time for time, _ in whole])
    np.testing.assert_allclose(steps, [FILM_STEP] * 72 + [1001 / 60000] * 35, atol=2e-4)
    assert len({pixels for _, pixels in whole}) == 108

    def stop(done, _):
        if done == 80:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        upscale(disc, "parts.nut", segment=0.4, progress=stop, **options)
    upscale(disc, "parts.nut", resume=True, **options)
    assert content("parts.nut") == whole
    upscale(disc, "cut.nut", start=2.5, duration=1, **options)
    assert [pixels for _, pixels in content("cut.nut")] == [pixels for _, pixels in whole[60:102]]
    command = [sys.executable, "-m", "contour_stencils_video", "-", "piped.nut"]
    command += ["--factor", "1", "--codec", "ffv1"]
    done = subprocess.run(command, input=disc.read_bytes(), capture_output=True)
    assert b"found telecine and top field first, deinterlaced, telecine undone" in done.stderr
    assert content("piped.nut") == whole


def test_an_output_of_one_rate_keeps_the_length_of_a_mixed_disc(disc):
    summary, said = upscale(disc, "out.y4m", 1)
    assert summary.frames == pytest.approx(3.6 / FILM_STEP, abs=1)
    assert "the frame rate varies, and this output has only a constant one" in said
    assert upscale(disc, "%03d.png", 1)[0].frames == 108


def test_a_dry_run_says_what_it_found(disc):
    plan = " ".join(upscale(disc, "out.mp4", 1, dry_run=True)[0].plan)
    assert "as 23.976 frames a second. Samples found telecine and top field first." in plan


def test_a_live_job_finds_the_pictures_too(disc):
    assert upscale(disc, "out.nut", 1, codec="rawvideo", live=True)[0].frames == pytest.approx(
        108, abs=3
    )


@pytest.mark.parametrize(
    ("rate", "filters"), [("24000/1001", "telecine"), ("60000/1001", "tinterlace=4")]
)
def test_closed_captions_come_once_and_in_order(rate, filters):
    start = b"\0\0\1\1"
    *pictures, rest = ffmpeg(f"{moving(rate, filters, 1)} {MPEG2} -f mpeg2video -").split(start)
    pairs = [bytes([0xFC, 0x41, 0x41 + number]) for number in range(len(pictures))]
    captions = (b"\0\0\1\xb2GA94\3\x41\xff" + pair + b"\xff" + start for pair in pairs)
    Path("in.m2v").write_bytes(b"".join(map(bytes.__add__, pictures, captions)) + rest)
    assert upscale("in.m2v", "out.mkv", 1)[0].steps
    sides = (frame.side_data.get("A53_CC") for frame in read_frames("out.mkv"))
    written = re.findall(b"\xfc\x41.", b"".join(bytes(each) for each in sides if each))
    assert written[: len(pairs) - 1] == pairs[:-1]


def test_a_job_that_an_earlier_release_began_goes_on_with_bwdif():
    ffmpeg(f"{moving(50, 'tinterlace=interleave_top,setfield=tff', 1)} {MPEG2} -g 6 in.mkv")
    options = {"factor": 1, "codec": "ffv1", "psf_sigma": 0, "segment": 0.2}

    def stop(done, _):
        if done == 15:
            raise KeyboardInterrupt

    earlier = functools.partial(ReadingChoice, believes_marks=True)
    with mock.patch.object(choice, "ReadingChoice", earlier), pytest.raises(KeyboardInterrupt):
        upscale("in.mkv", "out.nut", deinterlace="frame", progress=stop, **options)
    counts = []
    upscale_video("in.mkv", "out.nut", progress=lambda done, _: counts.append(done), **options)
    assert counts == list(range(13, 26))
    by_bwdif = Probe("in.mkv").pictures(SIZE, "bwdif=send_frame", "gray")
    np.testing.assert_allclose(Probe("out.nut").pictures(SIZE, layout="gray"), by_bwdif, atol=1)


@pytest.mark.parametrize(
    ("name", "filters", "encoding"),
    [
        ("in.mpg", "telecine,setfield=tff", MPEG2),
        ("in.mkv", "telecine=first_field=bottom,setfield=bff", "-crf 8 -flags +ildct"),
        ("in.mp4", "telecine=pattern=32,setfield=prog", "-crf 8"),
        ("in.mkv", "telecine", "-c:v ffv1 -pix_fmt yuv422p10le"),
        ("in.avi", "format=yuv444p,telecine", "-c:v rawvideo -pix_fmt bgr24"),
    ],
)
def test_telecine_gives_back_the_film(film, name, filters, encoding):
    ffmpeg(f"{moving('24000/1001', filters)} {encoding} {name}")
    assert upscale(name, "out.mp4", 1, crf=8)[0].steps == ("telecine undone",)
    assert numbers("out.mp4", film) == list(range(48))
    assert_even("out.mp4")
    assert Probe("out.mp4").video["r_frame_rate"] == "24000/1001"


@pytest.mark.parametrize("frames", [56, 57, 58, 59])
def test_a_film_that_ends_within_a_cycle_keeps_its_length(film, frames):
    ffmpeg(f"{moving('24000/1001', 'telecine')} -frames:v {frames} -c:v ffv1 in.nut")
    summary, _ = upscale("in.nut", "out.mp4", scan="telecine", crf=8)
    assert summary.duration == pytest.approx(frames * 1001 / 30000, abs=0.002)
    assert numbers("out.mp4", film)[:45] == list(range(45))


def test_a_cut_of_a_telecined_film_keeps_its_sound_in_step(film):
    beep = f"{TONE},adelay=1001,apad=whole_dur=2"  # It begins with frame 24.
    ffmpeg(f"{moving('24000/1001', 'telecine,setfield=tff')} {beep} {MPEG2} -c:a pcm_s16le in.mov")
    upscale("in.mov", "out.mp4", scan="telecine", start=0.6, duration=1, crf=8)
    after, seen = Probe("out.mp4"), numbers("out.mp4", film)
    assert seen == list(range(15, 39))
    heard = np.argmax(abs(after.sound()) > 0.03) / 8000
    assert after.times[seen.index(24)] == pytest.approx(heard, abs=0.002)


def test_pal_film_whose_fields_are_out_of_step_loses_no_frame():
    ffmpeg(f"{moving(25, seconds=1)} -c:v ffv1 truth.mkv")
    ffmpeg("-i truth.mkv -vf phase=t,setfield=bff -c:v ffv1 in.mkv")
    upscale("in.mkv", "out.mkv", crf=8, duration=0.9)
    assert np.diff(numbers("out.mkv", green("truth.mkv")))[1:].tolist() == [1] * 21


@pytest.mark.parametrize("scan", ["auto", "telecine"])
@pytest.mark.parametrize(
    ("name", "first", "options"),
    [("in.ts", 0, ""), ("in.ts", 1, ""), ("in.vob", 2, "-bf 2"), ("in.mkv", 3, "-bf 2")],
)
def test_flagged_film_comes_out_even(film, name, first, options, scan):
    flagged_film(name, first, options)
    assert upscale(name, "out.mp4", scan=scan, crf=8)[1] == []
    assert numbers("out.mp4", film) == list(range(48))
    assert_even("out.mp4")


def test_flagged_film_is_even_in_segments_too(film):
    flagged_film("in.ts", 1, "-g 6")
    upscale("in.ts", "out.mp4", segment=0.4, crf=8)
    assert numbers("out.mp4", film) == list(range(48))
    assert_even("out.mp4")


@pytest.mark.parametrize("scan", ["auto", "telecine"])
def test_a_disc_that_mixes_flagged_and_woven_film(film, scan):
    flagged_film("flagged.ts", frames=24)
    ffmpeg(f"-i film.mkv -vf trim=start_frame=24,telecine,setfield=tff {MPEG2} woven.m2v")
    Path("in.m2v").write_bytes(Path("a.m2v").read_bytes() + Path("woven.m2v").read_bytes())
    ffmpeg("-fflags +genpts -i in.m2v -c copy in.vob")
    upscale("in.vob", "out.mp4", scan=scan, crf=8)
    assert numbers("out.mp4", film) == list(range(48))
    assert_even("out.mp4")


@given(st.lists(st.sampled_from([2, 3]), min_size=1, max_size=30), st.booleans())
def test_spacing_keeps_the_order_and_moves_no_frame_by_more_than_half_a_field(lengths, is_film):
    evening, times = EvenSpacing(is_film), [FIELD * sum(lengths[:n]) for n in range(len(lengths))]
    moved = [evening(time, FIELD * length) for time, length in zip(times, lengths, strict=True)]
    assert moved == sorted(set(moved))
    assert all(abs(new - old) <= FIELD / 2 for new, old in zip(moved, times, strict=True))


def test_a_film_s_timecode_drops_no_frames():
    video, film = Fraction(30000, 1001), Fraction(24000, 1001)
    assert later_timecode("00:01:00;02", Fraction(0), video, film) == "00:01:00:00"
    ffmpeg(f"{moving('24000/1001', 'telecine', 0.5)} -timecode 01:00:00:15 in.mov")
    upscale("in.mov", "out.mov", scan="telecine")
    assert tags(Probe("out.mov").video)["timecode"] == "01:00:00:12"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"scan": "film"}, "scan must be auto, progressive, tff, bff or telecine"),
        ({"scan": "tff", "deinterlace": "off"}, "scan=tff cannot go with deinterlace=off"),
    ],
)
def test_contradictions_are_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        upscale("in.mp4", "out.mp4", **options)
