"""Files of many kinds come out whole with no options, as MP4 and as Matroska."""

import contextlib
import os
import shlex
from pathlib import Path

import pytest

from witness import CUES, MUTED, PICTURE, TONE, Probe, assert_whole, ffmpeg, needs_ffmpeg, upscale

pytestmark = [needs_ffmpeg, pytest.mark.slow]
EXTENSIONS = ("mp4", "mkv")

SD = f"-f lavfi -i testsrc2=size=720x480:rate=30000/1001:duration=0.2,{MUTED}"
# FFmpeg's fixed palette would dither down to zero, where overshoot is clipped.
OWN_PALETTE = "split[a][b];[a]palettegen=reserve_transparent=0[p];[b][p]paletteuse"
OLD_FORMATS = {
    "video-cd.mpg": f"{PICTURE} {TONE} -c:v mpeg1video -bf 2 -q:v 2 -c:a mp2",
    "windows.wmv": f"{PICTURE} {TONE} -q:v 2",
    "flash.flv": f"{PICTURE} {TONE} -q:v 2 -ar 22050 -c:a adpcm_swf",
    "theora.ogv": f"{PICTURE} {TONE} -q:v 9",
    "real.rm": f"{PICTURE} -q:v 2",
    "phone.3gp": f"{PICTURE} {TONE} -s 128x96 -q:v 2 -c:a aac -ar 8000",
    "tape.dv": f"{SD} {TONE} -t 0.2 -vf setfield=bff -pix_fmt yuv411p -aspect 4:3 -ac 2",
    "studio.mxf": f"{PICTURE} {TONE} -pix_fmt yuv422p -q:v 2",
    "divx.avi": f"{PICTURE} {TONE} -c:v msmpeg4 -q:v 2 -c:a libmp3lame",
    "palette.avi": f"{PICTURE} {TONE} -vf {OWN_PALETTE} -c:v rawvideo -c:a pcm_u8",
    "packed.avi": f"{PICTURE} {TONE} -c:v rawvideo -pix_fmt yuyv422 -c:a pcm_mulaw -ar 8000",
    "high-colour.avi": f"{PICTURE} -c:v msvideo1",
    "sorenson.mov": f"{PICTURE} {TONE} -c:v svq1 -q:v 2 -c:a adpcm_ima_qt",
    "television.ts": f"{PICTURE} {TONE} -vf setfield=tff -c:v libx264 -flags +ildct -c:a ac3 -ac 6",
    "dvd-pcm.vob": f"{PICTURE} {TONE} -q:v 2 -c:a pcm_dvd -f vob",
    "twelve-bit.nut": f"{PICTURE} {TONE} -c:v ffv1 -pix_fmt yuv444p12le -c:a pcm_f32le",
    "bare.m2v": f"{PICTURE} -q:v 2",
}


@pytest.mark.parametrize("name", OLD_FORMATS)
def test_old_formats(here, name):
    ffmpeg(f"{OLD_FORMATS[name]} {name}")
    before = Probe(name)
    for extension in EXTENSIONS:
        summary, warnings = upscale(name, f"out.{extension}")
        assert not summary.is_damaged
        assert not [each for each in warnings if "left out" in each]
        assert_whole(before, Probe(f"out.{extension}"))


