"""Edge-adaptive image upscaling with contour stencils.

Importing this package does not load Numba; the first image does.
"""

from . import _fingerprint, metrics  # noqa: F401
from ._contours import Contours, estimate_contours, local_contrast
from ._directional.learning import learn_directional
from ._enhance import enhance
from ._geometric.shapes import Kind
from ._glyphs import Glyphs
from ._lanczos.plan import Lanczos
from ._memory import free_memory
from ._methods import ENHANCEMENT, METHODS, Method, Parameter
from ._sampling import sample
from ._trained.table import Table
from ._trained.training import train
from ._upscale import upscale
from ._upscaler import Upscaler

__version__ = "0.1.0"

__all__ = [
    "ENHANCEMENT",
    "METHODS",
    "Contours",
    "Glyphs",
    "Kind",
    "Lanczos",
    "Method",
    "Parameter",
    "Table",
    "Upscaler",
    "__version__",
    "enhance",
    "estimate_contours",
    "free_memory",
    "learn_directional",
    "local_contrast",
    "metrics",
    "sample",
    "train",
    "upscale",
]
