"""A table of fitted weights, and its file."""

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
from typing import Any, NamedTuple

import numpy as np

from ..._basics import checks
from ..._basics.types import Array
from . import network_layout

#: This is the latest version. A file gets the earliest one that can hold it, so that older releases
#: read what they can.
FORMAT_VERSION = 2
_LARGEST_CONTENT = 2**24


class UnreadableTableError(ValueError):
    """The fault lies in a table's file, and not in the argument that names it."""


class _Kind(NamedTuple):
    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    version: int


NETWORKS = tuple(network_layout.CHANNELS)
_KINDS = {
    "trained": _Kind(np.dtype("<i2"), (3089, 48), 1),
    **{name: _Kind(np.dtype("<i4"), (network_layout.size(name),), 2) for name in NETWORKS},
}
#: For each method, the tables that come with the package.
SHIPPED = {
    "trained": ("clean", "compressed"),
    **dict.fromkeys(NETWORKS, ("clean", "compressed", "jpeg", "denoised")),
}
#: The tables of "geometric", which are known only by name. "safe" stands for the safe default.
SAFE_TABLE, FITTED_TABLES = "safe", ("clean", "compressed", "jpeg")


class Table:
    """The weights of "trained" or of a network. `train` and `Table.load` make one.

    Examples
    --------
    >>> Table.load("compressed").info["crf"] is not None
    True
    """

    def __init__(self, weights: Array, info: Mapping[str, Any]) -> None:
        given = np.shape(weights), np.asarray(weights).dtype.name
        methods = [name for name, kind in _KINDS.items() if given == (kind.shape, kind.dtype.name)]
        if not methods:
            shape = _KINDS["trained"].shape
            raise ValueError(
                f"the weights of a table must be int16 with shape {shape}, or those of a network"
            )
        self._method, self._info = methods[0], json.dumps(dict(info))
        self._weights = np.asarray(weights, _KINDS[self._method].dtype).tobytes()
        if self._method in NETWORKS:
            self._network()  # Building the network checks its numbers.

    @property
    def method(self) -> str:
        """The method that the table is for."""
        return self._method

    @property
    def info(self) -> Mapping[str, Any]:
        """How the table was trained."""
        return MappingProxyType(json.loads(self._info))

    @property
    def digest(self) -> str:
        """The SHA-256 of its weights."""
        return hashlib.sha256(self._weights).hexdigest()

    @classmethod
    def load(cls, source: str | os.PathLike[str], method: str = "trained") -> "Table":
        """Read a table.

        Parameters
        ----------
        source : name or path
            A file from `save`, or a table that comes with the package: "clean", "compressed" or,
            for a network, "jpeg" or "denoised".
        method : {"trained", "network", "network-large"}
            Whose table a name stands for. A file says that itself.

        Raises
        ------
        OSError, ValueError
            If the file cannot be read, is no table, is damaged, or is of a later format.
        """
        checks.choice("method", method, SHIPPED)
        is_shipped = isinstance(source, str) and source in SHIPPED[method]
        shipped = Path(__file__).parent / f"{method}-{source}.npz"
        if not (path := shipped if is_shipped else Path(source).expanduser()).is_file():
            names = " or ".join(SHIPPED[method])
            raise FileNotFoundError(f"the table {source} is neither a file nor {names}")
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
                    contour_stencils_table=_KINDS[self._method].version,
                    weights=self._array(),
                    info=self._info,
                )
            partial.replace(path)
        except OSError as error:
            raise type(error)(f"cannot write {path}: {error.strerror}") from None
        finally:
            partial.unlink(missing_ok=True)

    def _array(self) -> Array:
        kind = _KINDS[self._method]
        return np.frombuffer(self._weights, kind.dtype).reshape(kind.shape)

    def _network(self) -> network_layout.Network:
        return network_layout.Network.of(self._array(), self._method)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and self._weights == other._weights

    def __hash__(self) -> int:
        return hash(self._weights)

    def __repr__(self) -> str:
        return f"Table({self._info})"


def check_table(method: str, value: Any) -> Table:
    """Return the table that a user names for a method; None stands for that for clean images."""
    if not isinstance(value, Table | str | os.PathLike | None):
        raise TypeError(f"table must be a Table, a name or a path, not {type(value).__name__}")
    value = "clean" if value is None else value
    table = value if isinstance(value, Table) else Table.load(value, method)
    if table.method != method:
        raise ValueError(f"the table is for the method {table.method!r}, not for {method!r}")
    return table


def check_fitted_table(value: Any) -> str | None:
    """Return the name of a table of "geometric", if a user gives one."""
    if value is None or (isinstance(value, str) and value in (SAFE_TABLE, *FITTED_TABLES)):
        return value
    names = ", ".join([SAFE_TABLE, *FITTED_TABLES])
    learned = ", ".join(SHIPPED)
    raise ValueError(
        checks.about("table", f"of geometric must be one of {names}; others are for {learned}")
    )


@functools.lru_cache(maxsize=8)
def _read(path: Path, identity: tuple[int, ...]) -> Table:
    """Read a file once for as long as it does not change."""
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            raise UnreadableTableError(f"{path} is not a table of filters")
        file.seek(0)
        try:
            with zipfile.ZipFile(file) as archive:
                is_small = sum(each.file_size for each in archive.infolist()) < _LARGEST_CONTENT
                if is_table := is_small and "contour_stencils_table.npy" in archive.namelist():
                    version = int(_member(archive, "contour_stencils_table"))
                    if 1 <= version <= FORMAT_VERSION:
                        info = json.loads(str(_member(archive, "info")))
                        return Table(_member(archive, "weights"), info)
        except Exception as error:
            # The archive, the arrays and the JSON each raise errors of their own.
            raise UnreadableTableError(f"the table {path} is damaged: {error}") from None
    if not is_table:
        raise UnreadableTableError(f"{path} is not a table of filters")
    raise UnreadableTableError(
        f"the table {path} has format {version}, and this release reads up to {FORMAT_VERSION}; "
        "upgrade contour-stencils"
    )


def _member(archive: zipfile.ZipFile, name: str) -> Array:
    # Reading the whole member first makes zipfile verify its checksum.
    return np.asarray(np.load(io.BytesIO(archive.read(f"{name}.npy")), allow_pickle=False))
