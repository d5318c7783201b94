"""The `ARRY` chunk, which holds a picture that the header cannot describe, and a block's parts."""

import io
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from construct import (
    Byte,
    Bytes,
    ConstructError,
    GreedyBytes,
    Int64ul,
    Prefixed,
    PrefixedArray,
    Struct,
    Tell,
)

from ..container.file import Chunks, Header
from ..container.layout import MAX_NUMBER_BYTES, NUMBER, prefixed
from ..container.limits import MAX_SIDE, check_size
from ..container.span import Span
from ..errors import FormatError, ImageError
from ..models.table import BY_CHUNK
from ..samples.layout import Layout
from ..samples.types import TYPES
from .partition import Partition

ARRAY, FLAT = "ARRY", "FLAT"
ALPHA, GREY, LEVELS, SPECIALS, SIGNS = "ALPH", "GREY", "LEVL", "EXPT", "SIGN"
LIMITS = "CLIP"
BOUNDS_CHUNK = "errs"
PLAIN_PARTS = (*BY_CHUNK, ALPHA, GREY)
"""A plain picture is one block, and these parts of it are the file's chunks."""

Parts = Mapping[str, bytes]

_LONGEST_DESCRIPTION = 1024
_DESCRIPTION = Struct(
    "type" / Byte,
    "axes" / PrefixedArray(Byte, Struct("name" / Bytes(1), "length" / NUMBER)),
    "block_planes" / NUMBER,
    "nodata" / Prefixed(Byte, GreedyBytes),
    "end" / Tell,
)
_PARTS = Struct(
    "parts"
    / PrefixedArray(Byte, Struct("name" / Bytes(4), "data" / Prefixed(NUMBER, GreedyBytes))),
    "end" / Tell,
)


def header_for(layout: Layout) -> Header:
    height, width, _ = layout.frame_shape
    return Header(width, height, layout.colours + layout.alpha, min(8 * layout.dtype.itemsize, 16))


def plain_layout(header: Header) -> Layout:
    shape = (header.height, header.width, header.channels)
    return Layout.of(shape if header.channels > 1 else shape[:2], np.dtype(f"u{header.bits // 8}"))


def build_description(partition: Partition) -> bytes:
    layout = partition.layout.folded()
    nodata = [] if layout.nodata is None else [layout.nodata]
    nodata_bytes = np.array(nodata, layout.dtype.newbyteorder("<")).tobytes()
    return _description(
        layout.dtype, layout.axes, layout.shape, partition.block_planes, nodata_bytes
    )


@lru_cache  # for the chunks of an array
def _description(
    dtype: np.dtype, axes: str, shape: tuple[int, ...], block_planes: int, nodata: bytes
) -> bytes:
    pairs = zip(axes, shape, strict=True)
    return _DESCRIPTION.build(
        {
            "type": TYPES.index(dtype),
            "axes": [{"name": name.encode("ascii"), "length": length} for name, length in pairs],
            "block_planes": block_planes,
            "nodata": nodata,
        }
    )


def build_block(parts: Chunks) -> bytes:
    whole = (data if isinstance(data, bytes) else data.read() for data in parts.values())
    named = (name.encode("ascii") + prefixed(data) for name, data in zip(parts, whole, strict=True))
    return prefixed(b"".join([bytes([len(parts)]), *named]))


def flat_chunks(layout: Layout) -> dict[str, bytes]:
    return {FLAT: Int64ul.build(layout.shape[0])} if layout.is_flat else {}


def bounds_chunks(stated: Mapping[str, Any]) -> dict[str, bytes]:
    return {BOUNDS_CHUNK: json.dumps(stated, separators=(",", ":")).encode()} if stated else {}


def parse_bounds(chunk: bytes) -> dict[str, Any]:
    with reading("the statement of its bounds"):
        require(chunk.isascii() and chunk.count(b"{") == 1 and chunk.count(b"[") < 100)
        stated = json.loads(chunk, parse_constant=lambda _: require(False))
        require(isinstance(stated, dict))
    return stated


def parse_description(chunk: Span, header: Header, max_pixels: int) -> tuple[Partition, Span]:
    """The partition, and the blocks that follow it."""
    with reading("the description of its array"):
        fields = _DESCRIPTION.parse(chunk.part(0, _LONGEST_DESCRIPTION).read())
        if fields.type >= len(TYPES):
            raise FormatError(f"the file has samples of type {fields.type}, and needs a newer pdec")
        dtype = TYPES[fields.type]
        shape = tuple(axis.length for axis in fields.axes)
        axes = b"".join(axis.name for axis in fields.axes).decode("ascii")
        layout = Layout(
            shape, axes, dtype, 1 if header.channels < 3 else 3, header.channels % 2 == 0
        )
        if fields.nodata:
            (nodata,) = np.frombuffer(fields.nodata, dtype.newbyteorder("<")).tolist()
            layout = replace(layout, nodata=nodata)
        require(len(shape) > 1 and all(shape))
        require(header_for(layout) == header and layout.bands >= 0)
        require(not layout.alpha or dtype in TYPES[:2])
        require(0 < fields.block_planes * header.height <= MAX_SIDE)
    partition = Partition(layout, fields.block_planes)
    at_once = min(partition.slab_frames, layout.frames)
    check_size(header.width, header.height, max_pixels, 1 + layout.bands, layout.frames, at_once)
    return partition, chunk.part(fields.end, len(chunk))


def laid_flat(folded: Layout, chunk: Span) -> Layout:
    with reading("the description of its array"):
        require(len(chunk) == Int64ul.sizeof())
        layout = replace(folded, shape=(Int64ul.parse(chunk.read()),), axes="X")
        require(layout.folded() == folded)
    return layout


def locate_blocks(blocks: Span, count: int) -> list[Span]:
    spans, place = [], 0
    with reading("the lengths of its blocks"):
        for _ in range(count):
            head = io.BytesIO(blocks.part(place, MAX_NUMBER_BYTES).read())
            length = NUMBER.parse_stream(head)
            spans.append(blocks.part(place + head.tell(), length))
            place += head.tell() + length
        require(place == len(blocks))
    return spans


def parse_block(block: bytes) -> Parts:
    with reading("a block"):
        fields = _PARTS.parse(block)
        parts = {part.name.decode("ascii"): part.data for part in fields.parts}
        require(fields.end == len(block) and len(parts) == len(fields.parts))
        require(all(name.isalnum() for name in parts))
    for name in parts:
        if name[0].isupper() and name not in (*PLAIN_PARTS, LEVELS, SPECIALS, SIGNS, LIMITS):
            raise FormatError(f"the file has a required part {name} and needs a newer pdec")
    return parts


def require(condition: object) -> None:
    """For use under `reading`."""
    if not condition:
        raise ConstructError


@contextmanager
def reading(what: str) -> Iterator[None]:
    try:
        yield
    except FormatError:
        raise
    except (ConstructError, ImageError, ValueError):
        raise FormatError(f"damaged file: {what} cannot be read") from None
