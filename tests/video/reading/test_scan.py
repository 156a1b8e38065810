"""Interlacing that is flagged wrongly, and film on NTSC."""

import re
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from contour_stencils_video._media.timing import FIELD, EvenSpacing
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


@pytest.mark.parametrize("flag", ["prog", "wrong"])
@pytest.mark.parametrize(("scan", "weave"), [("tff", "top"), ("bff", "bottom")])
def test_wrong_flags_get_a_hint_and_can_be_overruled(scan, weave, flag):
    flag = {"tff": "bff", "bff": "tff"}[scan] if flag == "wrong" else flag
    woven = moving(50, f"tinterlace=interleave_{weave},setfield={flag}", 1)
    ffmpeg(f"{woven} -crf 8 {'-flags +ildct' * (flag != 'prog')} in.mp4")
    ffmpeg(f"{moving(50, seconds=1)} -c:v ffv1 truth.mkv")
    (hint,) = upscale("in.mp4", "out.mkv")[1]
    assert hint.endswith(f"use scan={scan}")
    assert upscale("in.mp4", "out.mkv", scan=scan, deinterlace="field")[1] == []
    assert numbers("out.mkv", green("truth.mkv")) == list(range(50))
    assert upscale("in.mp4", "out.mkv", scan="progressive")[1] == []


def test_progressive_leaves_the_pixels_of_a_flagged_frame_alone():
    ffmpeg(f"{moving(25, 'setfield=tff', 0.2)} -c:v ffv1 in.mkv")
    upscale("in.mkv", "out.mkv", 1, scan="progressive", lossless=True, psf_sigma=0)
    np.testing.assert_array_equal(green("out.mkv"), green("in.mkv"))


@pytest.mark.parametrize(
    "source",
    [
        moving(25),
        moving("30000/1001", "setfield=tff"),
        moving(50, "tinterlace=interleave_top"),
        "-f lavfi -i testsrc=size=176x144:duration=2,scroll=v=0.007",
        "-f lavfi -i life=size=176x144:seed=1 -t 2",
        "-f lavfi -i 'nullsrc=s=176x144:d=2,geq=200*mod(Y+N\\,2):128:128'",
        "-f lavfi -i 'testsrc2=s=176x144:d=2,drawgrid=w=999:h=2:t=1'",
    ],
)
def test_video_that_is_as_it_says_gets_no_hint(source):
    ffmpeg(f"{source} -c:v ffv1 -pix_fmt yuv420p in.mkv")
    assert upscale("in.mkv", "out.mkv", 1)[1] == []


def test_combs_are_found_after_a_long_still_opening_and_in_a_pipe():
    ffmpeg(f"{moving(50, 'tinterlace=interleave_top,setfield=prog')} -g 12 short.ts")
    ffmpeg("-i short.ts -vf tpad=start=40 -g 12 in.mkv")
    assert len(upscale("in.mkv", "out.mkv", 1)[1]) == 1
    assert upscale("in.mkv", "out.mkv", 1, duration=1)[1] == []
    command = [sys.executable, "-m", "contour_stencils_video", "-", "piped.mkv"]
    done = subprocess.run(command, input=Path("short.ts").read_bytes(), capture_output=True)
    assert done.stderr.count(b"use --scan tff") == 1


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
    (hint,) = upscale(name, "out.mkv", 1)[1][-1:]
    assert hint.endswith("use scan=telecine")
    upscale(name, "out.mp4", scan="telecine", crf=8)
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
    upscale("in.mkv", "out.mkv", scan="telecine", crf=8, duration=0.9)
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


def test_a_disc_that_mixes_flagged_and_woven_film(film):
    flagged_film("flagged.ts", frames=24)
    ffmpeg(f"-i film.mkv -vf trim=start_frame=24,telecine,setfield=tff {MPEG2} woven.m2v")
    Path("in.m2v").write_bytes(Path("a.m2v").read_bytes() + Path("woven.m2v").read_bytes())
    ffmpeg("-fflags +genpts -i in.m2v -c copy in.vob")
    upscale("in.vob", "out.mp4", scan="telecine", crf=8)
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
        ({"scan": "telecine", "deinterlace": "field"}, "cannot go with"),
    ],
)
def test_contradictions_are_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        upscale("in.mp4", "out.mp4", **options)
