"""Correct the descriptions of ImageJ and OME files for a finer grid."""

import itertools
import json
import math
import re
import uuid
import xml.etree.ElementTree as ET
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import tifffile

from contour_stencils_common import records
from contour_stencils_common.jobs import Warn

from ..._pictures import calibration
from ..._pictures.picture import Picture
from .reading import LABELS, RECORD_LINE, SHAPED_LAYOUT, Details, images_of, own_annotations

_IMAGEJ_KEPT = ("Info", "Labels", "Ranges", "LUTs", "Properties")
_OME_TYPES = {"bool": "bit", "float32": "float", "float64": "double"}
# Regions are given in the old pixels, and a manipulation is not valid without its region.
_IN_OLD_PIXELS = ("}ROI", "}ROIRef", "}MicrobeamManipulation", "}MicrobeamManipulationRef")
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LOST_PLANES = "the {} of its planes are left out, since there are other planes now"


def imagej_description(picture: Picture, details: Details) -> str:
    """Return the description with what counts pixels or planes in the new ones."""
    ratios, text = picture.axis_ratios, details.description
    known = {key: value for key, value in details.imagej.items() if isinstance(value, int | float)}
    changes = {}
    for axis in (each for each in "xy" if ratios[each.upper()] != 1):
        ratio, origin = ratios[axis.upper()], f"{axis}origin"
        shift, scale = calibration.IMAGEJ_SHIFT.format(axis), calibration.IMAGEJ_SCALE.format(axis)
        changes[shift] = known.get(shift, 0) * ratio + (1 - ratio) / 2
        if origin in known:
            changes[origin] = known[origin] * ratio
        if not details.has_resolution:
            changes[scale] = known.get(scale, 1) / ratio
    if picture.depth_ratio != 1:
        # Along z, ImageJ too measures from the middle of the first plane.
        changes["zorigin"] = (known.get("zorigin", 0) + 0.5) * picture.depth_ratio - 0.5
        changes |= {
            "images": picture.count,
            "slices": picture.values.shape[picture.stack.index("Z")],
        }
        changes["spacing"] = known.get("spacing", 1) / picture.depth_ratio
    for key, value in changes.items():
        text, count = re.subn(rf"(?m)^{key}=.*$", f"{key}={value}", text)
        text = text if count else f"{text.rstrip()}\n{key}={value}\n"
    return text


def imagej_extras(picture: Picture, details: Details, warn: Warn) -> dict[str, Any]:
    """Return the labels, look-up tables and notes that ImageJ keeps in a tag."""
    kept = {key: details.imagej[key] for key in _IMAGEJ_KEPT if key in details.imagej}
    if picture.depth_ratio != 1 and kept.pop("Labels", None):
        if names := picture.calibration.channels:
            kept["Labels"] = list(names) * (picture.count // len(names))
        else:
            warn(_LOST_PLANES.format("labels"))
    if picture.record:
        notes = RECORD_LINE.sub("", kept.get("Info", ""))
        notes += "\n" if notes and not notes.endswith("\n") else ""
        kept["Info"] = f"{notes}{records.KEY} = {records.as_text(picture.record)}\n"
    return kept


def as_imagej(picture: Picture) -> Picture:
    """Describe a picture that comes from no file as if it were from one of ImageJ's."""
    dtype, is_rgb = picture.values.dtype.name, picture.model == "rgb"
    if picture.is_labels or dtype not in (["uint8"] if is_rgb else ["uint8", "uint16", "float32"]):
        what = "labels" if picture.is_labels else f"{dtype} {'colours' if is_rgb else 'values'}"
        raise ValueError(f"an ImageJ file holds no {what}; save them as OME-TIFF")
    stack, known = "".join(sorted(picture.stack, key="TZC".index)), picture.calibration
    values = picture.values.transpose([*map(picture.stack.index, stack), -3, -2, -1])
    told: dict[str, Any] = {}
    for axis in (each for each in "XYZ" if each in known.spacing):
        shift = 0.0 if axis == "Z" else _compute_shift(picture.record, axis)
        told[f"{axis.lower()}origin"] = shift - known.origin[axis] / known.spacing[axis]
        if shift:
            told[calibration.IMAGEJ_SHIFT.format(axis.lower())] = shift
    for key, axis in (("unit", "X"), ("yunit", "Y"), ("zunit", "Z")):
        told[key] = "micron" if known.unit(axis) else "pixel"
    told |= {"spacing": known.spacing["Z"]} if "Z" in known.spacing else {}
    told |= {"finterval": known.spacing["T"]} if known.unit("T") else {}
    limits = [each.limits for each in picture.record if each.limits]
    told |= dict(zip(("min", "max"), limits[0], strict=True)) if limits else {}
    shades = [np.frombuffer(bytes.fromhex(each), np.uint8) for each in known.colours]
    extras = {
        "LUTs": [np.rint(np.outer(each, range(256)) / 255).astype(np.uint8) for each in shades],
        "Ranges": np.ravel(limits).tolist() if len(limits) > 1 else [],
    }
    shape = values.shape if is_rgb else values.shape[:-1]
    details = Details(
        kind="imagej",
        description=tifffile.imagej_description(
            shape, stack + ("YXS" if is_rgb else "YX"), rgb=is_rgb, **told
        ),
        imagej={key: each for key, each in extras.items() if each},
        resolution=(1 / known.spacing.get("X", 1), 1 / known.spacing.get("Y", 1)),
    )
    return replace(picture, values=values, stack=stack, native={"TIFF": details})


def _compute_shift(record: records.Record, axis: str) -> float:
    """Return how far a record's steps have moved the first centre along X or Y, in new pixels."""
    place = "YX".index(axis) - 2
    steps = record[0].steps if record else ()
    ratio = math.prod(step.factors[step.axes.index(place)] for step in steps if place in step.axes)
    return (1 - ratio) / 2


def ome_description(pictures: Sequence[Picture], xml: str, warn: Warn) -> str:
    """Return the XML for one file that holds the pictures in order."""
    root = ET.fromstring(xml)
    schema = _schema_of(root)
    root.attrib.pop("UUID", None)
    every = [
        each for each in root.iter(f"{schema}Pixels") if each.find(f"{schema}TiffData") is not None
    ]
    if len(every) != len(pictures):
        raise ValueError(f"its OME metadata has {len(every)} images, and its data {len(pictures)}")
    first_page = 0
    for pixels, picture in zip(every, pictures, strict=True):
        _resize(pixels, picture, warn)
        pixels.set("Type", _ome_type(picture))
        # Overshoot can pass the camera's bits, and the byte order is the file's own.
        for name in ("SignificantBits", "BigEndian"):
            pixels.attrib.pop(name, None)
        places = pixels.findall(f"{schema}TiffData")
        places[0].clear()
        places[0].attrib = {"IFD": str(first_page), "PlaneCount": str(picture.count)}
        first_page += picture.count
        for stale in places[1:]:
            pixels.remove(stale)
    for image, picture in zip(images_of(root), pictures, strict=True):
        _set_record(root, image, picture.record)
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if not child.tag.endswith(_IN_OLD_PIXELS)]
    return _write_xml(root)


