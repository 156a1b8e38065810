"""All that the project's other packages may use of the core, beyond its public names.

It is not public, and may change in any release.
"""

from . import _chroma as chroma
from . import _cleaning as cleaning
from . import _deinterlacing as deinterlacing
from ._basics import checks, memory
from ._basics.messages import Argument, message
from ._basics.types import Array, Enhancement, Progress
from ._engine import lazy, parallel
from ._engine.runner import Runner
from ._engine.settings import ArraySettings, OutputSize
from ._engine.values.levels import finite_range
from ._methods.choice import MethodChoice
from ._methods.network.shader import shader_of
from ._methods.tables.table import NETWORKS, SHIPPED, UnreadableTableError

__all__ = [
    "NETWORKS",
    "SHIPPED",
    "Argument",
    "Array",
    "ArraySettings",
    "Enhancement",
    "MethodChoice",
    "OutputSize",
    "Progress",
    "Runner",
    "UnreadableTableError",
    "checks",
    "chroma",
    "cleaning",
    "deinterlacing",
    "finite_range",
    "lazy",
    "memory",
    "message",
    "parallel",
    "shader_of",
]
