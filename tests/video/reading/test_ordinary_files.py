"""One input is one file, and what cameras and old encoders write comes out right."""

import struct
import subprocess
import sys
from pathlib import Path

import av
import numpy as np
import pytest

from clips import read_frames, write_clip
from contour_stencils_video import VideoStack, upscale_video
from napari_contour_stencils._readers import video as plugin_reader
from witness import PICTURE, TONE, Probe, ffmpeg, needs_ffmpeg, tags, upscale

pytestmark = [pytest.mark.usefixtures("here"), needs_ffmpeg]

# The playlist has no end, so FFmpeg would wait for more.
LISTS = {
    "ffconcat": "ffconcat version 1.0\nfile own.ts\n",
    "m3u8": "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nown.ts\n",
}


@pytest.mark.parametrize("kind", LISTS)
@pytest.mark.parametrize("is_renamed", [False, True])
def test_a_list_of_files_is_refused(kind, is_renamed):
    before = Path(write_clip("own.ts")).read_bytes()
    name = "list.mp4" if is_renamed else f"list.{kind}"
    Path(name).write_text(LISTS[kind])
    for read in (VideoStack, plugin_reader._read, lambda name: upscale(name, "own.ts")):
        with pytest.raises(ValueError, match="it is a playlist"):
            read(name)
    assert Path("own.ts").read_bytes() == before


@pytest.mark.slow
@pytest.mark.parametrize("kind", LISTS)
def test_so_is_one_from_a_pipe(kind):
    write_clip("own.ts")
    command = [sys.executable, "-m", "contour_stencils_video", "-", "out.mp4"]
    done = subprocess.run(command, input=LISTS[kind], capture_output=True, text=True)
    assert (done.returncode, "it is a playlist" in done.stderr) == (1, True)


@pytest.mark.parametrize("cut", [{"duration": 1}, {"start": 0.1, "duration": 1}, {"start": 3}])
@pytest.mark.parametrize("resume", [False, True])
def test_a_cut_through_a_subtitle_or_a_pause_is_no_damage(cut, resume):
    Path("cue.srt").write_text("1\n00:00:00,200 --> 00:00:05,500\nHello\n")
    write_clip("pause.mkv", times=[0, 5000, 5040, 5080, 5120], sound=None)
    ffmpeg("-i pause.mkv -i cue.srt -c copy in.mkv")
    summary, said = upscale("in.mkv", "out.mkv", resume=resume, **cut)
    assert (summary.is_damaged, said) == (False, [])
    assert summary.duration == pytest.approx(cut.get("duration", 2.16))


