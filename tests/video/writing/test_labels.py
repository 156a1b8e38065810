"""What FFmpeg alone would lose: tags in their places, regional languages, chapters and WebVTT."""

import json
import re
import zlib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from contour_stencils_video._ffmpeg import matroska, mp4
from witness import PICTURE, TONE, Probe, assert_whole, ffmpeg, needs_ffmpeg, run, tags, upscale

pytestmark = [needs_ffmpeg, pytest.mark.usefixtures("here")]


def places(path):
    return json.loads(run(f"exiftool -j -a -n -G1 -api RequestAll=3 {path}"))[0]


@pytest.mark.parametrize("resume", [False, True])
@pytest.mark.parametrize("extension", ["mp4", "m4v", "mov"])
def test_a_title_and_a_place_stay_in_their_atoms(extension, resume):
    source, out = f"in.{extension}", f"out.{extension}"
    ffmpeg(f"{PICTURE} {TONE} -metadata title=Hafen -metadata comment=Ça {source}")
    run(
        "exiftool -overwrite_original -UserData:GPSCoordinates=10.5,20.25 -Keys:Model=Handy "
        f"-UserData:Make=Maker -Keys:Director=動画 {source}"
    )
    assert upscale(source, out, resume=resume)[1] == []
    before, after = places(source), places(out)
    wanted = {
        name: value
        for name, value in before.items()
        if name.startswith(("ItemList", "UserData", "Keys")) and "Lavf" not in str(value)
    }
    assert len(wanted) >= 6
    assert wanted.items() <= after.items()
    assert not [name for name in after if "Warning" in name or "~~~" in str(after[name])]
    assert_whole(Probe(source), Probe(out))


def test_cover_art_and_tags_of_any_name_go_together():
    ffmpeg(f"{PICTURE} -frames:v 1 cover.png")
    own = "-metadata project=Ours -metadata iTunEXTC=mpaa|PG|200"
    ffmpeg(f"{PICTURE} -attach cover.png -metadata:s:t mimetype=image/png {own} in.mkv")
    assert upscale("in.mkv", "out.mp4")[1] == []
    after = Probe("out.mp4")
    assert (len(after.covers), tags(after.format)["project"]) == (1, "Ours")
    assert tags(after.format)["itunextc"] == "mpaa|PG|200"


@pytest.mark.parametrize("wrapper", ["in.dv", "in.avi"])
def test_a_tape_keeps_its_date(wrapper):
    tape = f"{PICTURE} -t 0.2 -s 720x576 -pix_fmt yuv420p"
    ffmpeg(f"{tape} -metadata creation_time=1998-12-31T23:50:09Z tape.dv")
    ffmpeg(f"-i tape.dv -c copy -metadata creation_time=1998-12-31T23:50:09Z {wrapper}")
    upscale(wrapper, "out.mp4", 1)
    assert tags(Probe("out.mp4").format)["creation_time"].startswith("1998-12-31T23:50:09")
    ffmpeg(f"{tape} tape.dv")
    upscale("tape.dv", "out.mp4", 1)
    assert "creation_time" not in tags(Probe("out.mp4").format)


def languages(path):
    tracks = json.loads(run(f"mkvmerge -J {path}"))["tracks"]
    return [each["properties"].get("language_ietf", "und") for each in tracks]


def assert_checksum(path, id):
    data = matroska.read(Path(path), id).data
    assert data[:6] == b"\xbf\x84" + zlib.crc32(data[6:]).to_bytes(4, "little")


def test_regional_languages_are_kept_or_named():
    ffmpeg(f"{PICTURE} {TONE} -map 0 -map 1 -map 1 -c:a aac plain.mkv")
    run("mkvmerge -o in.mkv --language 1:pt-BR --language 2:zh-Hant-TW plain.mkv")
    for source, out in [("in.mkv", "a.mkv"), ("a.mkv", "b.mp4"), ("b.mp4", "c.webm")]:
        assert not [each for each in upscale(source, out, 1)[1] if "language" in each]
        assert [tags(each)["language"] for each in Probe(out).of("audio")] == ["por", "chi"]
    assert languages("a.mkv") == languages("c.webm") == ["und", "pt-BR", "zh-Hant-TW"]
    assert_checksum("a.mkv", matroska.TRACKS)
    assert [each.split(" is ")[1] for each in upscale("in.mkv", "out.ts")[1]] == [
        f"no longer {tag}; a .mkv or .mp4 file keeps that" for tag in ("pt-BR", "zh-Hant-TW")
    ]


