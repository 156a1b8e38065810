"""Read the header of a JPEG XL codestream (ISO/IEC 18181-1), and rewrite its colours.

imagecodecs neither shows the header nor takes a colour profile.
"""

from dataclasses import dataclass

from contour_stencils_common.sizes import Size

# Four ways to code a number, each as a least value and the bits that are added to it.
_Choices = tuple[tuple[int, int], ...]
_SIDE = ((1, 9), (1, 13), (1, 18), (1, 30))
_ENUM = ((0, 0), (1, 0), (2, 4), (18, 6))
_SHAPES = (None, (1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))
_ALPHA, _GREY, _D65, _P3 = 0, 1, 1, 11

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


@dataclass
class CodestreamHeader:
    """`colour` has H.273's codes for the primaries and the transfer; None if it takes a profile."""

    size: Size
    bits: int = 8
    is_animated: bool = False
    has_plain_channels: bool = True  # There is at most an alpha, which is not premultiplied.
    is_lossy: bool = True
    colour: tuple[int, int] | None = (1, 13)
    # The bits at which the colour's fields begin and end, if there is a colour.
    colour_bits: tuple[int, int] = (0, 0)

    @classmethod
    def of(cls, codestream: bytes) -> "CodestreamHeader":
        """Read a header, as far as it is needed."""
        bits = _Bits(codestream[:4096])
        bits.take(16)  # Skip the signature.
        header = cls(bits.size())
        if bits.take(1):  # This bit says that all other fields have their defaults.
            return header
        if bits.take(1):
            header.size = header.size[::-1] if bits.take(3) > 3 else header.size
            if bits.take(1):
                bits.size()
            if bits.take(1):
                bits.skip_preview()
            if bits.take(1):
                header.is_animated = True
                return header
        header.bits, _ = bits.depth(), bits.take(1)
        extra = bits.number(((0, 0), (1, 0), (2, 4), (1, 12)))
        header.has_plain_channels = not extra or (extra == 1 and bits.is_plain_alpha())
        header.is_lossy = bool(bits.take(1))
        start = bits.place
        header.colour = header.colour if bits.take(1) else bits.colour()
        header.colour_bits = start, bits.place
        return header


class _Bits:
    def __init__(self, data: bytes) -> None:
        self._rest, self.place = int.from_bytes(data, "little"), 0

    def take(self, count: int) -> int:
        self._rest, value = divmod(self._rest, 1 << count)
        self.place += count
        return value

    def number(self, choices: _Choices) -> int:
        least, count = choices[self.take(2)]
        return least + self.take(count)

    def size(self) -> Size:
        is_small = self.take(1)
        height = 8 * (1 + self.take(5)) if is_small else self.number(_SIDE)
        if shape := _SHAPES[self.take(3)]:
            return height * shape[0] // shape[1], height
        return 8 * (1 + self.take(5)) if is_small else self.number(_SIDE), height

    def skip_preview(self) -> None:
        eighths, whole = (
            ((16, 0), (32, 0), (1, 5), (33, 9)),
            ((1, 6), (65, 8), (321, 10), (1345, 12)),
        )
        side = eighths if self.take(1) else whole
        self.number(side)
        if not self.take(3):
            self.number(side)

    def depth(self) -> int:
        if not self.take(1):
            return self.number(((8, 0), (10, 0), (12, 0), (1, 6)))
        bits, _ = self.number(((32, 0), (16, 0), (24, 0), (1, 6))), self.take(4)
        return bits

    def is_plain_alpha(self) -> bool:
        if self.take(1):
            return True
        kind, _, _ = self.number(_ENUM), self.depth(), self.number(((0, 0), (3, 0), (4, 0), (1, 3)))
        self.take(8 * self.number(((0, 0), (0, 4), (16, 5), (48, 10))))  # Skip the channel's name.
        return kind == _ALPHA and not self.take(1)

    def colour(self) -> tuple[int, int] | None:
        has_profile, space = self.take(1), self.number(_ENUM)
        if has_profile or space > _GREY or self.number(_ENUM) != _D65:
            return None
        primaries = 1 if space == _GREY else self.number(_ENUM)
        if primaries == 2 or self.take(1):  # The header has primaries of its own, or a gamma.
            return None
        transfer, _intent = self.number(_ENUM), self.number(_ENUM)
        return primaries + (primaries == _P3), transfer


def recolour(codestream: bytes, is_grey: bool, colour: bytes | tuple[int, int]) -> bytes:
    """Give a codestream a profile, or primaries and a transfer. Its samples stay as they are."""
    start, end = CodestreamHeader.of(codestream).colour_bits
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