TWO_SECONDS = f"{PICTURE} {TONE}".replace("duration=1", "duration=2")
X264 = "-pix_fmt yuv420p -preset veryfast"
VP9 = "-c:v libvpx-vp9 -deadline realtime -crf 10 -b:v 0"
BT709 = "setparams=range=tv:colorspace=bt709:color_primaries=bt709:color_trc=bt709"
PQ = "setparams=range=tv:colorspace=bt2020nc:color_primaries=bt2020:color_trc=smpte2084"
DISPLAY = "G(8500,39850)B(6550,2300)R(35400,14600)WP(15635,16450)L(6000000,100)"
CHAPTERS = ";FFMETADATA1\n" + "".join(
    f"[CHAPTER]\nTIMEBASE=1/10\nSTART={start}\nEND={start + 5}\ntitle={title}\n"
    for start, title in ((0, "Morning"), (5, "Noon"))
)
# The arguments of ffmpeg that make each. They may read what the fixture `parts` has made.
AWKWARD = {
    "usual.mp4": "-i long.mp4 -c copy",
    "pauses.mp4": f"{TWO_SECONDS} -vf select='lt(t\\,1)+not(mod(n\\,4))' -fps_mode vfr -bf 0",
    "held-ending.mp4": "-i short.mp4 -c copy -bsf:v 'setts=duration=DURATION*(1+20*eq(N\\,7))'",
    "film.mkv": f"{PICTURE.replace('rate=25', 'rate=24000/1001')} {X264}",
    "running-clock.ts": f"{PICTURE} {TONE} {X264} -c:v libx264 -c:a aac -output_ts_offset 20",
    "late-sound.mkv": f"{PICTURE} -itsoffset 0.4 {TONE} -t 1 {X264} -c:a flac",
    "trimmed.mp4": "-ss 0.6 -i long.mp4 -c copy",
    "bare.h264": f"{PICTURE} {X264}",
    "many-tracks.mkv": (
        f"{PICTURE} {TONE} {TONE} -i cues.srt -i chapters.txt -map 0 -map 1 -map 2 -map 3 -map 3 "
        f"-map_chapters 4 {X264} -c:a:0 aac -c:a:1 ac3 -c:s:0 srt -c:s:1 ass "
        "-attach font.ttf -metadata:s:t mimetype=font/ttf"
    ),
    "text.mp4": f"{PICTURE} -i cues.srt -i chapters.txt -map_chapters 2 {X264} -c:s mov_text",
    "reordered.avi": f"{PICTURE} {TONE} -c:v mpeg4 -bf 2 -q:v 2 -c:a pcm_s16le",
    "cover.mp4": "-i long.mp4 -i cover.jpg -map 0 -map 1 -c copy -disposition:v:1 attached_pic",
    "web.webm": f"{PICTURE} {TONE} {VP9} -c:a libopus",
    "upright.mp4": "-display_rotation 270 -i long.mp4 -c copy",
    "wide-disc.vob": (
        f"{PICTURE.replace('rate=25', 'rate=50')} {TONE} -vf interlace,setdar=16/9 "
        "-flags +ilme+ildct -bf 2 -q:v 2 -c:v mpeg2video -c:a ac3 -f vob"
    ),
    "container-aspect.mkv": "-i short.mp4 -c copy -aspect 2:1",
    "odd.webm": f"{PICTURE} -vf scale=97:63,setsar=1 -pix_fmt yuv420p {VP9}",
    "new-size.ts": "-f concat -i sizes.txt -c copy",
    "ntsc-colours.mp4": f"{PICTURE} -vf {BT709.replace('bt709', 'smpte170m')} {X264}",
    "full-range.avi": f"{PICTURE} -c:v mjpeg -pix_fmt yuvj420p -q:v 2",
    "hdr10.mp4": (
        f"{PICTURE} -vf {PQ} -pix_fmt yuv420p10le -c:v libx265 -crf 14 -preset ultrafast "
        f"-x265-params 'log-level=none:chromaloc=2:master-display={DISPLAY}:max-cll=600,200'"
    ),
    "master.mov": f"{PICTURE} {TONE} -c:v prores_ks -c:a pcm_s24le -timecode 10:00:00:00",
    "full-chroma.mp4": f"{PICTURE} -pix_fmt yuv444p",
    "grey.mkv": f"{PICTURE} -c:v ffv1 -pix_fmt gray",
    "deep-grey.mkv": f"{PICTURE} -c:v ffv1 -pix_fmt gray16le",
    "screen.mkv": f"{PICTURE} -c:v libx264rgb -qp 0",
    "see-through.mov": f"{PICTURE} -vf format=rgba,colorchannelmixer=aa=0.6 -c:v png",
    "animation.gif": f"{PICTURE} -r 10 -vf {OWN_PALETTE}",
    "raw.y4m": f"{PICTURE} -pix_fmt yuv420p",
    "one-frame.mp4": f"{PICTURE} -frames:v 1 {X264}",
    "cut-short.mp4": "-i long.mp4 -c copy -movflags faststart",
    "at 9:30, 50% %02d née 映像.mp4": "-i short.mp4 -c copy",
}
CROPPED = {"interlaced_dv_pal.mov": (703, 576)}
WARNED = {
    "many-tracks.mkv": {"mp4": ["loses its styles", "font.ttf"]},
    "deep-grey.mkv": dict.fromkeys(EXTENSIONS, ("12 bits",)) | {"webm": ("10 bits",)},
    "see-through.mov": dict.fromkeys(EXTENSIONS, ("transparency",)),
    "cut-short.mp4": dict.fromkeys(EXTENSIONS, ("damaged",)),
    "multitrack_subtitles_nasa.mp4": dict.fromkeys(EXTENSIONS, ("stream 3 (video",)),
    "phone_1080p_hlg10_rot90_buildings.mp4": dict.fromkeys(EXTENSIONS, ("Dolby",)),
}


