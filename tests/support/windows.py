"""Make this process behave as Windows does, wherever that has tripped us up.

Run as a script, it runs a command so: ``python windows.py contour_stencils_video:main ...``.
On Windows itself it changes nothing.
"""

import contextlib
import errno
import importlib
import os
import pkgutil
import signal
import sys
import types
from pathlib import Path
from unittest import mock

import psutil

PACKAGES = ("contour_stencils_common", "contour_stencils_files", "contour_stencils_video")


class Altered:
    """A module with some attributes replaced."""

    def __init__(self, module, **attributes):
        self.__dict__.update(attributes, _module=module)

    def __getattr__(self, name):
        return getattr(self._module, name)


def our_modules():
    for package in map(importlib.import_module, PACKAGES):
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if not found.name.endswith(".vapoursynth"):  # It needs an extra, and opens no file.
                yield importlib.import_module(found.name)


def refuse_if_open(path, dir_fd=None):
    """Windows neither deletes nor renames an open file, nor a folder that holds one."""
    with contextlib.suppress(FileNotFoundError):
        own = os.stat(path, dir_fd=dir_fd, follow_symlinks=False)
        for file in (Path(each.path) for each in psutil.Process().open_files()):
            held = (each for each in (file, *file.parents) if each.exists())
            if any(os.path.samestat(own, each.stat()) for each in held):
                raise PermissionError(errno.EACCES, "Access is denied", os.fspath(path))


def file_rules():
    real = Altered(os, unlink=os.unlink, replace=os.replace)

    def unlink(path, *, dir_fd=None):
        refuse_if_open(path, dir_fd)
        real.unlink(path, dir_fd=dir_fd)

    def replace(source, target):
        refuse_if_open(source)
        refuse_if_open(target)
        real.replace(source, target)

    def rename(source, target):
        if os.path.lexists(target):
            raise FileExistsError(errno.EEXIST, "Cannot create a file that exists", target)
        replace(source, target)

    return mock.patch.multiple(os, unlink=unlink, remove=unlink, replace=replace, rename=rename)


def c_runtime():
    """Return stand-ins for `msvcrt` and for `os`, in which a descriptor is text until told."""
    binary = set()

    def read(descriptor, size):
        data = os.read(descriptor, size)
        return data if descriptor in binary else data.replace(b"\r\n", b"\n").split(b"\x1a")[0]

    def write(descriptor, data):
        try:
            text = data if descriptor in binary else bytes(data).replace(b"\n", b"\r\n")
            return min(os.write(descriptor, text), len(data))
        except BrokenPipeError:
            raise OSError(errno.EINVAL, "Invalid argument") from None

    msvcrt = types.SimpleNamespace(setmode=lambda descriptor, mode: binary.add(descriptor))
    return msvcrt, Altered(os, name="nt", O_BINARY=0x8000, read=read, write=write)


def handle_without_interrupting(number, handler):
    """On Windows a signal's handler waits until a blocked call returns by itself."""
    previous = signal.signal(number, handler)
    signal.siginterrupt(number, False)
    return previous


@contextlib.contextmanager
def imitated():
    if sys.platform == "win32":
        yield
        return
    msvcrt, system = c_runtime()
    stand_ins = {
        "os": system,
        "sys": Altered(sys, platform="win32"),
        "signal": Altered(signal, signal=handle_without_interrupting),
        "select": mock.Mock(**{"select.side_effect": OSError("not a socket")}),
    }
    with contextlib.ExitStack() as stack:
        for module in our_modules():
            for name in stand_ins.keys() & vars(module).keys():
                stack.enter_context(mock.patch.object(module, name, stand_ins[name]))
        stack.enter_context(file_rules())
        sys.modules["msvcrt"] = msvcrt
        stack.callback(sys.modules.pop, "msvcrt")
        yield


if __name__ == "__main__":
    del sys.argv[0]
    importlib.import_module("numba")  # It would take the stand-in for a sign of Windows.
    with imitated():
        pkgutil.resolve_name(sys.argv[0])()
