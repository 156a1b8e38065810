"""Size, shape, colour and the encoder's settings."""

from pathlib import Path

import av
import numpy as np
import pytest
from PIL import Image, ImageOps

import contour_stencils as cs
from clips import picture, plane, read_frames, write_clip
from contour_stencils_common import quantities
from contour_stencils_video import FrameUpscaler
from witness import PICTURE, Probe, assert_alike, assert_whole, ffmpeg, needs_ffmpeg, upscale

pytestmark = [needs_ffmpeg, pytest.mark.usefixtures("here")]

SHORT = f"{PICTURE} -frames:v 3"


@pytest.mark.parametrize(
    ("source", "size", "expected"),
    [
        ("", "x200", (300, 200)),
        ("", "200x", (200, 134)),
        ("", "-2:200", (300, 200)),
        ("", (None, 200), (300, 200)),
        ("", "360P", (540, 360)),
        ("", "hd", (1080, 720)),
        ("-s 96x32 -aspect 3", "4K", (3840, 1280)),
        ("-s 64x96 -aspect 2:3", "360p", (360, 540)),
        ("-aspect 16:9", "360p", (640, 360)),
    ],
)
def test_a_free_side_follows_the_shape_on_screen(source, size, expected):
    ffmpeg(f"{PICTURE} -frames:v 1 {source} in.mp4")
    upscale("in.mp4", "out.mp4", size=size, preset="ultrafast")
    after = Probe("out.mp4")
    assert (after.size, after.video["sample_aspect_ratio"]) == (expected, "1:1")


@pytest.mark.parametrize("size", ["x", "autoxauto", "1080", "1 920x1080", "0p", (None, None), "5k"])
def test_unclear_sizes_are_refused(size):
    with pytest.raises(ValueError, match="size must be"):
        FrameUpscaler(size=size)


@pytest.mark.parametrize("out", ["out.mp4", "out.mkv", "out.ts"])
@pytest.mark.parametrize(("degrees", "mirror"), [(90, 0), (180, 0), (270, 0), (0, 1), (90, 1)])
def test_rotation_and_mirroring_show_as_before(out, degrees, mirror):
    with av.open("in.mp4", "w") as container:
        video = container.add_stream("libx264", 25, width=96, height=64)
        video.set_display_rotation(degrees, hflip=bool(mirror))
        container.mux(video.encode(picture()) + video.encode())
    upscale("in.mp4", out, size="x384")
    before, after = Probe("in.mp4"), Probe(out)
    assert_alike(before.pictures(), after.pictures())
    shown = (256, 384) if degrees % 180 else (576, 384)
    assert after.size == (shown[::-1] if degrees % 180 and out != "out.ts" else shown)


@pytest.mark.parametrize(
    ("out", "options", "size"),
    [
        ("out.mkv", {}, (192, 128)),
        ("out.mp4", {"factor": 2.1}, (202, 134)),
        ("out.webm", {}, (256, 128)),
        ("out.mkv", {"lossless": True}, (256, 128)),
        ("out.y4m", {}, (256, 128)),
    ],
)
def test_wide_pixels_stay_wide_or_become_more_pixels(out, options, size):
    ffmpeg(f"{SHORT} -aspect 2 in.mp4")
    assert upscale("in.mp4", out, **options)[1] == []
    assert (Probe(out).size, Probe(out).shape) == (size, pytest.approx(2, rel=1e-3))


@pytest.mark.parametrize(
    ("second", "content", "is_reduced"),
    [
        ("-s 96x32 -aspect 3", (192, 64), False),
        ("-s 48x64 -aspect 3:2", (192, 128), False),
        ("-aspect 1", (128, 128), False),
        ("-s 256x256 -aspect 1", (128, 128), True),
    ],
)
def test_a_change_of_size_keeps_the_proportions(second, content, is_reduced):
    white = "-f lavfi -i color=white:size=96x64:duration=0.4 -c:v libx264"
    ffmpeg(f"{white} a.ts")
    ffmpeg(f"{white} {second} -output_ts_offset 0.4 b.ts")
    Path("in.ts").write_bytes(Path("a.ts").read_bytes() + Path("b.ts").read_bytes())
    _, warnings = upscale("in.ts", "out.mp4")
    pictures = Probe("out.mp4").pictures((192, 128))
    assert len(pictures) == 20
    assert pictures[:10].min() > 250
    for shown in pictures[10:]:
        rows, columns = np.nonzero(shown.mean(axis=2) > 128)
        assert (np.ptp(columns) + 1, np.ptp(rows) + 1) == content
        assert (columns.mean(), rows.mean()) == (95.5, 63.5)
        assert np.median(np.minimum(shown, 255 - shown)) == 0  # The bars are black.
    assert bool(warnings) == is_reduced


