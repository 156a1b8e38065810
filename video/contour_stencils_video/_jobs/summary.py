"""Sum up a finished job, and warn of what showed only along the way."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from contour_stencils_common import stock
from contour_stencils_common.choosing.cleaning import Denoising, is_strong
from contour_stencils_common.jobs import Warn
from contour_stencils_common.paths import Output
from contour_stencils_common.sizes import Size

from .._writing.writer import Review
from .pipeline import CLEANED, DAMAGE, LOST_ALPHA, SCAN, SHRUNK, SIDE_DATA, THINNED, find_strongest
from .plan import VideoPlan, lost_alpha, lost_side_data

_SCANS = {
    "progressive": "whole frames",
    "telecine": "telecine",
    "tff": "top field first",
    "bff": "bottom field first",
}


@dataclass(frozen=True, kw_only=True)
class Summary:
    """What `upscale_video` did.

    Attributes
    ----------
    frames : int
        The number written.
    input_size, output_size : (width, height)
        As stored, before any rotation.
    duration : float
        How long the frames play, in seconds.
    seconds : float
        How long the work took.
    is_damaged : bool
        Whether part of the source was corrupt or missing, or a stream came out shorter.
    codec : str
        The encoder that was used, such as "libx264".
    crop : (width, height, x, y) or None
        The part that `crop` kept, if it cut anything off.
    is_skipped : bool
        Whether the result was in its folder already. All the numbers are then 0.
    given_away : mapping of str to int
        For each quicker method that stood in during a live job, how many frames it enlarged.
        "Lanczos" is among them.
    method : str
        The one that was named, or that "auto" chose.
    table : str or None
        The name of its table, if it used one that comes with the package. If scenes differ, it is
        that of the scene that was cleaned most.
    denoise : (luma, chroma)
        The strengths of the strongest cleaning, in 8-bit levels; 0 where there was none.
    scans : tuple of str
        What the frames were found to be: some of "progressive", "telecine", "tff" and "bff". It is
        empty if `scan` was given, and for progressive video that is marked as such.
    steps : tuple of str
        What else was done: "deinterlaced", "telecine undone" or "debanded".
    could_be_better : bool
        Whether the source is lossy, and "auto" would have chosen another method.
    frame_rate : float
        The frames made in a second once the job was under way, which leaves out its start-up.
    byte_count : int or None
        The size of the output; None for a pipe.
    plan : tuple of str
        For a dry run, what would be done and lost, in sentences. The numbers are then estimates. If
        the source's length is not known, `frames` is 0, and `seconds` is for one minute of it.
    """

    frames: int
    input_size: Size
    output_size: Size
    duration: float
    seconds: float
    is_damaged: bool = False
    codec: str = ""
    crop: tuple[int, int, int, int] | None = None
    is_skipped: bool = False
    given_away: Mapping[str, int] = field(default_factory=dict, hash=False)
    method: str = ""
    table: str | None = None
    denoise: tuple[float, float] = (0, 0)
    scans: tuple[str, ...] = ()
    steps: tuple[str, ...] = ()
    could_be_better: bool = False
    frame_rate: float = 0
    byte_count: int | None = None
    plan: tuple[str, ...] = ()


SKIPPED = Summary(
    frames=0, input_size=(0, 0), output_size=(0, 0), duration=0, seconds=0, is_skipped=True
)


def by_stand_ins(given_away: Mapping[str, int]) -> str:
    """Say how many frames each stand-in made, as a remark on the number of all frames."""
    counts = ", ".join(f"{count} by {name}" for name, count in given_away.items())
    return f" ({counts}, to keep pace)" if counts else ""


def scan_text(summary: Summary) -> list[str]:
    """Say what the frames were found to be, if that is news."""
    found = " and ".join(_SCANS[each] for each in summary.scans)
    return [f"found {found}"] if found else []


def cleaning_text(summary: Summary) -> list[str]:
    """Say how strongly the frames are denoised, if they are."""
    text = "denoised by up to {:g} in luma and {:g} in chroma".format(*summary.denoise)
    return [text] if any(summary.denoise) else []


def conclude(
    plan: VideoPlan,
    output: Output,
    warn: Warn,
    *,
    frames: int,
    ticks: int,
    troubles: Collection[str],
    review: Review,
) -> Summary:
    """Give the last warnings, and sum up a job whose frames last `ticks` on the reader's clock."""
    is_damaged = DAMAGE in troubles or review.has_damaged_packets
    kinds = sorted(each.removeprefix(SIDE_DATA) for each in troubles if SIDE_DATA in each)
    scans = {each.removeprefix(SCAN) for each in troubles if each.startswith(SCAN)}
    named = lost_side_data(plan.source.picture.side_data.notable_kinds(), plan.output)
    later = (name for name in lost_side_data(kinds, plan.output) if name not in named)
    losses = [*review.losses, *stock.left_out(later, plan.output.container.extension)]
    if LOST_ALPHA in troubles:
        losses.append(lost_alpha(plan.output.encoding))
    if SHRUNK in troubles:
        losses.append("some frames are larger than the output, and are reduced to fit")
    if review.has_moved_frames or THINNED in troubles:
        losses.append("the frame rate varies, and this output has only a constant one")
    if is_damaged:
        losses.append(f"{plan.source.name} is damaged; {frames} frames could be read")
    if output.pattern and len(output.existing()) > frames:
        losses.append(f"older images of {output.name} remain")
    for loss in losses:
        if loss not in plan.losses:
            warn(loss)
    cleaned = (each.removeprefix(CLEANED).split() for each in troubles if CLEANED in each)
    strengths = find_strongest((float(luma), float(chroma)) for luma, chroma in cleaned)
    return replace(
        summarise_plan(plan, scans, strengths),
        frames=frames,
        duration=float(ticks * plan.source.timing.time_base),
        is_damaged=is_damaged or review.is_short,
        byte_count=sum(each.stat().st_size for each in output.existing()) if output.path else None,
    )


def summarise_plan(
    plan: VideoPlan, scans: Collection[str], strengths: tuple[float, float] = (0, 0)
) -> Summary:
    """Return as much of a summary as the plan tells, and the strongest cleaning that was seen."""
    choice, reading = plan.frames.choice, plan.settings.reading
    method = choice.list_methods(is_strong(strengths))[0]
    luma, chroma = round(strengths[0], 1), round(strengths[1], 1)
    if isinstance(choice.denoising, Denoising):
        luma, chroma, _ = choice.denoising
    steps = {
        "deinterlaced": "tff" in scans or "bff" in scans,
        "telecine undone": "telecine" in scans or reading.scan == "telecine",
        "debanded": plan.frames.deband,
    }
    is_found = (
        reading.scan == "auto" and reading.deinterlace != "off" and not reading.believes_marks
    )
    is_news = plan.source.timing.is_marked or set(scans) != {"progressive"}
    return Summary(
        frames=0,
        input_size=plan.source.picture.size,
        output_size=plan.output.canvas.size,
        duration=0,
        seconds=0,
        codec=plan.output.encoding.codec_name,
        crop=plan.crop,
        method=method.name,
        table=method.table_name,
        denoise=(luma, chroma),
        scans=tuple(sorted(scans)) if is_found and is_news else (),
        steps=tuple(step for step, is_done in steps.items() if is_done),
        could_be_better=choice.could_be_better,
    )
