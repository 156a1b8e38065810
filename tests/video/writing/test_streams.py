"""Sound, subtitles, tags and attachments."""

from fractions import Fraction
from pathlib import Path

import av
import pytest

from witness import (
    CUES,
    PICTURE,
    TONE,
    Probe,
    assert_alike,
    assert_whole,
    ffmpeg,
    needs_ffmpeg,
    tags,
    upscale,
)

pytestmark = [needs_ffmpeg, pytest.mark.usefixtures("here")]
both = pytest.mark.parametrize("out", ["out.mp4", "out.mkv"])

KEPT = "; a .mkv output keeps that"
TITLE = "[b]a:b='c',%d;動画"


@pytest.fixture
def rich():
    Path("cues.srt").write_text(CUES, "utf-8")
    Path("chapters.txt").write_text(
        ";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/10\nSTART=0\nEND=9\ntitle=One\n"
    )
    Path("font.ttf").write_text("glyphs")
    ffmpeg(
        f"{PICTURE} {TONE} -i cues.srt -i chapters.txt -map 0 -map 1 -map 1 -map 2 -map 2 "
        "-c:a:0 aac -c:a:1 ac3 -c:s:0 srt -c:s:1 ass -disposition:a:0 comment "
        "-disposition:a:1 default -disposition:s:0 default -disposition:s:1 forced "
        "-metadata:s:a:0 language=jpn -metadata:s:a:0 title=Talk -metadata:s:s:1 language=fra "
        f'-metadata "title={TITLE}" -metadata project=Ours '
        "-attach font.ttf -metadata:s:t:0 mimetype=font/ttf in.mkv"
    )
    return Probe("in.mkv")


@both
def test_every_track_keeps_its_content_and_labels(rich, out):
    _, warnings = upscale("in.mkv", out)
    after = Probe(out)
    assert_whole(rich, after)
    assert [each["codec_name"] for each in after.of("audio")] == ["aac", "ac3"]
    for kind in ("audio", "subtitle"):
        for old, new in zip(rich.of(kind), after.of(kind), strict=True):
            assert new["disposition"] == old["disposition"]
            assert tags(new).get("language", "und") == tags(old).get("language", "und")
    assert "Talk" in tags(after.of("audio")[0]).values()
    assert after.cues(0) == after.cues(1) == rich.cues()
    assert (tags(after.format)["title"], tags(after.format)["project"]) == (TITLE, "Ours")
    if out == "out.mkv":
        ffmpeg("-dump_attachment:t:0 dumped -i out.mkv -t 0 -f null -")
        assert (Path("dumped").read_text(), warnings) == ("glyphs", [])
    else:
        assert warnings == [
            f"stream 4 (subtitle, ass, fra) loses its styles and positions in mov_text{KEPT}",
            f"left out of the .mp4 output: stream 5 (attachment, font.ttf){KEPT}",
        ]


@pytest.mark.filterwarnings("error")
def test_losses_are_known_before_the_first_frame(rich):
    from contour_stencils_video import upscale_video

    with pytest.raises(UserWarning, match="styles"):
        upscale_video("in.mkv", "out.mp4", progress=lambda *_: 1 / 0)


@pytest.mark.parametrize("out", ["out.mkv", "out.webm", "out.mov"])
def test_mp4_s_subtitles_and_titles_go_elsewhere(rich, out):
    upscale("in.mkv", "in.mp4", 1)
    upscale("in.mp4", out)
    after = Probe(out)
    assert after.cues() == rich.cues()
    assert "Talk" in tags(after.of("audio")[0]).values()
    assert len(after.chapters) == 1


def test_overlapping_cues_are_joined_for_mp4():
    cues = [("100", "600", "A"), ("100", "300", "B"), ("500", "900", "C")]
    Path("cues.srt").write_text(
        "".join(f"1\n00:00:00,{a} --> 00:00:00,{b}\n{t}\n\n" for a, b, t in cues)
    )
    ffmpeg(f"{PICTURE} -i cues.srt in.mkv")
    upscale("in.mkv", "out.mp4")
    expected = [(0.1, 0.3, "A\nB"), (0.3, 0.5, "A"), (0.5, 0.6, "A\nC"), (0.6, 0.9, "C")]
    assert Probe("out.mp4").cues() == expected


@pytest.mark.parametrize("sound", ["pcm_s16le", "pcm_s24le -ac 6", "truehd -strict -2 -ac 2"])
def test_lossless_sound_stays_lossless_in_mp4(sound):
    ffmpeg(f"{PICTURE} -f lavfi -i anoisesrc=d=1:seed=1 -c:a {sound} in.mkv")
    assert upscale("in.mkv", "out.mp4")[1] == []
    assert Probe("out.mp4").of("audio")[0]["codec_name"] == "flac"
    before, after = (ffmpeg(f"-i {name} -f s32le -") for name in ("in.mkv", "out.mp4"))
    assert after == before


