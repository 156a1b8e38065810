"""Sound that changes along the way, the choice of its codec, and the check of every length."""

import subprocess
import sys
from pathlib import Path

import av
import numpy as np
import pytest

from contour_stencils_video._writing.copying import Copy
from contour_stencils_video._writing.video_track import VideoTrack
from witness import PICTURE, TONE, Probe, assert_alike, ffmpeg, needs_ffmpeg, upscale

pytestmark = [needs_ffmpeg, pytest.mark.usefixtures("here")]
both = pytest.mark.parametrize("out", ["out.mp4", "out.mkv"])


def join(name, *parts):
    """Write one part after another, as a recorder would."""
    suffix = Path(name).suffix
    for number, part in enumerate(parts):
        ffmpeg(f"{part} {number}{suffix}")
    Path(name).write_bytes(b"".join(Path(f"{n}{suffix}").read_bytes() for n in range(len(parts))))


def broadcast(*sounds):
    start = f"{PICTURE} {TONE} -c:v libx264 -bf 0"
    join("in.ts", *(f"{start} {each} -output_ts_offset {n + 1}" for n, each in enumerate(sounds)))


def assert_tone_in_each_second(path, seconds):
    """The tone has its pitch and no holes in the middle of each, and it ends with the picture."""
    probe = Probe(path)
    sound = probe.sound()[round(probe.times[0] * 8000) :]
    assert len(sound) / 8000 == pytest.approx(seconds, abs=0.08)
    for second in range(seconds):
        part = sound[8000 * second + 800 :][:6400]
        assert np.argmax(abs(np.fft.rfft(part, 8000))) == pytest.approx(440, abs=2)
        assert part.reshape(-1, 80).std(axis=1).min() > 0.02


@pytest.mark.parametrize(
    ("out", "parts", "channels"),
    [
        ("out.mp4", ["-c:a aac -ac 2", "-c:a aac -ac 6", "-c:a aac -ac 2"], 6),
        ("out.mkv", ["-c:a aac -ac 6", "-c:a aac -ac 2"], 6),
        ("out.mp4", ["-c:a aac -ar 32000", "-c:a aac -ar 48000"], 1),
        ("out.mp4", ["-c:a ac3 -ac 2", "-c:a ac3 -ac 6"], 6),
        ("out.webm", ["-c:a mp2 -ac 1", "-c:a mp2 -ac 2 -ar 44100"], 2),
    ],
)
@pytest.mark.parametrize("resume", [False, True])
def test_a_broadcast_that_changes_keeps_all_its_sound(out, parts, channels, resume):
    broadcast(*parts)
    summary, (warning,) = upscale("in.ts", out, resume=resume)
    assert "changes its rate or its channels" in warning
    assert not summary.is_damaged
    (stream,) = Probe(out).of("audio")
    assert (stream["channels"], stream["sample_rate"]) == (channels, "48000")
    assert_tone_in_each_second(out, len(parts))


@pytest.mark.parametrize(("codec", "out"), [("aac", "out.ts"), ("ac3", "out.mkv")])
def test_it_is_copied_where_the_container_can_follow(codec, out):
    broadcast(f"-c:a {codec} -ac 2", f"-c:a {codec} -ac 6")
    assert upscale("in.ts", out)[1] == []
    probe = Probe(out)
    assert {each["channels"] for each in probe.frames_of(probe.of("audio")[0])} == {2, 6}


def test_a_copy_loses_no_packet_when_the_rate_rises():
    broadcast("-c:a aac -ar 22050", "-c:a aac -ar 48000")
    assert upscale("in.ts", "out.ts")[1] == []
    before, after = (p.frames_of(p.of("audio")[0]) for p in map(Probe, ["in.ts", "out.ts"]))
    assert len(after) >= len(before) - 3  # The parts overlap by their encoders' delays.


def test_a_cut_that_avoids_the_change_is_copied():
    broadcast("-c:a aac -ac 2", "-c:a aac -ac 6")
    assert upscale("in.ts", "out.mp4", duration=0.5, audio="copy")[1] == []
    with pytest.raises(ValueError, match=r"\(audio, aac\) changes .* a .ts output keeps that"):
        upscale("in.ts", "out.mp4", audio="copy")
    assert upscale("in.ts", "out.mp4", start=1.4)[0].frames == 15
    assert Probe("out.mp4").of("audio")[0]["channels"] == 6
    assert Probe("out.mp4").sound()[800:4000].std() > 0.02


@both
def test_a_change_in_a_pipe_is_converted_to_the_start_s_shape(out):
    broadcast("-c:a aac -ac 2", "-c:a aac -ac 6 -ar 44100", "-c:a aac -ac 2")
    command = [sys.executable, "-m", "contour_stencils_video", "-", out]
    done = subprocess.run(command, input=Path("in.ts").read_bytes(), capture_output=True)
    assert (done.returncode, done.stderr.count(b"warning")) == (0, 1)
    assert b"parts of it were converted" in done.stderr
    assert_tone_in_each_second(out, 3)


@both
def test_a_tape_that_changes_its_rate_keeps_its_pitch(out):
    tape = f"{PICTURE} {TONE} -s 720x576 -pix_fmt yuv420p -ac 2"
    join("in.dv", tape, f"{tape} -ar 32000")
    _, (warning,) = upscale("in.dv", out, 1, preset="ultrafast")
    assert "converted to flac with 2 channels at 48000 Hz" in warning
    assert_tone_in_each_second(out, 2)


