"""Write TIFF files, of the same kind as the source where that is one."""

import io
import itertools
import struct
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO

import numpy as np
import tifffile
from PIL import Image
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from ..._pictures.exif import correct_exif
from ..._pictures.picture import Array, Picture
from ..._pictures.xmp import correct_xmp
from ..interface import Writing
from . import exif, geography, inventory, microscopy
from .decoding import FAX
from .reading import Details

_KEPT = (
    *(COMPRESSION.NONE, COMPRESSION.LZW, COMPRESSION.PACKBITS, COMPRESSION.ADOBE_DEFLATE),
    *(COMPRESSION.DEFLATE, COMPRESSION.ZSTD, COMPRESSION.LZMA),
)
_MODELS = {"grey": PHOTOMETRIC.MINISBLACK, "rgb": PHOTOMETRIC.RGB, "cmyk": PHOTOMETRIC.SEPARATED}
_TILE = 512
_ASCII, _UTF_8 = 2, 129
_LARGEST_CLASSIC = 2**32 - 2**28


def write(pictures: Sequence[Picture], file: BinaryIO, writing: Writing) -> None:
    """Write each picture as a series. Any source becomes an OME file if the name asks for one."""
    wants_ome = ".ome." in writing.name.lower() or "OME-Zarr" in pictures[0].native
    first: Details | None = pictures[0].native.get("TIFF")
    kind = first.kind if first else ""
    # A plain file has no place for the distance of planes.
    wants_ome |= kind not in ("imagej", "ome") and "Z" in pictures[0].calibration.spacing
    converts = wants_ome and kind != "ome"
    directories = [_read_exif(picture, writing) for picture in pictures]
    comments = [_find_comment(*each) for each in zip(pictures, directories, strict=True)]
    are_faxes = [_is_fax(picture) and not wants_ome for picture in pictures]
    is_big = sum(picture.byte_count for picture in pictures) > _LARGEST_CLASSIC
    with tifffile.TiffWriter(
        file, bigtiff=is_big, byteorder="<", ome=converts, shaped=kind == "shaped"
    ) as tiff:
        for number, picture in enumerate(pictures):
            details: Any = picture.native.get("TIFF")
            values, options = _choose_storage(picture, details, converts)
            options["extratags"] += _list_exif_tags(directories[number], details)
            if converts:
                options["metadata"] = microscopy.ome_metadata(picture)
            elif kind == "shaped":
                options["metadata"] = _keep_shaped_metadata(
                    details, values.ndim, picture.is_lazy and details.is_planar
                )
            elif kind == "ome" and picture is pictures[0]:
                xml = microscopy.ome_description(pictures, details.description, writing.warn)
                options["description"] = xml
            elif kind == "imagej":
                options["description"] = microscopy.imagej_description(picture, details).encode()
                if extras := microscopy.imagej_extras(picture, details, writing.warn):
                    options["extratags"] += tifffile.imagej_metadata_tag(
                        extras, tiff.tiff.byteorder
                    )
            elif kind != "ome":
                options["description"] = comments[number].encode()
            if picture.is_lazy:
                _write_in_bands(tiff, picture, values.shape, options, kind == "imagej", writing)
            elif are_faxes[number]:
                _write_fax(tiff, values, options)
            else:
                tiff.write(values, **options)

    # tifffile refuses to write some tags, so it has written others, which are now replaced.
    file.seek(0)
    with tifffile.TiffFile(file) as written:
        if converts:
            tag = written.pages.first.tags["ImageDescription"]
            tag.overwrite(microscopy.add_ome_texts(tag.value, pictures, comments, writing.warn))
        starts = itertools.accumulate((picture.count for picture in pictures), initial=0)
        for picture, directory, is_fax, start in zip(
            pictures, directories, are_faxes, starts, strict=False
        ):
            for number in range(start, start + picture.count) if is_fax else ():
                written.pages.get(number).tags["Compression"].overwrite(COMPRESSION.CCITTFAX4)
            for code, inner in directory.items():
                if isinstance(inner, dict):
                    entry = written.pages.get(start).tags[code - 1]
                    exif.attach(file, entry.offset, code, inner, is_big)


def _read_exif(picture: Picture, writing: Writing) -> exif.Directory:
    try:
        return exif.from_block(correct_exif(picture))
    except struct.error:
        writing.warn("its EXIF tags are broken, and are left out")
        return {}


def _find_comment(picture: Picture, directory: exif.Directory) -> str:
    if details := picture.native.get("TIFF"):
        return "" if details.kind in ("imagej", "ome") else str(details.description)
    entry = directory.get(inventory.DESCRIPTION)
    data = entry.data.rstrip(b"\0") if isinstance(entry, exif.Entry) else b""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")


def _list_exif_tags(directory: exif.Directory, details: Details | None) -> list[tuple[Any, ...]]:
    """Return EXIF's tags for a page. A pointer's place is held by the code before its own."""
    taken = {inventory.DESCRIPTION, *inventory.STORAGE_TAGS, *(details.texts if details else ())}
    return [
        (code - 1, "I", 1, 0, True)
        if isinstance(entry, dict)
        else (code, _ASCII if entry.kind == _UTF_8 else entry.kind, entry.length, entry.data, True)
        for code, entry in directory.items()
        if code not in taken and (isinstance(entry, dict) or entry.length)
    ]


