"""What all three commands share: the help, what people type, and errors in terms of flags."""

import pickle
import re
import sys
from fractions import Fraction
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import contour_stencils as cs
from contour_stencils.internal import memory
from contour_stencils_common import quantities, signals
from contour_stencils_common.commands import options, parser
from contour_stencils_common.paths import already_there
from contour_stencils_common.sizes import Enlargement
from contour_stencils_files import _command, _training_command
from contour_stencils_video import _command as video_command
from contour_stencils_video import upscale_video
from image_runner import GREY, opened

CLIP = Path(__file__).parents[3] / "examples" / "astronaut.mp4"
COMMANDS = {"image": _command, "video": video_command, "train": _training_command}


@pytest.fixture
def run(here, capfd, monkeypatch):
    """Run a command line, and return its status and all that it prints."""
    Image.fromarray(GREY).save("in.png")
    Path("in.mp4").write_bytes(CLIP.read_bytes())
    monkeypatch.setenv("SVT_LOG", "1")

    def run(line):
        name, *words = line.split()
        with (
            mock.patch.object(sys, "argv", [name, *words]),
            mock.patch.object(signals, "end_on_signals"),
            mock.patch("gc.freeze"),
            pytest.raises(SystemExit) as stop,
        ):
            COMMANDS[name].main()
        return stop.value.code, re.sub(".*compiling.*\n", "", "".join(capfd.readouterr()))

    return run


@pytest.mark.parametrize("name", ["image", "video"])
def test_the_help_is_grouped_and_says_when_to_choose_each_method(run, name):
    status, text = run(f"{name} --help-all")
    headings = [
        each
        for each in re.findall(r"^(\S.*):$", text, re.MULTILINE)
        if each not in ("Input", "Examples")
    ]
    assert status == 0
    assert headings == [
        *("General", "Size", "Picture", "Encoding", "Long jobs", "Methods"),
        "The methods' own parameters",
    ]
    for method, entry in cs.METHODS.items():
        assert re.search(rf"^  {method} +{re.escape(entry.description)}$", text, re.MULTILINE)


@pytest.mark.parametrize("name", ["image", "video"])
def test_the_short_help_fits_a_screen_and_leads_to_the_rest(run, name):
    status, text = run(f"{name} --help")
    lines = text.splitlines()
    assert (status, len(lines) <= 30, max(map(len, lines)) <= 80) == (0, True, True)
    assert all(each in text for each in ("--factor", "--size", "--method", "--help-all"))
    assert "--psf-sigma" not in text


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("image in.png in.mp4 --format png", 1, "no extension that can be written"),
        ("video in.png in.mp4", 1, "in.mp4 exists; pass -y to replace it"),
        ("image in.png o.png --factor 0,5", 2, "--factor must be between 1 and"),
        ("image in.png o.png --factor 2 --size 4k", 2, "give either --factor or --size, not both"),
        ("image in.png o.png --size 9x9", 1, "in.png: --size 9x9 is smaller"),
        ("image in.png o.png --psf-sigma 9", 2, "--psf-sigma must be between 0 and 2"),
        ("image in.png o.png --psf-sigma 1.9", 2, "--psf-sigma 1.9"),
        ("image in.png o.png --rho 1", 2, "--rho is for --method lines, not geometric"),
        ("image in.png o.png --table clean --method lines", 2, "--table is for --method geometric"),
        ("image in.png o.png --table denoised", 2, "--table of geometric must be one of safe,"),
        ("image in.png o.png --table jpeg --refine 2", 2, "--refine is for the paper's arithmetic"),
        (
            "image in.png o.png --labels --conserve",
            2,
            "--conserve is for intensities, and cannot go with --labels",
        ),
        ("image in.png o.png --conserve --kappa 2", 2, "--conserve would undo --enhance;"),
        ("image in.png o.png --contours --method dcci", 2, "with --contours, "),
        ("image in.png o.png --threads 0", 2, "--threads must be"),
        ("image in.png o.png --threads two", 2, "--threads must be a whole number, not 'two'"),
        ("image in.png o.png --factor big", 2, "--factor must be such as 2, 1.5, 3x or 200%"),
        ("image in.png o.png --fact 2", 2, "unrecognized arguments: --fact"),
        ("image in.png o.png --factor", 2, "--factor: expected one argument"),
        ("image in.png", 2, "Missing argument 'OUT'"),
        ("video in.mp4 o.mp4 --crf 9 --lossless", 2, "one of --crf, --bitrate and --lossless"),
        ("video in.mp4 o.mp4 --video-track -1", 2, "--video-track must be"),
        ("video in.mp4 o.mp4 --start 1,500", 2, "--start must be a time"),
        ("video in.mp4 o.mp4 --start 99", 1, "--start is beyond the end"),
        ("video in.mp4 o.mp4 -o film", 2, "-o is written KEY=VALUE"),
        ("train in.png o.npz --crf 9 --jpeg-quality 9", 2, "either --crf or --jpeg-quality"),
        # What a user wrote is never reworded.
        ("video size o.mp4", 1, ": size does not exist"),
        ("video a/psf_sigma o.mp4", 1, "psf_sigma does not exist"),
        ("video in.mp4 o.mp4 --codec pixel_format", 2, "the codec 'pixel_format'"),
    ],
)
def test_an_error_is_one_line_in_terms_of_flags(run, line, status, message):
    found, text = run(line)
    assert (found, text.count("\n")) == (status, 1), text
    assert message in text
    assert not re.search("=(True|False|None)|--psf_|-size does", text)