def test_damage_counts_only_if_it_lies_within_the_cut():
    ffmpeg(f"{PICTURE} {TONE} -movflags faststart whole.mp4".replace("duration=1", "duration=4"))
    data = Path("whole.mp4").read_bytes()
    Path("in.mp4").write_bytes(data[: len(data) * 3 // 4])
    assert upscale("in.mp4", "out.mp4", 1, duration=1)[1] == []
    assert upscale("in.mp4", "out.mp4", 1, duration=3.9)[0].is_damaged


@pytest.mark.parametrize(
    ("zone", "clock", "expected"),
    [
        ("02", "153045", "14T14:30:45"),
        ("2b", "230000", "15T04:30:00"),
        ("ff", "00000301", "14T00:00:01"),  # The 03 is H.264's escape.
    ],
)
def test_avchd_keeps_its_date(zone, clock, expected):
    plain = ffmpeg(f"{PICTURE} -bf 0 -f h264 -")
    body = bytes.fromhex("17ee8c60f84d11d98cd60800200c9a66") + b"MDPM"
    body += bytes.fromhex(f"02 18{zone}201107 1914{clock}")
    at = plain.index(b"\0\0\1\x65")
    Path("in.h264").write_bytes(plain[:at] + b"\0\0\1\6\5\x1f" + body + b"\x80" + plain[at:])
    upscale("in.h264", "out.mp4", 1)
    assert tags(Probe("out.mp4").format)["creation_time"].startswith(f"2011-07-{expected}")


@pytest.mark.parametrize(("order", "name"), [("tff", "in.ts"), ("bff", "in.mp4")])
def test_fields_that_are_stored_as_pictures_become_frames(order, name):
    source = (
        f"-f lavfi -i testsrc2=s=128x96:r=50:d=0.8 -vf scroll=h=0.03,interlace={order}:lowpass=0"
    )
    ffmpeg(f"{source} -c:v ffv1 woven.mkv")
    coding = f"interlace={order}:lossless=1:keyint=9:log-level=0"
    ffmpeg(f"{source},separatefields,setsar=1 -c:v libx265 -x265-params {coding} {name}")
    summary, said = upscale(name, "out.mkv", codec="ffv1", segment=0.2)
    after = Probe("out.mkv")
    assert (said, summary.scans, after.size, after.shape) == ([], (order,), (256, 192), 4 / 3)
    np.testing.assert_allclose(np.diff(after.times), [0.02] * 39, atol=1e-4)
    np.testing.assert_array_equal(VideoStack(name), VideoStack("woven.mkv"))


@pytest.mark.parametrize("count", [1, 2])
def test_xvid_s_packed_frames_are_evenly_apart(count):
    ffmpeg(f"{PICTURE} -c:v libxvid -bf {count} in.avi")
    upscale_video("in.avi", "out.mp4")
    assert len(Probe("out.mp4").frames) == len(read_frames("in.avi"))
    np.testing.assert_allclose(np.diff(Probe("out.mp4").times), 0.04, atol=1e-4)


@pytest.mark.parametrize(
    ("name", "codec"), [("in.wmv", "wmav2"), ("in.avi", "adpcm_ima_wav"), ("in.avi", "pcm_mulaw")]
)
@pytest.mark.parametrize("start", [None, 0.5])
def test_matroska_gets_a_copy_of_old_sound(name, codec, start):
    def read_packets(path):
        with av.open(path) as container:
            return [bytes(each) for each in container.demux(audio=0) if each.size]

    ffmpeg(f"{PICTURE} {TONE} -c:a {codec} {name}")
    for source, out in (name, "out.mkv"), ("out.mkv", "again.mkv"):
        assert upscale(source, out, 1, start=start if source == name else None)[1] == []
        kept = read_packets(out)
        assert kept == read_packets(name)[-len(kept) :]
        assert Probe(out).of("audio")[0]["codec_name"] == codec
    if not start:
        np.testing.assert_allclose(*(Probe(each).sound()[:7000] for each in (name, out)), atol=0.02)


@pytest.mark.parametrize("resume", [False, True])
def test_sound_that_begins_late_on_a_disc_is_kept(resume):
    picture = "-f lavfi -i testsrc2=s=32x32:r=1:d=140"
    ffmpeg(f"{picture} -itsoffset 135 {TONE} -c:v mpeg2video -strict -1 -c:a ac3 in.vob")
    with av.open("in.vob", options={"analyzeduration": "120M"}) as container:
        assert not any(each.codec_context.sample_rate for each in container.streams.audio)
    summary, said = upscale("in.vob", "out.mkv", 1, resume=resume)
    before, after = Probe("in.vob"), Probe("out.mkv")
    assert (said, summary.frames) == ([], 140)
    sound = after.frames_of(after.of("audio")[0])
    assert float(sound[0]["pts_time"]) - before.times[0] == pytest.approx(135, abs=0.05)
    assert len(sound) == 32


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory")
def test_a_few_bytes_that_declare_huge_frames_are_refused_within_a_cap():
    frame = b",\0\0\0\0\1\0\1\0\0\2\2D\1\0"
    header = b"GIF89a" + struct.pack("<HH", 16000, 16000) + b"\x80" + bytes(8)
    Path("in.gif").write_bytes(header + 2 * frame + b";")
    command = f"ulimit -d 2000000 -t 30; '{sys.executable}' -m contour_stencils_video in.gif o.mp4"
    done = subprocess.run(command, shell=True, capture_output=True, text=True, executable="bash")
    assert (done.returncode, "32000x32000 is too large" in done.stderr) == (1, True)
