"""The construct description of a .pdec file: a header, then `chunk_count` chunks."""

from typing import IO, Any

from construct import (
    BitStruct,
    Byte,
    Bytes,
    Const,
    Construct,
    GreedyBytes,
    Int32ul,
    IntegerError,
    Nibble,
    OneOf,
    Prefixed,
    PrefixedArray,
    RawCopy,
    Struct,
    Terminated,
    stream_read,
)

from .signature import MAGIC

VERSION = 1
MAX_NUMBER_BYTES = 5


class _Number(Construct):
    """construct's `VarInt`, which on its own would read a hostile number of any length."""

    def _parse(self, stream: IO[bytes], context: Any, path: str) -> int:
        number = 0
        for place in range(MAX_NUMBER_BYTES):
            (digit,) = stream_read(stream, 1, path)
            number |= (digit & 0x7F) << 7 * place
            if digit < 0x80:
                return number
        raise IntegerError("the number is too long", path=path)

    def _build(self, number: int, stream: IO[bytes], context: Any, path: str) -> int:
        stream.write(number_bytes(number))
        return number


NUMBER = _Number()


def number_bytes(number: int) -> bytes:
    """As `NUMBER` builds it. Setting construct up takes longer than coding a small block does."""
    if number < 0x80:
        return bytes([number])
    return bytes([number & 0x7F | 0x80]) + number_bytes(number >> 7)


def prefixed(data: bytes) -> bytes:
    return number_bytes(len(data)) + data


# Every version of the format starts this way.
SIGNATURE = Struct("magic" / Const(MAGIC), "version" / Byte)

HEADER = RawCopy(
    Struct(
        "signature" / SIGNATURE,
        "width" / NUMBER,
        "height" / NUMBER,
        "samples"
        / BitStruct("channels" / OneOf(Nibble, (1, 2, 3, 4)), "bytes" / OneOf(Nibble, (1, 2))),
        "chunk_count" / Byte,
    )
)

CHUNK_HEAD = Struct("name" / Bytes(4), "length" / NUMBER)

CHECKSUM = Int32ul
"""Follows a chunk's data. It covers the file's header too, which so needs none of its own."""

# What the `meta` chunk holds once it is unpacked.
METADATA = Struct(
    "entries"
    / PrefixedArray(
        Byte, Struct("name" / Prefixed(Byte, GreedyBytes), "value" / Prefixed(NUMBER, GreedyBytes))
    ),
    Terminated,
)