@given(st.text(min_size=1), st.sampled_from(["size ", "{size}", "psf_sigma="]))
def test_a_path_in_a_message_stays_as_it_is(rest, start):
    path, in_flags = start + rest, parser.Parser("", options.of(upscale_video)).in_flags
    error = pickle.loads(pickle.dumps(already_there(path)))  # As from a worker.
    assert str(error) == f"{path} exists; pass overwrite=True to replace it"
    assert in_flags(error) == f"{path} exists; pass -y to replace it"


@pytest.mark.parametrize(
    ("line", "paths", "expected"),
    [
        ("a --size -2:720 b", ["a", "b"], {"size": "-2:720"}),
        ("- --size=4k - -qy", ["-", "-"], {"size": "4k", "quiet": True, "overwrite": True}),
        ("-y -- -a --fit", ["-a", "--fit"], {"overwrite": True}),
        ("-o -tune=film -og=4 a", ["a"], {"encoder_options": {"tune": "film", "g": "4"}}),
        ("--crf 1 --crf 2 --pix-fmt gray", [], {"crf": 2, "pixel_format": "gray"}),
    ],
)
def test_words_in_any_order_and_values_that_look_like_flags(line, paths, expected):
    known = options.of(upscale_video) | {"quiet": options.Option("General", "", flags=("-q",))}
    assert parser.Parser("", known).read(line.split()) == (paths, expected)


def test_a_dry_run_prints_each_plan_and_their_sum(run):
    Path("two.png").write_bytes(Path("in.png").read_bytes())
    status, text = run("image in.png two.png larger --dry-run")
    assert status == 0
    assert text.count("  Enlarge to 64x48 with geometric.\n") == 2
    assert text.splitlines()[-1].startswith("All 2 together are likely to take ")


def test_the_closing_line_names_the_codec_or_the_format_and_the_size(run):
    for line, name, words in [
        ("video in.mp4 o.mp4 --duration 0.1", "o.mp4", "libx264"),
        ("video in.mp4 o.mkv --duration 0.1 --lossless", "o.mkv", "ffv1"),
        ("image in.png o.webp", "o.webp", "32x24 to 64x48, geometric, WebP"),
    ]:
        text = run(line)[1]
        assert f" {words}, {memory.bytes_text(Path(name).stat().st_size)}, in " in text


