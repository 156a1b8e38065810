"""What a video holds beside its streams is kept or named, and its picture stays true."""

import gc
import json
import subprocess
import sys
from pathlib import Path

import av
import av.filter
import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageSequence

from clips import read_frames, write_clip
from contour_stencils_common.chunks import box, boxes
from contour_stencils_video import FrameUpscaler
from contour_stencils_video._ffmpeg import mp4
from contour_stencils_video._ffmpeg.mp4 import Atom
from contour_stencils_video._media import side_data, unread
from contour_stencils_video._writing import containers
from image_runner import PROFILE
from witness import PICTURE, TONE, Probe, ffmpeg, needs_ffmpeg, run, tags, upscale

pytestmark = [pytest.mark.usefixtures("here"), needs_ffmpeg]


def write_captions(first):
    """Write MPEG-2 with closed captions, from some frame on."""
    start = b"\0\0\1\1"
    *pictures, rest = ffmpeg(f"{PICTURE} -c:v mpeg2video -f mpeg2video -").split(start)
    caption = b"\0\0\1\xb2GA94\3\x41\xff\xfc\xc8\x49\xff"
    pieces = (each + caption * (at >= first) + start for at, each in enumerate(pictures))
    Path("in.m2v").write_bytes(b"".join(pieces) + rest)


@pytest.mark.parametrize("codec", ["libx264", "libx265", "mpeg2video"])
def test_captions_are_kept(codec):
    write_captions(0)
    assert upscale("in.m2v", "out.mkv", codec=codec)[1] == []
    assert bytes(read_frames("out.mkv")[5].side_data["A53_CC"]) == b"\xfc\xc8\x49"


@pytest.mark.parametrize(("first", "options"), [(0, {}), (9, {}), (9, {"resume": True})])
def test_captions_that_are_lost_are_named_once_wherever_they_begin(first, options):
    write_captions(first)
    _, said = upscale("in.m2v", "out.mkv", codec="ffv1", **options)
    assert said == ["left out of the .mkv output: its closed captions"]


def test_side_data_that_we_have_never_seen_is_named():
    kinds = side_data.SideData({"UNKNOWN_77": b"", "PANSCAN": b""}).notable_kinds()
    assert side_data.name_dropped(kinds, "libx264", {}) == ['side data "UNKNOWN_77"']


@pytest.mark.parametrize(
    ("ending", "name"),
    [
        (box(b"acme", b"data"), 'box "acme"'),
        (box(b"uuid", bytes.fromhex("be7acfcb97a942e89c71999491e3afac")), "XMP notes"),
        (b"\xff" * 4 + b"gyroscope" * 4, "40 bytes of unknown data at the end"),
    ],
)
def test_what_ffmpeg_does_not_read_of_an_mp4_is_named(ending, name):
    Path("in.mp4").write_bytes(Path(write_clip("plain.mp4")).read_bytes() + ending)
    assert upscale("in.mp4", "out.mp4")[1] == [f"left out of the .mp4 output: its {name}"]


def change_index(path, change):
    """FFmpeg writes the index last, so it can grow."""
    data, index = Path(path).read_bytes(), mp4.read_index(Path(path))
    change(index)
    Path(path).write_bytes(data[: data.rindex(b"moov") - 4] + bytes(index))


def add_user_data(path, *atoms):
    change_index(path, lambda index: index.find(b"udta")[0].children.extend(atoms))


def text_atom(kind, text):
    return Atom(kind, len(text).to_bytes(2) + b"\x55\xc4" + text)


def test_ffmpeg_reads_every_tag_that_we_take_for_read():
    plain = Path(write_clip("plain.mp4", times=[0], sound=None)).read_bytes()
    for kind in unread.READ_TAGS:
        Path("in.mp4").write_bytes(plain)
        add_user_data("in.mp4", text_atom(kind, b"Harbour"))
        with av.open("in.mp4") as container:
            assert "Harbour" in container.metadata.values(), kind


