"""When a camcorder recorded a frame. DV and AVCHD hold that in the picture's own data."""

import datetime

from .._ffmpeg.versions import Packet

_BLOCK, _BLOCK_HEADER, _PACK = 80, 3, 5  # in bytes
_AUXILIARY_BLOCKS = (3, 4, 5)
_DV_DATE, _DV_TIME = 0x62, 0x63
# AVCHD has packs like DV's in a message of H.264 that begins so, and then counts them.
_AVCHD_MARK = bytes.fromhex("17ee8c60f84d11d98cd60800200c9a66") + b"MDPM"
_AVCHD_DATE, _AVCHD_TIME = 0x18, 0x19
_NO_ZONE = 0xFF
_IS_WEST, _HALF_HOURS = 0x20, 0x1F  # These bits give the zone.


def recording_time(frame: Packet, codec: str) -> str | None:
    """Return the time as a tag, if the frame has one."""
    read = {"dvvideo": _read_dv, "h264": _read_avchd}.get(codec)
    try:
        time = read(bytes(frame)) if read else None
    except (LookupError, ValueError, OverflowError):  # The clock was never set.
        return None
    return f"{time:%Y-%m-%dT%H:%M:%SZ}" if time and time.year > 1970 else None


def _read_dv(data: bytes) -> datetime.datetime:
    """Follow IEC 61834. The camcorder's clock knows no zone, so it is passed on as UTC."""
    starts = (
        _BLOCK * block + place
        for block in _AUXILIARY_BLOCKS
        for place in range(_BLOCK_HEADER, _BLOCK - _PACK, _PACK)
    )
    packs = {data[start]: data[start + 2 : start + _PACK] for start in starts}
    day, month, year = _read_decimals(packs[_DV_DATE], 0x3F, 0x1F, 0xFF)
    second, minute, hour = _read_decimals(packs[_DV_TIME], 0x7F, 0x7F, 0x3F)
    year += 1900 if year >= 70 else 2000
    return datetime.datetime(year, month, day, hour, minute, second, tzinfo=datetime.UTC)


def _read_avchd(data: bytes) -> datetime.datetime:
    # H.264 puts a 3 after two zeros, so that no data look like the start of a unit.
    message = data.partition(_AVCHD_MARK)[2].replace(b"\0\0\3", b"\0\0")
    starts = range(1, 1 + _PACK * message[0], _PACK)
    packs = {message[start]: message[start + 1 : start + _PACK] for start in starts}
    zone, date = packs[_AVCHD_DATE][0], packs[_AVCHD_DATE][1:]
    century, year, month = _read_decimals(date, 0xFF, 0xFF, 0x1F)
    day, hour, minute, second = _read_decimals(packs[_AVCHD_TIME], 0x3F, 0x3F, 0x7F, 0x7F)
    year += 100 * century
    local = datetime.datetime(year, month, day, hour, minute, second, tzinfo=datetime.UTC)
    offset = datetime.timedelta(minutes=0 if zone == _NO_ZONE else 30 * (zone & _HALF_HOURS))
    return local + offset if zone & _IS_WEST else local - offset


def _read_decimals(data: bytes, *masks: int) -> list[int]:
    return [int(f"{byte & mask:x}") for byte, mask in zip(data, masks, strict=True)]
