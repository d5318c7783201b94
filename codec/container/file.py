"""Builds and parses a .pdec file."""

import io
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from construct import ChecksumError, ConstructError, StreamError

from ..errors import FormatError
from .layout import CHUNK, CHUNK_HEAD, HEADER, NUMBER, SIGNATURE, VERSION
from .signature import MAGIC


class Header(NamedTuple):
    width: int
    height: int
    channels: int
    """1 to 4: grey, grey and alpha, RGB, RGB and alpha."""
    bits: int


class File(NamedTuple):
    header: Header
    chunks: dict[str, bytes]
    """In the order of the file. No checksum vouches for the last chunk of a cut-off file."""
    cut_off: bool = False
    unfinished: str | None = None
    """The name of the chunk whose data a cut-off file holds only in part."""


def build_file(header: Header, chunks: Mapping[str, bytes]) -> bytes:
    fields = {
        "signature": {"version": VERSION},
        "width": header.width,
        "height": header.height,
        "samples": {"channels": header.channels, "bytes": header.bits // 8},
        "chunk_count": len(chunks),
    }
    parts = [HEADER.build({"value": fields})]
    for name, data in chunks.items():
        body = {"head": {"name": name.encode("ascii"), "length": len(data)}, "data": data}
        parts.append(CHUNK.build({"body": {"value": body}}, header=parts[0]))
    return b"".join(parts)


def overhead(header: Header, chunks: Mapping[str, bytes], file_size: int) -> int:
    """The most that a file of `file_size` bytes spends outside the data of one further chunk."""
    # Two bytes at least, so that the size which a refusal of a tiny one suggests can be met.
    length_bytes = max(2, len(NUMBER.build(file_size)))
    return len(build_file(header, {**chunks, "next": b""})) - 1 + length_bytes


def parse_file(data: bytes, known: Collection[str], *, allow_cut: bool = False) -> File:
    """Refuses a required chunk (its name starts with a capital) that is not among `known`."""
    stream = io.BytesIO(data)
    try:
        _check_signature(data)
        raw_header = HEADER.parse_stream(stream)
    except StreamError:
        raise FormatError("the file is cut off inside its header") from None
    except ConstructError:
        raise FormatError("damaged file: its header is invalid") from None
    fields = raw_header.value
    header = Header(fields.width, fields.height, fields.samples.channels, 8 * fields.samples.bytes)
    if not header.width or not header.height:
        raise FormatError("damaged file: its width or height is 0")

    chunks: dict[str, bytes] = {}
    for _ in range(fields.chunk_count):
        start = stream.tell()
        try:
            body = CHUNK.parse_stream(stream, header=raw_header.data).body.value
        except StreamError:
            if not allow_cut:
                raise FormatError(
                    "the file is cut off or damaged; --partial decodes what a cut-off file holds"
                ) from None
            stream.seek(start)
            return _cut_file(header, chunks, stream, known)
        except ChecksumError:
            raise FormatError("damaged file: a checksum does not match") from None
        except ConstructError:
            raise FormatError("damaged file: a chunk's length is invalid") from None
        chunks[_checked_name(body.head, known, chunks)] = body.data
    if stream.tell() < len(data):
        raise FormatError(f"damaged file: {len(data) - stream.tell():,} stray bytes follow its end")
    return File(header, chunks)


def _check_signature(data: bytes) -> None:
    if not data:
        raise FormatError("not a .pdec file: it is empty")
    if not MAGIC.startswith(data[: len(MAGIC)]):
        raise FormatError("not a .pdec file")
    version = SIGNATURE.parse(data).version
    if version > VERSION:
        raise FormatError(
            f"the file has format version {version} and needs a newer pdec; "
            f"this one reads version {VERSION}"
        )
    if version == 0:
        raise FormatError("damaged file: there is no format version 0")


def _cut_file(
    header: Header, chunks: dict[str, bytes], rest: io.BytesIO, known: Collection[str]
) -> File:
    try:
        head = CHUNK_HEAD.parse_stream(rest)
    except StreamError:
        return File(header, chunks, cut_off=True)
    name = _checked_name(head, known, chunks)
    chunks[name] = rest.read(head.length)
    unfinished = name if len(chunks[name]) < head.length else None
    return File(header, chunks, cut_off=True, unfinished=unfinished)


def _checked_name(head: Any, known: Collection[str], earlier: Collection[str]) -> str:
    if not (head.name.isalnum() and head.name[:1].isalpha()):
        raise FormatError("damaged file: a chunk's name is invalid")
    name: str = head.name.decode("ascii")
    if name in earlier:
        raise FormatError(f"damaged file: it has two {name} chunks")
    if name[0].isupper() and name not in known:
        raise FormatError(f"the file has a required chunk {name} and needs a newer pdec")
    return name
