"""Open an OME-Zarr image."""

import contextlib
import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from contour_stencils_common import records
from contour_stencils_common.cluster import extra
from contour_stencils_common.paths import PathLike

from ..._pictures.failures import explain
from ..._pictures.limits import check_nesting

_KINDS = {"t": "time", "c": "channel"}
_NEWEST = (0, 5)
#: OME-Zarr has no mark for missing values, so an image gets this attribute beside its own.
NO_DATA = "nodata"


def attributes_of(folder: Path) -> dict[str, Any]:
    """Return what OME-Zarr says of a group, if anything. This needs no Zarr."""
    for name in ("zarr.json", ".zattrs"):
        with contextlib.suppress(OSError, ValueError, TypeError, AttributeError, RecursionError):
            found = json.loads((folder / name).read_bytes())
            found = found.get("attributes", {}) if name == "zarr.json" else found
            return dict(found.get("ome", found))
    return {}


def _version(attributes: dict[str, Any]) -> tuple[int, ...]:
    first: dict[str, Any] = next(iter(attributes.get("multiscales", [])), {})
    text = str(attributes.get("version") or first.get("version", ""))
    return tuple(map(int, re.findall(r"\d+", text)[:2]))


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
    image_label : dict or None
        What the file says of a label image; None for any other image.
    """

    levels: list[Any]
    axes: list[dict[str, Any]]
    scale: list[float]
    translation: list[float]
    name: str = ""
    omero: dict[str, Any] | None = None
    image_label: dict[str, Any] | None = None
    _record: str | None = field(default=None, repr=False)
    _no_data: object = field(default=None, repr=False)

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
        outer = attributes_of(path)
        if "bioformats2raw.layout" in outer and not outer.keys() & {"plate", "multiscales"}:
            path /= "0"
        try:
            group = zarr.open(path, mode="r")
            check_nesting(dict(group.attrs))
            attributes = dict(group.attrs.get("ome", group.attrs))
            version = _version(attributes)
            if "multiscales" in attributes and version <= _NEWEST:
                return cls._of(group, attributes, "labels" in attributes_of(path.parent))
        except (
            KeyError,
            IndexError,
            TypeError,
            AttributeError,
            ValueError,
            RecursionError,
        ) as error:
            raise explain(error, "its OME-Zarr metadata") from None
        if version > _NEWEST:
            own, newest = (".".join(map(str, each)) for each in (version, _NEWEST))
            raise ValueError(
                f"it is OME-Zarr {own}, and this release reads versions up to {newest}"
            )
        raise ValueError("it is Zarr, but no OME-Zarr image; of a plate, name one field")

    @classmethod
    def _of(cls, group: Any, attributes: dict[str, Any], is_among_labels: bool) -> "OmeZarr":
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
            _record=json.dumps(group.attrs[records.KEY]) if records.KEY in group.attrs else None,
            _no_data=group.attrs.get(NO_DATA),
            name=multiscale.get("name") or "",
            omero=attributes.get("omero"),
            image_label=attributes.get("image-label", {} if is_among_labels else None),
        )


def upright_order(image: OmeZarr) -> list[int]:
    """Return the order of the axes that ends with y and x, whatever the file's is."""
    names = [str(axis["name"]).lower() for axis in image.axes]
    spatial = [at for at, axis in enumerate(image.axes) if axis["type"] == "space"]
    last = [names.index(name) for name in "yx"] if {*"yx"} <= {*names} else spatial[-2:]
    return [at for at in range(len(names)) if at not in last] + last
