"""All that the plugin may use of this package, beyond its public names.

It is not public, and may change in any release.
"""

from ._formats.ome_zarr import list_folders, picture_of
from ._formats.ome_zarr.multiscale import OmeZarr, attributes_of
from ._formats.tiff import Tiff, makers
from ._formats.tiff.geography import read_mark
from ._pictures import calibration, missing
from ._pictures.picture import Picture, RefusedError
from ._reading import describe_file, read
from ._sampling import Sampling
from ._saving import save

__all__ = [
    "OmeZarr",
    "Picture",
    "RefusedError",
    "Sampling",
    "Tiff",
    "attributes_of",
    "calibration",
    "describe_file",
    "list_folders",
    "makers",
    "missing",
    "picture_of",
    "read",
    "read_mark",
    "save",
]
