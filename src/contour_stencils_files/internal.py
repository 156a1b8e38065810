"""All that the plugin may use of this package, beyond its public names.

It is not public, and may change in any release.
"""

from ._formats.ome_zarr import picture_of
from ._formats.ome_zarr.multiscale import OmeZarr, attributes_of
from ._formats.tiff import Tiff
from ._pictures import calibration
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
    "picture_of",
    "read",
    "save",
]