@both
@pytest.mark.parametrize("source", ["in.mp4", "in.mkv"])
def test_cover_art_is_kept_and_not_upscaled(source, out):
    ffmpeg(f"{PICTURE} -frames:v 1 cover.png")
    if source == "in.mp4":
        ffmpeg(
            f"{PICTURE} -i cover.png -map 0 -map 1 -c:v:1 copy -disposition:v:1 attached_pic in.mp4"
        )
    else:
        ffmpeg(f"{PICTURE} -attach cover.png -metadata:s:t mimetype=image/png in.mkv")
    assert upscale(source, out)[1] == []
    index = Probe(out).covers[0]["index"]
    assert (
        ffmpeg(f"-i {out} -map 0:{index} -c copy -f rawvideo -") == Path("cover.png").read_bytes()
    )


@both
def test_the_timecode_is_kept(out):
    ffmpeg(f"{PICTURE} -timecode 10:20:30:12 in.mov")
    assert upscale("in.mov", out)[1] == []
    assert tags(Probe(out).video)["timecode"] == "10:20:30:12"


def test_a_tag_from_an_old_windows_program_is_readable():
    ffmpeg(f"{PICTURE} -metadata title=cafX in.avi")
    Path("in.avi").write_bytes(Path("in.avi").read_bytes().replace(b"cafX", b"caf\xe9"))
    upscale("in.avi", "out.mkv")
    assert tags(Probe("out.mkv").format)["title"] == "café"


def test_the_default_video_track_is_taken_unless_another_is_asked_for():
    ffmpeg(
        f"{PICTURE} -map 0 -map 0 -s:v:1 64x48 -disposition:v:0 0 -disposition:v:1 default in.mkv"
    )
    summary, warnings = upscale("in.mkv", "out.mkv")
    assert summary.input_size == (64, 48)
    assert warnings == [
        "left out, as only one video track is upscaled: stream 0 (video, h264); "
        "video_track chooses it"
    ]
    assert upscale("in.mkv", "out.mkv", video_track=0)[0].input_size == (96, 64)
    assert Probe("out.mkv").video["disposition"]["default"]
    with pytest.raises(ValueError, match="no video track 2"):
        upscale("in.mkv", "out.mkv", video_track=2)


@pytest.mark.parametrize(
    ("extension", "video", "sound"),
    [
        ("webm", "vp9", "opus"),
        ("MOV", "h264", "aac"),
        ("m4v", "h264", "aac"),
        ("avi", "h264", "aac"),
        ("ts", "h264", "aac"),
        ("flv", "h264", "aac"),
        ("nut", "h264", "aac"),
        ("mpg", "mpeg2video", "ac3"),
        ("wmv", "wmv2", "aac"),
        ("ogv", "vp8", "opus"),
        ("mxf", "mpeg2video", "pcm_s16le"),
        ("gif", "gif", None),
        ("apng", "apng", None),
        ("y4m", "rawvideo", None),
        ("hevc", "hevc", None),
    ],
)
def test_the_extension_chooses_codecs_that_suit_it(extension, video, sound):
    ffmpeg(f"{PICTURE} {TONE} in.mp4")
    _, warnings = upscale("in.mp4", f"out.{extension}")
    after = Probe(f"out.{extension}")
    assert [each["codec_name"] for each in after.streams] == [video, sound][: 1 + bool(sound)]
    assert len(after.frames) == 25
    assert_alike(Probe("in.mp4").pictures(), after.pictures())
    assert len(warnings) == (sound != "aac")


@both
def test_a_dvd_s_picture_subtitles_keep_their_canvas(out):
    # A white bar: the size, where the commands are, two fields of pixels, and the commands.
    pixels, area = bytes.fromhex("0001") * 4, bytes.fromhex("05 010 02f 020 023".replace(" ", ""))
    commands = bytes.fromhex("0000 000c 01 033210 04fff0") + area + bytes.fromhex("06 0004 0008 ff")
    unit = (12 + len(commands)).to_bytes(2, "big") + b"\0\x0c" + pixels + commands
    ffmpeg(f"{PICTURE} -c:v mpeg2video picture.mkv")
    with av.open("picture.mkv") as source, av.open("in.vob", "w", "dvd") as dvd:
        video = dvd.add_stream_from_template(source.streams.video[0], opaque=True)
        subtitle = av.Packet(unit)
        subtitle.stream, subtitle.time_base = dvd.add_mux_stream("dvd_subtitle"), Fraction(1, 10)
        subtitle.pts = subtitle.dts = 5
        dvd.mux(subtitle)
        for packet in list(source.demux())[:-1]:
            packet.stream = video
            dvd.mux(packet)
    (said,) = upscale("in.vob", out)[1]
    assert "a DVD keeps its palette in the .IFO file" in said
    (stream,) = Probe(out).of("subtitle")
    assert (stream["codec_name"], stream["width"], stream["height"]) == ("dvd_subtitle", 96, 64)
    assert ffmpeg(f"-i {out} -map 0:s -c copy -f data -").startswith(unit)

    palette = ",".join(["000000", "c02040", "2040c0", "ffffff"] * 4)
    ffmpeg(f"-i in.vob -map 0:v -map 0:s -c:v copy -c:s dvdsub -palette {palette} coloured.mkv")
    assert upscale("coloured.mkv", out)[1] == []
    colours = []
    for path in ("coloured.mkv", out):
        with av.open(path) as container:
            header = container.streams.subtitles[0].codec_context.extradata.decode()
        colours.append(list(bytes.fromhex(header.split("palette:")[1][:128].replace(",", ""))))
    assert colours[1] == pytest.approx(colours[0], abs=3)
