"""Name what a source holds and an output will not.

Readers list all that they meet. What is neither carried over nor known to be harmless to drop gets
a name here, so that a kind of content which we have never seen is not lost in silence.
"""

import re
from collections.abc import Iterable

XMP_NOTES, CREDENTIALS = "XMP notes", "content credentials"
#: What the boxes of the kind "uuid" hold, by the 16 bytes that they begin with.
_UUIDS = {
    bytes.fromhex("be7acfcb97a942e89c71999491e3afac"): XMP_NOTES,
    bytes.fromhex("d8fec3d61b0e483c92975828877ec481"): CREDENTIALS,
    bytes.fromhex("b14bf8bd083d4b43a5ae8cd7d5a6ce03"): "place on a map",
    b"JpgTiffExif->JP2": "EXIF tags",
}
_MOST_NAMES, _LONGEST_NAME = 8, 32
# Samsung's phones end every file with a few notes, such as the time and the mobile network.
_SAMSUNG_END, _LONGEST_NOTES = b"SEFT", 2**11


def unknown(what: str, name: bytes | str) -> str:
    """Name a part, such as a "chunk", by the text that it begins with."""
    text = name.decode("latin-1") if isinstance(name, bytes) else name
    text = re.split(r"[^ -~©]", text)[0].strip()[:_LONGEST_NAME]
    return f'{what} "{text}"' if text else what


def of_box(kind: bytes, start: bytes) -> str:
    """Name a box that is not carried over, given the start of its content."""
    if kind == b"uuid" and start[:16] in _UUIDS:
        return _UUIDS[start[:16]]
    return CREDENTIALS if kind == b"jumb" else unknown("box", kind)


def of_trailer(data: bytes) -> list[str]:
    """Name the bytes after a file's end, unless they are only padding."""
    if not data.strip(b"\0\xff \t\r\n") or (
        data.endswith(_SAMSUNG_END) and len(data) < _LONGEST_NOTES
    ):
        return []
    if re.search(rb"\0\0\0.ftyp", data, re.DOTALL):
        return ["motion photo's video"]
    return [unknown_end(len(data))]


def unknown_end(size: int) -> str:
    """Name so many bytes after a file's end."""
    return f"{size} bytes of unknown data at the end"


def left_out(names: Iterable[str], output: str) -> list[str]:
    """Return the one warning that names them all, or none."""
    distinct = list(dict.fromkeys(names))
    shown = [f"its {name}" for name in distinct[:_MOST_NAMES]]
    if len(distinct) > _MOST_NAMES:
        shown.append(f"and {len(distinct) - _MOST_NAMES} more")
    return [f"left out of the {output} output: {', '.join(shown)}"] if shown else []
