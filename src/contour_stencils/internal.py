"""All that the project's other packages may use of the core, beyond its public names.

It is not public, and may change in any release.
"""

from ._basics import checks
from ._basics.memory import bytes_text, check_memory
from ._basics.messages import Argument, Message, message
from ._basics.types import Array, Enhancement, Progress
from ._cleaning.denoising import Cleaning, denoise
from ._cleaning.noise import noise_level
from ._engine.lazy import as_dask, is_lazy, stored_chunks
from ._engine.settings import OutputSize, checked_method
from ._engine.settings import Settings as ArraySettings
from ._engine.threads import Chore, checked_threads, run_chores, thread_count
from ._engine.values.levels import finite_range
from ._lanczos.enlarger import PlaneEnlarger
from ._lanczos.guided import ChromaAxis, GuidedEnlarger
from ._methods.choice import MethodChoice
from ._methods.network.shader import shader_of
from ._methods.tables.table import NETWORKS, SHIPPED, UnreadableTableError
from ._resize import shrunk_first
from ._upscaler import fill_with_chores, upscaler_with

__all__ = [
    "NETWORKS",
    "SHIPPED",
    "Argument",
    "Array",
    "ArraySettings",
    "Chore",
    "ChromaAxis",
    "Cleaning",
    "Enhancement",
    "GuidedEnlarger",
    "Message",
    "MethodChoice",
    "OutputSize",
    "PlaneEnlarger",
    "Progress",
    "UnreadableTableError",
    "as_dask",
    "bytes_text",
    "check_memory",
    "checked_method",
    "checked_threads",
    "checks",
    "denoise",
    "fill_with_chores",
    "finite_range",
    "is_lazy",
    "message",
    "noise_level",
    "run_chores",
    "shader_of",
    "shrunk_first",
    "stored_chunks",
    "thread_count",
    "upscaler_with",
]
