"""Which axes of an array are spatial, which holds channels, and which make a stack."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._basics import checks
from .._basics.grid import LONGEST_AXIS
from .._basics.types import Alpha, Array, ChannelAxis

#: All channels of a tile are in memory at once.
MOST_CHANNELS = 1024


@dataclass(frozen=True)
class Layout:
    """The meaning of each axis of an image."""

    stack: tuple[int, ...]
    channel: int | None
    spatial: tuple[int, int]
    is_colour: bool
    has_alpha: bool

    @classmethod
    def of(
        cls, shape: tuple[int, ...], channel_axis: ChannelAxis, axes: Any, alpha: Alpha
    ) -> "Layout":
        """Work out and check the layout of an image."""
        if len(shape) < 2:
            raise ValueError(f"image must have at least two axes, but its shape is {shape}")
        if 0 in shape:
            raise ValueError(f"image is empty: its shape is {shape}")
        last = len(shape) - 1

        def axis(name: str, value: Any) -> int:
            return checks.integer(name, value, -len(shape), last) % len(shape)

        chosen = [] if axes is None else [axis("axes", at) for at in checks.pair("axes", axes)]
        if isinstance(channel_axis, str):
            checks.choice("channel_axis, unless it is an index or None,", channel_axis, ["auto"])
            channel = last if last >= 2 and shape[last] in (3, 4) and last not in chosen else None
        else:
            channel = None if channel_axis is None else axis("channel_axis", channel_axis)
        others = [at for at in range(len(shape)) if at != channel]
        if len(others) < 2:
            raise ValueError(f"channel_axis leaves fewer than two spatial axes in shape {shape}")
        rows, columns = chosen or others[-2:]
        if rows == columns or channel in chosen:
            raise ValueError(f"axes must be two different axes, neither the channel_axis: {axes}")
        if max(shape[rows], shape[columns]) > LONGEST_AXIS:
            raise ValueError(f"image has an axis longer than {LONGEST_AXIS}: its shape is {shape}")

        channels = 1 if channel is None else shape[channel]
        if channels > MOST_CHANNELS:
            raise ValueError(
                f"channel_axis has {channels} channels and the limit is {MOST_CHANNELS}; "
                "pass channel_axis=None to treat them as a stack"
            )
        if not isinstance(alpha, bool | np.bool_):
            checks.choice("alpha, unless it is True or False,", alpha, ["auto"])
            # Four channels elsewhere are a microscope's far more often than RGBA.
            alpha = channels == 4 and channel == last
        if alpha and channels < 2:
            raise ValueError("alpha=True needs a channel_axis with at least two channels")
        stack = tuple(at for at in others if at not in (rows, columns))
        return cls(stack, channel, (rows, columns), channels - alpha == 3, bool(alpha))

    def planes(self, array: Array) -> Array:
        """View an array as (*stack, channels, rows, columns)."""
        if self.channel is None:
            return array.transpose(*self.stack, *self.spatial)[..., np.newaxis, :, :]
        return array.transpose(*self.stack, self.channel, *self.spatial)

    def plane_indices(self, shape: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
        """Iterate over the stack."""
        stack = [shape[axis] for axis in self.stack]
        for flat in range(math.prod(stack)):  # np.ndindex would hold a list as long as an axis.
            yield tuple(map(int, np.unravel_index(flat, stack))) if stack else ()

    def resized(self, shape: tuple[int, ...], size: tuple[int, int]) -> tuple[int, ...]:
        """Return `shape` with other spatial lengths."""
        lengths = dict(zip(self.spatial, size, strict=True))
        return tuple(lengths.get(axis, length) for axis, length in enumerate(shape))