@pytest.mark.parametrize(
    ("atom", "name"),
    [
        (Atom(b"titl", b"\0\0\0\0\x15\xc7Harbour\0"), "title"),
        (Atom(b"dscp", b"\0\0\0\0\x15\xc7At dawn\0"), "description"),
        (Atom(b"auth", b"\0\0\0\0\x15\xc7Us\0"), "author"),
        (text_atom(b"\xa9TIM", b"01:00:00:00"), "Adobe timecode"),
        (text_atom(b"\xa9des", b"At dusk"), 'box "©des"'),
    ],
)
def test_user_data_that_ffmpeg_does_not_read_are_copied_or_named(atom, name):
    add_user_data(write_clip("in.mp4", sound=None), atom)
    for out in ("out.mp4", "out.mov"):
        assert upscale("in.mp4", out)[1] == []
        assert mp4.read_index(Path(out)).find(b"udta", atom.kind) == [atom]
    assert upscale("in.mp4", "out.mkv")[1] == [f"left out of the .mkv output: its {name}"]
    assert bool(upscale("in.mp4", "out.mp4", start=0.2)[1]) == ("timecode" in name)


def test_an_ambisonic_layout_is_named():
    def add_layout(index):
        (media,) = index.find(b"trak", b"mdia", b"minf")[1:]
        *headers, (_, table) = boxes(media.data)
        (_, entries), *rest = boxes(table)
        layout = box(b"SA3D", bytes(8) + (1).to_bytes(4) + bytes(4))
        entries = entries[:8] + box(b"mp4a", entries[16:] + layout)
        table = b"".join(box(*each) for each in [(b"stsd", entries), *rest])
        media.data = b"".join(box(*each) for each in [*headers, (b"stbl", table)])

    change_index(write_clip("in.mp4"), add_layout)
    assert "ambisonic layout" in upscale("in.mp4", "out.mp4")[1][0]
    assert upscale("in.mp4", "out.mp4", audio="none")[1] == []


def test_an_iphone_s_notes_on_each_frame_get_no_warning():
    ffmpeg(f"{PICTURE} -timecode 01:00:00:00 in.mov")
    data = Path("in.mov").read_bytes()
    for kind, count in (b"mebx", 0), (b"gpmd", 1):
        Path("in.mov").write_bytes(data.replace(b"tmcd", kind))
        assert len(upscale("in.mov", "out.mp4")[1]) == count


def test_a_late_first_chapter_and_an_untitled_one_keep_their_times():
    chapter = "[CHAPTER]\nTIMEBASE=1/10\nSTART={}\nEND={}\n"
    Path("list.txt").write_text(
        f";FFMETADATA1\n{chapter.format(4, 7)}title=Late\n{chapter.format(7, 10)}"
    )
    ffmpeg(f"{PICTURE} -i list.txt -map_chapters 1 in.mkv")
    assert upscale("in.mkv", "out.mp4")[1] == []
    found = [(float(each["start_time"]), tags(each)["title"]) for each in Probe("out.mp4").chapters]
    assert found == [(0, ""), (0.4, "Late"), (0.7, "")]


def test_a_cover_that_a_crop_leaves_whole_is_named():
    ffmpeg(f"{PICTURE} -frames:v 1 cover.png")
    ffmpeg(f"{PICTURE} -attach cover.png -metadata:s:t mimetype=image/png in.mkv")
    (said,) = upscale("in.mkv", "out.mkv", crop="32:32")[1]
    assert "cover art is not cropped" in said


def test_tags_that_only_look_like_an_encoder_s_are_kept_or_named():
    ffmpeg(f"{PICTURE} -metadata:s:v duration_of_pulse=2 -metadata:s:v fluid=water in.mkv")
    upscale("in.mkv", "out.mkv")
    assert tags(Probe("out.mkv").video)["duration_of_pulse"] == "2"
    assert 'tag "FLUID"' in upscale("in.mkv", "out.mp4")[1][0]