def test_a_stream_that_begins_late_is_kept_or_in_a_live_job_named():
    long = PICTURE.replace("duration=1", "duration=12")
    join("in.ts", f"{long} -c:v libx264", f"{PICTURE} {TONE} -c:v libx264 -output_ts_offset 12")
    # FFmpeg looks at a file's end for its length, so the sound must not be there.
    ffmpeg(f"{long} -c:v libx264 -output_ts_offset 13 -muxrate 2M end.ts")
    Path("in.ts").write_bytes(Path("in.ts").read_bytes() + Path("end.ts").read_bytes())
    assert upscale("in.ts", "out.mkv", 1)[1] == []
    after = Probe("out.mkv")
    assert len(after.frames_of(*after.of("audio"))) == 42
    _, warnings = upscale("in.ts", "out.mkv", 1, live=True)
    assert len(Probe("out.mkv").of("audio")) == 0
    assert [each.split(", as ")[0] for each in warnings] == ["stream 1 (audio, mp2) is left out"]


@pytest.mark.parametrize("resume", [False, True])
@pytest.mark.parametrize("lost", [(1, 2), (0.4, 1.4)], ids=["the end", "the middle"])
def test_sound_that_goes_missing_is_reported(monkeypatch, resume, lost):
    ffmpeg(f"{PICTURE} {TONE} in.mp4".replace("duration=1", "duration=2"))
    feed = Copy.feed

    def lossy(self, packet):
        is_lost = packet and lost[0] <= packet.pts * float(packet.time_base) < lost[1]
        return [] if is_lost else feed(self, packet)

    monkeypatch.setattr(Copy, "feed", lossy)
    summary, warnings = upscale("in.mp4", "out.mp4", resume=resume)
    assert warnings == ["stream 1 (audio, aac) is 1.0 s shorter than in the source"]
    assert summary.is_damaged


def test_a_picture_that_ends_early_is_reported(monkeypatch):
    ffmpeg(f"{PICTURE} in.mp4")
    encode = VideoTrack.encode

    def lossy(self, frame):
        return [] if frame and frame.time >= 0.15 else encode(self, frame)

    monkeypatch.setattr(VideoTrack, "encode", lossy)
    summary, warnings = upscale("in.mp4", "out.mp4")
    assert warnings == ["stream 0 (video, h264) is 0.8 s shorter than in the source"]
    assert summary.is_damaged


@both
@pytest.mark.parametrize(
    ("audio", "codec"), [("copy", "ac3"), ("aac", "aac"), ("opus", "opus"), ("flac", "flac")]
)
def test_the_sound_s_codec_can_be_chosen(out, audio, codec):
    ffmpeg(f"{PICTURE} {TONE} -c:a ac3 -ac 6 in.mkv")
    assert upscale("in.mkv", out, audio=audio)[1] == []
    assert [(s["codec_name"], s["channels"]) for s in Probe(out).of("audio")] == [(codec, 6)]
    assert_tone_in_each_second(out, 1)


def test_sound_that_has_the_codec_already_is_copied_and_none_is_none():
    ffmpeg(f"{PICTURE} {TONE} in.mp4")
    upscale("in.mp4", "out.mp4", audio="aac")
    assert ffmpeg("-i out.mp4 -c copy -f adts -") == ffmpeg("-i in.mp4 -c copy -f adts -")
    assert upscale("in.mp4", "out.mp4", audio="none")[1] == []
    assert Probe("out.mp4").of("audio") == []


@pytest.mark.parametrize(
    ("out", "options", "cause"),
    [
        ("out.mp4", {"audio": "copy"}, r"hold stream 1 \(audio, vorbis\); a .mkv output keeps"),
        ("out.webm", {"audio": "aac"}, ".webm files cannot hold aac sound"),
        ("out.mp4", {"audio": "mp3"}, "audio must be auto, copy, aac, opus, flac or none"),
        ("out.mp4", {"audio": "flac", "compatible": True}, "cannot go with audio=flac"),
        ("out.mp4", {"codec": "hevc", "compatible": True}, "compatible means"),
        ("out.mp4", {"lossless": True, "compatible": True}, "compatible means"),
        ("out.webm", {"compatible": True}, "cannot hold libx264"),
    ],
)
def test_what_cannot_be_had_is_refused(out, options, cause):
    ffmpeg(f"{PICTURE} {TONE} -c:a libvorbis in.mkv")
    with pytest.raises(ValueError, match=cause):
        upscale("in.mkv", out, **options)
    assert not Path(out).exists()


@pytest.mark.parametrize(
    "source",
    [
        "-c:v ffv1 -pix_fmt yuv444p10le -c:a flac -ar 96000",
        "-c:v mjpeg -q:v 1 -pix_fmt yuvj422p -c:a aac -ar 96000",
        "-c:v png -c:a ac3",
    ],
)
def test_a_compatible_file_is_what_every_device_plays(source):
    ffmpeg(f"{PICTURE} {TONE} {source} in.mkv")
    upscale("in.mkv", "out.mp4", compatible=True)
    after = Probe("out.mp4")
    video, (sound,) = after.video, after.of("audio")
    assert (video["profile"], video["pix_fmt"], video["color_range"]) == ("High", "yuv420p", "tv")
    assert (sound["codec_name"], sound["profile"], sound["sample_rate"]) == ("aac", "LC", "48000")
    assert_alike(Probe("in.mkv").pictures(), after.pictures())


def test_a_ntsc_tape_becomes_420_unless_nothing_may_be_lost():
    ffmpeg(f"{PICTURE} -t 0.2 -s 720x480 -r 30000/1001 -pix_fmt yuv411p in.dv")
    for out, options, wanted in [
        ("out.mp4", {}, "yuv420p"),
        ("out.mkv", {"lossless": 1}, "yuv411p"),
    ]:
        assert upscale("in.dv", out, 1, **options)[1] == []
        with av.open(out) as result:
            assert result.streams.video[0].codec_context.format.name == wanted
