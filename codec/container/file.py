"""Builds and parses a .pdec file."""

import zlib
from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache
from typing import IO, Any, NamedTuple

from construct import ConstructError, StreamError

from ..errors import FormatError
from .layout import CHECKSUM, CHUNK_HEAD, HEADER, NUMBER, SIGNATURE, VERSION, number_bytes
from .limits import check_chunk_size
from .signature import MAGIC
from .span import Span

Chunks = Mapping[str, bytes | Span]


class Header(NamedTuple):
    width: int
    height: int
    channels: int
    """1 to 4: grey, grey and alpha, RGB, RGB and alpha."""
    bits: int


class File(NamedTuple):
    header: Header
    spans: dict[str, Span]
    """Each chunk's data, in the order of the file. No checksum vouches for the last of a
    cut-off file."""
    cut_off: bool = False
    unfinished: str | None = None
    """The name of the chunk whose data a cut-off file holds only in part."""

    def whole_chunk(self, name: str) -> bytes | None:
        return self.spans[name].read() if name in self.spans and name != self.unfinished else None


def build_file(header: Header, chunks: Chunks) -> bytes:
    return b"".join(file_pieces(header, chunks))


@lru_cache
def _build_header(header: Header, chunk_count: int) -> bytes:
    fields = {
        "signature": {"version": VERSION},
        "width": header.width,
        "height": header.height,
        "samples": {"channels": header.channels, "bytes": header.bits // 8},
        "chunk_count": chunk_count,
    }
    return HEADER.build({"value": fields})


def file_pieces(header: Header, chunks: Chunks) -> Iterator[bytes]:
    yield (start := _build_header(header, len(chunks)))
    for name, data in chunks.items():
        check_chunk_size(len(data))
        yield (head := name.encode("ascii") + number_bytes(len(data)))
        checksum = zlib.crc32(start + head)
        for piece in Span.of(data).pieces():
            checksum = zlib.crc32(piece, checksum)
            yield piece
        yield CHECKSUM.build(checksum)


def overhead(header: Header, chunks: Chunks, file_size: int) -> int:
    """The most that a file of `file_size` bytes spends outside the data of one further chunk."""
    # Two bytes at least, so that the size which a refusal of a tiny one suggests can be met.
    length_bytes = max(2, len(NUMBER.build(file_size)))
    return len(build_file(header, {**chunks, "next": b""})) - 1 + length_bytes


def parse_file(
    source: bytes | IO[bytes], known: Collection[str], *, allow_cut: bool = False
) -> File:
    """Refuses a required chunk (its name starts with a capital) that is not among `known`."""
    whole = Span.of(source)
    stream = whole.file
    try:
        _check_signature(whole.part(0, SIGNATURE.sizeof()).read())
        stream.seek(0)
        raw_header = HEADER.parse_stream(stream)
    except StreamError:
        raise FormatError("the file is cut off inside its header") from None
    except ConstructError:
        raise FormatError("damaged file: its header is invalid") from None
    fields = raw_header.value
    header = Header(fields.width, fields.height, fields.samples.channels, 8 * fields.samples.bytes)
    if not header.width or not header.height:
        raise FormatError("damaged file: its width or height is 0")

    spans: dict[str, Span] = {}
    for _ in range(fields.chunk_count):
        start = stream.tell()
        try:
            head, data = _checked_chunk(whole, raw_header.data)
        except StreamError:
            if not allow_cut:
                raise FormatError(
                    "the file is cut off or damaged; --partial decodes what a cut-off file holds"
                ) from None
            stream.seek(start)
            return _cut_file(header, spans, whole, known)
        except ConstructError:
            raise FormatError("damaged file: a chunk's length is invalid") from None
        spans[_checked_name(head, known, spans)] = data
    if stray := len(whole) - stream.tell():
        raise FormatError(f"damaged file: {stray:,} stray bytes follow its end")
    return File(header, spans)


def _checked_chunk(whole: Span, header: bytes) -> tuple[Any, Span]:
    """The head and data of the chunk at which the file stands; leaves it at the next."""
    start = whole.file.tell()
    head = CHUNK_HEAD.parse_stream(whole.file)
    data = whole.part(whole.file.tell(), head.length)
    checksum = zlib.crc32(header)
    for piece in whole.part(start, data.start + len(data) - start).pieces():
        checksum = zlib.crc32(piece, checksum)
    if CHECKSUM.parse_stream(whole.file) != checksum:
        raise FormatError("damaged file: a checksum does not match")
    return head, data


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


def _cut_file(header: Header, spans: dict[str, Span], whole: Span, known: Collection[str]) -> File:
    try:
        head = CHUNK_HEAD.parse_stream(whole.file)
    except StreamError:
        return File(header, spans, cut_off=True)
    name = _checked_name(head, known, spans)
    spans[name] = whole.part(whole.file.tell(), head.length)
    unfinished = name if len(spans[name]) < head.length else None
    return File(header, spans, cut_off=True, unfinished=unfinished)


def _checked_name(head: Any, known: Collection[str], earlier: Collection[str]) -> str:
    if not (head.name.isalnum() and head.name[:1].isalpha()):
        raise FormatError("damaged file: a chunk's name is invalid")
    name: str = head.name.decode("ascii")
    if name in earlier:
        raise FormatError(f"damaged file: it has two {name} chunks")
    if name[0].isupper() and name not in known:
        raise FormatError(f"the file has a required chunk {name} and needs a newer pdec")
    return name