def test_a_reel_name_is_kept_or_named():
    ffmpeg(f"{PICTURE} -c:v prores_ks -timecode 01:00:00:00 -metadata:s:v reel_name=A001 in.mov")
    for name in ("out.mov", "out.mkv"):
        assert upscale("in.mov", name)[1] == []
        assert "A001" in [tags(each).get("reel_name") for each in Probe(name).streams]
    assert upscale("in.mov", "out.mp4")[1] == ['left out of the .mp4 output: its tag "reel_name"']


def test_tags_that_a_container_has_no_place_for_are_named():
    ffmpeg(f"{PICTURE} -metadata artist=Us -metadata:s:v lens=wide in.mkv")
    assert upscale("in.mkv", "out.mkv")[1] == []
    _, said = upscale("in.mkv", "out.ts")
    assert said == ['left out of the .ts output: its tag "LENS", its tag "ARTIST"']


@pytest.mark.parametrize("kind", ["mp4", "mov", "mkv", "avi", "flv", "ts", "mxf", "wmv", "nut"])
def test_files_from_ffmpeg_get_no_warning(kind):
    ffmpeg(f"{PICTURE} in.{kind}")
    assert upscale(f"in.{kind}", "out.mp4")[1] == upscale(f"in.{kind}", "out.mkv")[1] == []


@pytest.mark.parametrize(("bits", "profile"), [("", "DNXHR HQ"), ("10le", "DNXHR HQX")])
def test_dnxhd_becomes_dnxhr(bits, profile):
    ffmpeg(f"{PICTURE} -frames:v 2 -c:v ffv1 -pix_fmt yuv422p{bits} in.mkv")
    upscale("in.mkv", "out.mov", 4, codec="dnxhd")
    assert Probe("out.mov").video["profile"] == profile
    with pytest.raises(ValueError, match="without a bit rate, DNxHR is written"):
        upscale("in.mkv", "out.mov", 4, codec="dnxhd", bitrate="7M")


def test_a_profile_of_images_is_kept_or_named_unless_it_is_srgb_or_applied():
    adobe_rgb = imagecodecs.cms_profile("adobergb")
    for name, profile in ("adobe", adobe_rgb), ("plain", PROFILE):
        Image.new("RGB", (96, 64), (60, 170, 70)).save(f"{name}1.jpg", icc_profile=profile)
    assert upscale("plain%d.jpg", "out.mkv", lossless=True)[1] == []
    (said,) = upscale("adobe%d.jpg", "out.mkv", lossless=True)[1]
    assert "colour profile" in said
    for kind in ("png", "jpg"):
        assert upscale("adobe%d.jpg", f"out%d.{kind}")[1] == []
        with Image.open(f"out1.{kind}") as result:
            assert result.info["icc_profile"] == adobe_rgb


@pytest.mark.parametrize(
    ("layout", "kind"), [("gbrpf32le", 1), ("gbrapf32le", 1), ("grayf32le", 2)]
)
def test_exr_keeps_its_highlights(layout, kind):
    frame = av.VideoFrame(96, 64, layout)
    for index, each in enumerate(frame.planes):
        values = np.frombuffer(each, np.float32).reshape(64, -1)
        values[:, :48], values[:, 48:] = (0.25, 4 + index) if index < 3 else (1, 1)
    encoder = av.CodecContext.create("exr", "w")
    encoder.width, encoder.height, encoder.pix_fmt = 96, 64, layout
    encoder.options = {"format": str(kind)}
    Path("in1.exr").write_bytes(bytes((encoder.encode(frame) + encoder.encode(None))[0]))
    assert upscale("in%d.exr", "out%d.exr")[1] == []
    (result,) = read_frames("out1.exr")
    for index, each in enumerate(result.planes[:3]):
        values = np.frombuffer(each, np.float32).reshape(128, -1)
        assert (values[60, 20], values[60, 170]) == pytest.approx((0.25, 4 + index))
    assert any("are clipped" in each for each in upscale("in%d.exr", "out.mp4")[1])


