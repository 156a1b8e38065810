"""Run FFmpeg's filters on frames. No text of a user's or a file's goes into their arguments."""

import re
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, cast

import av
import av.filter
import av.logging

from contour_stencils_files._ffmpeg_log import captured_log

from .versions import fraction


class Chain:
    """Filters in a row, each as ``name=arguments``, for frames of one kind and one thread."""

    def __init__(self, like: av.VideoFrame | av.AudioFrame, *filters: str) -> None:
        self.kind = kind_of(like)
        self._graph = graph = av.filter.Graph()
        graph.threads = 1
        prefix = "a" if isinstance(like, av.AudioFrame) else ""
        source = graph.add(
            f"{prefix}buffer", f"{self.kind}:time_base={fraction(like.time_base) or 1}"
        )
        nodes = (
            graph.add(name, text or None) for name, _, text in (f.partition("=") for f in filters)
        )
        graph.link_nodes(source, *nodes, graph.add(f"{prefix}buffersink")).configure()

    def feed(self, frame: av.VideoFrame | av.AudioFrame | None) -> Iterator[Any]:
        """Yield the frames that are ready after one more; None drains the filters."""
        try:
            self._graph.push(frame)
            while True:
                yield self._graph.pull()
        except (av.BlockingIOError, av.EOFError):
            return


def kind_of(frame: av.VideoFrame | av.AudioFrame) -> str:
    """Describe what must stay the same within one `Chain`."""
    if isinstance(frame, av.AudioFrame):
        return (
            f"sample_rate={frame.sample_rate}:sample_fmt={frame.format.name}"
            f":channel_layout={frame.layout.name}"
        )
    return (
        f"video_size={frame.width}x{frame.height}:pix_fmt={frame.format.name}"
        f":colorspace={frame.colorspace}:range={frame.color_range}"
    )


def filtered(frame: av.VideoFrame, *filters: str) -> av.VideoFrame:
    """Return a new frame, through filters that give one for one."""
    result = cast(av.VideoFrame, next(Chain(frame, *filters).feed(frame)))
    result.time_base = fraction(frame.time_base)
    return result


def hidden_tags(frame: av.VideoFrame) -> tuple[str | None, Fraction | None]:
    """Return the chroma siting and the pixel aspect, which PyAV has no attributes for."""
    with captured_log(av.logging.INFO) as log:
        filtered(frame, "showinfo=checksum=0")
    text = "".join(message for *_, message in log)
    siting, aspect = re.search(r" cl:(\w+)", text), re.search(r" sar:([1-9]\d*/[1-9]\d*)", text)
    is_sited = siting and siting[1] != "unspecified"
    return siting[1] if siting and is_sited else None, Fraction(aspect[1]) if aspect else None
