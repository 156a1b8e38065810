"""Make the manual's pictures of the plugin, from scikit-image's CC0 photograph of a retina.

Run it under ``xvfb-run -s '-screen 0 1600x1200x24'``.
"""

import os
import sys
from pathlib import Path

os.environ["NAPARI_CONFIG"] = ""  # Neither read nor write the user's settings.

import napari
import numpy as np
from PIL import Image
from qtpy.QtTest import QTest
from skimage import data, transform

PROJECT = Path(__file__).parents[1]
sys.path.append(str(PROJECT / "tests" / "support"))
from docks import Driver, look_at  # noqa: E402

viewer = napari.Viewer()
viewer.window.resize(1366, 700)
retina = transform.downscale_local_mean(data.retina()[:1408, :1408], (4, 4, 1))
viewer.add_image(retina.round().astype("uint8"), name="retina")
stencils, upscale = Driver(viewer, "Show stencils"), Driver(viewer, "Upscale")
look_at(viewer, (146, 66), zoom=14)
upscale.set(factor=8, preview=True)
stencils.set(threshold=7, dim=True)
QTest.qWait(500)
picture = Image.fromarray(viewer.window.screenshot(flash=False)).convert("RGB")
picture.save(PROJECT / "docs" / "plugin.png", optimize=True)

# An inset, made as the manual describes it. The photograph has no calibration, so one is assumed.
stencils.close()
upscale.set(preview=False)
viewer.layers["retina"].scale, viewer.layers["retina"].units = (0.035, 0.035), ("mm", "mm")
corners = [(4.2, 1.2), (6.6, 3.6)]
outline = {"face_color": "transparent", "edge_color": "white", "edge_width": 0.05}
viewer.add_shapes([corners], units=("mm", "mm"), **outline)
viewer.canvas.overlays["scale_bar"].visible = True
upscale.set(region="rectangle")
(inset,) = upscale.run()
panels = []
for shown in (list(viewer.layers), [inset]):
    for layer in viewer.layers:
        layer.visible = layer in shown
    low, high = shown[0].extent.world
    look_at(viewer, (low + high) / 2, zoom=viewer.canvas.size[0] / (high - low).max())
    QTest.qWait(500)
    panels.append(viewer.screenshot(flash=False)[..., :3])
Image.fromarray(np.hstack(panels)).save(PROJECT / "docs" / "inset.jpg", quality=88)
viewer.close()