def test_packed_half_floats_keep_their_highlights():
    frame = av.VideoFrame(16, 16, "rgbaf16le")
    np.frombuffer(frame.planes[0], np.float16).reshape(-1, 4)[:] = (8, 0.5, -2, 1)
    green, blue, red, alpha = (
        np.frombuffer(each, "f4")[0] for each in FrameUpscaler()(frame).planes
    )
    assert (red, green, blue, alpha) == (8, 0.5, -2, 1)


@pytest.mark.parametrize("mode", [1, 3])
def test_a_3d_film_keeps_its_shape_and_its_layout(mode):
    run(f"mkvmerge -q -o in.mkv --stereo-mode 0:{mode} {write_clip('in.mp4', sound=None)}")
    assert upscale("in.mkv", "out.mkv")[1] == upscale("in.mkv", "out.mp4")[1] == []
    track = json.loads(run("mkvmerge -J out.mkv"))["tracks"][0]["properties"]
    assert (track["display_dimensions"], track["stereo_mode"]) == ("192x128", mode)
    assert Probe("out.mp4").shape == 1.5
    assert Probe("out.mp4").side_data("Stereo 3D")
    assert "stereoscopic layout" in upscale("in.mkv", "out.mp4", codec="mpeg4")[1][0]


@pytest.mark.parametrize("codec", ["libx264 -x264-params bframes=3:b-adapt=0", "mpeg4 -bf 2"])
@pytest.mark.parametrize("options", [{}, {"segment": 0.3}])
def test_b_frames_in_avi_are_evenly_apart(codec, options):
    ffmpeg(f"{PICTURE} -g 8 -c:v {codec} in.avi")
    upscale("in.avi", "out.mp4", **options)
    np.testing.assert_allclose(np.diff(Probe("out.mp4").times), [0.04] * 24, atol=1e-4)


def test_no_language_moves_to_another_track_when_one_is_empty():
    ffmpeg(f"{PICTURE} v.mkv {TONE} -map 1 -c:a ac3 long.mka -map 1 -t 0.1 -c:a ac3 short.mka")
    ffmpeg("-i short.mka -c copy again.mka")  # mkvmerge objects to one track's ID twice.
    languages = "--language 0:es-419 short.mka --language 0:pt-BR long.mka"
    run(f"mkvmerge -q -o in.mkv v.mkv {languages} --language 0:fr-CA again.mka")
    upscale("in.mkv", "out.mp4", start=0.8)
    data = Path("out.mp4").read_bytes()
    assert [each for each in (b"es-419", b"pt-BR", b"fr-CA") if each in data] == [b"pt-BR"]


@pytest.mark.parametrize("options", [{"size": "384x216", "pad": True}, {"crop": "128:54"}])
@pytest.mark.parametrize("own", ["", "LayoutResX: 256\nLayoutResY: 192\n"])
def test_letters_keep_their_shape_after_bars_or_a_crop(options, own):
    Path("s.ass").write_text(
        f"[Script Info]\nScriptType: v4.00+\nPlayResX: 128\nPlayResY: 96\n{own}\n[V4+ Styles]\n"
        "Format: Name, Fontname, Fontsize, PrimaryColour\nStyle: Default,Sans,20,&Hffffff\n\n"
        "[Events]\nFormat: Layer, Start, End, Style, Text\n"
        "Dialogue: 0,0:00:00.00,0:00:01.00,Default,{\\an5\\p1}m 0 0 l 40 0 40 40 0 40\n"
    )
    ffmpeg("-f lavfi -i color=black:s=128x96:r=5:d=0.4 -i s.ass -c:s copy in.mkv")
    upscale("in.mkv", "out.mkv", **options)
    with av.open("out.mkv") as result:
        header = result.streams.subtitles[0].codec_context.extradata.decode()
    width, height = (int(header.split(f"LayoutRes{axis}:")[1].split()[0]) for axis in "XY")
    # libass widens letters by the frame's shape over this one.
    assert width / height == pytest.approx(Probe("out.mkv").shape, rel=0.01)
    assert max(width / 128, height / 96) == pytest.approx(
        (1 + bool(own)) * (4 / 3 if "pad" in options else 1), rel=0.01
    )


