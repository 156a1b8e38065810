"""Save layers as OME-TIFF, OME-Zarr or ImageJ's TIFF, with their calibration and their record."""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from napari.components import LayerList
from napari.plugins.io import save_layers
from napari.utils.colormaps import ensure_colormap
from napari.utils.notifications import show_warning
from napari.utils.transforms import Affine, CompositeAffine

from contour_stencils.internal import Progress, lazy
from contour_stencils_common.jobs import Warn
from contour_stencils_common.records import Note
from contour_stencils_files.internal import Picture, calibration, save

from ..layers import KEY, find_mark
from ..recording import steps_in

#: A layer's data, its state and its kind, as napari hands them to a writer.
LayerData: TypeAlias = tuple[Any, dict[str, Any], str]

_OWN_ENDINGS = (".ome.tif", ".ome.tiff", ".ome.zarr")
_LETTERS = {"t": "T", "time": "T", "frame": "T", "c": "C", "channel": "C", "z": "Z"}


def write(path: str, layers: list[LayerData]) -> list[str]:
    """Serve as napari's writer. Its dialog hides Python's warnings, so these are notifications."""
    try:
        notes = save_as(Path(path), layers, lambda done, total: None)
    except ValueError as error:
        # napari would take a ValueError to mean that there is no writer, and would hide the
        # message.
        raise OSError(f"cannot save {Path(path).name}: {error}") from None
    for note in notes:
        show_warning(f"{Path(path).name}: {note}")
    return [path]


def save_as(path: Path, layers: Sequence[LayerData], progress: Progress) -> list[str]:
    """Save layers, and return what there is to tell. Images on one grid become channels."""
    notes: list[str] = []
    if not (pictures := _pictures(layers, notes.append)):
        raise ValueError("none of the layers is an image or labels")
    save(pictures, path, notes.append, progress)
    return notes


def guard(layers: LayerList) -> None:
    """Make napari's own saving leave out temporary layers, and heed a name such as x.ome.tif.

    Its dialog takes the writer from the chosen filter, and its first writer drops the pixel size.
    There is no hook for either, so the list's method is replaced.
    """
    layers.save = functools.partial(_save_own, layers)


def _save_own(layers: LayerList, path: str, *, selected: bool = False, **options: Any) -> list[str]:
    chosen = layers.selection if selected else layers
    own = [each for each in layers if each in chosen and each.metadata.get(KEY) != "temporary"]
    writer = options.get("_writer")
    is_napari_writer = writer is not None and writer.command.startswith(("napari.", "napari-svg."))
    if own and is_napari_writer and str(path).lower().endswith(_OWN_ENDINGS):
        return write(str(path), [each.as_layer_data_tuple() for each in own])
    saved: list[str] = save_layers(path, own, **options) if own else LayerList().save(path)
    return saved


def _pictures(layers: Sequence[LayerData], warn: Warn) -> list[Picture]:
    groups: list[list[Picture]] = []
    for data, state, kind in layers:
        if state["metadata"].get(KEY) == "temporary":
            continue
        if kind not in ("image", "labels"):
            warn(f"the {kind} layer {state['name']!r} is left out")
        else:
            picture = _picture(data, state, kind == "labels")
            picture = replace(picture, record=(_note(state, warn),))
            alike = (group for group in groups if _can_join(group[0], picture))
            if group := next(alike, None):
                group.append(picture)
            else:
                groups.append([picture])
    return [_join_channels(group) for group in groups]


def _picture(data: Any, state: dict[str, Any], is_labels: bool) -> Picture:
    values = data[0] if state["multiscale"] else data
    values = values if isinstance(values, np.ndarray) else lazy.as_dask(values)
    is_rgb = bool(state.get("rgb"))
    values = _storable(values if is_rgb else values[..., np.newaxis])
    units, labels = state["units"][:-2], state["axis_labels"][:-2]
    stack = "".join(
        "T" if unit.is_compatible_with("second") else _LETTERS.get(label.lower(), "Q")
        for unit, label in zip(units, labels, strict=True)
    )
    # Of axes with no name, the last is taken for z, and the one before it for t.
    stack = Picture(values=values, stack=stack[::-1]).stack_as("ZTC")[::-1]
    if "Q" in stack or len(set(stack)) < len(stack):
        raise ValueError(f"{state['name']!r} has other axes than OME's t, c, z, y and x")
    is_plain = not (is_rgb or is_labels or "C" in stack)
    shade = ensure_colormap(state["colormap"]).map([1.0])[0, :3] if is_plain else None
    return Picture(
        values=values,
        stack=stack,
        model="rgb" if is_rgb else "grey",
        has_alpha=values.shape[-1] == 4,
        is_measured=not is_rgb,
        is_labels=is_labels,
        name=state["name"],
        no_data=find_mark(state["metadata"], None, values.dtype),
        calibration=calibration.of_lengths(
            _lengths(state, stack + "YX"),
            [state["name"]] if is_plain else [],
            [] if shade is None else [bytes(np.rint(255 * shade).astype("u1")).hex().upper()],
        ),
    )


