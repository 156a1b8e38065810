"""Settings that serve many arrays: whole, in part, or lazily."""

from collections.abc import Sequence
from typing import Any, cast

from numpy.typing import ArrayLike, DTypeLike

from ._basics import checks
from ._basics.types import Alpha, Array, ChannelAxis, Enhancement, Grid, Progress
from ._engine import xarrays
from ._engine.lazy import is_lazy
from ._engine.runner import Runner
from ._engine.settings import ArraySettings, OutputSize
from ._methods.choice import MethodChoice


class Upscaler:
    """Upscale any number of images with the same settings, from any number of threads.

    The arguments are those of `upscale`. The method's plan is built here, and the tables for
    the latest size ratio are kept. With `fast`, so are the buffers for a run of equal shapes.

    Examples
    --------
    >>> import numpy as np
    >>> double = Upscaler(2)
    >>> double(np.zeros((10, 20), np.uint8)).shape
    (20, 40)
    """

    def __init__(
        self,
        factor: float | Sequence[float] | None = None,
        method: str = "geometric",
        *,
        output_shape: Sequence[int] | None = None,
        grid: Grid = "centered",
        channel_axis: ChannelAxis = "auto",
        axes: Sequence[int] | None = None,
        alpha: Alpha = "auto",
        dtype: DTypeLike | None = None,
        conserve: bool = False,
        labels: bool = False,
        pixel_art: bool = False,
        enhance: Enhancement = False,
        fast: bool = False,
        data_range: float | None = None,
        threads: int | None = None,
        **parameters: Any,
    ) -> None:
        settings = ArraySettings.checked(
            size=OutputSize.checked(factor, output_shape, axes),
            method=MethodChoice.checked(method, enhance, parameters, labels, pixel_art),
            grid=grid,
            channel_axis=channel_axis,
            axes=axes,
            alpha=alpha,
            dtype=dtype,
            conserve=conserve,
            fast=fast,
            data_range=data_range,
            threads=threads,
        )
        self._runner = Runner(settings)

    @property
    def threads(self) -> int:
        """The most threads that one call uses."""
        return self._runner.settings.workers

    @property
    def reach(self) -> int:
        """How many input pixels away, at most, one pixel can change the result."""
        return self._runner.reach

    def __call__(
        self, image: ArrayLike, out: Array | None = None, *, progress: Progress | None = None
    ) -> Array:
        """Upscale one image.

        Parameters
        ----------
        image : array_like
            As for `upscale`.
        out : ndarray, optional
            Where to put the result: an array of its shape and dtype, with any strides, that
            does not overlap `image`. It may be a memory map.
        progress : callable, optional
            As for `upscale`.

        Returns
        -------
        ndarray
            `out`, or a new array. A Dask or Zarr image gives a Dask array, and an xarray an
            xarray, unless `out` is given.
        """
        if out is None and xarrays.is_xarray(image):
            values = self(cast(Any, image).data, progress=progress)
            return cast(Array, xarrays.like(image, values, self._runner.settings.grid))
        if out is None and is_lazy(image):
            return cast(Array, self.lazy(image))
        return self._runner.fill(checks.real_array("image", image), out, progress)

    def region(
        self,
        image: Any,
        rows: slice,
        columns: slice,
        *,
        planes: slice | None = None,
        progress: Progress | None = None,
    ) -> Array:
        """Compute a rectangle of the result, from only the part of the image that it needs.

        Parameters
        ----------
        image : array_like
            As for `upscale`. An array that lives on disk, such as Zarr's, is read in part.
        rows, columns : slice
            The output pixels to take along the last two spatial axes.
        planes : slice, optional
            Those along the first of three; by default all.
        progress : callable, optional
            As for `upscale`.

        Returns
        -------
        ndarray
            That part of the whole result, bit for bit. Methods other than the default need
            `data_range` for that, unless the image is ``uint8``. With alpha they can differ
            either way, since the limits of alpha and of the colour under it come from that part.

        Examples
        --------
        >>> import numpy as np
        >>> Upscaler(2.5).region(np.zeros((400, 400)), slice(10, 20), slice(-30, None)).shape
        (10, 30)
        """
        return self._runner.region(_as_sliceable(image), rows, columns, planes, progress)

    def lazy(self, image: Any, chunks: Sequence[int] | None = None) -> Any:
        """Return the result as a Dask array, whose blocks are computed when they are asked for.

        They equal the whole result bit for bit. The image is scanned once, now, if it has
        alpha, or if the method needs a `data_range` that is neither given nor that of ``uint8``.

        Parameters
        ----------
        image : array_like
            A Dask array, or anything with a `shape` and a `dtype` that can be sliced.
        chunks : sequence of ints, optional
            A block's length along each axis of the result. It always holds all channels. By
            default it follows the image's own chunks, up to some tens of megabytes.

        Returns
        -------
        dask.array.Array
            Each block takes one thread, unless `threads` was given.

        Examples
        --------
        >>> import numpy as np
        >>> Upscaler(2).lazy(np.zeros((3000, 3000), np.uint8), (1024, 1024)).numblocks
        (6, 6)
        """
        return self._runner.lazy(_as_sliceable(image), chunks)


def _as_sliceable(image: Any) -> Any:
    """Leave an array where it is, which may be on disk, and make one of anything else."""
    return image if hasattr(image, "shape") else checks.real_array("image", image)
