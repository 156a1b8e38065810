"""When a DV camcorder recorded a frame (IEC 61834). FFmpeg writes that, but does not read it."""

import datetime

from .._ffmpeg.versions import Packet

_BLOCK, _BLOCK_HEADER, _PACK = 80, 3, 5  # in bytes
_AUXILIARY_BLOCKS = (3, 4, 5)
_DATE, _TIME = 0x62, 0x63


def recording_time(frame: Packet) -> str | None:
    """Return the time as a tag. The camcorder's clock knows no zone, so it is passed on as UTC."""
    data = bytes(memoryview(frame)[: _BLOCK * (_AUXILIARY_BLOCKS[-1] + 1)])
    starts = (
        _BLOCK * block + place
        for block in _AUXILIARY_BLOCKS
        for place in range(_BLOCK_HEADER, _BLOCK - _PACK, _PACK)
    )
    packs = {data[start]: data[start + 2 : start + _PACK] for start in starts if start < len(data)}

    def decimal(pack: int, *masks: int) -> list[int]:
        return [int(f"{byte & mask:x}") for byte, mask in zip(packs[pack], masks, strict=True)]

    try:
        day, month, year = decimal(_DATE, 0x3F, 0x1F, 0xFF)
        second, minute, hour = decimal(_TIME, 0x7F, 0x7F, 0x3F)
        year += 1900 if year >= 70 else 2000
        time = datetime.datetime(year, month, day, hour, minute, second, tzinfo=datetime.UTC)
    except (KeyError, ValueError):  # The clock was never set.
        return None
    return None if year == 1970 else f"{time:%Y-%m-%dT%H:%M:%SZ}"
