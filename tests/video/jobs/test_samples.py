"""Files of many kinds come out whole with no options, as MP4 and as Matroska."""

import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest

from witness import MUTED, PICTURE, TONE, Probe, assert_whole, ffmpeg, needs_ffmpeg, run, upscale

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


REFUSED = {"audio_only.m4a": "no video stream", "truncated_no_index.mp4": "no index"}
CROPPED = {"interlaced_dv_pal.mov": (703, 576)}
WARNED = {
    "many_tracks.mkv": {"mp4": ["loses its styles", "sample.ttf"]},
    "gray16_ffv1.mkv": dict.fromkeys(EXTENSIONS, ("10 bits",)),
    "alpha.mov": dict.fromkeys(EXTENSIONS, ("transparency",)),
    "truncated_playable.mp4": dict.fromkeys(EXTENSIONS, ("damaged",)),
    "multitrack_subtitles_nasa.mp4": dict.fromkeys(EXTENSIONS, ("stream 3 (video",)),
    "phone_1080p_hlg10_rot90_buildings.mp4": dict.fromkeys(EXTENSIONS, ("(data, mebx", "Dolby")),
}


def check(path, before, extension, factor=2, **options):
    _, warnings = upscale(path, f"out.{extension}", factor, **options)
    expected = WARNED.get(path.name, {}).get(extension, [])
    assert len(warnings) == len(expected), warnings
    assert all(words in warning for words, warning in zip(expected, warnings, strict=True))
    after = Probe(f"out.{extension}")
    assert_whole(before, after, factor, CROPPED.get(path.name))
    if extension == "mp4" and path.suffix in (".mp4", ".mov") and "truncated" not in path.name:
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


def made_by(name, data_folder, folder):
    script = data_folder.parent / "tools" / name
    if not script.exists():
        pytest.skip("there is no script beside the data folder")
    subprocess.run(["bash", script, folder], check=True)
    return sorted(folder.iterdir())


@pytest.fixture(scope="module")
def awkward(data_folder, tmp_path_factory):
    return made_by("make-awkward-videos.sh", data_folder, tmp_path_factory.mktemp("in"))


@pytest.mark.any_version
def test_a_collection(here, data_folder):
    run("mkvmerge --version")
    run("exiftool -ver")
    paths = made_by("make-collected-videos.sh", data_folder, here / "in")
    results, warnings = upscale("in", "out", recursive=True)
    assert [each.is_damaged for each in results] == [False] * len(paths)
    assert [(Path(each.split(":")[0]).stem, each.split("; ")[-1]) for each in warnings] == [
        ("hard_telecine", "use scan=telecine"),
        ("stereo_to_surround", "a .ts output keeps that"),
        ("unflagged_interlace", "use scan=tff"),
    ]
    upscale("in/soft_telecine.ts", "soft.mp4")
    upscale("in/hard_telecine.mpg", "hard.mp4", scan="telecine")
    for name in ("soft.mp4", "hard.mp4"):
        assert np.diff(Probe(name).times) == pytest.approx([1001 / 24000] * 47, abs=1e-5)
    assert upscale("in/letterbox.mp4", "out.mp4", crop="auto")[0].output_size == (352, 192)


def test_awkward_files(here, awkward, subtests):
    assert len(awkward) > 30
    for path in awkward:
        if path.name not in REFUSED:
            check_both(subtests, path)


@pytest.mark.parametrize("extension", EXTENSIONS)
@pytest.mark.parametrize("name", REFUSED)
def test_awkward_files_that_are_refused(here, awkward, name, extension):
    (path,) = (each for each in awkward if each.name == name)
    with pytest.raises(ValueError, match=REFUSED[name]):
        upscale(path, f"out.{extension}")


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
