"""Write a microscope's pictures that do not come from a file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from contour_stencils.internal import Progress, lazy
from contour_stencils_common.jobs import Warn
from contour_stencils_common.paths import Input

from ._formats import registry
from ._formats.interface import Writing
from ._pictures.picture import CHUNK, Picture


def save(pictures: Sequence[Picture], path: Path, warn: Warn, progress: Progress) -> None:
    """Write OME-Zarr, OME-TIFF or ImageJ's TIFF, by the name, in place of any earlier file."""
    kind, writing = registry.of_name(path.name), Writing(path.name, None, None, progress, warn)
    if not (kind.is_folder or ".ome." in path.name.lower()):
        from ._formats.tiff.microscopy import as_imagej

        if len(pictures) > 1:
            raise ValueError(
                "an ImageJ file holds one image, whose channels share a grid and a type; "
                "save these one by one, or as OME-TIFF"
            )
        pictures = [as_imagej(pictures[0])]
    pictures = [_in_blocks(each) if kind.is_folder or each.is_lazy else each for each in pictures]
    first, *labels = sorted(pictures, key=lambda each: each.is_labels)
    if kind.is_folder and labels and (first.is_labels or not labels[0].is_labels):
        raise ValueError(
            "OME-Zarr holds one image, whose channels share a grid and a type, with its labels; "
            "save these one by one, or as OME-TIFF"
        )
    with kind.published(path, Input(""), set(), overwrite=True) as partial:
        assert partial is not None
        if kind.is_folder:
            kind.write([first, *labels], partial, writing)
        else:
            with partial.open("w+b") as file:
                kind.write(pictures, file, writing)


def _in_blocks(picture: Picture) -> Picture:
    blocks = (*[1] * len(picture.stack), CHUNK, CHUNK, -1)
    return replace(picture, values=lazy.as_dask(picture.values).rechunk(blocks))
