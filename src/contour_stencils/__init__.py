"""Edge-adaptive image upscaling with contour stencils.

Arrays go in and arrays come out. The public functions lie at the top, over an `_engine` that serves
all `_methods`. This package imports no other of the project. Importing it does not load Numba; the
first image does.
"""

from . import metrics
from ._basics.memory import free_memory
from ._contours.estimation import Contours, estimate_contours, local_contrast
from ._contours.glyphs import Glyphs
from ._contours.orientation import Orientation, measure_orientation
from ._enhance import enhance
from ._kernels import fingerprint as _fingerprint  # noqa: F401
from ._methods.geometric.shapes import Kind
from ._methods.registry import ENHANCEMENT, METHODS, Method, Parameter
from ._methods.tables.table import Table
from ._resize import resize
from ._sample import sample
from ._training.directional_training import learn_directional
from ._training.table_training import train
from ._upscale import upscale
from ._upscaler import Upscaler

__version__ = "0.1.0"

__all__ = [
    "ENHANCEMENT",
    "METHODS",
    "Contours",
    "Glyphs",
    "Kind",
    "Method",
    "Orientation",
    "Parameter",
    "Table",
    "Upscaler",
    "__version__",
    "enhance",
    "estimate_contours",
    "free_memory",
    "learn_directional",
    "local_contrast",
    "measure_orientation",
    "metrics",
    "resize",
    "sample",
    "train",
    "upscale",
]
