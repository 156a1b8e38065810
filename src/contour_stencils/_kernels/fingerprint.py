"""Tell this source from that of any other release or edit."""

import hashlib
from pathlib import Path


def _digest(folder: Path) -> bytes:
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*.py")):
        if path.is_file():  # An editor's lock can be a link to nothing.
            name, content = path.relative_to(folder).as_posix(), path.read_bytes()
            digest.update(f"{name}\0{len(content)}\0".encode(errors="replace") + content)
    return digest.digest()


#: Taken when the package is first imported. A process that outlives an upgrade may mix old modules
#: with new ones, and what it compiles must not pass for the new release's.
SOURCE_DIGEST = _digest(Path(__file__).parents[1])
