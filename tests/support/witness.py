"""Make files with the ffmpeg program and read them with ffprobe, which share no code with ours."""

import functools
import json
import shlex
import shutil
import subprocess
import warnings
from fractions import Fraction

import imageio_ffmpeg
import numpy as np
import pytest
from scipy import ndimage

from contour_stencils_video import upscale_video

needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffprobe"), reason="needs ffmpeg and ffprobe")

# This static build starts six times faster than Debian's, and the tests start it 800 times.
FFMPEG = [imageio_ffmpeg.get_ffmpeg_exe(), "-nostdin", "-loglevel", "error", "-y"]
# Muted, so that no overshoot is clipped and mean colours can be compared closely.
MUTED = "eq=contrast=0.6:saturation=0.6"
PICTURE = f"-f lavfi -i testsrc2=size=96x64:rate=25:duration=1,{MUTED}"
TONE = "-f lavfi -i sine=sample_rate=48000:duration=1"
CUES = (
    "1\n00:00:00,100 --> 00:00:00,400\nFirst\n\n"
    "2\n00:00:00,500 --> 00:00:00,900\n<i>Deuxième</i>, 動画\n\n"
)


def ffmpeg(arguments):
    """Run it in the current folder, and return its standard output."""
    result = subprocess.run([*FFMPEG, *shlex.split(arguments)], capture_output=True)
    assert result.returncode == 0, result.stderr.decode()
    return result.stdout


def run(command):
    """Run another program, without which the test is skipped, and return its standard output."""
    words = shlex.split(command)
    if not shutil.which(words[0]):
        pytest.skip(f"needs {words[0]}")
    result = subprocess.run(words, capture_output=True, encoding="utf-8")
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def upscale(*arguments, **options):
    """Return the summary and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        summary = upscale_video(*arguments, overwrite=True, **options)
    return summary, [str(each.message) for each in caught]


class Probe:
    """All that ffprobe says of a file."""

    def __init__(self, path):
        self.name = shlex.quote(f"file:{path}")
        sections = ["-show_format", "-show_streams", "-show_chapters", "-show_frames"]
        command = ["ffprobe", "-v", "quiet", "-of", "json", *sections, f"file:{path}"]
        report = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        self.format, self.chapters, self.streams = (
            report["format"],
            report["chapters"],
            report["streams"],
        )
        self._decode = functools.cache(ffmpeg)  # A source is compared with several results.
        self._frames = report["frames"]
        self.covers = [each for each in self.streams if each["disposition"]["attached_pic"]]
        self.video = next(each for each in self.of("video") if each not in self.covers)
        self.frames = self.frames_of(self.video)

    def of(self, kind):
        return [each for each in self.streams if each["codec_type"] == kind]

    def frames_of(self, stream):
        return [each for each in self._frames if each.get("stream_index") == stream["index"]]

    @property
    def times(self):
        """When each frame is shown; NaN where the file does not say."""
        return np.array(
            [float(each.get("best_effort_timestamp_time", "nan")) for each in self.frames]
        )

    @property
    def size(self):
        return self.frames[0]["width"], self.frames[0]["height"]

    @property
    def shape(self):
        """Width over height, as stored but with the pixels' aspect."""
        aspect = Fraction(self.video.get("sample_aspect_ratio", "1:1").replace(":", "/")) or 1
        return float(aspect * self.size[0] / self.size[1])

    def side_data(self, kind):
        entries = self.frames[0].get("side_data_list", []) + self.video.get("side_data_list", [])
        return next((each for each in entries if each["side_data_type"] == kind), None)

    def pictures(self, size=(48, 32), filters="null", layout="rgb24", count=999):
        """The frames as a player shows them."""
        scale = "scale={}:{}:flags=area+accurate_rnd+full_chroma_int".format(*size)
        raw = self._decode(
            f"-i {self.name} -map 0:{self.video['index']} -frames:v {count} "
            f"-vf {filters},{scale} -fps_mode passthrough -pix_fmt {layout} -f rawvideo -"
        )
        channels = {"rgb24": 3, "rgba": 4, "gray": 1}[layout]
        return np.frombuffer(raw, np.uint8).reshape(-1, size[1], size[0], channels).astype(float)

    def sound(self, track=0):
        """The samples at 8 kHz from time zero, with silence wherever the file has none."""
        raw = self._decode(
            f"-copyts -i {self.name} -map 0:a:{track} -ac 1 -f f32le "
            "-af aresample=async=1:min_hard_comp=0.002:first_pts=0,aresample=8000 -"
        )
        return np.frombuffer(raw, np.float32)

    def cues(self, track=0):
        """Start, end and text of each subtitle."""
        text = ffmpeg(f"-copyts -i {self.name} -map 0:s:{track} -f webvtt -").decode()
        blocks = [block.split("\n", 1) for block in text.strip().split("\n\n") if "-->" in block]
        return [(*(float(t[-6:]) for t in times.split(" --> ")), words) for times, words in blocks]


def tags(owner):
    return {key.lower(): value for key, value in owner.get("tags", {}).items()}


def assert_alike(before, after):
    """Check that pictures have the same colours, and the same things in the same places."""
    # Blurring removes sharpness from the comparison.
    assert abs(ndimage.gaussian_filter(after - before, (0, 4, 4, 0))).mean() < 1.5
    assert np.percentile(abs(after - before), 90) < 25


def assert_whole(before, after, factor=2, shown=None):
    """Check what must hold for any file: frames, times, shape, colours, sound and chapters.

    `shown` is the size that is left by a container's crop, which this ffprobe does not know of.
    """
    assert len(after.frames) == len(before.frames)
    is_known = np.isfinite(before.times)
    np.testing.assert_allclose(after.times[is_known], before.times[is_known], atol=0.0011)
    assert (np.diff(after.times) > 0).all()
    kept = np.divide(shown or before.size, before.size)
    assert (after.size >= factor * kept * before.size - 1e-6).all()
    assert after.shape == pytest.approx(before.shape * kept[0] / kept[1], rel=0.005)
    assert not any(frame["interlaced_frame"] for frame in after.frames)
    for name in ("color_range", "color_space", "color_primaries", "color_transfer"):
        if before.video["pix_fmt"].startswith("yuv") and name in before.frames[0]:
            assert after.frames[0][name] == before.frames[0][name]

    filters = "bwdif=send_frame" if before.frames[0]["interlaced_frame"] else "null"
    assert_alike(before.pictures(filters=filters, count=20), after.pictures(count=20))

    assert len(after.of("audio")) == len(before.of("audio"))
    for track in range(len(before.of("audio"))):
        old, new = before.sound(track), after.sound(track)
        assert abs(len(new) - len(old)) < 0.05 * 8000
        heard = [np.argmax(abs(each) > 0.3 * abs(old).max()) / 8000 for each in (old, new)]
        assert heard[1] == pytest.approx(heard[0], abs=0.003)
    assert len(after.covers) == len(before.covers)
    assert [(float(c["start_time"]), tags(c)) for c in after.chapters] == [
        (float(c["start_time"]), tags(c)) for c in before.chapters
    ]
