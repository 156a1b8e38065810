"""Open an OME-Zarr image."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..._commands.cluster import extra
from ..._commands.paths import PathLike

_KINDS = {"t": "time", "c": "channel"}


@dataclass(frozen=True, kw_only=True)
class OmeZarr:
    """An OME-Zarr image of version 0.1 to 0.5, as `OmeZarr.open` finds it.

    Attributes
    ----------
    levels : list of zarr.Array
        From the finest on.
    axes : list of dict
        Each with its "name" and "type", and its "unit" if it has one.
    scale, translation : list of float
        For each axis, the finest level's spacing and the place of its first pixel's centre.
    name : str
    omero : dict or None
        The channels' names and colours, as the file gives them.
    """

    levels: list[Any]
    axes: list[dict[str, Any]]
    scale: list[float]
    translation: list[float]
    name: str = ""
    omero: dict[str, Any] | None = None

    @classmethod
    def open(cls, path: PathLike) -> "OmeZarr":
        """Read an image's metadata, and no pixel.

        Parameters
        ----------
        path : path-like
            Its folder. Of a converted file with several images, the first is taken.

        Raises
        ------
        OSError, ValueError
            If there is no such folder, or it holds no image.
        """
        zarr, path = extra("zarr", "OME-Zarr"), Path(path).absolute()
        try:
            group = zarr.open(path, mode="r")
            attributes = dict(group.attrs.get("ome", group.attrs))
            if "multiscales" in attributes:
                return cls._of(group, attributes)
        except (KeyError, IndexError, TypeError, AttributeError, ValueError) as error:
            raise ValueError(f"its OME-Zarr metadata is damaged: {error!r}") from None
        if "bioformats2raw.layout" in attributes and "plate" not in attributes:
            return cls.open(path / "0")
        raise ValueError("it is Zarr, but no OME-Zarr image; of a plate, name one field")

    @classmethod
    def _of(cls, group: Any, attributes: dict[str, Any]) -> "OmeZarr":
        multiscale = attributes["multiscales"][0]
        levels = [group[each["path"]] for each in multiscale["datasets"]]
        axes = []
        for axis, _ in zip(multiscale.get("axes", "tczyx"), levels[0].shape, strict=True):
            named = {"name": axis} if isinstance(axis, str) else axis
            axes.append({"type": _KINDS.get(named["name"], "space")} | named)
        scale, translation = np.ones(len(axes)), np.zeros(len(axes))
        for owner in (multiscale["datasets"][0], multiscale):
            for step in owner.get("coordinateTransformations", []):
                scale = scale * step.get("scale", 1)
                translation = translation * step.get("scale", 1) + step.get("translation", 0)
        return cls(
            levels=levels,
            axes=axes,
            scale=scale.tolist(),
            translation=translation.tolist(),
            name=multiscale.get("name") or "",
            omero=attributes.get("omero"),
        )
