"""The ``upscale-video`` command."""

import os
from typing import TYPE_CHECKING

from contour_stencils.internal import memory
from contour_stencils_common.choosing import name_method
from contour_stencils_common.commands.program import DAMAGED, Done, Foreseen, Program
from contour_stencils_common.sizes import size_text

from ._upscale_video import upscale_video

if TYPE_CHECKING:
    from ._jobs.summary import Summary

_EXAMPLES = """
    upscale-video in.mp4 out.mp4
    upscale-video in.mp4 out.mp4 --method auto --size 1080p
    upscale-video films/ larger/ --recursive --compatible
    upscale-video dvd.vob out.mkv --method auto --size 1080p
    upscale-video film.vob out.mkv --crop auto --size 1920x1080 --pad
    upscale-video film.mkv larger.mkv --method auto --size 1080p --dry-run
    upscale-video film.mkv methods.png --size 1080p --preview
    upscale-video in.mp4 trial.mp4 --start 1:30 --duration 5 --compare
    upscale-video in.mov out.mp4 --codec libx265 --crf 22 -o tune=grain
    upscale-video *.avi larger/ --format mp4
    upscale-video frames/%04d.png out.mkv --fps 24 --lossless
    ffmpeg -i in.mp4 -f matroska - | upscale-video - - | ffmpeg -i - out.webm
    ffmpeg -re -i in.mp4 -c copy -f nut - | upscale-video - - --live --format mkv | mpv -
"""


def _describe(summary: "Summary") -> Done | Foreseen:
    # `--help` must not load PyAV.
    from ._jobs.summary import by_stand_ins, cleaning_text, scan_text

    if summary.is_skipped:
        return Done("skipped, as it is done already")
    if summary.plan:
        return Foreseen(summary.plan, summary.seconds, summary.byte_count)
    if not summary.codec:
        return Done(f"a preview of {size_text(summary.output_size)}, in {summary.seconds:.1f} s")
    cropped = " (cropped to {}:{}:{}:{})".format(*summary.crop) if summary.crop else ""
    done = [name_method(summary.method, summary.table), *scan_text(summary), *summary.steps]
    done += [*cleaning_text(summary), summary.codec]
    if summary.byte_count:
        done.append(memory.bytes_text(summary.byte_count))
    speed = summary.frame_rate * summary.duration / max(summary.frames, 1)
    return Done(
        f"{summary.frames} {'frame' if summary.frames == 1 else 'frames'}"
        f"{by_stand_ins(summary.given_away)}, "
        f"{size_text(summary.input_size)}{cropped} to {size_text(summary.output_size)}, "
        f"{', '.join(done)}, in {summary.seconds:.1f} s "
        f"({summary.frame_rate:.1f} frames/s, {speed:.2f}x real time)",
        DAMAGED if summary.is_damaged else 0,
    )


def main() -> None:
    """Run the command."""
    os.environ.setdefault("SVT_LOG", "1")  # The AV1 encoder prints its own banner otherwise.
    Program(
        name="upscale-video",
        function=upscale_video,
        describe=_describe,
        paths_help="IN and OUT are video files, images such as %04d.png, or - for a pipe. "
        "With several inputs, OUT is a folder.",
        examples=_EXAMPLES,
        statuses=f"{Program.statuses}, {DAMAGED} done but IN is damaged",
        counts_frames=True,
    ).run()
