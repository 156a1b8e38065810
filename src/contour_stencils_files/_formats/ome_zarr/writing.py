"""Write an OME-Zarr image with a pyramid."""

import functools
import json
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from contour_stencils_common import records
from contour_stencils_common.cluster import compute, extra

from ..._pictures import calibration
from ..._pictures.missing import hide_marks, restore_marks
from ..._pictures.picture import CHUNK, Array, Picture
from ..interface import Writing
from .multiscale import NO_DATA, OmeZarr

_PURPOSE = "OME-Zarr"
_KINDS = {"T": "time", "C": "channel"}


def write(pictures: Sequence[Picture], path: Path, writing: Writing) -> None:
    """Compute a lazy image, and any label images after it, into an empty folder."""
    image, *labels = pictures
    source = image.native.get("OME-Zarr")
    # The format follows the source. Otherwise it is 2, which most programs read (OME-Zarr 0.4).
    zarr_format = int(source.levels[0].metadata.zarr_format) if source else 2
    root = extra("zarr", _PURPOSE).open_group(path, mode="w", zarr_format=zarr_format)
    _write_pyramid(image, root, writing)
    if not labels:
        return
    group, names = root.create_group("labels"), list[str]()
    for picture in labels:
        name = re.sub(r"[^\w -]", "_", picture.name, flags=re.ASCII).strip() or "labels"
        is_taken = name.lower() in map(str.lower, names)
        names.append(f"{name}_{len(names)}" if is_taken else name)
        _write_pyramid(picture, group.create_group(names[-1]), writing)
    listing = {"labels": names}
    group.attrs.update(listing if zarr_format == 2 else {"ome": {"version": "0.5", **listing}})


def _write_pyramid(picture: Picture, group: Any, writing: Writing) -> None:
    """Compute a picture into a group, and halve it until it fits one chunk."""
    da, zarr_format = extra("dask.array", _PURPOSE), int(group.metadata.zarr_format)
    values, details = _arrange_axes(picture)
    count = 1 + max(math.ceil(math.log2(max(picture.size) / CHUNK)), 0)
    layout: dict[str, Any] = {"dimension_names": [axis["name"] for axis in details.axes]}
    if zarr_format == 2:
        layout = {"chunk_key_encoding": {"name": "v2", "separator": "/"}}
    for level in range(count):
        chunks = (*[1] * (values.ndim - 2), *(min(CHUNK, n) for n in values.shape[-2:]))
        array = group.create_array(
            str(level), shape=values.shape, dtype=values.dtype, chunks=chunks, **layout
        )
        # Each block is whole chunks, so no two tasks write one file.
        stored = da.map_blocks(
            functools.partial(_store, array), values, chunks=(1,) * values.ndim, dtype=bool
        )

        def report(done: int, total: int, level: int = level) -> None:
            writing.progress(round(1000 * (1 - 0.25**level * (1 - 0.75 * done / total))), 1000)

        compute(stored.to_delayed().ravel(), writing.client, report)
        shape = (*values.shape[:-2], *(math.ceil(length / 2) for length in values.shape[-2:]))
        halve = functools.partial(_halve_block, array, picture.is_labels, picture.no_data)
        chunks = da.core.normalize_chunks((*chunks[:-2], CHUNK, CHUNK), shape)
        values = da.map_blocks(halve, chunks=chunks, dtype=values.dtype)
    group.attrs.update(_attributes(details, picture, count, zarr_format))
    if picture.no_data is not None and math.isfinite(picture.no_data):
        group.attrs[NO_DATA] = picture.no_data
    if picture.record:
        group.attrs[records.KEY] = json.loads(records.as_text(picture.record))


def wait_for_writes() -> None:
    """Let Zarr's own thread finish. If one chunk fails, it goes on writing the others."""
    import asyncio  # The commands' help does without this slow import.

    async def wait() -> None:
        others = asyncio.all_tasks() - {asyncio.current_task()}
        await asyncio.gather(*others, return_exceptions=True)

    extra("zarr.core.sync", _PURPOSE).sync(wait())


def _window(block_info: Any, which: Any) -> list[slice]:
    return [slice(*ends) for ends in block_info[which]["array-location"]]


def _store(array: Any, block: Array, block_info: Any = None) -> Array:
    array[tuple(_window(block_info, 0))] = block
    return np.ones((1,) * block.ndim, bool)


