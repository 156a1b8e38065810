"""Refuse now what the system would kill the process for later."""

import contour_stencils

_ALWAYS_FITS = 2**28


def check_memory(subject: str, needed: int) -> None:
    """Raise MemoryError unless so many bytes are free. `subject` is a plural."""
    if needed > _ALWAYS_FITS and needed > (free := contour_stencils.free_memory()):
        raise MemoryError(
            f"{subject} need about {needed / 1e9:,.1f} GB of memory, "
            f"and {free / 1e9:.1f} GB is free"
        )