@pytest.mark.parametrize(
    ("name", "rate", "shortest"), [("a.gif", 60, 20), ("a.gif", 240, 20), ("a.webp", 120, 11)]
)
def test_a_fast_animation_lasts_as_long_in_a_browser(name, rate, shortest):
    ffmpeg(f"-f lavfi -i testsrc2=s=64x48:r={rate}:d=0.5 in.mp4")
    summary, said = upscale("in.mp4", name)
    with Image.open(name) as image:
        delays = [(each.load(), each.info["duration"])[1] for each in ImageSequence.Iterator(image)]
    assert (min(delays) >= shortest, sum(delays)) == (True, pytest.approx(500, abs=11))
    assert f"{rate // 2 - summary.frames} frames are left out" in said[-1]
    assert summary.frames >= 0.95 * 500 / shortest


def test_a_long_webp_is_written_frame_by_frame_and_leaves_no_trails(monkeypatch):
    monkeypatch.setattr(containers, "_MOST_HELD_PIXELS", 0)
    frames = [Image.new("RGBA", (32, 32)) for _ in range(3)]
    for number, frame in enumerate(frames):
        frame.paste("red", (10 * number, 0, 10 * number + 8, 32))
    frames[0].save("in.apng", save_all=True, append_images=frames[1:], duration=[50, 70, 90])
    assert upscale("in.apng", "out.webp")[0].codec == "libwebp"
    with Image.open("out.webp") as image:
        seen = [
            (list(np.array(each.convert("RGBA"))[30, 8::20, 3] > 0), each.info["duration"])
            for each in ImageSequence.Iterator(image)
        ]
    assert seen == [([1, 0, 0], 50), ([0, 1, 0], 70), ([0, 0, 1], 90)]


@pytest.mark.parametrize(
    ("name", "options"),
    [("a.gif", {}), ("a.apng", {}), ("a.mp4", {"crop": "64:48", "size": "200x200", "pad": True})],
)
def test_no_frame_or_graph_waits_for_the_cycle_collector(name, options):
    def left_behind(count):
        write_clip("in.mp4", times=range(0, 40 * count, 40), sound=None)
        gc.collect()
        gc.disable()
        try:
            upscale("in.mp4", name, threads=1, **options)
            return sum(type(each) in (av.VideoFrame, av.filter.Graph) for each in gc.get_objects())
        finally:
            gc.enable()

    assert left_behind(60) <= left_behind(30) + 2


@pytest.mark.parametrize("kind", ["gif", "apng"])
def test_an_animation_that_is_cut_short_is_damaged(kind):
    ffmpeg(f"{PICTURE} whole.{kind}")
    data = Path(f"whole.{kind}").read_bytes()
    Path(f"cut.{kind}").write_bytes(data[: len(data) // 2])
    assert not upscale(f"whole.{kind}", "out.mp4")[0].is_damaged
    summary, said = upscale(f"cut.{kind}", "out.mp4")
    assert (summary.is_damaged, "is damaged" in said[-1]) == (True, True)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["gif", "apng"])
def test_so_is_one_from_a_pipe(kind):
    ffmpeg(f"{PICTURE} in.{kind}")
    data = Path(f"in.{kind}").read_bytes()
    command = [sys.executable, "-m", "contour_stencils_video", "-", "out.mp4", "-y"]
    for sent, status in (data, 0), (data[: len(data) // 2], 3):
        assert subprocess.run(command, input=sent, capture_output=True).returncode == status
