"""Which pictures are found in frames whose fields are known."""

from fractions import Fraction

import av
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from skimage import data

from clips import filtered, plane
from contour_stencils_video import FrameUpscaler
from contour_stencils_video._fields.loose_frames import make_progressive
from pictures import grey_photograph

HEIGHT, WIDTH = 64, 96
PHOTOGRAPH = grey_photograph(256, 256)
Y, X = np.mgrid[:HEIGHT, :WIDTH]
NTSC = Fraction(1001, 30000)
#: For each way to store pictures, the number of the one that a field shows.
CADENCES = {
    "whole": lambda field: field // 2,
    "tff": lambda field: field,
    "bff": lambda field: field,
    "shifted": lambda field: (field + 1) // 2,
    "film": lambda field: (2 * field + 1) // 5,
}


def pan(number, scene=0):
    return np.roll(PHOTOGRAPH[:: (-1) ** scene], (40 * scene, 3 * number), (0, 1))[:HEIGHT, :WIDTH]


def store(cadence, count, picture=pan, skipped=0):
    """Return the luma of some frames, from the `skipped`-th on."""
    numbers = [CADENCES[cadence](field) for field in range(2 * skipped, 2 * (skipped + count))]
    is_first = (cadence == "bff") == Y % 2
    pairs = zip(numbers[::2], numbers[1::2], strict=True)
    return [np.where(is_first, picture(first), picture(second)) for first, second in pairs]


