"""Picks the method for a tile. Below the highest efforts, excerpts show what is worth a try."""

import math

from ..interface import DEFAULT_EFFORT
from . import streams
from .header import BlockStream, Method
from .streams import Block, Tile

THOROUGH_FROM, LEARNING_FROM, EVERY_WAY_FROM = 2, 4, 7  # efforts
_SKIMMING_LEVEL, _QUICK_LEVEL, _TILE_LEVEL = -250, 1, 6  # of zstandard
_NOT_WORTH_PACKING = 32  # bytes
_PROBED_SAMPLES, _LEAST_PROBED_WIDTH = 1 << 13, 16
# The learned coder takes over ten times as long to read, and a third of that goes to hidden units.
_LEARNING_MUST_SAVE, _HIDDEN_UNITS_MUST_SHOW = 0.06, 0.015
_SAVING_GROWS_AS = 0.14  # this power of the samples that there are to learn from
_PACKED_EXCERPT = 1 << 12  # samples
_ESTIMATE_ERRS_BY = 1.1
_FEW_BITS = 2  # a sample


def smallest_stream(tile: Tile, effort: int, is_picture: bool) -> tuple[BlockStream, float]:
    """Also about how many bytes zstandard takes."""
    modelled = _modelled(tile, effort)
    block, tops, to_beat = tile.block, tile.tops, size_of(modelled)
    level = _TILE_LEVEL if effort >= THOROUGH_FROM else None
    # A drawing's rows are too unlike for an excerpt, and beside learning a trial costs little.
    may_be_drawn = is_picture and 8 * to_beat < _FEW_BITS * block.size
    is_hasty = modelled.method == Method.QUICK and effort < EVERY_WAY_FROM and not may_be_drawn
    if is_hasty and block.size > 4 * _PACKED_EXCERPT:
        estimate = _packed_size(block, tops, _differences(level, to_beat))
        if estimate > _ESTIMATE_ERRS_BY * _hope(estimate, block, level) * to_beat:
            return modelled, estimate
    rival = packed(block, tops, to_beat, level)
    return min(modelled, rival, key=size_of), size_of(rival)


def packed(block: Block, tops: list[int], to_beat: int, level: int | None) -> BlockStream:
    """zstandard wins on pure noise, and on computed patterns whose differences repeat.

    Without a `level` for a second search, it takes only a quick look at the samples as they are.
    """
    choices = _differences(level, to_beat)
    trials = [streams.write_packed(block, tops, choice, _QUICK_LEVEL) for choice in choices]
    quick = min(trials, key=size_of)
    hope = _hope(size_of(quick), block, level)
    if not level or len(choices) == 1 or size_of(quick) > hope * to_beat:
        return quick
    return min(quick, streams.write_packed(block, tops, trials.index(quick), level), key=size_of)


def size_of(block: BlockStream) -> int:
    return len(block.stream)


def _modelled(tile: Tile, effort: int) -> BlockStream:
    if effort < LEARNING_FROM:
        return tile.write(Method.QUICK)
    if effort >= EVERY_WAY_FROM:
        return min(tile.write(Method.QUICK), tile.write(Method.LEARNED_WIDE), key=size_of)
    probe = tile if tile.block.size <= 2 * _PROBED_SAMPLES else _excerpt(tile)
    shown = (probe.block.size / tile.block.size) ** _SAVING_GROWS_AS
    quick = probe.write(Method.QUICK)
    best = probe.write(Method.LEARNED_FLAT if effort == LEARNING_FROM else Method.LEARNED)
    if size_of(best) >= (1 - shown * _LEARNING_MUST_SAVE) * size_of(quick):
        best = quick
    elif effort == DEFAULT_EFFORT and probe is not tile:
        flat = probe.write(Method.LEARNED_FLAT)
        if size_of(best) >= (1 - _HIDDEN_UNITS_MUST_SHOW) * size_of(flat):
            best = flat
    return best if probe is tile else tile.write(best.method)


def _excerpt(tile: Tile) -> Tile:
    """A tall window on the middle planes, which crosses more kinds of ground than a square."""
    planes, height, width, channels = tile.block.shape
    pixels = _PROBED_SAMPLES // channels
    depth = min(planes, max(3, pixels // (height * width)))
    rows = min(height, pixels // (depth * min(width, _LEAST_PROBED_WIDTH)))
    sides = depth, rows, min(width, pixels // (depth * rows))
    return tile.part(_middle(tile.block, sides))


def _middle(block: Block, sides: tuple[int, ...]) -> tuple[slice, ...]:
    pairs = zip(block.shape, sides, strict=False)
    return tuple(slice((whole - side) // 2, (whole + side) // 2) for whole, side in pairs)


def _packed_size(block: Block, tops: list[int], choices: range) -> float:
    """From some rows. A search that skims them, and all, tells how much more the whole repeats."""
    _, height, width, channels = block.shape
    rows = math.ceil(_PACKED_EXCERPT / (width * channels))
    excerpt = block[_middle(block, (math.ceil(rows / height), min(rows, height)))]

    def size(part: Block, choice: int, level: int) -> int:
        return size_of(streams.write_packed(part, tops, choice, level))

    least = min(size(excerpt, choice, _QUICK_LEVEL) for choice in choices)
    growth = size(block, 0, _SKIMMING_LEVEL) / size(excerpt, 0, _SKIMMING_LEVEL)
    return least * min(growth, block.size / excerpt.size)


def _differences(level: int | None, to_beat: int) -> range:
    return range(len(streams.DIFFERENCES) if level and to_beat > _NOT_WORTH_PACKING else 1)


def _hope(quick_size: float, block: Block, level: int | None) -> float:
    """A thorough search finds much more than a quick one only in repetitive data."""
    return 1 if not level else 3 if quick_size < block.size / 8 else 1.05
