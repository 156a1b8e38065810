"""Rewrite what a lossless JPEG XL codestream says of its colours. imagecodecs takes no profile."""

from .jpeg_xl_header import Header

_PROFILE_HEADER = 128
# A profile's header is stored as its difference from a usual one, which has these at their places.
_USUAL = {8: b"\4", 12: b"mntrRGB XYZ ", 36: b"acsp", 70: bytes.fromhex("f6d6 00010000 0000d32d")}
_PLATFORMS = {b"A": b"APPL", b"M": b"MSFT", b"SG": b"SGI ", b"SU": b"SUNW"}
_CONTEXTS_AS_ONE, _PREFIX_CODE = [(0, 1), (1, 1), (0, 2)], (1, 1)
# Bytes are their own symbols, and there are 256 of them.
_ALPHABET = [(8, 4), (0, 4), (0, 4), (1, 1), (7, 4), (127, 7)]
# In Brotli's terms (RFC 7932), every symbol's code has eight bits.
_EIGHT_BITS_EACH = [(0, 2), (0, 20), (7, 4), (0, 14)]

_Field = tuple[int, int]  # A value and its bits.


def recoloured(codestream: bytes, is_grey: bool, colour: bytes | tuple[int, int]) -> bytes:
    """Give it a profile, or primaries and a transfer by its own codes. Its samples stay."""
    start, end = Header.of(codestream).colour_bits
    fields = [(int.from_bytes(codestream[:4096], "little") % 2**start, start), (0, 1)]
    ending = [(0, 2), (1, 1)]  # There are no extensions, and no transform of its own.
    if isinstance(colour, bytes):
        fields += [(1, 1), _enum(is_grey), *ending, *_profile(colour)]
    else:
        primaries = [] if is_grey else [_enum(colour[0])]
        white = intent = _enum(1)
        fields += [(0, 1), _enum(is_grey), white, *primaries, (0, 1), _enum(colour[1]), intent]
        fields += ending
    text = "".join(f"{value:0{count}b}" for value, count in reversed(fields))
    frames = -(-(end + sum(count for _, count in ending)) // 8)
    return int(text, 2).to_bytes(-(-len(text) // 8), "little") + codestream[frames:]


def _enum(value: int) -> _Field:
    if value < 2:
        return int(value), 2
    return ((value - 2) << 2 | 2, 6) if value < 18 else ((value - 18) << 2 | 3, 8)


def _profile(profile: bytes) -> list[_Field]:
    """Store a profile in the plainest way that the format allows, with no compression."""
    usual = bytearray(_PROFILE_HEADER)
    known = _USUAL | {0: len(profile).to_bytes(4), 80: profile[4:8]}
    known |= {40 + len(a): b[len(a) :] for a, b in _PLATFORMS.items() if profile[40:].startswith(a)}
    for at, part in known.items():
        usual[at : at + len(part)] = part
    header = bytes((own - other) % 256 for own, other in zip(profile, usual, strict=False))
    rest = profile[_PROFILE_HEADER:]
    commands = b"\0\1" + _varint(len(rest))  # No table of tags; then copy so many bytes.
    stream = _varint(len(profile)) + _varint(len(commands)) + commands + header + rest
    size = [(3, 2), (len(stream) % 2**12, 12)]
    for shift in (12, 20, 28):
        size += [(1, 1), (len(stream) >> shift & 255, 8)]
    codes = [(int(f"{byte:08b}"[::-1], 2), 8) for byte in stream]
    return [*size, (0, 1), *_CONTEXTS_AS_ONE, _PREFIX_CODE, *_ALPHABET, *_EIGHT_BITS_EACH, *codes]


def _varint(value: int) -> bytes:
    return bytes([value]) if value < 128 else bytes([value % 128 + 128]) + _varint(value >> 7)
