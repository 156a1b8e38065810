"""Read TIFF files, and keep what is needed to write the like again."""

import math
import os
import re
import xml.etree.ElementTree as ET
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from contour_stencils_common import records
from contour_stencils_common.choosing import Compression

from ..._pictures import calibration, photoshop
from ..._pictures.limits import check_nesting
from ..._pictures.missing import parse_mark
from ..._pictures.picture import DamagedError, Part, Picture, RefusedError
from ..._pictures.stores import Samples
from ..interface import Reading
from . import decoding, geography, inventory, makers
from .blocks import TiffSeries

#: Pixels for each inch, at one pixel for each of TIFF's units.
_PER_INCH = {2: 1, 3: 2.54, 4: 25.4, 5: 25400}
#: OME has no mark for a label image, so such an image gets this description.
LABELS = "Labels: each value is the ID of an object."
#: An ImageJ file has its record on a line of the notes that Image > Show Info shows.
RECORD_LINE = re.compile(rf"^{records.KEY} = (.*)\n?", re.MULTILINE)
#: These keys of tifffile's own description are about the array, and the others are the user's.
SHAPED_LAYOUT = {"shape", "axes", "truncated"}

_MODELS: dict[int, Any] = {
    **dict.fromkeys([PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.PALETTE], "grey"),
    **{PHOTOMETRIC.RGB: "rgb", PHOTOMETRIC.YCBCR: "rgb", PHOTOMETRIC.SEPARATED: "cmyk"},
}
_PLAIN = ("generic", "uniform")
_CENTIMETRE = 3


@dataclass(frozen=True, kw_only=True)
class Details:
    """What only TIFF holds."""

    kind: str  # "imagej", "ome", "shaped" or any other
    description: str  # for "ome", the whole file's; for a plain file, its comment
    imagej: dict[str, Any]
    shaped: dict[str, Any] = field(default_factory=dict)
    colormap: Any = None
    is_planar: bool = False
    compression: int = tifffile.COMPRESSION.NONE
    resolution: tuple[float, float] | None  # pixels for each unit
    unit: int = 1
    texts: dict[int, str] = field(default_factory=dict)

    @property
    def has_resolution(self) -> bool:
        """Whether there is a resolution, other than the placeholder of one pixel with no unit."""
        is_blank = (self.resolution, self.unit) == ((1, 1), 1) and "unit" not in self.imagej
        # An enlargement can itself arrive at one pixel for each unit, and then notes no scale.
        is_shifted, is_scaled = (
            any(key.format(axis) in self.imagej for axis in "xy")
            for key in (calibration.IMAGEJ_SHIFT, calibration.IMAGEJ_SCALE)
        )
        return self.resolution is not None and (not is_blank or (is_shifted and not is_scaled))


def read(file: BinaryIO, reading: Reading) -> list[Picture]:
    """Return a picture for each of a file's series, or for each page where they differ."""
    with decoding.refuse_damage(has_helpers=True) as check, tifffile.TiffFile(file) as tiff:
        parts = _list_series(tiff)
        check()
        stores = [_open_store(file, tiff, part, reading.lazy_from) for part in parts]
        for part, store in zip(parts, stores, strict=True):
            page = part.keyframe
            _check_page(page)
            reading.admit((page.imagewidth, page.imagelength), 0 if store else part.nbytes)
        for page in (page for part in parts for page in part if page is not None):
            _check_segments(page)
        return [
            _read_series(tiff, number, part, stores[number], reading)
            for number, part in enumerate(parts)
        ]


def _open_store(file: BinaryIO, tiff: Any, part: Any, lazy_from: float) -> Samples | None:
    """Return a way to read a series in part, unless it is small or must be read whole."""
    if part.nbytes < lazy_from:
        return None
    page, axes = part.keyframe, part.axes
    is_usual = axes.replace("S", "").endswith("YX") and ("S" in axes) == (page.samplesperpixel > 1)
    needs_expanding = page.photometric == PHOTOMETRIC.PALETTE and part.kind != "imagej"
    numbers = [number for number, each in enumerate(tiff.series) if each is part]
    if (
        not (hasattr(file, "name") and numbers and is_usual)
        or needs_expanding
        or page.dtype == bool
        or decoding.needs_pillow(page)
    ):
        return None
    series = TiffSeries.of(os.path.abspath(file.name), numbers[0], part)
    return Samples(series, axes.index("S") if "S" in axes else None) if series else None


