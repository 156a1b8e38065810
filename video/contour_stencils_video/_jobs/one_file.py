"""Upscale one input into one output: decoding, upscaling and encoding overlap."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

from contour_stencils_common.jobs import Report, Warn
from contour_stencils_common.paths import Output

from .._writing.writer import Review, Writer
from .opening import OpenVideo
from .pipeline import Pipeline
from .summary import Outcome, Summary, by_stand_ins, conclude


def write(
    video: OpenVideo,
    output: Output,
    progress: Report,
    warn: Warn,
    when_cut_short: Callable[[], None],
) -> Summary:
    """Do the work in one go. `when_cut_short` hears of a live result that lacks its end."""
    reader, _, plan = video
    source, settings, container = reader.demuxer.source, plan.settings, plan.output.container
    is_live = settings.reading.live
    early_end: BaseException | None = None
    count = end = 0

    def keeps(partial: Path) -> bool:
        if count:
            warn(f"stopped after {count} frames; what could be written is kept in {partial}")
        return bool(count)

    # The stack unwinds in reverse: threads end, then the writer closes, then the output is named.
    with ExitStack() as stack:
        first_number = 1 if source.first_number is None else source.first_number
        partial = stack.enter_context(
            output.published(first_number, keeps=keeps if is_live else None)
        )
        writer = stack.enter_context(
            closing(Writer(partial, output.name, plan.output, plan.source))
        )
        writer.start(reader.demuxer.container, settings.threads)
        for loss in plan.losses:
            warn(loss)
        pipeline = Pipeline(plan, reader, settings.threads)
        frames = pipeline.upscaled(pipeline.items(), writer.copy, writer.clock, warn)
        stack.enter_context(closing(frames))
        expected = plan.source.timing.expected_frames
        try:
            for big in frames:
                end = (big.pts or 0) + big.duration
                writer.encode(big)
                count += 1
                progress(count, expected and max(expected, count))
        except BaseException as error:
            if not (is_live and count) or (writer.has_failed and not container.is_piped):
                raise
            early_end = error  # What was live cannot be had again, so a file is completed first.
        if not (early_end and container.is_piped):
            writer.encode(None)
            writer.finish()
        review = Review() if early_end else writer.review(reader.extent)
    # To close the player is the usual way to end a live pipe.
    if early_end and not (writer.has_failed and isinstance(early_end, BrokenPipeError)):
        when_cut_short()
        kept = "" if container.is_piped else f"; they are kept in {output.name}"
        warn(f"stopped after {count} frames{by_stand_ins(pipeline.given_away)}{kept}")
        raise early_end
    outcome = Outcome(
        frames=count - writer.track.dropped_frames,
        ticks=end - plan.source.timing.first,
        troubles=pipeline.troubles(),
        review=review,
        given_away=pipeline.given_away,
    )
    return conclude(plan, outcome, output, warn)
