"""Run single FFmpeg filters on frames."""

from collections.abc import Callable
from fractions import Fraction
from typing import cast

import av
import av.filter


def frame_filter(
    like: av.VideoFrame, name: str, arguments: str | None = None
) -> Callable[[av.VideoFrame], av.VideoFrame]:
    """Return a filter that gives one new frame for each frame. It serves one thread."""
    graph = av.filter.Graph()
    graph.threads = 1
    source = graph.add_buffer(
        width=like.width,
        height=like.height,
        format=like.format,
        time_base=like.time_base or Fraction(1),
    )
    graph.link_nodes(source, graph.add(name, arguments), graph.add("buffersink")).configure()

    def apply(frame: av.VideoFrame) -> av.VideoFrame:
        graph.push(frame)
        result = cast(av.VideoFrame, graph.pull())
        result.time_base = frame.time_base or Fraction(0)
        return result

    return apply