@pytest.mark.parametrize(
    ("size", "expected"),
    [
        ("720x576", ("tv", "bt470bg", "bt470bg", "smpte170m")),
        ("720x480", ("tv", "smpte170m", "smpte170m", "smpte170m")),
        ("640x360", ("tv", "smpte170m", "bt709", "smpte170m")),
        ("1280x64", (None, None, None, None)),
    ],
)
def test_untagged_video_gets_the_tags_that_players_assumed(size, expected):
    ffmpeg(f"{PICTURE} -frames:v 1 -s {size} in.mp4")
    upscale("in.mp4", "out.mp4")
    names = ("color_range", "color_space", "color_primaries", "color_transfer")
    assert tuple(map(Probe("out.mp4").video.get, names)) == expected


@pytest.mark.parametrize(
    "pixel_format",
    [
        "yuv411p",
        "yuv410p",
        "yuv422p10le",
        "yuv444p16le",
        "gray",
        "gray16le",
        "gbrp12le",
        "yuva420p",
        "bgra",
    ],
)
def test_lossless_keeps_the_format_and_every_value(pixel_format):
    ffmpeg(f"{SHORT} -pix_fmt {pixel_format} -c:v ffv1 in.mkv")
    assert upscale("in.mkv", "out.mkv", lossless=True)[1] == []
    assert Probe("out.mkv").video["pix_fmt"] == pixel_format
    with av.open("in.mkv") as source:
        upscaler = FrameUpscaler(stream=source.streams.video[0])
        for small, big in zip(source.decode(video=0), read_frames("out.mkv"), strict=True):
            np.testing.assert_array_equal(plane(big, 0), plane(upscaler(small), 0))


@pytest.mark.parametrize("codec", ["libx265", "libvpx-vp9", "libsvtav1"])
def test_other_encoders_are_lossless_too(codec):
    write_clip("in.mp4", times=[0, 40], sound=None)
    summary, _ = upscale("in.mp4", "out.mkv", codec=codec, lossless=True)
    for small, big in zip(read_frames("in.mp4"), read_frames("out.mkv"), strict=True):
        expected = cs.upscale(plane(small, 0), table=summary.table, fast=True)
        np.testing.assert_array_equal(plane(big, 0), expected)


def test_lossless_mp4_is_exact_or_refused():
    ffmpeg(f"{SHORT} -pix_fmt rgb24 -c:v png in.mov")
    upscale("in.mov", "out.mp4", lossless=True)
    small, big = (
        Probe(n).pictures(size)[0] for n, size in [("in.mov", (96, 64)), ("out.mp4", (192, 128))]
    )
    np.testing.assert_array_equal(big, cs.upscale(small.astype("u1"), table="clean", fast=True))
    ffmpeg(f"{SHORT} -pix_fmt yuv444p16le -c:v ffv1 deep.mkv")
    with pytest.raises(ValueError, match="losslessly"):
        upscale("deep.mkv", "out.mp4", lossless=True)


@pytest.mark.parametrize("codec", ["libx264", "libx265", "libvpx-vp9", "libsvtav1"])
def test_rgb_into_mp4_plays_in_ordinary_players(codec):
    ffmpeg(f"{SHORT} -s 95x63 -pix_fmt rgb24 -c:v png in.mov")
    upscale("in.mov", "out.mp4", 3, codec=codec)
    after = Probe("out.mp4")
    assert_whole(Probe("in.mov"), after)
    assert [after.video[name] for name in ("pix_fmt", "color_space")] == ["yuv420p", "bt709"]
    assert codec != "libx265" or after.video["codec_tag_string"] == "hvc1"


@pytest.mark.parametrize(
    "source",
    ["-pix_fmt yuvj420p", "-pix_fmt gray", "-vf scale=out_color_matrix=bt709 -colorspace bt709"],
)
@pytest.mark.parametrize(
    "options",
    [{"codec": "mpeg4"}, {"codec": "mjpeg"}, {"codec": "png"}, {"pixel_format": "yuv444p10le"}],
)
def test_colours_survive_a_change_of_range_or_matrix(source, options):
    ffmpeg(f"{SHORT} {source} -c:v {'ffv1' if 'gray' in source else 'libx264'} in.mkv")
    out = "out.mov" if "png" in options.values() else "out.mkv"
    upscale("in.mkv", out, **options)
    assert_alike(Probe("in.mkv").pictures(), Probe(out).pictures())


