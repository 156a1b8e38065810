"""Run FFmpeg's filters on frames. No text of a user's or a file's goes into their arguments."""

import functools
import itertools
import re
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, cast

import av
import av.filter
import av.logging

from contour_stencils_common.ffmpeg_log import captured_log

from .versions import chroma_tag, fraction


class Chain:
    """Filters in a row, each as ``name=arguments``, for frames of one kind and one thread."""

    def __init__(
        self,
        like: av.VideoFrame | av.AudioFrame,
        *filters: str,
        siting: int | None = None,
    ) -> None:
        self.kind = kind_of(like)
        self._graph = av.filter.Graph()
        self._graph.threads = 1
        prefix = "a" if isinstance(like, av.AudioFrame) else ""
        timing = f"time_base={fraction(like.time_base) or 1}"
        # FFmpeg logs a warning if the first frame has a siting that the graph was not told of.
        source = (
            f"{self.kind}:{timing}:chroma_location={siting}" if siting else f"{self.kind}:{timing}"
        )
        row = (f"{prefix}buffer={source}", *filters, f"{prefix}buffersink")
        parts = (each.partition("=") for each in row)
        self._graph.link_nodes(*(self._graph.add(name, text or None) for name, _, text in parts))
        self._graph.configure()

    def exchange(self, frame: av.VideoFrame) -> av.VideoFrame:
        """Return what filters that hold nothing back make of a frame."""
        self._graph.vpush(frame)
        return self._graph.vpull()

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


def filter_frame(frame: av.VideoFrame, *filters: str) -> av.VideoFrame:
    """Return a new frame, through filters that give one for one.

    Only the cycle collector frees its graph, so work on every frame takes `KeptFilters`.
    """
    chain = Chain(frame, *filters)
    result = cast(av.VideoFrame, next(itertools.chain(chain.feed(frame), chain.feed(None))))
    result.time_base = fraction(frame.time_base)
    return result


class KeptFilters:
    """Filters that hold no frame back, and whose graphs serve again. Threads may share it."""

    def __init__(self, *filters: str) -> None:
        self._filters = filters
        self._idle: list[Chain] = []

    def __call__(self, frame: av.VideoFrame) -> av.VideoFrame:
        """Return a new frame, which may share the memory of this one."""
        try:
            chain = self._idle.pop()
        except IndexError:
            chain = None
        if chain is None or chain.kind != kind_of(frame):
            chain = Chain(frame, *self._filters, siting=chroma_tag(frame))
        result = chain.exchange(frame)
        self._idle.append(chain)
        result.time_base = fraction(frame.time_base)
        return result


#: For filters that allocate nothing. Others would keep their pools of frames to the end.
kept_filters = functools.lru_cache(maxsize=8)(KeptFilters)


def unmark(frame: av.VideoFrame) -> av.VideoFrame:
    """Return a progressive frame that shares the pixels, and that swscale can safely convert.

    Swscale refuses interlaced frames of some sizes, and PyAV alters the tags of what it converts.
    """
    return kept_filters("setfield=prog")(frame)


def hidden_tags(frame: av.VideoFrame) -> tuple[str | None, Fraction | None]:
    """Return the chroma siting and the pixel aspect, which PyAV has no attributes for."""
    text = _description(frame)
    siting, aspect = re.search(r" cl:(\w+)", text), re.search(r" sar:([1-9]\d*/[1-9]\d*)", text)
    is_sited = siting and siting[1] != "unspecified"
    return siting[1] if siting and is_sited else None, Fraction(aspect[1]) if aspect else None


def first_parity(frame: av.VideoFrame) -> int:
    """Return 0 if an interlaced frame is marked as top field first, and otherwise 1."""
    return int(" i:T" not in _description(frame))


def _description(frame: av.VideoFrame) -> str:
    with captured_log(av.logging.INFO) as log:
        filter_frame(frame, "showinfo=checksum=0")
    return "".join(message for *_, message in log)
