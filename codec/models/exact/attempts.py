"""The encoder's ways to make a whole payload, once a lookup is chosen: in strips, or in tiles."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...machine.progress import Progress, no_progress
from ...machine.workers import Workers
from ...samples.geometry import Pixels
from ..interface import Coded, Subject
from . import header, streams, survey
from .header import STRIPS_CHUNK, TILES_CHUNK, Method, Payload, Region, Strip
from .lookup import Lookup
from .streams import Block

_QUICK_LEVEL, _TILE_LEVEL, _STRIP_LEVEL = 1, 6, 16  # of zstandard
_NOT_WORTH_PACKING = 32  # bytes


class GivenUp(Exception):
    """An attempt has taken more bytes than the caller has use for, or cannot be exact."""


class Run(NamedTuple):
    workers: Workers
    progress: Progress = no_progress
    max_bytes: float = math.inf


def in_strips(
    pixels: Pixels, lookup: Lookup, run: Run, max_error: int = 0, again: bool = False
) -> Coded:
    """With `again`, it gives up unless the pixels are what this same coding once gave."""
    decoded = np.empty_like(pixels) if max_error else pixels
    tops, methods = lookup.tops, _strip_methods(pixels, lookup, max_error)

    def code_strip(region: Region) -> Strip:
        block = survey.to_block(pixels[region[1]], lookup)
        if not again:
            strips = [streams.write_modelled(method, block, tops, max_error) for method in methods]
        elif strip := streams.rewrite(block, tops, max_error):
            strips = [strip]
        else:
            raise GivenUp
        if max_error:
            decoded[region[1]] = lookup.to_pixels(block)
        modelled = min(strips, key=_size)
        return min(modelled, *_packed(block, tops, _size(modelled), _STRIP_LEVEL), key=_size)

    payload = _payload(STRIPS_CHUNK, lookup, 1, max_error, code_strip, run)
    return Coded(STRIPS_CHUNK, payload, decoded)


def in_tiles(
    subject: Subject, lookup: Lookup, run: Run, method: Method, thorough: bool, merged_by: int = 0
) -> tuple[Coded, float]:
    """Also how many times as much zstandard took, if it found much to pack; else infinity.

    `merged_by` is only noted in the payload.
    """
    stack = subject.pixels.reshape(subject.planes, -1, *subject.pixels.shape[1:])
    holes = None if subject.holes is None else subject.holes.reshape(stack.shape[:3])
    packed_sizes = []

    def code_tile(region: Region) -> Strip:
        block = survey.to_block(stack[region], lookup, np.int32)
        own_holes = None if holes is None else holes[region]
        modelled = streams.write_tile(method, block, lookup.tops, own_holes, thorough)
        packed = _packed(block, lookup.tops, _size(modelled), _TILE_LEVEL if thorough else None)
        packed_sizes.append(min(map(_size, packed)))
        return min(modelled, *packed, key=_size)

    payload = _payload(TILES_CHUNK, lookup, subject.planes, merged_by, code_tile, run)
    found_much = sum(packed_sizes) < stack.size / 4
    lead = sum(packed_sizes) / len(payload) if found_much else math.inf
    return Coded(TILES_CHUNK, payload, subject.pixels), lead


def _payload(
    chunk: str,
    lookup: Lookup,
    planes: int,
    max_error: int,
    code: Callable[[Region], Strip],
    run: Run,
) -> bytes:
    regions = header.regions(chunk, lookup.geometry, planes) if any(lookup.tops) else []
    sizes: list[int] = []

    def code_and_count(region: Region) -> Strip:
        strip = code(region)
        sizes.append(_size(strip))
        if sum(sizes) > run.max_bytes:
            raise GivenUp
        run.progress(len(sizes) / len(regions))
        return strip

    strips = run.workers.map(code_and_count, regions)
    return header.build(Payload(max_error, lookup.palette, lookup.write_tables(chunk), strips))


def _strip_methods(pixels: Pixels, lookup: Lookup, max_error: int) -> list[Method]:
    if not streams.can_be_symbols(lookup.tops, max_error):
        return [Method.NUMBERS]
    if lookup.tops == [1]:
        return [Method.SYMBOLS]
    if lookup.tables or survey.looks_like_graphics(pixels):
        return [Method.NUMBERS, Method.SYMBOLS]
    return [Method.NUMBERS]


def _packed(block: Block, tops: list[int], to_beat: int, level: int | None) -> list[Strip]:
    """zstandard wins on pure noise, and on computed patterns whose differences repeat.

    Without a `level` for a second search, it takes only a quick look at the samples as they are.
    """
    choices = range(len(streams.DIFFERENCES) if level and to_beat > _NOT_WORTH_PACKING else 1)
    trials = [streams.write_packed(block, tops, choice, _QUICK_LEVEL) for choice in choices]
    quick = min(trials, key=_size)
    # A thorough search finds much more than a quick one only in repetitive data.
    hope = 3 if _size(quick) < block.size / 8 else 1.05
    if not level or len(choices) == 1 or _size(quick) > hope * to_beat:
        return [quick]
    return [quick, streams.write_packed(block, tops, trials.index(quick), level)]


def _size(strip: Strip) -> int:
    return len(strip.stream)
