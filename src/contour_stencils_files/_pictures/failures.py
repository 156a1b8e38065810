"""Say why a file was not read, and blame the file only where it is known to be at fault."""

import re
import struct
import traceback

from PIL import UnidentifiedImageError

from contour_stencils_common.chunks import EndsEarlyError

from .limits import TOO_DEEP
from .picture import DamagedError, RefusedError

#: The errors by which each library rejects the bytes that it is given.
_REJECTIONS = {
    "PIL": ("OSError", "SyntaxError", "EOFError", "RuntimeError"),
    "av": ("InvalidDataError",),
    "gzip": ("BadGzipFile", "EOFError", "error"),
    "imagecodecs": ("RuntimeError",),
    "json": ("JSONDecodeError",),
    "numcodecs": ("RuntimeError",),
    "pillow_heif": ("ValueError", "EOFError"),
    "tifffile": ("TiffFileError",),
}
# Libraries use the same types of error for what they themselves cannot do.
_LIMITATION = re.compile(r"support|implement|not available|memory|_space", re.IGNORECASE)
# Zarr has no type of error for a bad chunk, so only its words tell.
_BAD_CHUNK = re.compile(r"not valid \w+ data|checksum do(es)? not match", re.IGNORECASE)


def explain(error: Exception, subject: str) -> Exception:
    """Return what to raise in place of an error from reading `subject`, such as "the PNG file"."""
    is_from_system = isinstance(error, OSError) and error.errno is not None
    is_explained = isinstance(error, RefusedError | MemoryError | ImportError) and str(error)
    if is_from_system or is_explained:
        return error
    if isinstance(error, RecursionError):
        return RefusedError(TOO_DEEP)
    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    # A frame of compiled code has no module, but a path such as imagecodecs/_png.pyx.
    module = frame.f_globals.get("__name__") or frame.f_code.co_filename.removeprefix("src/")
    library = re.split(r"[./\\]", module)[0]
    if damage := _describe_damage(error, library):
        return ValueError(f"{subject} is damaged: {damage}")
    cause = " ".join(f"{type(error).__name__}: {error}".split()).rstrip(":")
    if library.startswith("contour_stencils"):
        return ValueError(f"{subject} could not be understood: {cause}")
    return ValueError(f"{subject} could not be read, perhaps by a fault of {library}: {cause}")


def _describe_damage(error: Exception, library: str) -> str | None:
    """Say what is wrong with a file, if an error shows that anything is."""
    if isinstance(error, DamagedError):
        return str(error)
    if isinstance(error, UnidentifiedImageError):
        return "its header is broken"
    if isinstance(error, EndsEarlyError | struct.error):
        return "it ends early"
    kinds = {kind.__name__ for kind in type(error).__mro__}
    is_rejection = kinds & {*_REJECTIONS.get(library, ())} or _BAD_CHUNK.search(str(error))
    if not is_rejection or _LIMITATION.search(repr(error)):
        return None
    return " ".join(str(error).split()) or type(error).__name__
