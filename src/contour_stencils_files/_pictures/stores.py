"""Arrays on disk that any process can read in part."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from contour_stencils.internal import lazy, memory

from .failures import explain
from .limits import check_extent
from .picture import Array


@dataclass(frozen=True)
class Samples:
    """A store seen with an axis of samples last: its own, or a new one."""

    store: Any
    axis: int | None
    order: tuple[int, ...] | None = None  # of the store's other axes, if that changes

    def __post_init__(self) -> None:
        check_extent("the image", self.shape[:-1])
        memory.check_memory("one of its chunks", math.prod(self.chunks) * self.dtype.itemsize)

    def _arrange(self, lengths: tuple[int, ...]) -> tuple[int, ...]:
        rest = [length for at, length in enumerate(lengths) if at != self.axis]
        rest = [rest[at] for at in self.order or range(len(rest))]
        return (*rest, 1 if self.axis is None else lengths[self.axis])

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of each axis."""
        return self._arrange(self.store.shape)

    @property
    def chunks(self) -> tuple[int, ...]:
        """The shape of the pieces in which the values are stored."""
        return self._arrange(lazy.stored_chunks(self.store) or self.store.shape)

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return len(self.shape)

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of its values."""
        dtype: np.dtype[Any] = self.store.dtype.newbyteorder("=")
        return dtype

    def __getitem__(self, window: tuple[slice, ...]) -> Array:
        *rest, samples = (*window, *[slice(None)] * (self.ndim - len(window)))
        try:
            if self.axis is None:
                order = self.order or range(len(rest))
                values = self.store[tuple(rest[at] for at in np.argsort(order))].transpose(order)
                values = values[..., np.newaxis][..., samples]
            else:
                rest.insert(self.axis, samples)
                values = np.moveaxis(self.store[tuple(rest)], self.axis, -1)
        except Exception as error:  # Codecs raise errors of every type on bad data.
            raise explain(error, "the image") from None
        return np.asarray(values, self.dtype)
