"""Fill in the lines that a field lacks."""

import functools
import threading
from typing import TYPE_CHECKING

import numpy as np

from .._basics import checks
from .._basics.types import Array
from .._engine.placement import Placement
from .._kernels.scratch import Scratch
from . import layout
from .layout import (
    AFTER,
    BEFORE,
    BLOCK_COLUMNS,
    BLOCK_ROWS,
    FAR_AFTER,
    FAR_BEFORE,
    MARGIN,
    MOVED,
    OWN,
)

if TYPE_CHECKING:
    from .._methods.network.packing import Packed

#: The most pixels that any processor takes at once. Motion must not depend on the processor.
_WIDEST_VECTOR = 32


class _PerThread(threading.local):
    """The buffers hold whole fields, so they are too large for the engine to keep them idle."""

    def __init__(self) -> None:
        self.scratch = Scratch()


_per_thread = _PerThread()


def fill_field(
    before: Array, own: Array, after: Array, parity: int, is_second: bool, peak: int, out: Array
) -> None:
    """Make a whole plane of one field of a woven frame. Threads may call this at the same time.

    Parameters
    ----------
    before, own, after : ndarray
        One plane of three consecutive frames, as uint8 or uint16 with any strides. At the ends of
        a stream, `own` stands in for the frame that is missing.
    parity : {0, 1}
        The first row of the field of `own` that is kept.
    is_second : bool
        Whether that field is the later one of its frame.
    peak : int
        The most that a sample may be.
    out : ndarray
        It gets the whole plane.
    """
    from .filling import fill_lines

    if own.ndim != 2 or any(each.shape != own.shape for each in (before, after, out)):
        raise ValueError("the planes of neighbouring frames must have one shape, with two axes")
    parity = checks.integer("parity", parity, 0, 1)
    peak = checks.integer("peak", peak, 1, min(np.iinfo(out.dtype).max, 2**16 - 1))
    if len(own) < 2 or not own.size:  # One of the two fields is empty.
        out[...] = own
        return
    scratch, layers, missing = _per_thread.scratch, _pack_network(), out[1 - parity :: 2]
    fields = gather_fields((before, own, after), parity, is_second, peak, scratch)
    (height, width), pitch = missing.shape, fields.shape[2]
    rings, taps = layers.take_rings(pitch, scratch)
    units = (0.5 ** layers.shifts[-1, 0]).astype(np.float32)
    lines = scratch.array("lines", (height, pitch), np.uint16)
    fill_lines(fields, width, peak, units, taps, layers.shifts, rings, rings.ravel(), lines)
    out[parity::2] = own[parity::2]
    missing[...] = lines[:, :width]


@functools.cache
def _pack_network() -> "Packed":
    from .._methods.network.packing import pack_layers

    return pack_layers(layout.load_layers())


def gather_fields(
    frames: tuple[Array, Array, Array], parity: int, is_second: bool, peak: int, scratch: Scratch
) -> Array:
    """Return the planes of `layout`, with a `MARGIN` or more around the missing lines.

    The field's own line that lies above a missing one is in the same row. Time runs backwards
    for a second field, so the field after is always the other half of the same frame.
    """
    from .motion import follow_motion

    before, own, after = frames[::-1] if is_second else frames
    kept, missing = slice(parity, None, 2), slice(1 - parity, None, 2)
    height, width = own[missing].shape
    rows, columns = height + 2 * MARGIN, width + 2 * MARGIN + _WIDEST_VECTOR
    shape = (layout.PLANES, rows + -rows % BLOCK_ROWS, columns + -columns % BLOCK_COLUMNS)
    fields = scratch.array("fields", shape, np.uint16)
    for first, top, sources in (
        (OWN, -MARGIN - parity, (own[kept], before[kept], after[kept])),
        (BEFORE, -MARGIN, (before[missing], own[missing])),
    ):
        tile = fields[first : first + len(sources)]
        placement = Placement.of(tile, (top, -MARGIN), sources[0].shape)
        for inner, source in zip(placement.inner, sources, strict=True):
            inner[...] = source
        placement.repeat_edges()
    speeds = scratch.array("speeds", (shape[2] // BLOCK_COLUMNS + 2, 2), np.int64)
    for far, near in (FAR_BEFORE, BEFORE), (FAR_AFTER, AFTER):
        # At a stream's end, the field before would pose as a second witness for the field after.
        is_missing = near == BEFORE and before.ctypes.data == own.ctypes.data
        if is_missing or not follow_motion(fields, far, near, peak / 255, speeds):
            _hide_scene(fields, far, near, peak)
    return fields


def _hide_scene(fields: Array, far: int, near: int, peak: int) -> None:
    """Replace the fields beyond a cut, except where a pixel stands still through it.

    The near one repeats the field's own lines, which can leave no ghost. The far one differs from
    them by half of the range, which tells the network of the cut.
    """
    fields[near + MOVED] = fields[OWN]
    fields[far + MOVED] = fields[OWN] ^ ((peak + 1) // 2)
    np.copyto(fields[near], fields[near + MOVED], where=fields[BEFORE] != fields[AFTER])
    np.copyto(fields[far], fields[far + MOVED], where=fields[far] != fields[OWN])
