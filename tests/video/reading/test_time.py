"""Timestamps, lengths, cuts, splices and interlacing."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from contour_stencils_common import quantities
from contour_stencils_video._writing import tags as _tags
from witness import CUES, PICTURE, TONE, Probe, assert_whole, ffmpeg, needs_ffmpeg, tags, upscale

pytestmark = [needs_ffmpeg, pytest.mark.usefixtures("here")]
SLOWING = """-vf "select='lt(n,9)+not(mod(n,6))'" -fps_mode passthrough -bf 0"""
both = pytest.mark.parametrize("out", ["out.mp4", "out.mkv"])


def made(graph):
    return f'-f lavfi -i "{graph}"'


def counter(seconds, rate=25):
    """A picture whose brightness counts its frames."""
    return made(f"color=size=32x32:rate={rate}:duration={seconds},geq='16+mod(N,200)':128:128")


def frame_numbers(probe):
    return (
        np.rint(probe.pictures(layout="gray").mean(axis=(1, 2, 3)) * 219 / 255).astype(int).tolist()
    )


def beep(at, seconds):
    return made(f"aevalsrc='sin(2000*t)*between(t,{at},{at}+0.2)':d={seconds}:s=48000")


def onset(probe):
    return np.argmax(abs(probe.sound()) > 0.3) / 8000


@both
def test_a_variable_rate_keeps_each_frame_s_length(out):
    ffmpeg(f"{PICTURE} {SLOWING} all.mp4")
    ffmpeg(
        "-i all.mp4 -c copy -bsf:v \"setts=duration='if(eq(N,11),25*DURATION,DURATION)'\" in.mp4"
    )
    summary, _ = upscale("in.mp4", out)
    before, after = Probe("in.mp4"), Probe(out)
    assert_whole(before, after)
    lengths = [[float(frame["pkt_duration_time"]) for frame in p.frames] for p in (before, after)]
    assert lengths[1] == lengths[0]
    assert (
        float(after.format["duration"])
        == float(before.format["duration"])
        == summary.duration
        > 1.9
    )


def test_a_reordered_mp4_track_has_its_true_length():
    ffmpeg(f"{PICTURE} {SLOWING} in.mp4")
    upscale("in.mp4", "out.mp4", encoder_options={"bf": 3})
    assert Probe("out.mp4").video["has_b_frames"]
    assert Probe("out.mp4").video["duration"] == Probe("in.mp4").video["duration"]


@both
@pytest.mark.parametrize("rate", ["24000/1001", "30000/1001", "60/1"])
def test_a_rate_that_was_rounded_to_milliseconds_stays_exact(out, rate):
    ffmpeg(f"{counter(2, rate)} in.mkv")
    upscale("in.mkv", out)
    after = Probe(out)
    assert_whole(Probe("in.mkv"), after)
    assert after.video["r_frame_rate"] == after.video["avg_frame_rate"] == rate


@both
def test_what_an_edit_list_hides_stays_hidden(out):
    ffmpeg(f"{counter(2)} {beep(1, 2)} whole.mp4")
    ffmpeg("-ss 0.52 -i whole.mp4 -c copy in.mp4")
    upscale("in.mp4", out, crf=0)
    after = Probe(out)
    assert (after.times[0], frame_numbers(after)) == (0, frame_numbers(Probe("in.mp4")))
    assert onset(after) == pytest.approx(0.48, abs=0.002)
    assert float(after.format["duration"]) == pytest.approx(1.48, abs=0.04)


@both
def test_aac_s_priming_neither_delays_the_picture_nor_is_lost(out):
    ffmpeg(f"{PICTURE} {TONE} in.mp4")
    upscale("in.mp4", out)
    assert Probe(out).times[0] == 0
    before, after = (ffmpeg(f"-i {name} -map 0:a -c copy -f adts -") for name in ("in.mp4", out))
    assert after == before


@both
@pytest.mark.parametrize(("offset", "first"), [(10, 11.4), (50_000, 0.021)])
def test_a_start_offset_is_kept_but_not_a_broadcast_s_clock(out, offset, first):
    ffmpeg(f"{counter(1)} {beep(0.5, 1)} -c:v libx264 -c:a aac -output_ts_offset {offset} in.ts")
    upscale("in.ts", out)
    after = Probe(out)
    assert after.times[0] == pytest.approx(first, abs=0.001)
    assert onset(after) - after.times[0] == pytest.approx(0.5, abs=0.002)


@both
@pytest.mark.parametrize("jump", [0, 500])
def test_joined_recordings_play_on(out, jump):
    ffmpeg(f"{counter(2)} {beep(9, 2)} -c:v libx264 -c:a aac a.ts")
    ffmpeg(f"{counter(2)} {beep(1, 2)} -c:v libx264 -c:a aac -output_ts_offset {jump} b.ts")
    Path("in.ts").write_bytes(Path("a.ts").read_bytes() + Path("b.ts").read_bytes())
    assert upscale("in.ts", out)[1] == []
    after = Probe(out)
    assert len(after.frames) == 100
    assert np.diff(after.times).max() < 0.13
    assert onset(after) == pytest.approx(after.times[75], abs=0.003)


def test_a_long_silence_in_one_stream_is_no_splice():
    gap = """-af "aselect='not(between(t,1,13))'" """
    ffmpeg(f"{counter(15, 5)} {beep(14, 15)} {gap} -c:v libx264 -c:a ac3 in.ts")
    upscale("in.ts", "out.mkv")
    after = Probe("out.mkv")
    assert onset(after) - after.times[0] == pytest.approx(14, abs=0.003)


def test_a_bare_stream_takes_a_rate():
    ffmpeg(f"{PICTURE} in.h264")
    upscale("in.h264", "out.mp4", fps="29.97")
    np.testing.assert_allclose(Probe("out.mp4").times, np.arange(25) * 1001 / 30000, atol=1e-5)
    with pytest.raises(ValueError, match="has timestamps"):
        upscale("out.mp4", "again.mp4", fps=30)


@both
@pytest.mark.parametrize("start", [0.99, 13.2])
@pytest.mark.parametrize(
    "source", ["-c:a aac in.mp4", "-c:a libopus in.mkv", "-c:a pcm_s16le in.mov", "-c:a aac in.ts"]
)
def test_a_cut_has_the_right_frames_and_its_sound_in_step(out, start, source):
    ffmpeg(f"{counter(16)} {beep(start + 0.5, 16)} -c:v libx264 -qp 0 -g 70 {source}")
    name, calls = source.split()[-1], []
    upscale(name, out, start=start, duration="1s", crf=0, progress=lambda *at: calls.append(at))
    before, after = Probe(name), Probe(out)
    first = np.argmax(before.times - max(float(before.format["start_time"]), 0) > start - 0.0005)
    assert frame_numbers(after) == [number % 200 for number in range(first, first + 25)]
    np.testing.assert_allclose(after.times, np.arange(25) / 25, atol=0.001)
    assert onset(after) == pytest.approx(onset(before) - before.times[first], abs=0.003)
    assert len(after.sound()) / 8000 == pytest.approx(1, abs=0.04)
    assert calls[-1] == (25, 25)


@both
def test_a_cut_takes_along_what_is_on_screen_and_moves_the_rest(out):
    Path("cues.srt").write_text(CUES, "utf-8")
    chapters = "".join(
        f"[CHAPTER]\nTIMEBASE=1/10\nSTART={a}\nEND={b}\ntitle=c{a}\n"
        for a, b in [(0, 2), (2, 6), (6, 10)]
    )
    Path("chapters.txt").write_text(";FFMETADATA1\n" + chapters)
    held = """-vf "select='not(between(n,3,14))'" -fps_mode passthrough"""
    ffmpeg(
        f"{counter(1)} -i cues.srt -i chapters.txt {held} -qp 0 "
        "-timecode 01:00:00:20 -c:s srt in.mkv"
    )
    upscale("in.mkv", out, start="0:00.32", duration=0.4, crf=0)
    after = Probe(out)
    assert frame_numbers(after) == [2, 15, 16, 17]
    np.testing.assert_allclose(after.times, [0, 0.28, 0.32, 0.36])
    assert [cue[:2] for cue in after.cues()] == [(0, 0.08), (0.18, 0.4)]
    assert [(float(c["start_time"]), tags(c)["title"]) for c in after.chapters] == [
        (0, "c2"),
        (0.28, "c6"),
    ]
    assert tags(after.video)["timecode"] == "01:00:01:03"


def test_a_start_beyond_the_end_is_refused():
    ffmpeg(f"{PICTURE} in.mp4")
    assert upscale("in.mp4", "out.mp4", start=0.99)[0].frames == 1
    with pytest.raises(ValueError, match=r"beyond the end of in\.mp4, at 1 s"):
        upscale("in.mp4", "out.mp4", start=60)


@given(count=st.integers(0, 40_000), nominal=st.sampled_from([30, 60]))
def test_drop_frame_timecodes_follow_the_standard_s_count(count, nominal):
    labels = (
        (minute, second, frame)
        for minute in range(30)
        for second in range(60)
        for frame in range(nominal)
        if second or frame >= nominal // 15 or minute % 10 == 0
    )
    expected = next(label for place, label in enumerate(labels) if place == count)
    rate = Fraction(nominal * 1000, 1001)
    later = _tags.later_timecode("01:00:00;00", count / rate, rate, rate)
    assert later == "01:{:02}:{:02};{:02}".format(*expected)
    assert _tags.later_timecode(later, Fraction(0), rate, rate) == later


@pytest.mark.parametrize("text", [90.5, "90.5", " 90.5 s", "1:30.5", "00:01:30,500", "90500ms"])
def test_times_as_people_type_them(text):
    assert quantities.seconds("start", text) == 90.5


@pytest.mark.parametrize("text", [-1, "1:75", "1,500", "", "soon", float("nan"), True, "1:75:00"])
def test_unclear_times_are_refused(text):
    with pytest.raises(ValueError, match="start must be a time"):
        quantities.seconds("start", text)


MOVING_BAR = made("color=size=96x64:rate=50:d=0.4,geq='16+200*between(X-4*N,4,11)':128:128")


def bar_positions(probe):
    """Where the bar is in each frame, and how much that varies from row to row."""
    pictures = probe.pictures((96, 64), layout="gray")[..., 0] > 100
    middles = (pictures * np.arange(96)).sum(axis=2) / pictures.sum(axis=2)
    return (middles.mean(axis=1) - 7.5) / 4, middles.std(axis=1).max()


@pytest.mark.parametrize("order", ["tff", "bff"])
@pytest.mark.parametrize(
    "source", ["-c:v mpeg2video -q:v 1 -flags +ildct+ilme in.vob", "-c:v ffvhuff in.mkv", "in.y4m"]
)
def test_interlaced_video_is_deinterlaced(order, source):
    tagging = f"-field_order {order[0] * 2}"
    ffmpeg(f"{MOVING_BAR} -vf interlace=scan={order}:lowpass=off {tagging} {source}")
    name = source.split()[-1]
    for mode, step in [("frame", 2), ("field", 1)]:
        upscale(name, "out.mp4", deinterlace=mode)
        after = Probe("out.mp4")
        positions, combing = bar_positions(after)
        np.testing.assert_allclose(positions, np.arange(0, 20, step), atol=0.3)
        np.testing.assert_allclose(np.diff(after.times), step / 50, atol=1e-4)
        assert float(after.video["duration"]) == pytest.approx(0.4)
        assert after.video["field_order"] == "progressive"
        assert combing < 1.2
    upscale(name, "out.mp4", deinterlace="off")
    assert bar_positions(Probe("out.mp4"))[1] > 1.5


def test_field_rate_leaves_progressive_video_alone():
    ffmpeg(f"{PICTURE} in.mp4")
    upscale("in.mp4", "out.mp4", deinterlace="field")
    assert_whole(Probe("in.mp4"), Probe("out.mp4"))
    assert Probe("out.mp4").video["r_frame_rate"] == "25/1"
