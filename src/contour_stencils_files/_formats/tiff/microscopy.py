"""Correct the descriptions of ImageJ and OME files for a finer grid."""

import re
import xml.etree.ElementTree as ET
from collections.abc import Sequence
from typing import Any

from ..._commands.batches import Warn
from ..._pictures.picture import Picture
from .reading import Details

_IMAGEJ_KEPT = ("Info", "Labels", "Ranges", "LUTs", "Properties")
_OME_TYPES = {"bool": "bit", "float32": "float", "float64": "double"}
_LOST_REGIONS = "its regions of interest are left out, since they are given in the old pixels"


def imagej_description(picture: Picture, details: Details) -> str:
    """Return the description with its origin, which counts pixels, in the new ones."""

    def scaled(match: re.Match[str]) -> str:
        return f"{match[1]}origin={float(match[2]) * picture.ratios[match[1] == 'y']}"

    return re.sub(r"(?m)^([xy])origin=([-+.\deE]+)$", scaled, details.description)


def imagej_extras(details: Details, warn: Warn) -> dict[str, Any]:
    """Return the labels, look-up tables and notes that ImageJ keeps in a tag."""
    if details.imagej.keys() & {"ROI", "Overlays"}:
        warn(_LOST_REGIONS)
    return {key: details.imagej[key] for key in _IMAGEJ_KEPT if key in details.imagej}


def ome_description(pictures: Sequence[Picture], xml: str, warn: Warn) -> str:
    """Return the XML for one file that holds the pictures in order."""
    root = ET.fromstring(xml)
    schema = root.tag[: root.tag.find("}") + 1]
    ET.register_namespace("", schema[1:-1])
    root.attrib.pop("UUID", None)
    every = [
        each for each in root.iter(f"{schema}Pixels") if each.find(f"{schema}TiffData") is not None
    ]
    if len(every) != len(pictures):
        raise ValueError(f"its OME metadata has {len(every)} images, and its data {len(pictures)}")
    first_page = 0
    for pixels, picture in zip(every, pictures, strict=True):
        for axis, length, ratio in zip("XY", picture.size, picture.ratios, strict=True):
            pixels.set(f"Size{axis}", str(length))
            if size := pixels.get(f"PhysicalSize{axis}"):
                pixels.set(f"PhysicalSize{axis}", repr(float(size) / ratio))
        dtype = picture.values.dtype.name
        pixels.set("Type", _OME_TYPES.get(dtype, dtype))
        # Overshoot can pass the camera's bits, and the byte order is the file's own.
        for name in ("SignificantBits", "BigEndian"):
            pixels.attrib.pop(name, None)
        places = pixels.findall(f"{schema}TiffData")
        places[0].clear()
        places[0].attrib = {"IFD": str(first_page), "PlaneCount": str(picture.count)}
        first_page += picture.count
        for stale in places[1:]:
            pixels.remove(stale)
    regions = [
        (parent, child)
        for parent in root.iter()
        for child in parent
        if child.tag.endswith(("}ROI", "}ROIRef"))
    ]
    for parent, child in regions:
        parent.remove(child)
    if regions:
        warn(_LOST_REGIONS)
    return '<?xml version="1.0" encoding="UTF-8"?>' + ET.tostring(root).decode("ascii")


def ome_metadata(picture: Picture) -> dict[str, Any]:
    """Describe a picture from another kind of file, in the terms of tifffile's OME writer."""
    if (dtype := picture.values.dtype.name) in ("int64", "uint64", "float16"):
        raise ValueError(f"OME-TIFF holds no {dtype} values; choose another --dtype")
    axes = picture.stack_as("ZTC") + "YX" + "S" * (picture.values.shape[-1] > 1)
    known = picture.calibration.enlarged(picture.ratios)
    names = {axis: f"PhysicalSize{axis}" for axis in "XYZ"} | {"T": "TimeIncrement"}
    metadata = {"axes": axes} | {names[a]: step for a, step in known.spacing.items() if a in names}
    if "C" in axes and len(known.channels) == picture.values.shape[axes.index("C")]:
        return metadata | {"Channel": {"Name": list(known.channels)}}
    return metadata
