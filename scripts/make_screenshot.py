"""Make the README's picture of the plugin, from scikit-image's CC0 photograph of a retina.

Run it under ``xvfb-run -s '-screen 0 1600x1200x24'``.
"""

import os
import sys
from pathlib import Path

os.environ["NAPARI_CONFIG"] = ""  # Neither read nor write the user's settings.

import napari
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
viewer.close()
