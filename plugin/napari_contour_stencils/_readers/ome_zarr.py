"""Open OME-Zarr images with their scale and their translation."""

from pathlib import Path
from typing import Any


def get_reader(path: str | list[str]) -> Any:
    """Offer to open one folder."""
    return _read if isinstance(path, str) and Path(path).is_dir() else None


def _read(path: str) -> list[tuple[Any, dict[str, Any], str]]:
    import dask.array

    from contour_stencils_files import OmeZarr

    image = OmeZarr.open(path)
    kept = [at for at, axis in enumerate(image.axes) if axis["type"] != "channel"]
    arguments: dict[str, Any] = {
        "name": image.name or Path(path).name,
        "rgb": False,
        "multiscale": len(image.levels) > 1,
        "scale": [image.scale[at] for at in kept],
        "translate": [image.translation[at] for at in kept],
        "units": [image.axes[at].get("unit") for at in kept],
        "axis_labels": [image.axes[at]["name"] for at in kept],
    }
    for channel in set(range(len(image.axes))) - set(kept):
        arguments["channel_axis"] = channel
        described = (image.omero or {}).get("channels", [])
        if len(described) == image.levels[0].shape[channel]:
            arguments["name"] = [each.get("label") or arguments["name"] for each in described]
            colours = [each.get("color", "FFFFFF") for each in described]
            if len(set(colours)) > 1:
                arguments["colormap"] = [f"#{colour}" for colour in colours]
    levels = [dask.array.from_zarr(level) for level in image.levels]
    return [(levels if len(levels) > 1 else levels[0], arguments, "image")]
