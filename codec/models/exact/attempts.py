"""The encoder's ways to make a whole payload, once a lookup is chosen: in strips, or in tiles."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...machine.progress import Progress, no_progress
from ...machine.workers import Workers
from ...samples.geometry import Geometry, Pixels
from ..interface import Coded, Raster
from . import header, streams, survey
from .header import STRIPS_CHUNK, TILES_CHUNK, BlockStream, ExactPayload, Method, Region
from .lookup import Lookup, reordered
from .streams import Block, Tile
from .tiles import THOROUGH_FROM, packed, size_of, smallest_stream

_STRIP_LEVEL = 16  # of zstandard


class Run(NamedTuple):
    """An attempt gives None as soon as it has taken more than `max_bytes`."""

    workers: Workers
    progress: Progress = no_progress
    max_bytes: float = math.inf


def in_strips(pixels: Pixels, lookup: Lookup, run: Run) -> Coded | None:
    tops, methods = lookup.tops, _strip_methods(pixels, lookup)

    def code_strip(region: Region) -> BlockStream:
        block = survey.to_block(pixels[region[1]], lookup)
        strips = [streams.write_modelled(method, block, tops) for method in methods]
        return _or_packed(min(strips, key=size_of), block, tops)

    payload = _payload(STRIPS_CHUNK, lookup, 1, 0, code_strip, run)
    return Coded(STRIPS_CHUNK, payload, pixels) if payload else None


def in_bounded_strips(
    pixels: Pixels, max_error: int, run: Run, keeps_zeros: bool = True, again: bool = False
) -> Coded | None:
    """Quantises residuals. With `again`, None unless the pixels are what this coding once gave."""
    lookup, decoded = Lookup(Geometry.of(pixels)), np.empty_like(pixels)

    def code_strip(region: Region) -> BlockStream | None:
        block = survey.to_block(pixels[region[1]], lookup)
        if again:
            strip = streams.rewrite(block, lookup.tops, max_error)
        else:
            strip = streams.write_modelled(
                Method.NUMBERS, block, lookup.tops, max_error, keeps_zeros
            )
        decoded[region[1]] = reordered(block)
        return _or_packed(strip, block, lookup.tops) if strip else None

    payload = _payload(STRIPS_CHUNK, lookup, 1, max_error, code_strip, run)
    return Coded(STRIPS_CHUNK, payload, decoded) if payload else None


def in_tiles(
    raster: Raster, lookup: Lookup, run: Run, effort: int, merged_by: int = 0
) -> tuple[Coded | None, float]:
    """Also how many times as much zstandard took, if it found much to pack; else infinity.

    `merged_by` is only noted in the payload.
    """
    stack = raster.pixels.reshape(raster.planes, -1, *raster.pixels.shape[1:])
    holes = None if raster.holes is None else raster.holes.reshape(stack.shape[:3])
    packed_sizes = []

    def code_tile(region: Region) -> BlockStream:
        block = survey.to_block(stack[region], lookup, None)
        own_holes = None if holes is None else holes[region]
        tile = Tile.fitted(block, lookup.tops, own_holes, effort >= THOROUGH_FROM)
        stream, packed_size = smallest_stream(tile, effort, raster.is_picture)
        packed_sizes.append(packed_size)
        return stream

    payload = _payload(TILES_CHUNK, lookup, raster.planes, merged_by, code_tile, run)
    if payload is None:
        return None, math.inf
    found_much = sum(packed_sizes) < stack.size / 4
    lead = sum(packed_sizes) / len(payload) if found_much else math.inf
    return Coded(TILES_CHUNK, payload, raster.pixels), lead


def _payload(
    chunk: str,
    lookup: Lookup,
    planes: int,
    max_error: int,
    code: Callable[[Region], BlockStream | None],
    run: Run,
) -> bytes | None:
    """None if a block is, or if they take too many bytes. No further block is then begun."""
    regions = header.regions(chunk, lookup.geometry, planes) if any(lookup.tops) else []
    sizes: list[int] = []
    failed = False

    def code_and_count(region: Region) -> BlockStream | None:
        nonlocal failed
        block = None if failed else code(region)
        if block:
            sizes.append(size_of(block))
        if not block or sum(sizes) > run.max_bytes:
            failed = True
            return None
        run.progress(len(sizes) / len(regions))
        return block

    blocks = [block for block in run.workers.map(code_and_count, regions) if block]
    if failed:
        return None
    return header.build(ExactPayload(max_error, lookup.palette, lookup.write_tables(chunk), blocks))


def _strip_methods(pixels: Pixels, lookup: Lookup) -> list[Method]:
    if not streams.can_be_symbols(lookup.tops):
        return [Method.NUMBERS]
    if lookup.tops == [1]:
        return [Method.SYMBOLS]
    if lookup.tables or survey.looks_like_graphics(pixels):
        return [Method.NUMBERS, Method.SYMBOLS]
    return [Method.NUMBERS]


def _or_packed(strip: BlockStream, block: Block, tops: list[int]) -> BlockStream:
    return min(strip, packed(block, tops, size_of(strip), _STRIP_LEVEL), key=size_of)