def test_the_comparison_would_notice_a_wrong_matrix():
    ffmpeg(f"{SHORT} a.mp4")
    ffmpeg(f"{SHORT} -colorspace bt709 b.mp4")
    with pytest.raises(AssertionError):
        assert_alike(Probe("a.mp4").pictures(), Probe("b.mp4").pictures())


def test_transparency_goes_into_webm_and_comes_out_of_it():
    ffmpeg(f"{SHORT} -vf \"format=rgba,geq=r='r(X,Y)':a=255*X/W\" -c:v png in.mov")
    assert upscale("in.mov", "a.webm")[1] == upscale("a.webm", "b.mov", codec="prores_ks")[1] == []
    before, after = (Probe(name).pictures(layout="rgba")[..., 3] for name in ("in.mov", "b.mov"))
    assert abs(after - before).max() < 4


@pytest.mark.parametrize(
    ("out", "codec"),
    [("a.mp4", None), ("a.mkv", None), ("a.mp4", "libx265"), ("a.webm", None), ("a.mkv", "ffv1")],
)
def test_hdr10_metadata_is_kept_or_named(out, codec):
    display = "G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(40000000,50)"
    ffmpeg(
        f"{SHORT} -pix_fmt yuv420p10le -c:v libx265 -colorspace bt2020nc -color_primaries bt2020 "
        f"-color_trc smpte2084 -x265-params log-level=none:chromaloc=2"
        f":master-display={display}:max-cll=900,300 in.mp4"
    )
    _, warnings = upscale("in.mp4", out, codec=codec)
    before, after = Probe("in.mp4"), Probe(out)
    assert_whole(before, after)
    assert after.video["pix_fmt"] == "yuv420p10le"
    if codec == "ffv1":
        assert "HDR10 metadata is left out" in warnings[0]
        return
    assert after.frames[0].get("chroma_location", "topleft") == "topleft"
    # This ffprobe does not read these from H.264, but our own FFmpeg does.
    old, new = (read_frames(name)[0].side_data for name in ("in.mp4", out))
    assert bytes(new["CONTENT_LIGHT_LEVEL"]) == bytes(old["CONTENT_LIGHT_LEVEL"])
    ratios = (np.frombuffer(each["MASTERING_DISPLAY_METADATA"], "i4")[:20] for each in (new, old))
    np.testing.assert_allclose(*(each[::2] / each[1::2] for each in ratios), atol=1e-4)
    if codec == "libx265":
        assert after.side_data("Mastering display metadata") == before.side_data(
            "Mastering display metadata"
        )


def test_compare_shows_lanczos_on_the_left_and_ours_on_the_right():
    write_clip("in.mp4", [picture()], sound=None)
    summary, _ = upscale("in.mp4", "out.mp4", compare=True, lossless=True)
    (small,), (big,) = read_frames("in.mp4"), read_frames("out.mp4")
    lanczos, ours = (
        plane(small.reformat(192, 128, interpolation="LANCZOS"), 0),
        cs.upscale(plane(small, 0), table=summary.table, fast=True),
    )
    np.testing.assert_allclose(plane(big, 0)[20:, :95], lanczos[20:, :95], atol=1.01)
    np.testing.assert_array_equal(plane(big, 0)[20:, 97:], ours[20:, 97:])
    for label in (plane(big, 0)[4:20, 4:48], plane(big, 0)[4:20, -56:-4]):
        assert np.median(label) == 25
        assert label.max() > 150
    assert (plane(big, 0)[:, 95:97] == 235).all()


def test_the_bit_rate_and_free_options_reach_the_encoder():
    ffmpeg(f"{PICTURE} in.mp4")
    options = {"g": 5, "profile": "main", "x264-params": "ref=2"}
    upscale("in.mp4", "out.mp4", bitrate="90k", encoder_options=options)
    after = Probe("out.mp4")
    assert (after.video["profile"], sum(frame["key_frame"] for frame in after.frames)) == (
        "Main",
        5,
    )
    assert b"bitrate=90 " in Path("out.mp4").read_bytes()
    assert b" ref=2 " in Path("out.mp4").read_bytes()


@pytest.mark.parametrize("text", [2_500_000, "2500k", "2.5M", "2.5 Mbit/s", "2500 kbps"])
def test_bit_rates_as_people_type_them(text):
    assert quantities.bit_rate(text) == 2_500_000


def test_images_of_a_rotated_clip_are_upright_and_not_turned_again():
    write_clip("in.mp4", [picture()], rotation=90, sound=None)
    upscale("in.mp4", "%d.png")
    with Image.open("1.png") as image:
        assert ImageOps.exif_transpose(image).size == image.size == (128, 192)
