"""Which axes of an array are spatial, which holds channels, and which make a stack."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._basics import checks
from .._basics.grid import LONGEST_AXIS
from .._basics.types import Alpha, Array, ChannelAxis
from .values.extremes import Extremes

#: All channels of a tile are in memory at once.
MOST_CHANNELS = 1024
_LEAST_OPAQUE = 0.02  # The share of a picture that is opaque, if its alpha is to be guessed.


@dataclass(frozen=True)
class Layout:
    """The meaning of each axis of an image."""

    stack: tuple[int, ...]
    channel: int | None
    spatial: tuple[int, int]
    is_colour: bool
    has_alpha: bool
    depth: int | None = None  # A third axis that is enlarged. It is one of the stack's.
    is_alpha_guessed: bool = False  # from the shape alone

    @classmethod
    def of(
        cls,
        shape: tuple[int, ...],
        channel_axis: ChannelAxis,
        axes: Any,
        alpha: Alpha,
        count: int | None = 2,
    ) -> "Layout":
        """Work out and check the layout of an image with `count` spatial axes, or as `axes` has."""
        if len(shape) < 2:
            raise ValueError(f"image must have at least two axes, but its shape is {shape}")
        if 0 in shape:
            raise ValueError(f"image is empty: its shape is {shape}")
        last = len(shape) - 1

        def axis(name: str, value: Any) -> int:
            return checks.integer(name, value, -len(shape), last) % len(shape)

        check = checks.pair if count == 2 else checks.for_each_axis
        chosen = [] if axes is None else [axis("axes", at) for at in check("axes", axes)]
        if isinstance(channel_axis, str):
            checks.choice("channel_axis, unless it is an index or None,", channel_axis, ["auto"])
            is_short = shape[last] in (3, 4) or (shape[last] < 3 and not chosen)
            channel = last if last >= 2 and is_short and last not in chosen else None
        else:
            channel = None if channel_axis is None else axis("channel_axis", channel_axis)
        others = [at for at in range(len(shape)) if at != channel]
        count = len(chosen) or count or 2
        if len(others) < count:
            words = {2: "two", 3: "three"}[count]
            if channel is None:
                raise ValueError(f"image must have {words} axes, but its shape is {shape}")
            raise ValueError(
                f"channel_axis leaves fewer than {words} spatial axes in shape {shape}; "
                "pass channel_axis=None if it has no channels"
            )
        *depth, rows, columns = enlarged = chosen or others[-count:]
        if len(set(enlarged)) < count or channel in chosen:
            raise ValueError(f"axes must be different axes, and none the channel_axis: {axes}")
        if max(shape[at] for at in enlarged) > LONGEST_AXIS:
            raise ValueError(f"image has an axis longer than {LONGEST_AXIS}: its shape is {shape}")

        channels = 1 if channel is None else shape[channel]
        if channels > MOST_CHANNELS:
            raise ValueError(
                f"channel_axis has {channels} channels and the limit is {MOST_CHANNELS}; "
                "pass channel_axis=None to treat them as a stack"
            )
        if is_guessed := not isinstance(alpha, bool | np.bool_):
            checks.choice("alpha, unless it is True or False,", alpha, ["auto"])
            # Four channels elsewhere are a microscope's far more often than RGBA.
            alpha = channels == 4 and channel == last
        if alpha and channels < 2:
            raise ValueError("alpha=True needs a channel_axis with at least two channels")
        stack = tuple(at for at in others if at not in (rows, columns))
        return cls(
            stack,
            channel,
            (rows, columns),
            is_colour=channels - alpha == 3,
            has_alpha=bool(alpha),
            depth=next(iter(depth), None),
            is_alpha_guessed=is_guessed and bool(alpha),
        )

    @classmethod
    def of_image(cls, image: Array, channel_axis: ChannelAxis, axes: Any, alpha: Alpha) -> "Layout":
        """Do the same for two spatial axes, with a look at what might be alpha."""
        return cls.of(image.shape, channel_axis, axes, alpha).confirm(image)

    @property
    def enlarged(self) -> tuple[int, ...]:
        """The two or three axes that change their lengths."""
        return self.spatial if self.depth is None else (self.depth, *self.spatial)

    def is_alpha_in_doubt(self, dtype: np.dtype[Any]) -> bool:
        """Tell whether the shape alone has suggested alpha, and the dtype does not confirm it."""
        return self.is_alpha_guessed and dtype.kind != "b" and dtype != np.uint8

    def confirm(self, image: Array) -> "Layout":
        """Return the layout, with any guess of alpha checked against an image's values."""
        if not self.is_alpha_in_doubt(image.dtype):
            return self
        return self.judge_alpha(image.dtype, self.extremes(image))

    def judge_alpha(self, dtype: np.dtype[Any], extremes: Extremes) -> "Layout":
        """Return it without alpha, unless the last channel's values look like opacity.

        Floats are a measurement, and so are counts of which only a few hot pixels look opaque. A
        uniform alpha changes nothing, so it may pass.
        """
        low, high = extremes.alpha or (0, 0)
        is_picture = extremes.opaque >= _LEAST_OPAQUE * extremes.pixels or high == low
        is_opacity = bool(dtype.kind != "f" and low >= 0 and is_picture)
        return replace(self, has_alpha=is_opacity, is_colour=is_opacity, is_alpha_guessed=False)

    def extremes(self, image: Array, poll: Callable[[], None] = lambda: None) -> Extremes:
        """Scan an image, or a piece of it with all of its channels."""
        if not self.has_alpha:
            return Extremes.of_values(image, poll)
        return Extremes.of_channels(np.moveaxis(image, self.channel or 0, 0), poll)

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

    def resize(self, shape: tuple[int, ...], size: Sequence[int]) -> tuple[int, ...]:
        """Return `shape` with other spatial lengths."""
        lengths = dict(zip(self.enlarged, size, strict=True))
        return tuple(lengths.get(axis, length) for axis, length in enumerate(shape))
