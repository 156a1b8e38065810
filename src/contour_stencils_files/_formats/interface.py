"""What the job needs of a format, and what a format is told."""

import abc
import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NamedTuple

from contour_stencils.internal import Progress
from contour_stencils_common.jobs import Warn
from contour_stencils_common.paths import Input, Output, PathLike
from contour_stencils_common.sizes import Size

from .._pictures.picture import Picture

NOT_FOR_MICROSCOPY = (
    "{} keeps no pixel size, axes or channel names of a microscope, and no record; TIFF would"
)


class Reading(NamedTuple):
    """How to read."""

    keeps_palette: bool
    lazy_from: float  # A picture of more bytes stays on disk, where its format allows.
    # A reader calls this before it decodes any pixel. It may refuse an image, given the image's
    # (width, height) and the bytes of all its values.
    admit: Callable[[Size, int], None]
    warn: Warn


class Writing(NamedTuple):
    """How to write."""

    name: str
    quality: int | None
    client: Any  # of a Dask cluster
    progress: Progress
    warn: Warn


class Format(abc.ABC):
    """One format. A `file` is binary and can seek, or is a path if the format `is_folder`."""

    name: str
    extensions: tuple[str, ...]  # The first is the usual one.
    signatures: tuple[bytes, ...] = ()
    longest_side = 2**31 - 1
    highest_dpi = math.inf
    has_dpi_in_exif = False
    notes: tuple[str, ...] = ()  # those of a picture's fields of metadata that it can keep
    has_quality = False
    can_write = True
    takes_blocks = False  # The format can write a picture that is computed block by block.
    is_folder = False

    def recognises(self, start: bytes) -> bool:
        """Tell whether a file with these first bytes has this format."""
        return start.startswith(self.signatures)

    def recognises_folder(self, path: Path) -> bool:
        """Tell whether a folder is one image of this format."""
        return False

    @abc.abstractmethod
    def read(self, file: Any, reading: Reading) -> list[Picture]:
        """Decode a file. Any error but `RefusedError` is taken for damage."""

    def export(self, picture: Picture, target: str, warn: Warn) -> Picture:
        """Apply what only this format can say of a picture, which goes to a plainer one."""
        return picture

    @abc.abstractmethod
    def prepare(self, pictures: Sequence[Picture], source: "Format", warn: Warn) -> list[Picture]:
        """Leave out what would be enlarged in vain for this format."""

    def convert(self, picture: Picture, warn: Warn) -> Picture:
        """Reduce an enlarged picture to what this format holds."""
        return picture

    def check_free(
        self, name: PathLike, source: Input, inputs: set[tuple[int, int]], overwrite: bool
    ) -> None:
        """Refuse an output's name that cannot work or would lose data."""
        Output.checked(name, inputs, overwrite, may_be_pattern=False)

    def published(
        self, name: PathLike, source: Input, inputs: set[tuple[int, int]], overwrite: bool
    ) -> AbstractContextManager[Path | None]:
        """Check the output's name, and give a hidden place to write, or None for a pipe."""
        return Output.checked(name, inputs, overwrite, may_be_pattern=False).published()

    @abc.abstractmethod
    def write(self, pictures: Sequence[Picture], file: Any, writing: Writing) -> None:
        """Encode pictures that have been prepared and converted."""