def _halve_block(array: Any, is_labels: bool, mark: float | None, block_info: Any = None) -> Array:
    """Return a block of the next level: means of four, or for labels one of them."""
    *stack, rows, columns = _window(block_info, None)
    values = array[(*stack, *(slice(2 * each.start, 2 * each.stop) for each in (rows, columns)))]
    if is_labels:
        return np.asarray(values[..., ::2, ::2])
    if any(length % 2 for length in values.shape[-2:]):
        values = np.pad(
            values, [(0, 0)] * len(stack) + [(0, n % 2) for n in values.shape[-2:]], "edge"
        )
    dtype, values = values.dtype, hide_marks(values, mark)
    mean = np.zeros(values[..., ::2, ::2].shape, np.result_type(values.dtype, np.float32))
    for row, column in np.ndindex(2, 2):
        mean += values[..., row::2, column::2] * mean.dtype.type(0.25)
    if mark is not None:
        return restore_marks(mean, mark, dtype)
    return np.asarray(mean if dtype.kind == "f" else np.rint(mean), dtype)


def _arrange_axes(picture: Picture) -> tuple[Any, OmeZarr]:
    """Put the axes in the order t, c, z, y, x, and describe them as they were in the source."""
    values = picture.values.astype(np.uint8) if picture.values.dtype == bool else picture.values
    if details := picture.native.get("OME-Zarr"):
        return values[..., 0], details
    has_samples = values.shape[-1] > 1
    letters = picture.stack_as("ZT") + "YXC" if has_samples else picture.stack_as("ZTC") + "YX"
    if len(set(letters)) < len(letters) or "Q" in letters:
        raise ValueError(f"OME-Zarr has no place for all of its axes, {picture.stack}YXS")
    ordered = sorted(letters, key="TCZYX".index)
    values = (values if has_samples else values[..., 0]).transpose(
        [letters.index(a) for a in ordered]
    )
    known, axes = picture.calibration, []
    for letter in ordered:
        unit = {"unit": known.unit(letter)} if known.unit(letter) else {}
        axes.append({"name": letter.lower(), "type": _KINDS.get(letter, "space")} | unit)
    scale = [known.spacing.get(letter, 1.0) for letter in ordered]
    translation = [known.origin.get(letter, 0.0) for letter in ordered]
    # Viewers would round so short an interval to 0 s.
    if known.unit("T") and "T" in ordered and scale[0] < 1e-3:
        axes[0]["unit"] = "microsecond"
        scale[0] *= 1e6
        translation[0] *= 1e6
    return values, OmeZarr(
        levels=[],
        axes=axes,
        scale=scale,
        translation=translation,
        name=picture.name,
        omero=_omero(picture),
    )


def _omero(picture: Picture) -> dict[str, Any] | None:
    """Describe the channels, if they have names or colours."""
    known = picture.calibration
    names = known.channels or tuple(f"Channel {at + 1}" for at in range(len(known.colours)))
    colours = list(known.colours if len(known.colours) == len(names) else ["FFFFFF"] * len(names))
    if picture.model == "rgb":
        others = picture.values.shape[-1] - 3
        names = ("red", "green", "blue", *["other"] * others)
        colours = ["FF0000", "00FF00", "0000FF", *["FFFFFF"] * others]
    notes = picture.record if len(picture.record) == len(names) else [records.Note()] * len(names)
    channels = []
    for name, colour, note in zip(names, colours, notes, strict=True):
        start, end = note.limits or (0, picture.white)
        window = {"min": min(start, 0), "max": max(end, picture.white), "start": start, "end": end}
        channels.append(
            {"label": name, "color": colour, "window": window, "active": name != "other"}
        )
    return {"channels": channels} if channels else None


def _attributes(details: OmeZarr, picture: Picture, count: int, zarr_format: int) -> dict[str, Any]:
    datasets, is_labels = [], picture.is_labels
    for level in range(count):
        scale, translation = list(details.scale), list(details.translation)
        if picture.depth_ratio != 1:
            z = [axis["type"] for axis in details.axes].index("space")
            scale[z], translation[z] = calibration.finer(
                scale[z], translation[z], picture.depth_ratio
            )
        for axis, ratio in zip((-1, -2), picture.ratios, strict=True):
            scale[axis], translation[axis] = calibration.finer(
                scale[axis], translation[axis], ratio
            )
            step = scale[axis]
            scale[axis], shifted = calibration.finer(step, translation[axis], 0.5**level)
            translation[axis] = translation[axis] if is_labels else shifted
        steps = [
            {"type": "scale", "scale": scale},
            {"type": "translation", "translation": translation},
        ]
        datasets.append({"path": str(level), "coordinateTransformations": steps})
    kind = "nearest" if is_labels else "mean"
    multiscale = {"name": details.name, "axes": details.axes, "datasets": datasets, "type": kind}
    others = {"omero": details.omero} if details.omero else {}
    if is_labels:
        own = {key: value for key, value in (details.image_label or {}).items() if key != "source"}
        others = {"image-label": own | ({"version": "0.4"} if zarr_format == 2 else {})}
    if zarr_format == 2:
        return {"multiscales": [multiscale | {"version": "0.4"}], **others}
    return {"ome": {"version": "0.5", "multiscales": [multiscale], **others}}
