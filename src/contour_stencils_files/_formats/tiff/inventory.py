"""Take stock of a TIFF file: what goes into EXIF, what is harmless to drop, and what is named."""

import io
import struct
import xml.etree.ElementTree as ET
from collections.abc import Iterator
from typing import Any

import numpy as np
from PIL import Image, TiffImagePlugin

from contour_stencils_common import records, stock
from contour_stencils_common.jobs import Warn

from ..._pictures.picture import Part
from ..pillow_base import comment_parts
from . import exif, geography

DESCRIPTION, _PAGE_NAME = 270, 285
#: The names of the document and the page, the file's date and the computer stay in TIFF only.
OWN_TEXTS = (269, _PAGE_NAME, 306, 316)
#: These tags are about how one file stores its pixels, or are read into a field of a picture.
STORAGE_TAGS = {
    *(254, 255, 256, 257, 258, 259, 262, 263, 264, 265, 266, 273, 274, *range(277, 285)),
    *(286, 287, 288, 289, 290, 292, 293, 296, 297, 300, 305, 317, *range(320, 329), 330, 332, 334),
    *(336, 337, 338, 339, 340, 341, 342, 346, 347, *range(400, 406), 433, 434, 435),
    *(*range(512, 533), 559, 700, 32995, 32996, 32997, 32998, 33723, 34377, 34675, 50838, 50839),
    *(*geography.TYPES, geography.NO_DATA),
}
#: These hold the settings of Windows, printers, faxes and scanners, and padding.
_HARMLESS_TAGS = {
    *(769, 771, 20752, 20753, 20754, 34908, 34909, 34910, 34911),
    *(*range(50215, 50219), 50341, 59932, 59933),
}
#: These name the device, the artist and the copyright, or are a rating or a camera's settings.
_EXIF_TAGS = {
    *(271, 272, 315, 18246, 18249, 33432, 33434, 33437, *exif.POINTERS, *range(34850, 34870)),
    *(*range(36864, 37523), *range(40091, 40096), *range(40960, 40965), *range(41483, 42083)),
}
_KNOWN_TAGS = {DESCRIPTION, *OWN_TEXTS, *STORAGE_TAGS, *_HARMLESS_TAGS, *_EXIF_TAGS}
_DENSITY_TAGS = (282, 283, 296)
_CURVES = (291, 301)
_SRGB = {318: [0.3127, 0.329], 319: [0.64, 0.33, 0.3, 0.6, 0.15, 0.06]}
_NAMES = {
    **dict.fromkeys((343, 344, 345), "paths"),
    **dict.fromkeys((37679, 37680, 37681), "recognised text"),
    **{333: "names of inks", 32932: "annotations", 37724: "Photoshop layers"},
    **{50844: "satellite's camera model", 52545: stock.CREDENTIALS},
}
#: tifffile's other flags each stand for some maker's own metadata.
_UNDERSTOOD = {
    *("imagej", "ome", "shaped", "uniform", "volumetric", "bigtiff", "virtual", "multipage"),
    *("subifd", "tiffep", "geotiff", "gdal", "c2pa"),
}
#: These elements of OME are read, or are named by themselves.
_PLAIN_OME = {"Image", "Pixels", "StructuredAnnotations", "AnnotationRef", "ROI", "ROIRef"}


def list_makers(tiff: Any) -> list[str]:
    """Return tifffile's names for the kinds of instrument whose metadata a file has."""
    return sorted(tiff.flags - _UNDERSTOOD)


def read_exif(tiff: Any, page: Any, comment: str, has_density: bool, warn: Warn) -> bytes | None:
    """Return a page's EXIF, with its comment, unless it has nothing that would be missed."""
    wanted = _EXIF_TAGS | ({DESCRIPTION} if comment_parts(comment.encode(), "") else set())
    if not any(tag.code in wanted for tag in page.tags):
        return None
    wanted |= {*OWN_TEXTS, *(_DENSITY_TAGS if has_density else ())}
    try:
        return exif.to_block(exif.read_directory(tiff.filehandle, page.offset, wanted))
    except (struct.error, OverflowError):
        warn("its EXIF tags are broken, and are left out")
        return None


def read_resources(data: bytes | None) -> dict[int, bytes]:
    """Return Photoshop's resources. Pillow reads them only from a file that it can open."""
    if not data:
        return {}
    Image.new("1", (1, 1)).save(file := io.BytesIO(), "TIFF", tiffinfo={34377: data})
    file.seek(0)
    blocks = TiffImagePlugin.TiffImageFile(file).get_photoshop_blocks()
    return {code: block["data"] for code, block in blocks.items()}


def name_tags(tiff: Any, page: Any, is_calibrated: bool) -> Iterator[Part]:
    """Name the tags that no picture has a field for."""
    if makers := list_makers(tiff):
        what = "settings and notes" if is_calibrated else "settings, notes and any pixel size"
        yield Part(f"instrument's {what} ({', '.join(makers).upper()})")
    for tag in page.tags:
        code = tag.code
        if code in _CURVES or code in _SRGB:
            if not (page.iccprofile or _is_as_in_srgb(tag)):
                yield Part("gamma and primaries")
        elif code in _NAMES:
            yield Part(_NAMES[code])
        elif not (makers or code in _KNOWN_TAGS):
            yield Part(stock.unknown("tag", tag.name))


def _is_as_in_srgb(tag: Any) -> bool:
    usual, numbers = _SRGB.get(tag.code, []), np.ravel(tag.value)
    if len(numbers) != 2 * len(usual):
        return False
    return bool(np.allclose(numbers[::2], np.multiply(usual, numbers[1::2]), rtol=0.005))


def list_notes(page: Any) -> frozenset[str]:
    """Return a page's description, its name and its EXIF, as texts."""
    codes = (DESCRIPTION, _PAGE_NAME, *exif.POINTERS)
    return frozenset(str(tag.value) for tag in page.aspage().tags if tag.code in codes)


def name_later_notes(series: Any) -> Iterator[Part]:
    """Name what the pages of a plain stack say beyond what its first page does."""
    first = list_notes(series.keyframe)
    if any(list_notes(page) - first for page in series if page is not None):
        yield Part("names and notes of all pages but the first")


def name_imagej(extras: dict[str, Any], has_channel_names: bool) -> Iterator[Part]:
    """Name what an ImageJ file holds beside its calibration."""
    if extras.keys() & {"ROI", "Overlays"}:
        yield Part("regions of interest")
    if "Plot" in extras:
        yield Part("plot")
    if extras.get("Info") or extras.get("Properties"):
        yield Part("ImageJ notes", "TIFF")
    if extras.get("Labels") and not has_channel_names:
        yield Part("labels of planes", "TIFF")


def name_ome(root: ET.Element, plain_description: str) -> Iterator[Part]:
    """Name what an OME file holds beside its calibration and its record."""
    if root.find("{*}ROI") is not None:
        yield Part("regions of interest")
    if root.find(".//{*}MicrobeamManipulation") is not None:
        yield Part("notes on bleaching or ablation")
    annotations = root.findall("{*}StructuredAnnotations/*")
    elements = [*root, *root.findall("{*}Image/*")]
    kinds = {each.tag.rpartition("}")[2] for each in elements if each.text != plain_description}
    if (
        any(each.get("Namespace") != records.KEY for each in annotations)
        or kinds - _PLAIN_OME
        or any(each.attrib.keys() & {"DeltaT", "ExposureTime"} for each in root.iter())
    ):
        yield Part("OME notes on the acquisition", "TIFF")
