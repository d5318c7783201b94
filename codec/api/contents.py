"""What the chunks of a file make up together."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import IO, Any

from ..blocks.decoder import BlockReader
from ..blocks.partition import Partition
from ..blocks.records import (
    ALPHA,
    ARRAY,
    BOUNDS_CHUNK,
    FLAT,
    PLAIN_PARTS,
    laid_flat,
    locate_blocks,
    parse_block,
    parse_bounds,
    parse_description,
    plain_layout,
)
from ..container.file import File, parse_file
from ..container.limits import check_size
from ..container.span import Span
from ..errors import FormatError
from ..images.metadata import Metadata
from ..samples.layout import Layout

METADATA_CHUNK = "meta"
REQUIRED_CHUNKS = (*PLAIN_PARTS, ARRAY, FLAT)


@dataclass(frozen=True)
class Contents:
    """A file whose chunks fit together and whose size is within the limits."""

    file: File
    partition: Partition
    blocks: Span | None = None
    """Those of an array. A plain picture's only block is the file's own chunks."""

    @property
    def layout(self) -> Layout:
        return self.partition.layout

    @property
    def lacks_alpha(self) -> bool:
        whole = ALPHA in self.file.spans and self.file.unfinished != ALPHA
        return self.layout.alpha and self.blocks is None and not whole

    @property
    def lacks_detail(self) -> bool:
        return self.file.unfinished in PLAIN_PARTS and self.file.unfinished != ALPHA

    def readers(self, slab: int) -> Iterator[BlockReader]:
        partition, layout = self.partition, self.layout
        for index, extent in enumerate(partition.extents_of(slab), partition.blocks_before(slab)):
            if self.blocks is not None:
                yield BlockReader(parse_block(self._located[index].read()), extent, layout)
                continue
            spans = self.file.spans
            parts = {name: spans[name].read() for name in PLAIN_PARTS if name in spans}
            if self.lacks_alpha:
                parts.pop(ALPHA, None)
            yield BlockReader(parts, extent, layout, self.file.cut_off, self.lacks_detail)

    def stated_bounds(self) -> dict[str, Any]:
        """Those that the blocks themselves do not tell."""
        chunk = self.file.whole_chunk(BOUNDS_CHUNK)
        return {} if chunk is None else parse_bounds(chunk)

    def metadata_entries(self) -> dict[str, bytes]:
        packed = self.file.whole_chunk(METADATA_CHUNK)
        if packed is None:
            return {}
        from ..container.metadata import unpack_entries

        return unpack_entries(packed)

    def metadata(self) -> Metadata:
        return Metadata.from_entries(self.metadata_entries())

    @cached_property
    def _located(self) -> list[Span]:
        assert self.blocks is not None
        return locate_blocks(self.blocks, self.partition.block_count)


def read_contents(
    source: bytes | IO[bytes], max_pixels: int, *, allow_cut: bool = False
) -> Contents:
    """Of a file's bytes, or of a file that can seek and stays open while they are in use."""
    file = parse_file(source, REQUIRED_CHUNKS, allow_cut=allow_cut)
    check_size(file.header.width, file.header.height, max_pixels)
    if ARRAY not in file.spans:
        if FLAT in file.spans:
            raise FormatError("damaged file: the description of its array cannot be read")
        contents = Contents(file, Partition(plain_layout(file.header)))
        next(contents.readers(0))  # which checks that the parts fit together
        return contents
    if file.unfinished == ARRAY:
        raise FormatError("the file is cut off, and an array gives no picture from a part")
    if file.spans.keys() & PLAIN_PARTS:
        raise FormatError("damaged file: it holds 2 pictures")
    partition, blocks = parse_description(file.spans[ARRAY], file.header, max_pixels)
    if FLAT in file.spans:
        partition = replace(partition, layout=laid_flat(partition.layout, file.spans[FLAT]))
    return Contents(file, partition, blocks)


def as_bytes(data: object) -> bytes:
    """What a caller has passed as a file."""
    if not isinstance(data, bytes | bytearray | memoryview):
        raise FormatError(f"expected the bytes of a .pdec file, not {type(data).__name__}")
    return bytes(data)