@pytest.mark.parametrize("out", ["out.mkv", "out.webm", "out.mp4"])
def test_matroska_s_webvtt_is_kept(out):
    cues = "one\n00:00.100 --> 00:00.400 line:10%\n<i>Bom</i> dia\n\n00:00.500 --> 00:00.900\nOlá\n"
    Path("words.vtt").write_text(f"WEBVTT\n\n{cues}", "utf-8")
    ffmpeg(f"{PICTURE} plain.mkv")
    run("mkvmerge -o in.mkv plain.mkv --language 0:por words.vtt")
    assert upscale("in.mkv", out)[1] == []
    after = Probe(out)
    assert tags(after.of("subtitle")[0])["language"] == "por"
    assert after.cues() == [(0.1, 0.4, "<i>Bom</i> dia"), (0.5, 0.9, "Olá")]
    if out != "out.mp4":
        assert ffmpeg(f"-i {out} -map 0:s -c copy -f webvtt -").decode() == f"WEBVTT\n\n{cues}"
    (warning,) = upscale("in.mkv", "out.avi")[1]
    assert warning.endswith("stream 1 (subtitle, webvtt, por); a .mkv output keeps that")


def chapter(start, end, *names):
    times = f"<ChapterTimeStart>00:00:0{start}</ChapterTimeStart>"
    times += f"<ChapterTimeEnd>00:00:0{end}</ChapterTimeEnd>"
    shown = "".join(
        f"<ChapterDisplay><ChapterString>{name}</ChapterString>"
        f"<ChapterLanguage>{language}</ChapterLanguage></ChapterDisplay>"
        for name, language in zip(names, ["eng", "ger"], strict=False)
    )
    return f"<ChapterAtom>{times}{shown}</ChapterAtom>"


@pytest.mark.parametrize("adding", ["mkvmerge -o in.mkv plain.mkv", "mkvpropedit in.mkv"])
def test_ordered_chapters_in_two_languages_are_kept_or_named(adding):
    # So long a name cannot be edited into the header, and goes to the file's end.
    edition = chapter(0.5, 1.0, "Harbour", "Hafen" * 2000) + chapter(0.0, 0.5, "Train")
    Path("chapters.xml").write_text(
        "<?xml version='1.0'?><Chapters><EditionEntry><EditionFlagOrdered>1</EditionFlagOrdered>"
        f"{edition}</EditionEntry></Chapters>"
    )
    ffmpeg(f"{PICTURE} plain.mkv -map 0 in.mkv")
    run(f"{adding} --chapters chapters.xml")
    assert upscale("in.mkv", "out.mkv")[1] == []
    assert run("mkvextract out.mkv chapters -") == run("mkvextract in.mkv chapters -")
    assert_checksum("out.mkv", matroska.CHAPTERS)
    assert_whole(Probe("in.mkv"), Probe("out.mkv"))
    for out, options in [("out.mp4", {}), ("out.mkv", {"start": 0.2})]:
        (warning,) = upscale("in.mkv", out, **options)[1]
        assert "lose their order of playing, names in further languages; a .mkv" in warning


SIGN = """[Script Info]
ScriptType: v4.00+
PlayResX: 96
PlayResY: 64
{}
[V4+ Styles]
Format: Name, Fontname, Fontsize, PrimaryColour, Outline, Alignment
Style: Sign,DejaVu Sans,24,&H00FFFFFF,2,5

[Events]
Format: Layer, Start, End, Style, Text
Dialogue: 0,0:00:00.00,0:00:01.00,Sign,{{\\blur3\\fry60}}Bakery
"""


@pytest.mark.parametrize("own", ["", "LayoutResX: 48\nLayoutResY: 32\n"])
def test_a_styled_sign_looks_the_same(own):
    Path("sign.ass").write_text(SIGN.format(own))
    ffmpeg("-f lavfi -i color=gray:size=96x64:duration=0.2 -i sign.ass -c:s copy in.mkv")
    upscale("in.mkv", "out.mkv", 4)
    header = ffmpeg("-i out.mkv -c copy -f ass -").decode()
    assert re.findall(r"LayoutRes.: (\d+)", header) == (["48", "32"] if own else ["96", "64"])
    before, after = (Probe(n).pictures((96, 64), f"subtitles={n}") for n in ("in.mkv", "out.mkv"))
    assert before.std() > 10
    assert abs(after - before).mean() < 1


@given(st.binary(max_size=200))
def test_no_header_can_trip_the_readers(data):
    Path("in.bin").write_bytes(b"\x18\x53\x80\x67\xff" + matroska.TRACKS + b"\xff" + data)
    found = matroska.read(Path("in.bin"), matroska.TRACKS)
    assert sum(len(each.data) for each in found.children()) <= len(data)
    Path("in.bin").write_bytes(bytes(4) + b"moov" + data)
    assert len(bytes(mp4.read_index(Path("in.bin")))) <= len(data) + 8
