"""Images that stand for a video: numbered files, and animations."""

import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

#: The encoder for each extension of a still image.
IMAGE_CODECS = {
    **{f".{name}": name for name in ("png", "bmp", "dpx", "exr", "pgm", "ppm", "tiff")},
    **{".tif": "tiff", ".jpg": "mjpeg", ".jpeg": "mjpeg", ".tga": "targa", ".webp": "libwebp"},
}


@dataclass(frozen=True)
class Pattern:
    """A name such as ``frames/%04d.png``. Only its last ``%d`` is special."""

    folder: Path
    before: str
    digits: int
    after: str

    @classmethod
    def of(cls, path: Path) -> "Pattern | None":
        """Return the pattern in an image's name, if it has one."""
        match = re.fullmatch(r"(.*)%0?(\d?)d(.*)", path.name, re.DOTALL)
        if not match or path.suffix.lower() not in IMAGE_CODECS:
            return None
        return cls(path.parent, match[1], int(match[2] or 1), match[3])

    def path(self, number: int) -> Path:
        """Return one frame's file."""
        return self.folder / f"{self.before}{number:0{self.digits}}{self.after}"

    def files(self) -> dict[int, Path]:
        """Return the files that exist, in the order of their numbers."""
        # Whether names that differ in letter case or in how accents are coded are one and the same
        # is for the file system to say.
        shape = re.compile(
            f"{re.escape(_fold_name(self.before))}([0-9]+){re.escape(_fold_name(self.after))}"
        )
        names = [path.name for path in self.folder.iterdir()] if self.folder.is_dir() else []
        numbers = {int(match[1]) for name in names if (match := shape.fullmatch(_fold_name(name)))}
        return {
            number: self.path(number) for number in sorted(numbers) if self.path(number).exists()
        }


def _fold_name(name: str) -> str:
    return unicodedata.normalize("NFD", name).casefold()


def images_in(folder: Path) -> list[Path]:
    """Return a folder's images, with 2 before 10."""

    def natural(path: Path) -> list[str | int]:
        parts = re.split(r"([0-9]+)", path.name)
        return [int(part) if place % 2 else part for place, part in enumerate(parts)]

    visible = (each for each in folder.iterdir() if each.is_file() and each.name[0] != ".")
    images = sorted((path for path in visible if path.suffix.lower() in IMAGE_CODECS), key=natural)
    if len(kinds := sorted({IMAGE_CODECS[path.suffix.lower()] for path in images})) > 1:
        raise ValueError(
            f"{folder} mixes {' and '.join(kinds)} images; name one sequence, such as %04d.png"
        )
    return images


def gif_plays(loops: int | None) -> int:
    """Return how often a GIF plays, or 0 for ever. It counts the repeats after the first play."""
    if loops is None:
        return 1
    return loops + 1 if loops else 0
