"""Make layers of a microscope's picture, whichever file it comes from."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from contour_stencils.internal import lazy
from contour_stencils_common.records import Note
from contour_stencils_files.internal import Picture

from .._model.publishing.saving import LayerData
from .._model.recording import metadata_of

_COLOURS = ("magenta", "green", "blue", "cyan", "yellow", "red")


def layers_of(levels: Sequence[Picture], name: str) -> list[LayerData]:
    """Return a layer for each channel of a picture, which may have several levels."""
    first, known = levels[0], levels[0].calibration
    arrays = [lazy.as_dask(each.values) if each.is_lazy else each.values for each in levels]
    dtype = first.values.dtype
    # ImageJ stores three measured channels of 16 bits as it would a photograph.
    is_rgb = first.model == "rgb" and (dtype == np.uint8 or not first.is_measured)
    is_rgb &= first.values.shape[-1] == 3 + first.has_alpha
    letters = first.stack + ("YX" if is_rgb else "YXC")
    split = [at for at, letter in enumerate(letters) if letter == "C"]
    kept = [letter for letter in letters if letter != "C"]
    units = [known.unit(letter) for letter in kept]
    common = {
        "multiscale": len(levels) > 1,
        "scale": [known.spacing.get(letter, 1.0) for letter in kept],
        "translate": [known.origin.get(letter, 0.0) for letter in kept],
        "units": [unit or "pixel" for unit in units],
        "axis_labels": [letter.lower() for letter in kept],
    }
    places = list(np.ndindex(*(first.values.shape[at] for at in split)))
    has_names, has_colours = (len(each) == len(places) for each in (known.channels, known.colours))
    notes = first.record
    if len(notes) != len(places):  # A single note for all channels gives none of them a name.
        notes = (replace(notes[0], name="") if notes else Note(),) * len(places)
    layers: list[LayerData] = []
    for number, (place, note) in enumerate(zip(places, notes, strict=True)):
        index = dict(zip(split, place, strict=True))
        data = [
            each[tuple(index.get(at, slice(None)) for at in range(each.ndim))] for each in arrays
        ]
        own = has_names and known.channels[number]
        numbered = f"{name} [{number}]" if len(places) > 1 else name
        arguments = common | {"name": own or note.name or numbered}
        if note.steps or first.no_data is not None:
            arguments["metadata"] = metadata_of(note.steps, first.no_data)
        if first.is_labels:
            arguments["features"] = {
                name: _column(each) for name, each in note.features.items()
            } or None
        else:
            arguments |= {"rgb": is_rgb, "contrast_limits": note.limits}
            if len(places) > 1:
                arguments |= {"blending": "additive", "colormap": _COLOURS[number % len(_COLOURS)]}
            if has_colours and (len(set(known.colours)) > 1 or len(places) == 1):
                colour = known.colours[number]
                arguments["colormap"] = "gray" if colour in ("FFFFFF", "000000") else f"#{colour}"
        layers.append(
            (data if data[1:] else data[0], arguments, "labels" if first.is_labels else "image")
        )
    return layers


def _column(values: list[Any]) -> list[Any]:
    """Mark what is missing among numbers as NaN, which JSON cannot hold."""
    is_numeric = all(isinstance(each, int | float | None) for each in values)
    return [np.nan if each is None and is_numeric else each for each in values]
