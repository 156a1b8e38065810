"""Run ``upscale-image`` in this process, and make files for it."""

import sys
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import pytest
from PIL import Image, ImageCms

from contour_stencils_common import signals
from contour_stencils_files._command import main
from pictures import photograph

RGB = photograph(24, 32)
GREY = RGB[..., 1]
DEEP = RGB.astype(np.uint16) * 256 + RGB[::-1]
RGBA = np.dstack([RGB, np.where(np.hypot(*np.mgrid[-12:12, -16:16]) < 9, 255, 0).astype(np.uint8)])
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


class Result(NamedTuple):
    status: int
    warnings: str
    errors: str


class Runner:
    def __init__(self, capfd, command=main):
        self._capfd, self._command = capfd, command

    def attempt(self, *arguments):
        with (
            mock.patch.object(sys, "argv", ["upscale-image", "-q", *map(str, arguments)]),
            mock.patch.object(signals, "end_on_signals"),
            mock.patch("gc.freeze"),
            pytest.raises(SystemExit) as stop,
        ):
            self._command()
        lines = self._capfd.readouterr().err.splitlines()
        lines = [line for line in lines if "compiling for this CPU" not in line]
        kinds = [[line for line in lines if f": {kind}: " in line] for kind in ("warning", "error")]
        assert sum(map(len, kinds)) == len(lines), lines
        assert not list(Path().glob(".upscaling*"))
        return Result(stop.value.code, *map("\n".join, kinds))

    def __call__(self, *arguments, warns=()):
        """Expect success, with a warning for each of some words and no other."""
        result = self.attempt(*arguments)
        assert result.status == 0, result.errors
        assert len(result.warnings.splitlines()) == len(warns), result.warnings
        assert all(words in result.warnings for words in warns), result.warnings

    def refusal(self, *arguments):
        before = sorted(Path().iterdir())
        result = self.attempt(*arguments)
        status = 2 if result.errors.endswith("(see --help)") else 1
        assert (result.status, len(result.errors.splitlines())) == (status, 1), result
        assert sorted(Path().iterdir()) == before
        return result.errors


def opened(path):
    """Load an image, and close its file."""
    with Image.open(path) as image:
        image.load()
    return image