def _list_series(tiff: Any) -> list[Any]:
    if tiff.is_dng:
        raise RefusedError("it is a DNG, a camera's raw file; develop it into TIFF or JPEG first")
    if tiff.is_ome and _spans_files(tiff.ome_metadata):
        raise RefusedError(
            "it is one of several files of an OME-TIFF; join them first, as bfconvert does"
        )
    parts = list(tiff.series)
    if not parts:
        raise DamagedError("it has no pages")
    kind = parts[0].kind
    if kind in _PLAIN and not _are_alike(tiff):
        # A series would gather pages by their size, and so change their order.
        pages = [page.aspage() for page in tiff.pages]
        parts = [
            tifffile.TiffPageSeries([page], kind=kind)
            for page in pages
            if not page.is_reduced or page is pages[0]
        ]
    return parts


def _list_parts(
    tiff: Any, series: Any, details: Details, known: calibration.Calibration
) -> Iterator[Part]:
    """Name what no picture has a field for."""
    yield from inventory.name_tags(tiff, series.keyframe, bool(known.spacing))
    if details.kind == "imagej":
        notes = RECORD_LINE.sub("", str(details.imagej.get("Info", ""))).strip()
        yield from inventory.name_imagej(details.imagej | {"Info": notes}, bool(known.channels))
    elif details.kind == "ome":
        yield from inventory.name_ome(ET.fromstring(details.description), LABELS)
    elif details.kind == "shaped" and details.shaped.keys() - SHAPED_LAYOUT:
        yield Part("notes", "TIFF")
    elif "<OME" in series.keyframe.description:
        yield Part("OME metadata, which is broken, with any pixel size and channel names")
    elif details.kind in _PLAIN and not inventory.list_makers(tiff):
        yield from inventory.name_later_notes(series)


def _read_description(tiff: Any, series: Any) -> str:
    """Return a description that stays true, or that the writer can correct."""
    text = str(tiff.ome_metadata if series.kind == "ome" else series.keyframe.description)
    is_comment = series.kind in _PLAIN and not ("<OME" in text or inventory.list_makers(tiff))
    return text if is_comment or series.kind in ("imagej", "ome") else ""


def _spans_files(xml: str) -> bool:
    try:
        root = ET.fromstring(xml)
    except ET.ParseError:
        return False
    check_nesting(root, iter)
    files = {each.text for each in root.iterfind(".//{*}TiffData/{*}UUID")}
    return len(files) > 1 or root.find("{*}BinaryOnly") is not None


def _are_alike(tiff: Any) -> bool:
    if len(tiff.series) > 1:
        return False
    tiff.pages.useframes = False
    # The pages of a document each keep their own notes. Those of a stack must stay together.
    is_document = calibration.is_on_paper(tiff.pages.first.get_resolution(unit="inch"))
    pages = (page.aspage() for page in tiff.pages)
    return (
        len({(page.resolution, is_document and inventory.list_notes(page)) for page in pages}) == 1
    )


def _check_page(page: Any) -> None:
    name = getattr(page.photometric, "name", page.photometric)
    is_decoded = not decoding.is_plain_ycbcr(page) or page.dtype == np.uint8
    if page.photometric not in _MODELS or not is_decoded:
        raise RefusedError(f"its colours are stored as {name}; convert it to RGB first")
    if page.dtype is None or page.dtype.kind not in "biuf":
        raise RefusedError(f"its values are not real numbers of a usual size, but {page.dtype}")
    if page.compression not in tifffile.TIFF.DECOMPRESSORS:
        name = getattr(page.compression, "name", page.compression)
        raise RefusedError(f"its compression, {name}, cannot be read")


