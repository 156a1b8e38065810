"""Settle how a source's frames become pictures, from its marks, the settings and a survey."""

from .._fields.footage import Footage
from .._fields.survey import Survey, take_survey
from .._media.timing import Clock, Span
from .choice import ReadingChoice
from .demuxer import Demuxer
from .sampling import bursts

# FFmpeg's field orders, and the parity of the field that each shows first.
_FIRST_PARITY = {2: 0, 3: 1, 4: 0, 5: 1}
# In these codecs each frame says whether it is interlaced, whatever the container claims.
_SELF_DESCRIBING = ("mpeg2video", "mpeg1video", "h264", "vc1", "dvvideo")
# A survey looks at one place in so many frames, up to a limit. Plain video needs fewer.
_FRAMES_PER_BURST, _FRAMES_PER_PLAIN_BURST, _MOST_BURSTS = 30, 500, 8
_COARSE_PERIOD = 16  # With fewer ticks in a frame, rounding would move a field noticeably.


def describe_footage(demuxer: Demuxer, clock: Clock, reading: ReadingChoice) -> Footage:
    """Return what the header and the settings say."""
    context = demuxer.video.codec_context
    is_described = context.codec.canonical_name in _SELF_DESCRIBING
    return Footage(
        scan=reading.scan,
        deinterlace=reading.deinterlace,
        frame_rate=clock.rate,
        field_rate=clock.field_rate,
        declared=None if is_described else _FIRST_PARITY.get(context.field_order),
    )


def survey_file(demuxer: Demuxer, footage: Footage) -> Survey:
    """Survey all of a file, so that a cut of it comes out as the whole would."""
    context, frames = demuxer.video.codec_context, int(demuxer.length * footage.frame_rate)
    is_possible = footage.fits_television(context.height) or context.field_order in _FIRST_PARITY
    count = min(1 + frames // _FRAMES_PER_BURST, _MOST_BURSTS) if frames else _MOST_BURSTS
    runs = bursts(demuxer, Span(), count) if is_possible else ()
    return take_survey(runs, footage, enough=1 + frames // _FRAMES_PER_PLAIN_BURST)


def count_parts(clock: Clock, reading: ReadingChoice, survey: Survey | None) -> int:
    """Return into how many parts a tick is divided. A film's pictures begin at half fields."""
    if reading.scan == "telecine":
        return 4
    if reading.believes_marks:
        return 2 if reading.deinterlace == "field" else 1
    if survey is None or clock.period < _COARSE_PERIOD:
        return 4
    return max({"film": 4, "video": 2}.get(state.kind, 1) for state in survey.found)