def add_ome_texts(
    xml: str, pictures: Sequence[Picture], comments: Sequence[str], warn: Warn
) -> str:
    """Add names and notes to the XML that tifffile has made. It would not make any text valid."""
    root = ET.fromstring(xml)
    for image, picture, comment in zip(images_of(root), pictures, comments, strict=True):
        if picture.name:
            image.set("Name", _clean(picture.name))
        (pixels,) = image.findall("{*}Pixels")
        channels, names = pixels.findall("{*}Channel"), picture.calibration.channels
        for channel, name in zip(
            channels, names if len(names) == len(channels) else (), strict=False
        ):
            channel.set("Name", _clean(name))
        if picture.is_labels:
            description = ET.Element(f"{_schema_of(root)}Description")
            description.text = LABELS
            image.insert(list(image).index(pixels), description)
        for namespace, text in (_list_notes(picture, warn) | {"comment": comment}).items():
            if text.strip():
                _set_text(root, _add_annotation(root, image, namespace), text)
        _set_record(root, image, picture.record)
    return _write_xml(root)


def _list_notes(picture: Picture, warn: Warn) -> dict[str, str]:
    """Return what ImageJ or tifffile has noted and OME has no element for, by a name for each."""
    if (details := picture.native.get("TIFF")) is None:
        return {}
    extras = imagej_extras(replace(picture, record=()), details, warn)
    tables = np.reshape(extras.pop("LUTs", []), (-1, 3, 256))
    if not np.allclose(tables, tables[..., -1:] * np.linspace(0, 1, 256), atol=2):
        warn("OME keeps only one colour of each of its look-up tables")
    notes = {"ImageJ/Info": RECORD_LINE.sub("", extras.pop("Info", ""))}
    extras |= {key: details.imagej[key] for key in ("min", "max") if key in details.imagej}
    values = {f"ImageJ/{key}": each for key, each in extras.items()}
    if own := {key: each for key, each in details.shaped.items() if key not in SHAPED_LAYOUT}:
        values["tifffile"] = own
    return notes | {name: json.dumps(each, ensure_ascii=False) for name, each in values.items()}


def _clean(text: object) -> str:
    return _NOT_IN_XML.sub(" ", str(text))


def _schema_of(root: ET.Element) -> str:
    return root.tag[: root.tag.find("}") + 1]


def _write_xml(root: ET.Element) -> str:
    ET.register_namespace("", _schema_of(root)[1:-1])
    return '<?xml version="1.0" encoding="UTF-8"?>' + ET.tostring(root).decode("ascii")


def _set_record(root: ET.Element, image: ET.Element, record: records.Record) -> None:
    """Put an image's record into its annotation, which is added if there is none."""
    if record:
        own = own_annotations(root, image) or [_add_annotation(root, image, records.KEY)]
        _set_text(root, own[0], records.as_text(record))