def _write_in_bands(
    tiff: Any,
    picture: Picture,
    shape: tuple[int, ...],
    options: dict[str, Any],
    is_flat: bool,
    writing: Writing,
) -> None:
    """Write tiles, or with `is_flat` one plain array, which is all that ImageJ can open."""
    options = options | {"shape": shape, "dtype": picture.values.dtype}
    options.pop("bitspersample", None)
    rows = _compute_bands(picture.values, writing)
    if is_flat:
        offset, _ = tiff.write(**options | {"compression": None}, returnoffset=True)
        end = tiff.filehandle.tell()
        tiff.filehandle.seek(offset)
        for band in rows:
            tiff.filehandle.write_array(band)
        tiff.filehandle.seek(end)
        return
    tiles = (
        band[top : top + _TILE, left : left + _TILE]
        for band in rows
        for top in range(0, len(band), _TILE)
        for left in range(0, band.shape[1], _TILE)
    )
    tiff.write(tiles, tile=(_TILE, _TILE), buffersize=2**25, **options)


def _compute_bands(values: Any, writing: Writing) -> Iterator[Array]:
    """Compute a lazy (*stack, rows, columns, samples) array plane by plane, in rows of tiles."""
    *stack, rows, _, _ = values.shape
    height = values.chunksize[-3] // _TILE * _TILE or _TILE
    bands = list(itertools.product(np.ndindex(*stack), range(0, rows, height)))
    for done, (plane, top) in enumerate(bands):
        writing.progress(done, len(bands))
        yield np.asarray(values[*plane, top : top + height])


def _keep_shaped_metadata(details: Details, rank: int, has_moved_samples: bool) -> dict[str, Any]:
    stale = {"shape", "truncated"}
    if len(details.shaped.get("axes", "")) != rank or has_moved_samples:
        stale.add("axes")
    return {key: value for key, value in details.shaped.items() if key not in stale}


def _resolution(picture: Picture, details: Details | None) -> dict[str, Any]:
    if details is None or picture.is_dpi_given:
        return {"resolution": picture.scaled_dpi, "resolutionunit": 2} if picture.dpi else {}
    if details.resolution is None or not details.has_resolution:
        return {}
    resolution = np.multiply(details.resolution, picture.ratios).tolist()
    if max(resolution) >= 2**32:
        raise ValueError(
            f"TIFF cannot hold a resolution of {max(resolution):.3g} pixels for each unit"
        )
    return {"resolution": resolution, "resolutionunit": details.unit}


def _choose_storage(
    picture: Picture, details: Details | None, converts: bool
) -> tuple[Any, dict[str, Any]]:
    """Return the array for tifffile, and how to store it."""
    values, photometric = picture.values, _MODELS[picture.model]
    options = _resolution(picture, details) | {"iccprofile": picture.profile, "metadata": None}
    tags: list[Any] = [(700, "B", len(xmp), xmp, True)] if (xmp := correct_xmp(picture)) else []
    tags += geography.make_tags(picture)
    if picture.iptc:
        tags.append((33723, 7, len(picture.iptc), picture.iptc, True))
    compression = COMPRESSION.ADOBE_DEFLATE
    if details:
        compression = details.compression if details.compression in _KEPT else compression
        tags += [(code, "s", 0, text.encode(), True) for code, text in details.texts.items()]
    if picture.orientation != 1:
        tags.append((274, "H", 1, picture.orientation, False))
    if picture.is_inverted:
        photometric = PHOTOMETRIC.MINISWHITE
    if picture.palette is not None and values.dtype.kind == "u":
        colormap = np.zeros((3, 2 ** (8 * values.dtype.itemsize)), np.uint16)
        colours = details.colormap if details else picture.palette[:, :3].T * np.uint16(257)
        colormap[:, : colours.shape[1]] = colours[:, : colormap.shape[1]]
        photometric, options["colormap"] = PHOTOMETRIC.PALETTE, colormap
    elif picture.bits:  # tifffile packs bits only without compression.
        options["bitspersample"], compression = picture.bits, COMPRESSION.NONE

    if extra := values.shape[-1] - picture.colours:
        last = EXTRASAMPLE.UNASSALPHA if picture.has_alpha else EXTRASAMPLE.UNSPECIFIED
        last = EXTRASAMPLE.ASSOCALPHA if picture.is_premultiplied else last
        options["extrasamples"] = [EXTRASAMPLE.UNSPECIFIED] * (extra - 1) + [last]
    if values.shape[-1] == 1:
        values = values[..., 0]
    elif details and details.is_planar and not (converts or picture.is_lazy):
        values, options["planarconfig"] = np.moveaxis(values, -1, -3), "separate"
    else:
        options["planarconfig"] = "contig"
    return values, options | {
        "photometric": photometric,
        "compression": compression,
        "extratags": tags,
    }


def _is_fax(picture: Picture) -> bool:
    details = picture.native.get("TIFF")
    is_bilevel = picture.values.dtype == bool and picture.values.shape[-1] == 1
    return is_bilevel and details is not None and details.compression in FAX


def _write_fax(tiff: Any, values: Array, options: dict[str, Any]) -> None:
    """Write pages in Group 4, for which tifffile has no encoder. It takes them for Deflate."""
    strips = map(_encode_group_4, values.reshape(-1, *values.shape[-2:]))
    tiff.write(strips, shape=values.shape, dtype=bool, rowsperstrip=values.shape[-2], **options)


def _encode_group_4(plane: Array) -> bytes:
    file = io.BytesIO()
    Image.fromarray(plane).save(file, "TIFF", compression="group4", tiffinfo={278: len(plane)})
    file.seek(0)
    with tifffile.TiffFile(file) as tiff:
        (start,), (size,) = tiff.pages.first.dataoffsets, tiff.pages.first.databytecounts
    return file.getvalue()[start : start + size]