def _check_segments(page: Any) -> None:
    """Compare what a page claims with the bytes that there are."""
    model = page.keyframe
    ends = np.add(page.dataoffsets, page.databytecounts, dtype=float)
    if ends.max(initial=0) > page.parent.filehandle.size:
        raise DamagedError("it ends early")
    # A sparse file has segments without bytes.
    stored = sum(page.databytecounts) if all(page.databytecounts) else math.inf
    is_short = model.compression == 1 and 8 * stored < model.size * np.min(model.bitspersample)
    is_short &= not decoding.is_plain_ycbcr(model)  # Its chroma may have fewer pixels.
    if is_short or len(ends) < math.prod(model.chunked):
        raise DamagedError(
            f"it claims {model.imagewidth}x{model.imagelength} pixels, but has fewer"
        )


def _read_series(
    tiff: Any, number: int, part: Any, store: Samples | None, reading: Reading
) -> Picture:
    page = part.keyframe
    values: Any
    values, axes = (store, part.axes.replace("S", "")[:-2]) if store else _decode_series(part)
    model, colormap = _MODELS[page.photometric], None
    is_measured = part.kind not in _PLAIN
    no_data = parse_mark(page.tags.valueof(geography.NO_DATA), values.dtype)
    is_keyed = False
    if page.photometric == PHOTOMETRIC.PALETTE:
        colormap = page.colormap
        steps = np.diff(colormap.astype(int))
        is_ramp = ((steps >= 0).all(axis=1) | (steps <= 0).all(axis=1)).all()
        if not (reading.keeps_palette or is_ramp or part.kind == "imagej"):
            colours, is_keyed = _eight_bit(colormap), no_data is not None
            if is_keyed:  # An index that is marked as missing becomes transparent.
                alpha = (np.arange(len(colours)) != no_data) * np.uint8(255)
                colours, no_data = np.column_stack([colours, alpha]), None
            values, model, colormap = colours[values[..., 0].astype(int)], "rgb", None
    if (spare := values.shape[-1] - {"grey": 1, "rgb": 3, "cmyk": 4}[model]) < 0:
        raise DamagedError(f"it has too few samples for {model.upper()}")
    extra = page.extrasamples[-1] if page.extrasamples and spare else None
    is_planar = page.planarconfig == 2 and page.samplesperpixel > 1
    unit, tags = int(page.resolutionunit) if page.resolutionunit in _PER_INCH else 1, page.tags
    resolution = page.resolution if 282 in tags and min(page.resolution) > 0 else None
    if (
        by_maker := number == 0
        and part.kind not in ("imagej", "ome")
        and makers.read_calibration(tiff)
    ):
        resolution, unit = (1e4 / by_maker.spacing["X"], 1e4 / by_maker.spacing["Y"]), _CENTIMETRE
        is_measured = True
    details = Details(
        kind=part.kind,
        description=_read_description(tiff, part),
        imagej=(tiff.imagej_metadata or {}) if part.kind == "imagej" else {},
        shaped=tiff.shaped_metadata[number] if part.kind == "shaped" else {},
        colormap=colormap,
        is_planar=is_planar,
        compression=page.compression,
        resolution=resolution,
        unit=unit,
        texts={
            code: text
            for code in inventory.OWN_TEXTS
            if isinstance(text := tags.valueof(code), str)
        },
    )
    check_nesting(details.shaped)
    is_packed = values.dtype.kind == "u" and np.max(page.bitspersample) < 8 * values.dtype.itemsize
    xmp, scale = tags.valueof(700), _PER_INCH.get(unit)
    dpi = (resolution[0] * scale, resolution[1] * scale) if resolution and scale else None
    name, is_labels = "", False
    if part.kind == "ome":
        root = ET.fromstring(details.description)
        image = images_of(root)[number]
        record = next((each.findtext("{*}Value") for each in own_annotations(root, image)), None)
        known = calibration.of_ome(image.findall("{*}Pixels")[0])
        name, is_labels = image.get("Name", ""), image.findtext("{*}Description") == LABELS
    else:
        found = RECORD_LINE.search(str(details.imagej.get("Info", "")))
        record = found[1] if found else None
        known = (
            calibration.of_imagej(details.imagej, resolution)
            if details.imagej
            else by_maker or calibration.of_dpi(dpi)
        )
    resources = inventory.read_resources(_read_raw_tag(tiff, tags.get(34377)))
    others = [*_list_parts(tiff, part, details, known), *photoshop.list_parts(resources)]
    comment = details.description if part.kind in _PLAIN else ""
    if number == 0 and _has_reduced_copies(tiff):
        others.append(Part("reduced copies"))
    return Picture(
        calibration=known,
        name=name,
        record=records.of_text(record, reading.warn),
        is_labels=is_labels,
        values=values,
        stack=axes,
        model=model,
        # Four planes that are called RGBA are a microscope's channels far more often.
        has_alpha=is_keyed or (extra == EXTRASAMPLE.UNASSALPHA and not (is_planar and is_measured)),
        is_premultiplied=extra == EXTRASAMPLE.ASSOCALPHA,
        is_inverted=page.photometric == PHOTOMETRIC.MINISWHITE,
        orientation=int(tags.valueof(274, 1)),
        bits=page.bitspersample if is_packed and page.samplesperpixel == values.shape[-1] else None,
        palette=None if colormap is None else _eight_bit(colormap),
        profile=page.iccprofile,
        dpi=dpi,
        exif=inventory.read_exif(tiff, page, comment, bool(dpi and not by_maker), reading.warn),
        no_data=no_data,
        map_tags={code: tags[code].value for code in geography.TYPES if code in tags},
        xmp=xmp if isinstance(xmp, bytes) else None,
        iptc=_read_raw_tag(tiff, tags.get(33723)) or resources.get(photoshop.IPTC),
        compression=Compression("jpeg") if page.compression in decoding.JPEG else None,
        is_measured=is_measured and not (part.kind == "shaped" and model != "grey"),
        parts=tuple(others),
        native={"TIFF": details},
    )


