"""A job's plan is a plain value, and what makes a resumed job the same follows from it."""

import contextlib
import dataclasses
import inspect
import pickle
from unittest import mock

import pytest

from contour_stencils_common.paths import Input, Output
from contour_stencils_video import upscale_video
from contour_stencils_video._jobs import batch
from contour_stencils_video._jobs.identity import identity
from contour_stencils_video._jobs.opening import open_video
from contour_stencils_video._jobs.plan import plan_video
from contour_stencils_video._jobs.settings import VideoSettings
from contour_stencils_video._writing.containers import Container
from witness import CUES, PICTURE, TONE, ffmpeg, needs_ffmpeg, upscale

pytestmark = needs_ffmpeg

# For each argument, another value than the default, with whatever else that value needs.
RECORDED = {
    "factor": {"factor": 3},
    "size": {"size": "200x"},
    "fit": {"fit": True, "size": "192x128"},
    "pad": {"pad": True, "size": "192x128"},
    "method": {"method": "lines"},
    "enhance": {"enhance": True},
    "denoise": {"denoise": 3},
    "deband": {"deband": True},
    "preview": {"preview": True},
    "parameters": {"psf_sigma": 0.2},
    "start": {"start": 0.2},
    "duration": {"duration": 0.5},
    "video_track": {"video_track": 1},
    "scan": {"scan": "tff"},
    "deinterlace": {"deinterlace": "off"},
    "crop": {"crop": "48:32", "factor": 4},
    "aspect": {"aspect": "16:9"},
    "fps": {"fps": 30, "source": "bare.h264"},
    "live": {"live": True},
    "compare": {"compare": True},
    "format": {"format": "mkv"},
    "codec": {"codec": "hevc"},
    "crf": {"crf": 30},
    "bitrate": {"bitrate": "1M"},
    "lossless": {"lossless": True},
    "preset": {"preset": "slow"},
    "pixel_format": {"pixel_format": "yuv444p"},
    "encoder_options": {"encoder_options": {"tune": "film"}},
    "compatible": {"compatible": True},
}
EXEMPT = {
    "audio": {"audio": "none"},
    "dry_run": {"dry_run": True},
    "resume": {"resume": True},
    "segment": {"segment": 1},
    "scheduler": {"scheduler": "tcp://127.0.0.1:1"},
    "threads": {"threads": 1},
    "overwrite": {"overwrite": True},
}
# These say which files to do and whom to tell. A job's record has a digest of its source.
NOT_SETTINGS = {"source", "destination", "recursive", "progress", "warn", "finished"}


@pytest.fixture(scope="module", autouse=True)
def folder(tmp_path_factory):
    with contextlib.chdir(tmp_path_factory.mktemp("plans")):
        with open("cues.srt", "w", encoding="utf-8") as file:
            file.write(CUES)
        streams = "-map 0 -map 0 -map 1 -map 2 -c:a libvorbis -c:s ass"
        ffmpeg(f"{PICTURE} {TONE} -i cues.srt {streams} -pix_fmt yuv420p in.mkv")
        ffmpeg(f"{PICTURE} -pix_fmt yuv420p bare.h264")
        yield


def plan_for(source="in.mkv", **arguments):
    with mock.patch.object(batch, "Videos") as videos:
        upscale_video(source, "out.mp4", **arguments)
    _, settings = videos.call_args.args
    container = Container.checked(Output.checked("out.mp4", set(), True), settings.format)
    with contextlib.ExitStack() as stack:
        return open_video(Input.checked(source), settings, container, stack).plan


def test_every_argument_is_recorded_or_exempt():
    assert {*RECORDED, *EXEMPT, *NOT_SETTINGS} == {*inspect.signature(upscale_video).parameters}


@pytest.mark.parametrize("name", RECORDED)
def test_what_decides_the_frames_is_recorded(name):
    usual = plan_for(RECORDED[name].get("source", "in.mkv"))
    assert identity(plan_for(**RECORDED[name])) != identity(usual)


@pytest.mark.parametrize("name", EXEMPT)
def test_the_rest_reaches_the_plan_and_may_change_between_runs(name):
    plan, usual = plan_for(**EXEMPT[name]), plan_for()
    assert plan != usual
    assert identity(plan) == identity(usual)


def test_a_new_setting_is_recorded_by_itself_unless_it_has_its_default():
    @dataclasses.dataclass(frozen=True, kw_only=True)
    class Later(VideoSettings):
        grain: float = 0

    plan = plan_for()

    def with_grain(grain):
        return dataclasses.replace(plan, settings=Later(**vars(plan.settings), grain=grain))

    assert identity(with_grain(0)) == identity(plan)
    assert identity(with_grain(2)) == identity(plan) | {"grain": 2}


def test_a_plan_holds_no_file_and_names_the_losses_that_the_job_gives():
    plan = plan_for(method="trained", crop="auto")
    assert pickle.loads(pickle.dumps(plan)) == plan
    assert plan_video(plan.settings, plan.source, plan.frames.choice, plan.output.container) == plan
    assert len(plan.losses) == 3
    assert upscale("in.mkv", "out.mp4", method="trained", crop="auto")[1] == list(plan.losses)
