"""The boxes of which JPEG 2000 and JPEG XL files are made."""

from collections.abc import Iterator


def boxes(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Yield the kind and the content of each."""
    at = 0
    while at + 8 <= len(data):
        size, start = int.from_bytes(data[at : at + 4]), at + 8
        if size == 1:
            size, start = int.from_bytes(data[start : start + 8]), start + 8
        end = at + size if size else len(data)
        if not start <= end <= len(data):
            raise ValueError("it ends early")
        yield data[at + 4 : at + 8], data[start:end]
        at = end


def box(kind: bytes, content: bytes) -> bytes:
    """Make one."""
    return (len(content) + 8).to_bytes(4) + kind + content
