"""Make layers of a microscope's picture, whichever file it comes from."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from contour_stencils.internal import as_dask
from contour_stencils_files.internal import Picture

LayerData: TypeAlias = tuple[Any, dict[str, Any], str]

_COLOURS = ("magenta", "green", "blue", "cyan", "yellow", "red")


def layers_of(levels: Sequence[Picture], name: str) -> list[LayerData]:
    """Return a layer for each channel of a picture, which may have several levels."""
    first, known = levels[0], levels[0].calibration
    arrays = [as_dask(each.values) if each.is_lazy else each.values for each in levels]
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
    layers: list[LayerData] = []
    for number, place in enumerate(places):
        index = dict(zip(split, place, strict=True))
        data = [
            each[tuple(index.get(at, slice(None)) for at in range(each.ndim))] for each in arrays
        ]
        own = has_names and known.channels[number]
        numbered = f"{name} [{number}]" if len(places) > 1 else name
        arguments = common | {"name": own or numbered}
        if not first.is_labels:
            arguments["rgb"] = is_rgb
            if len(places) > 1:
                arguments |= {"blending": "additive", "colormap": _COLOURS[number % len(_COLOURS)]}
            if has_colours and (len(set(known.colours)) > 1 or len(places) == 1):
                colour = known.colours[number]
                arguments["colormap"] = "gray" if colour in ("FFFFFF", "000000") else f"#{colour}"
        layers.append(
            (data if data[1:] else data[0], arguments, "labels" if first.is_labels else "image")
        )
    return layers
