"""A table of fitted filters, and its file."""

import functools
import hashlib
import io
import json
import os
import secrets
import zipfile
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np

from ..._basics.types import Array
from .classes import STARTS, TAPS, symmetries

FORMAT_VERSION = 1
#: The value of one step of a stored weight.
UNIT = 2.0**-12
SHIPPED = ("clean", "compressed")

_SHAPE = (STARTS[-1], len(TAPS))
_LARGEST_CONTENT = 2**24


class Table:
    """The filters of the method "trained". `train` and `Table.load` make one.

    Attributes
    ----------
    info : mapping
        How it was trained.
    digest : str
        What tells it from any other table.

    Examples
    --------
    >>> Table.load("compressed").info["crf"] is not None
    True
    """

    def __init__(self, weights: Array, info: Mapping[str, Any]) -> None:
        if np.shape(weights) != _SHAPE or np.asarray(weights).dtype.name != "int16":
            raise ValueError(f"the weights of a table must be int16 with shape {_SHAPE}")
        # Those of the upper left output pixel. The other three are its mirror images.
        self._weights = np.asarray(weights, "<i2").tobytes()
        self._info = json.dumps(dict(info))

    @property
    def info(self) -> Mapping[str, Any]:
        """How it was trained."""
        return MappingProxyType(json.loads(self._info))

    @property
    def digest(self) -> str:
        """The SHA-256 of its weights."""
        return hashlib.sha256(self._weights).hexdigest()

    @classmethod
    def load(cls, source: str | os.PathLike[str]) -> "Table":
        """Read a table.

        Parameters
        ----------
        source : "clean", "compressed" or path
            One of the two that come with the package, or a file from `save`.

        Raises
        ------
        OSError, ValueError
            If the file cannot be read, is no table, is damaged, or is of a later format.
        """
        is_shipped = isinstance(source, str) and source in SHIPPED
        path = (
            Path(__file__).with_name(f"{source}.npz") if is_shipped else Path(source).expanduser()
        )
        if not path.is_file():
            raise FileNotFoundError(
                f"the table {source} is neither a file nor {' or '.join(SHIPPED)}"
            )
        status = path.stat()
        return _read(path, (status.st_ino, status.st_mtime_ns, status.st_size))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table as a NumPy archive, under exactly this name.

        Parameters
        ----------
        path : path
            A file there is replaced, once the new one is complete.
        """
        path = Path(path)
        partial = path.with_name(f".{secrets.token_hex(4)}.npz")
        try:
            with partial.open("wb") as file:
                np.savez_compressed(
                    file,
                    contour_stencils_table=FORMAT_VERSION,
                    weights=np.frombuffer(self._weights, "<i2").reshape(_SHAPE),
                    info=self._info,
                )
            partial.replace(path)
        except OSError as error:
            raise type(error)(f"cannot write {path}: {error.strerror}") from None
        finally:
            partial.unlink(missing_ok=True)

    def _expanded(self) -> Array:
        """Return the weights as (classes, outputs, taps)."""
        filters = np.zeros((_SHAPE[0], 4, _SHAPE[1]), np.int16)
        filters[:, 0] = np.frombuffer(self._weights, "<i2").reshape(_SHAPE) * TAPS.any(axis=1)
        for mirror in symmetries()[:2]:
            filters += mirror.applied(filters)
        return filters

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and self._weights == other._weights

    def __hash__(self) -> int:
        return hash(self._weights)

    def __repr__(self) -> str:
        return f"Table({self._info})"


def checked_table(value: Any) -> Table:
    """Return the table that a user names; None stands for the one for clean images."""
    if not isinstance(value, Table | str | os.PathLike | None):
        raise TypeError(f"table must be a Table, a name or a path, not {type(value).__name__}")
    return value if isinstance(value, Table) else Table.load("clean" if value is None else value)


@functools.lru_cache(maxsize=8)
def _read(path: Path, identity: tuple[int, ...]) -> Table:
    """Read a file once for as long as it does not change."""
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            raise ValueError(f"{path} is not a table of filters")
        file.seek(0)
        try:
            with zipfile.ZipFile(file) as archive:
                is_small = sum(each.file_size for each in archive.infolist()) < _LARGEST_CONTENT
                if is_table := is_small and "contour_stencils_table.npy" in archive.namelist():
                    version = int(_member(archive, "contour_stencils_table"))
                    if version == FORMAT_VERSION:
                        info = json.loads(str(_member(archive, "info")))
                        return Table(_member(archive, "weights"), info)
        except Exception as error:  # Each layer of the file has errors of its own.
            raise ValueError(f"the table {path} is damaged: {error}") from None
    if not is_table:
        raise ValueError(f"{path} is not a table of filters")
    raise ValueError(
        f"the table {path} has format {version}, and this release reads format {FORMAT_VERSION}; "
        "upgrade contour-stencils"
    )


def _member(archive: zipfile.ZipFile, name: str) -> Array:
    # Reading all of it first has its checksum verified.
    return np.asarray(np.load(io.BytesIO(archive.read(f"{name}.npy")), allow_pickle=False))