def check(path, before, extension, factor=2, **options):
    _, warnings = upscale(path, f"out.{extension}", factor, **options)
    expected = WARNED.get(path.name, {}).get(extension, [])
    assert len(warnings) == len(expected), warnings
    assert all(words in warning for words, warning in zip(expected, warnings, strict=True))
    after = Probe(f"out.{extension}")
    assert_whole(before, after, factor, CROPPED.get(path.name))
    if extension == "mp4" and path.suffix in (".mp4", ".mov") and path.name != "cut-short.mp4":
        for old, new in zip(*([p.video, *p.of("audio")] for p in (before, after)), strict=True):
            # Reordered frames with gaps between them make a source report too little.
            if old is not before.video or float(old["duration"]) > before.times[-1]:
                assert float(new["duration"]) == pytest.approx(float(old["duration"]), abs=0.002)
    assert len(after.of("subtitle")) == len(before.of("subtitle"))


def check_both(subtests, path, **options):
    before = Probe(path)
    for extension in EXTENSIONS:
        with subtests.test(f"{path.name} to {extension}"):
            check(path, before, extension, **options)


@pytest.fixture(scope="module")
def parts(tmp_path_factory):
    """A folder with what several of the awkward files are made of."""
    folder = tmp_path_factory.mktemp("parts")
    with contextlib.chdir(folder):
        ffmpeg(f"{TWO_SECONDS} -vf scale=out_color_matrix=bt709,{BT709} {X264} long.mp4")
        ffmpeg(f"{PICTURE} -frames:v 8 -bf 0 {X264} short.mp4")
        ffmpeg(f"{PICTURE} -frames:v 1 cover.jpg")
        for name, size in (("small", "96x64"), ("large", "144x96")):
            ffmpeg(f"{PICTURE} -s {size} -c:v libx264 -bf 0 {X264} {name}.ts")
        Path("sizes.txt").write_text("file small.ts\nfile large.ts\n")
        Path("cues.srt").write_text(CUES, "utf-8")
        Path("chapters.txt").write_text(CHAPTERS)
        Path("font.ttf").write_text("Only its name and its type matter.")
    return folder


def made(name, parts, folder):
    path = folder / name
    with contextlib.chdir(parts):
        ffmpeg(f"{AWKWARD[name]} {shlex.quote(f'file:{path}')}")
    if name == "cut-short.mp4":
        os.truncate(path, path.stat().st_size * 2 // 3)
    return path


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_files(here, parts, subtests, name):
    if ":" in name and os.name != "posix":
        pytest.skip("needs any character in a name")
    check_both(subtests, made(name, parts, here))


@pytest.mark.any_version
def test_a_collection_is_done_in_one_go_and_each_warning_names_its_file(here, parts):
    Path("in").mkdir()
    names = ["animation.gif", "cut-short.mp4", "deep-grey.mkv", "many-tracks.mkv", "wide-disc.vob"]
    for name in names:
        made(name, parts, here / "in")
    results, warnings = upscale("in", "out", recursive=True)
    assert [each.is_damaged for each in results] == [name == "cut-short.mp4" for name in names]
    assert [Path(each.split()[0].rstrip(":")).name for each in warnings] == names[1:3]
    assert sorted(os.listdir("out")) == [".upscale-video", *names[:-1], "wide-disc.mkv"]


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_files_that_are_refused(here, parts, extension):
    ffmpeg(f"{TONE} sound.m4a")
    with pytest.raises(ValueError, match="no video stream"):
        upscale("sound.m4a", f"out.{extension}")
    whole = (parts / "long.mp4").read_bytes()  # Its index comes last.
    Path("download.mp4").write_bytes(whole[: len(whole) // 2])
    with pytest.raises(ValueError, match="no index"):
        upscale("download.mp4", f"out.{extension}")


@pytest.mark.any_version
def test_real_files(here, data_folder, subtests):
    paths = sorted((data_folder / "video").iterdir())
    assert paths
    for path in paths:
        if path.name.startswith(("animation", "natural", "screen")):
            # Nothing in these is awkward, and whole they would take minutes.
            ffmpeg(f"-i {shlex.quote(str(path))} -t 0.3 -c copy {path.name}")
            path = here / path.name
        check_both(subtests, path, factor=1 if "1080p" in path.name else 2, preset="ultrafast")