def _has_reduced_copies(tiff: Any) -> bool:
    return any(each.is_pyramidal for each in tiff.series) or tiff.pages[-1].aspage().is_reduced


def images_of(root: ET.Element) -> list[ET.Element]:
    """Return the images of an OME file whose pixels lie in that file."""
    return root.findall("{*}Image/{*}Pixels/{*}TiffData/../..")


def own_annotations(root: ET.Element, image: ET.Element) -> list[ET.Element]:
    """Return the annotations that hold an image's record."""
    linked = {each.get("ID") for each in image.findall("{*}AnnotationRef")}
    comments = root.findall(f"{{*}}StructuredAnnotations/*[@Namespace='{records.KEY}']")
    return [each for each in comments if each.get("ID") in linked]


def _read_raw_tag(tiff: Any, tag: Any) -> bytes | None:
    """Return a tag's bytes, whatever type it claims."""
    if tag is None:
        return None
    tiff.filehandle.seek(tag.valueoffset)
    return bytes(tiff.filehandle.read(tag.valuebytecount))


def _decode_series(part: Any) -> tuple[Any, str]:
    """Return the values with their samples last, and the letters of the axes before the rows."""
    page, values = part.keyframe, decoding.values_of(part)
    plane = page.shaped  # (separate samples, depth, rows, columns, adjacent samples)
    # The stack is as many leading axes as count the planes. A shaped file may name any others.
    count, lengths = values.size // math.prod(plane) * plane[1], np.cumprod((1, *values.shape))
    is_named = values.shape[-len(page.shape) :] == page.shape
    rank = (
        values.ndim - len(page.shape) + (plane[1] > 1)
        if is_named
        else int(np.argmax(lengths >= count))
    )
    if plane[1] > 1 and plane[0] > 1:
        raise RefusedError("its pages are volumes with separate samples, which cannot be read")
    values = values.reshape(*values.shape[:rank], plane[0], *plane[2:])
    values = np.moveaxis(values, -4, -1).reshape(*values.shape[:rank], *plane[2:4], -1)
    return values, part.axes[:rank]


def _eight_bit(colormap: Any) -> Any:
    # Some writers forget that its levels are 16-bit.
    return (colormap.T >> (8 if colormap.max() > 255 else 0)).astype(np.uint8)
