"""Name those of Photoshop's resources, in JPEG or TIFF, that somebody would miss."""

import struct
from collections.abc import Iterator, Mapping
from typing import Any

from .picture import Part

IPTC = 1028

_NAMES = {
    **dict.fromkeys((1025, *range(2000, 3001)), "paths"),
    **dict.fromkeys((1006, 1045), "names of channels"),
    **dict.fromkeys((1014, 1017, 1018, 1043, 1066, 1067), "spot or duotone inks"),
    **dict.fromkeys((1035, 1051, 1054), "web address"),
    **dict.fromkeys((1038, 1073), "colour samplers"),
    **{1008: "caption", 1032: "guides", 1034: "copyright mark", 1040: "watermark"},
    **{1064: "shape of a pixel", 1065: "layer comps", 1074: "measurement scale", 1080: "counts"},
}
#: These hold the settings of windows, tools and printers; thumbnails; and copies of other tags.
_HARMLESS = {
    *(1000, 1001, 1002, 1003, 1005, 1007, 1009, 1010, 1011, 1012, 1013, 1015, 1016, 1019, 1021),
    *(1022, 1024, 1026, IPTC, 1029, 1030, 1033, 1036, 1037, 1039, 1041, 1042, 1044, 1046, 1047),
    *(1049, 1050, 1053, 1057, 1058, 1059, 1060, 1061, 1062, 1069, 1070, 1071, 1072, 1075, 1076),
    *(1077, 1078, 1082, 1083, 1084, 1085, 1086, 1087, 1088, 1092, 1097, 8000, 10000),
    *range(4000, 5000),
    *range(7002, 7007),
}
#: Photoshop writes these even if there is nothing to say, after a header of so many bytes.
_HEADER_BYTES = {1032: 12, 1064: 4, 1080: 4}
_DEFAULTS = (
    struct.pack(">d", 1),
    b"\x0cTransparency",
    b"\0\0\0\r" + "Transparency\0".encode("utf-16be"),
)


def list_parts(resources: Mapping[int, Any]) -> Iterator[Part]:
    """Yield a part for each resource that says something."""
    for code, data in resources.items():
        if code not in _HARMLESS:
            content = data[_HEADER_BYTES.get(code, 0) :]
            if any(content) and content not in _DEFAULTS:
                yield Part(_NAMES.get(code, f"Photoshop resource {code}"))