def _note(state: dict[str, Any], warn: Warn) -> Note:
    """Collect what no format has a place of its own for."""
    features = {}
    for name, column in state.get("features", {}).items():
        values = [
            None if is_missing else each
            for each, is_missing in zip(column.tolist(), column.isna(), strict=True)
        ]
        if not all(map(_is_plain, values)):
            warn(f"the feature {name!r} of {state['name']!r} is saved as text")
            values = [each if each is None else str(each) for each in values]
        features[str(name)] = values
    low, high = map(float, state.get("contrast_limits") or (0, 0))
    return Note(
        steps=steps_in(state["metadata"]),
        name=state["name"],
        limits=(low, high) if low < high and math.isfinite(high - low) else None,
        features=features,
    )


def _is_plain(value: object) -> bool:
    return math.isfinite(value) if isinstance(value, float) else isinstance(value, int | str | None)


def _storable(values: Any) -> Any:
    """Give values a type that OME has, if that changes none of them."""
    dtype = values.dtype
    if dtype.kind in "iu" and dtype.itemsize == 8:
        low, high = int(values.min()), int(values.max())
        fits = (
            each for each in ("u4", "i4") if np.iinfo(each).min <= low <= high <= np.iinfo(each).max
        )
        return values.astype(next(fits, dtype))
    return values.astype({"bool": "u1", "float16": "f4"}.get(dtype.name, dtype), copy=False)


def _lengths(state: dict[str, Any], letters: str) -> dict[str, tuple[float, float, str]]:
    """Return each axis's spacing, origin and unit, from all of a layer's transforms together."""
    own = CompositeAffine(
        state["scale"], state["translate"], rotate=state["rotate"], shear=state["shear"]
    )
    matrix = Affine(affine_matrix=np.array(state["affine"])).affine_matrix @ own.affine_matrix
    steps = np.diag(matrix)[:-1]
    if (steps <= 0).any() or not np.allclose(matrix[:-1, :-1] / steps, np.eye(len(steps))):
        raise ValueError(
            f"{state['name']!r} is rotated, sheared or mirrored, and OME holds only a scale and a "
            "position; reset that transform first"
        )
    lengths = {}
    for letter, step, start, unit in zip(
        letters, steps, matrix[:-1, -1], state["units"], strict=True
    ):
        common = "second" if letter == "T" else "micrometer"
        size = (1 * unit).m_as(common) if unit.is_compatible_with(common) else None
        lengths[letter] = (step * size, start * size, common) if size else (step, start, "pixel")
    return {letter: each for letter, each in lengths.items() if letter != "C"}


def _can_join(first: Picture, other: Picture) -> bool:
    def grid(picture: Picture) -> tuple[Any, ...]:
        known, values = picture.calibration, picture.values
        return (
            values.shape,
            values.dtype,
            picture.stack,
            known.spacing,
            known.origin,
            known.unitless,
            str(picture.no_data),
        )

    is_channel = all(each.calibration.channels for each in (first, other))
    return is_channel and grid(first) == grid(other)


def _join_channels(channels: list[Picture]) -> Picture:
    first = channels[0]
    if not first.calibration.channels:
        return first
    known = replace(
        first.calibration,
        channels=tuple(each.name for each in channels),
        colours=tuple(each.calibration.colours[0] for each in channels),
    )
    parts = [each.values for each in channels]
    values = np.stack(
        [lazy.as_dask(each) for each in parts] if any(map(lazy.is_lazy, parts)) else parts
    )
    record = tuple(note for each in channels for note in each.record)
    return replace(first, values=values, stack="C" + first.stack, calibration=known, record=record)