def as_frames(lumas, mark="prog", step=NTSC):
    frames = []
    for number, luma in enumerate(lumas):
        chroma = np.full((len(luma) // 2, luma.shape[1]), 128)
        values = np.vstack([luma, chroma]).clip(0, 255).astype(np.uint8)
        frame = av.VideoFrame.from_ndarray(values, "yuv420p")
        frame = frame if mark == "prog" else filtered(frame, "setfield", mark)
        frame.pts, frame.time_base = number, step
        frames.append(frame)
    return frames


def find(frames, scan="auto", deinterlace="field", workers=1):
    return list(make_progressive(frames, scan, deinterlace, workers))


def identify(frames, pictures):
    """Return the number of the picture that each frame is most like, and how far it is from it."""
    pictures = np.array(pictures, np.int16)
    errors = np.array([abs(pictures - plane(frame, 0)).mean(axis=(1, 2)) for frame in frames])
    return errors.argmin(axis=1).tolist(), errors.min(axis=1)


def steps(frames):
    return set(np.diff([frame.pts * frame.time_base for frame in frames]) / NTSC)


@pytest.mark.parametrize("mark", ["prog", "tff", "bff"])
@pytest.mark.parametrize(
    ("cadence", "count", "step"),
    [("whole", 20, 1), ("tff", 40, 0.5), ("bff", 40, 0.5), ("shifted", 20, 1), ("film", 16, 1.25)],
)
def test_each_picture_comes_once_whatever_the_marks_say(cadence, count, step, mark):
    found = find(as_frames(store(cadence, 20), mark), workers=2)
    numbers, errors = identify(found, [pan(number) for number in range(41)])
    assert (numbers, steps(found)) == (list(range(count)), {step})
    assert not any(frame.interlaced_frame for frame in found)
    if step >= 1:  # Of a shifted film's first picture there is only one field.
        assert not errors[cadence == "shifted" :].any()


PARTS = st.tuples(st.sampled_from(sorted(CADENCES)), st.integers(12, 20), st.integers(0, 4))


@settings(derandomize=True, max_examples=25)
@given(st.lists(PARTS, min_size=2, max_size=3))
def test_each_part_of_an_edited_disc_gets_its_own_treatment(parts):
    lumas, pictures, fields = [], [], []
    for scene, (cadence, count, skipped) in enumerate(parts):
        lumas += store(cadence, count, lambda number, scene=scene: pan(number, scene), skipped)
        shown = [CADENCES[cadence](at) for at in range(2 * skipped, 2 * (skipped + count))]
        pictures += [pan(number, scene) for number in sorted(set(shown))]
        fields += [(cadence, shown.count(number)) for number in sorted(set(shown))]
    found = find(as_frames(lumas))
    numbers, errors = identify(found, pictures)
    assert numbers == sorted(set(numbers))
    assert min(steps(found)) > 0
    for number, (cadence, count) in enumerate(fields):
        if count > 1:
            assert errors[numbers.index(number)] == 0
        elif cadence in ("tff", "bff"):  # An edit may take away a film's lone field.
            assert number in numbers


@pytest.mark.parametrize(("cadence", "step"), [("bff", 0.5), ("film", 1.25), ("whole", 1)])
def test_a_long_still_scene_keeps_the_usual_rate_and_its_pixels(cadence, step):
    def pausing(number):
        return pan(min(number, CADENCES[cadence](40)) + max(number - CADENCES[cadence](150), 0))

    found = find(as_frames(store(cadence, 90, pausing), "tff"))
    assert steps(found) == {step}
    np.testing.assert_array_equal(plane(found[len(found) // 2], 0), pausing(CADENCES[cadence](90)))


@pytest.mark.parametrize("held", [2, 3])
def test_animation_keeps_the_frames_that_repeat_a_drawing(held):
    found = find(as_frames(store("film", 30, lambda number: pan(number // held)), "tff"))
    numbers, errors = identify(found, [pan(number) for number in range(12)])
    assert numbers == [number // held for number in range(24)]
    assert not errors.any()


def test_captions_of_video_over_a_film_are_deinterlaced():
    def captioned(field):
        return np.where(Y < 48, pan(field // 2), 255 * ((X + 3 * field) % 11 < 4))

    assert steps(find(as_frames(store("tff", 12, captioned), "tff"))) == {0.5}


def test_an_edit_between_two_fields_leaves_no_combs():
    lumas = store("whole", 21)
    lumas[10:] = [np.where(Y % 2, pan(30), lumas[10]), *map(pan, range(31, 41))]
    found = find(as_frames(lumas, "tff"))
    assert abs(plane(found[10], 0) - pan(10).astype(int)).mean() < 8


TEXT = np.tile(data.page(), (3, 1))
ART = np.kron(PHOTOGRAPH[::2, ::2] // 64 * 80, np.ones((2, 2)))
NOISE = np.random.default_rng(0).normal(size=(24, HEIGHT, WIDTH))


def scroll(picture, down, across=0):
    return lambda n: np.roll(picture, (-down * n, across * n), (0, 1))[:HEIGHT, :WIDTH]


PROGRESSIVE = {
    **{f"text at {speed}": scroll(TEXT, speed) for speed in (1, 2, 3, 4, 6)},
    **{f"pixel art at {speed}": scroll(ART, speed, 1) for speed in (1, 2, 4)},
    "a slow pan": lambda n: scroll(TEXT, 1)(n // 2) / 2 + scroll(TEXT, 1)((n + 1) // 2) / 2,
    "scan lines": lambda n: scroll(PHOTOGRAPH, 2, 1)(n) * (1 - Y % 2 / 2),
    "scan lines that fade in": lambda n: (pan(0) / 2 + 30 * (Y % 2)) * n / 24,
    "stripes that change places": lambda n: 200 * ((Y + n) % 2),
    "slanted stripes": lambda n: 128 + 90 * np.cos((Y - n / 2 + X / 10) * 2.9),
    "rings": lambda n: 128 + 99 * np.cos(((Y - 2 * n) ** 2 + (X - 40) ** 2) / 30),
    "dither": lambda n: 255 * (pan(n) > 32 + 64 * ((2 * X + 3 * Y) % 4)),
    "noise": lambda n: 128 + 40 * NOISE[n],
    "a sensor's banding": lambda n: pan(0) + 12 * NOISE[n, :, :1],
    "a still scene": lambda n: pan(0),
    "animation": lambda n: pan(n // 3),
    "flashes": lambda n: pan(n) // (1 + n % 2),
}


@pytest.mark.parametrize("name", PROGRESSIVE)
def test_progressive_frames_are_not_touched(name):
    frames = as_frames(map(PROGRESSIVE[name], range(24)))
    assert all(found is frame for found, frame in zip(find(frames), frames, strict=True))


def test_an_instrument_s_grey_frames_are_deinterlaced_only_on_request():
    frames = [frame.reformat(format="gray") for frame in as_frames(store("tff", 8))]
    assert (len(find(frames)), len(find(frames, "tff"))) == (8, 16)


@pytest.mark.parametrize(
    ("scan", "deinterlace", "numbers"),
    [("auto", "frame", [0, 2, 4, 6, 8, 10]), ("bff", "frame", [1, 3, 5, 7, 9, 11])],
)
def test_the_user_overrules(scan, deinterlace, numbers):
    frames = as_frames(store("tff", 6), "tff")
    assert identify(find(frames, scan, deinterlace), [pan(n) for n in range(12)])[0] == numbers
    assert find(frames, "progressive") == find(frames, deinterlace="off") == frames


@settings(derandomize=True, max_examples=40)
@given(
    st.sampled_from(
        [
            "yuv420p",
            "yuv411p",
            "yuva420p",
            "yuv422p10le",
            "uyvy422",
            "gray16le",
            "rgb24",
            "gbrpf32le",
        ]
    ),
    st.lists(st.tuples(st.integers(1, 21), st.integers(1, 21)), min_size=1, max_size=2),
    st.integers(1, 4),
    st.sampled_from(["auto", "bff", "telecine"]),
)
def test_frames_of_any_size_and_format_give_the_same_kind_of_frame(name, sizes, count, scan):
    woven = as_frames(store("tff", count))
    resized = [frame.reformat(*size, name) for size in sizes for frame in woven]
    frames = [filtered(frame, "setfield", "tff") for frame in resized]
    found = find(frames, scan)
    assert {(each.width, each.height, each.format.name) for each in found} <= {
        (*size, name) for size in sizes
    }
    assert found


def test_map_gives_the_pictures_and_changes_no_frame():
    frames = as_frames(store("tff", 8), "tff", Fraction(1, 25))
    found = list(FrameUpscaler(1, psf_sigma=0, threads=2).map(frames))
    assert identify(found, [pan(n) for n in range(16)])[0] == list(range(16))
    assert [frame.time for frame in found] == pytest.approx(np.arange(16) / 50)
    assert [(frame.pts, frame.interlaced_frame) for frame in frames] == [
        (n, True) for n in range(8)
    ]
    assert len(list(FrameUpscaler(deinterlace="frame").map(frames))) == 8
    for frame in frames:
        frame.pts = None
    assert [frame.pts for frame in FrameUpscaler().map(frames)] == [None] * 16
    with pytest.raises(ValueError, match="scan must be"):
        FrameUpscaler(scan="film")