@pytest.mark.parametrize(
    "text",
    ["1.5", "1,5", "1,500", "1.5x", "1,5X", "x1.5", "1.5×", " 1.5 x", "150%", "150 %", "150,0%"],
)
def test_factors_as_people_type_them(text):
    assert quantities.factor(text) == 1.5


@pytest.mark.parametrize("text", ["", "x", "%", "x2x", "2x2", "2x%", "1,5,0", "1,500%", "1 5", "½"])
def test_what_is_no_factor(text):
    with pytest.raises(ValueError, match="must be such as"):
        quantities.factor(text)


def test_a_decimal_comma_is_taken_unless_it_could_mark_thousands():
    assert [quantities.number(text) for text in ("0,125", "12,50", "1,2345")] == [
        0.125,
        12.5,
        1.2345,
    ]
    assert quantities.seconds("start", "1,5s") == quantities.seconds("start", "0:01,500") == 1.5
    assert quantities.bit_rate("2,5M") == 2_500_000
    assert quantities.frame_rate("23,976") == Fraction(24000, 1001)
    for read, text in [(quantities.number, "1,000"), (quantities.bit_rate, "2,500k")]:
        with pytest.raises(ValueError, match=text):
            read(text)


@pytest.mark.parametrize(
    "text",
    ["1.5min", "1,5 MIN", "1m30s", "1 min 30 sec", "90 seconds", "0.025h", "0h1m30s", "90\xa0s"],
)
def test_times_with_units(text):
    assert quantities.seconds("duration", text) == 90


@pytest.mark.parametrize("text", ["", "min", "1h30", "30s 1min", "1:30min", "1h 1,500s", "1mo"])
def test_what_is_no_time(text):
    with pytest.raises(ValueError, match="must be a time"):
        quantities.seconds("duration", text)


@pytest.mark.parametrize("text", ["600 x 400 px", "600px × 400PX", "600 by 400 pixels"])
def test_sizes_with_units(text):
    assert Enlargement.checked(None, text).size == (600, 400)


def test_other_units(run):
    assert run("image in.png o.jpg --dpi 300dpi --size 64x48px --quality 90%")[0] == 0
    assert (opened("o.jpg").info["dpi"], opened("o.jpg").size) == ((300, 300), (64, 48))
    assert [quantities.frame_rate(each) for each in ("25fps", "25 Hz", "25p")] == [25] * 3
    assert "--dpi must be such as" in run("image in.png o.png --dpi 1.200dpi")[1]
    with pytest.raises(ValueError, match="means bytes"):
        quantities.bit_rate("5 MB/s")


def test_names_in_any_letter_case(run):
    image = "--method TRAINED --table Compressed --dtype Float32 --format TIF"
    assert run(f"image in.png o/ --factor 3X {image}")[0] == 0
    expected = cs.upscale(GREY, 3, "trained", table="compressed", dtype="float32")
    np.testing.assert_array_equal(tifffile.imread("o/in.tif"), expected)
    video = "--preset UltraFast --codec X264 --pix-fmt YUV444P --deinterlace OFF --format MKV"
    assert run(f"video in.mp4 o/ --duration 0,1 --size FHD {video}")[0] == 0
    assert Path("o/in.mkv").exists()


def test_a_parameter_of_the_enhancement_implies_it(run):
    assert run("image in.png o.png --kappa 1,5")[0] == 0
    np.testing.assert_array_equal(opened("o.png"), cs.upscale(GREY, 2, enhance={"kappa": 1.5}))


def test_the_words_for_some_arguments_give_those_arguments_back():
    arguments = {"factor": 1.5, "method": "lines", "rho": 0.25, "enhance": {"lam": 5.0}}
    words = list(options.words_for(upscale_video, arguments))
    _, read = parser.Parser("", options.of(upscale_video)).read(words)
    assert options.arguments_for(read) == arguments