def _add_annotation(root: ET.Element, image: ET.Element, namespace: str) -> ET.Element:
    schema = _schema_of(root)
    if (holder := root.find("{*}StructuredAnnotations")) is None:
        holder = ET.SubElement(root, f"{schema}StructuredAnnotations")
    taken = {each.get("ID") for each in holder}
    name = next(n for at in itertools.count() if (n := f"Annotation:{at}") not in taken)
    ET.SubElement(image, f"{schema}AnnotationRef", ID=name)
    return ET.SubElement(holder, f"{schema}CommentAnnotation", ID=name, Namespace=namespace)


def _set_text(root: ET.Element, annotation: ET.Element, text: str) -> None:
    annotation[:] = []
    ET.SubElement(annotation, f"{_schema_of(root)}Value").text = _clean(text)


def _resize(pixels: ET.Element, picture: Picture, warn: Warn) -> None:
    """Give an image its new lengths, and move its planes to their new first pixels."""
    lengths = dict(zip(picture.stack + "YX", picture.values.shape, strict=False))
    planes, old = pixels.findall("{*}Plane"), picture.calibration
    if picture.depth_ratio != 1:
        first = set(calibration.first_planes(pixels))
        later = [each for each in planes if each not in first]
        if any(each.attrib.keys() & {"DeltaT", "ExposureTime"} for each in later):
            warn(_LOST_PLANES.format("times"))
        for plane in later:
            pixels.remove(plane)
    new = old.enlarge(picture.axis_ratios)
    for axis, ratio in picture.axis_ratios.items():
        if ratio == 1:
            continue
        pixels.set(f"Size{axis}", str(lengths[axis]))
        if size := pixels.get(f"PhysicalSize{axis}"):
            pixels.set(f"PhysicalSize{axis}", repr(float(size) / ratio))
        if axis not in old.spacing:
            continue
        if pixels.find("{*}Plane") is None:
            ET.SubElement(
                pixels, pixels.tag.replace("Pixels", "Plane"), TheZ="0", TheT="0", TheC="0"
            )
        name, own = f"Position{axis}", "pixel" if axis in old.unitless else "µm"
        for plane in pixels.findall("{*}Plane"):
            if name not in plane.attrib and plane.get("TheZ") == "0":
                plane.attrib |= {name: "0", f"{name}Unit": own}
            unit = plane.get(f"{name}Unit")
            if name in plane.attrib and (length := calibration.microns(unit) or unit == own):
                shift = (new.origin[axis] - old.origin[axis]) / length
                plane.set(name, repr(float(plane.attrib[name]) + shift))


def _ome_type(picture: Picture) -> str:
    if (dtype := str(picture.values.dtype.name)) in ("int64", "uint64", "float16"):
        raise ValueError(f"OME-TIFF holds no {dtype} values; choose another --dtype")
    return _OME_TYPES.get(dtype, dtype)


def ome_metadata(picture: Picture) -> dict[str, Any]:
    """Describe a picture from another kind of file, in the terms of tifffile's OME writer."""
    _ome_type(picture)
    stack, known = picture.stack_as("ZTC"), picture.calibration
    if "TIFF" in picture.native and picture.native["TIFF"].kind == "imagej":
        # Without a calibration, the result counts in its source's pixels, and so lies on it.
        bare = {*"XY"} - known.spacing.keys()
        spacing = known.spacing | dict.fromkeys(bare, 1.0)
        known = replace(known, spacing=spacing, unitless=known.unitless | bare)
    known = known.enlarge(picture.axis_ratios)
    metadata: dict[str, Any] = {"axes": stack + ("YXS" if picture.values.shape[-1] > 1 else "YX")}
    metadata["UUID"] = str(uuid.uuid4())  # tifffile's own would hold this computer's address.
    if known.unit("T"):
        metadata["TimeIncrement"] = known.spacing["T"]
    lengths = picture.values.shape[:-3]
    places = dict(zip(stack, np.indices(lengths).reshape(len(lengths), picture.count), strict=True))
    planes: dict[str, list[Any]] = {}
    for axis in (each for each in "XYZ" if each in known.spacing):
        unit = "µm" if known.unit(axis) else "pixel"
        metadata |= {f"PhysicalSize{axis}": known.spacing[axis], f"PhysicalSize{axis}Unit": unit}
        if any(known.origin.values()):
            steps = places.get(axis, np.zeros(picture.count)) * known.spacing[axis]
            planes[f"Position{axis}"] = (known.origin.get(axis, 0) + steps).tolist()
            planes[f"Position{axis}Unit"] = [unit] * picture.count
    count = lengths[stack.index("C")] if "C" in stack else 1
    colours = [int.from_bytes(bytes.fromhex(f"{each}FF"), signed=True) for each in known.colours]
    channels = {"Color": colours} if len(colours) == count else {}
    return metadata | {
        key: each for key, each in (("Channel", channels), ("Plane", planes)) if each
    }
