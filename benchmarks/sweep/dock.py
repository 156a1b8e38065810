"""What the dock computes for its preview. The benchmark `response` times the window itself."""

import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path

os.environ["NAPARI_CONFIG"] = ""  # Neither read nor write the user's settings.

import numpy as np
from napari.layers import Image

from napari_contour_stencils._model.pixels import Pixels
from napari_contour_stencils._model.preview import PreviewRequest, draw
from napari_contour_stencils._model.settings import LayerSettings
from napari_contour_stencils._model.traits import Origin
from napari_contour_stencils._model.view import View

from .inputs import Race, micrograph, photograph, with_alpha


def races(is_large: bool, folder: Path) -> Iterator[Race]:
    """Yield the previews of a view of 1024x1024 or 256x256 pixels."""
    box = (range(500, 500 + (1024 if is_large else 256)),) * 2
    view, rgb = View((0, 1), box, np.eye(3), np.ones(2), 1), photograph(2048, 2048)
    for name, image, factor in [
        ("`uint16`", micrograph(2048, 2048), 2),
        ("`uint16` at factor 2.37", micrograph(2048, 2048), 2.37),
        ("RGBA", with_alpha(rgb, False), 2),
    ]:
        layer = Image(image)
        settings = LayerSettings((factor, factor), (-2, -1), Origin.of(layer))
        ours, bicubic = (
            partial(draw, PreviewRequest(Pixels(layer), settings, view, each), lambda *_: None)
            for each in (False, True)
        )
        yield Race(f"The preview of {name}", ours, "Pillow's bicubic", bicubic)
