"""What the encoder learns about an image before coding it: which values and colours it uses."""

import math
import zlib

import numpy as np
from numpy.typing import NDArray

from ...samples.geometry import Geometry, Pixels, Visible, colour_keys, row_strips
from ..interface import Holes
from .header import MAX_TABLE_LENGTH, strip_rows
from .lookup import Lookup, reordered
from .streams import MAX_SYMBOLS, Block
from .survey_kernel import bits_saved_by_table, mark_used, tally

Histogram = NDArray[np.int64]

_SAMPLED_ROWS, _SAMPLED_COLUMNS = 32, 2048
_DEFLATES_BY = 8
_FEW_COLOURS = 32
_FEW_PIXELS = 1 << 14
_GLANCED_PIXELS = 1 << 12
_TABLE_MUST_SAVE = 0.15  # bits a sample: less may be lost again, since a table bends gradients


def looks_like_graphics(pixels: Pixels, visible: Visible = None) -> bool:
    """Whether a few sampled rows are mostly flat, have few colours, or are very repetitive.

    Only visible pixels count, or every photograph that was cut out would pass.
    """
    height, width, channels = pixels.shape
    first = max(width - _SAMPLED_COLUMNS, 0) // 2
    columns = slice(first, first + _SAMPLED_COLUMNS)
    if visible is not None and np.count_nonzero(visible[:, columns]) <= _FEW_PIXELS:
        return True  # too little to judge by, and quick to try
    rows = np.arange(height) if visible is None else np.flatnonzero(visible[:, columns].any(axis=1))
    rows = rows[:: -(-len(rows) // _SAMPLED_ROWS)]
    sample = pixels[rows, columns]
    shown = ... if visible is None else visible[rows, columns]
    here, above = colour_keys(sample), colour_keys(pixels[np.maximum(rows - 1, 0), columns])
    flat = (here == above) & (here == np.roll(here, 1, axis=1))
    colours = 1 + np.count_nonzero(np.diff(np.sort(here[shown], axis=None)))  # faster than unique
    if flat[shown].mean() >= 0.5 or colours <= _FEW_COLOURS * (1 if channels == 1 else 2):
        return True
    steps = np.diff(sample, axis=1, prepend=sample[:, :1])[shown].tobytes()
    return _DEFLATES_BY * len(zlib.compress(steps, 1)) < len(steps)


def histograms(pixels: Pixels) -> list[Histogram]:
    """One for each channel, in coding order."""
    geometry = Geometry.of(pixels)
    counts = np.zeros((geometry.channels, geometry.max_sample + 1), np.int64)
    for rows in strip_rows(geometry.height, geometry.width):
        for channel, histogram in enumerate(counts):
            plane = pixels[rows, :, channel]
            if plane.min() == plane.max():
                histogram[plane[0, 0]] += plane.size
            else:
                histogram += np.bincount(plane.ravel(), minlength=len(histogram))
    return list(reordered(counts.T).T)


def choose_lookup(pixels: Pixels, counts: list[Histogram]) -> Lookup:
    geometry = Geometry.of(pixels)
    tables = tuple(np.flatnonzero(histogram).astype(np.uint16)[:, None] for histogram in counts)
    longest = max(len(table) for table in tables)
    if geometry.channels == 3 and longest <= MAX_SYMBOLS:
        palette = _find_palette(pixels)
        if palette is not None:
            return Lookup(geometry, (palette,), palette=True)
    saved = 0.0
    for table, histogram in zip(tables, counts, strict=True):
        used = table[:, 0].astype(np.int64)
        saved += bits_saved_by_table(used, used, histogram[used])
    if longest <= _FEW_COLOURS or saved > _TABLE_MUST_SAVE * pixels.size:
        return Lookup(geometry, tables)
    return Lookup(geometry)


def choose_tables(pixels: Pixels, holes: Holes) -> Lookup:
    """As `choose_lookup`, for tiles: without a palette, and at a glance where that is enough."""
    geometry, flat = Geometry.of(pixels), pixels.reshape(-1, pixels.shape[2])
    count = len(flat) - (0 if holes is None else np.count_nonzero(holes))
    step = count // _GLANCED_PIXELS + 1
    while math.gcd(step, geometry.width) > 1:  # or it would see only some columns
        step += 1
    glance = flat[::step] if holes is None else flat[::step][~holes.ravel()[::step]]
    seen = [tally(samples) for samples in reordered(glance).T]
    enough = _TABLE_MUST_SAVE * count * geometry.channels

    def pays(tables: list[Block]) -> bool:
        pairs, scale = zip(tables, seen, strict=True), count / max(len(glance), 1)
        saved = sum(bits_saved_by_table(table, *tallied, scale) for table, tallied in pairs)
        return saved > enough or all(len(table) <= 1 for table in tables)

    if pays([values for values, _ in seen]):
        tables = _values_used(pixels, holes)
        if max(map(len, tables)) <= MAX_TABLE_LENGTH and pays(tables):
            return Lookup(geometry, tuple(table[:, None] for table in tables))
    return Lookup(geometry)


def to_block(pixels: Pixels, lookup: Lookup, dtype: type | None = np.uint16) -> Block:
    """What a strip or tile holds; with a type, in a new array. A hole gets an index near it."""
    samples = reordered(pixels)
    if lookup.palette:
        colours = colour_keys(lookup.tables[0])
        order = np.argsort(colours).astype(np.uint16)
        return order[np.searchsorted(colours[order], colour_keys(samples))][..., None]
    if not lookup.tables:
        return np.array(samples, dtype, order="C") if dtype else samples
    block: Block = np.empty(samples.shape, np.uint16)
    for channel, table in enumerate(lookup.tables):
        gaps = np.diff(table[:, 0].astype(int), prepend=-1)
        index_of = np.repeat(np.arange(len(table), dtype=np.uint16), gaps)
        block[..., channel] = index_of.take(samples[..., channel], mode="clip")
    return block


def is_merged(counts: list[Histogram], max_error: int) -> bool:
    """Whether no two values are within the bound of each other, as after `merge_values`."""
    return all((np.diff(np.flatnonzero(histogram)) > max_error).all() for histogram in counts)


def merge_values(pixels: Pixels, counts: list[Histogram], max_error: int) -> Pixels:
    """Moves each channel's values, by at most `max_error`, onto as few as possible. 0 stays."""
    merged = np.empty_like(pixels)
    channels = reordered(np.arange(pixels.shape[2]))
    for channel, histogram in zip(channels, counts, strict=True):
        used = np.flatnonzero(histogram)
        highest_kept = np.where(used == 0, 0, used + max_error)
        ends = np.searchsorted(used, highest_kept + max_error, "right").tolist()
        starts = [0]
        while starts[-1] < len(used):
            starts.append(ends[starts[-1]])
        first, sizes = np.array(starts[:-1]), np.diff(starts)
        # Of equally common values, the lowest wins.
        ranked = histogram[used] * len(histogram) + (len(histogram) - 1 - used)
        commonest = len(histogram) - 1 - np.maximum.reduceat(ranked, first) % len(histogram)
        kept = np.clip(commonest, used[first + sizes - 1] - max_error, highest_kept[first])
        moved = np.zeros(len(histogram), pixels.dtype)
        moved[used] = np.repeat(kept, sizes)
        for rows in row_strips(pixels):
            merged[rows, :, channel] = moved.take(pixels[rows, :, channel])
    return merged


def _find_palette(pixels: Pixels) -> Block | None:
    """The colours from dark to light, unless there are too many."""
    height, width, _ = pixels.shape
    keys = np.empty(0, np.int64)
    glance = slice(None, None, -(-height // 8))
    for rows in (glance, *strip_rows(height, width)):
        found = colour_keys(reordered(pixels[rows])).ravel()
        keys = np.union1d(keys, np.append(found[1:][found[1:] != found[:-1]], found[0]))
        if len(keys) > MAX_SYMBOLS:
            return None
    colours = (keys[:, None] >> np.array([32, 16, 0])).astype(np.uint16)
    return colours[np.argsort(colours @ np.array([6, 3, 1]), kind="stable")]


def _values_used(pixels: Pixels, holes: Holes) -> list[Block]:
    """Of each channel, in coding order; never none."""
    used = np.zeros((pixels.shape[2], int(pixels.max()) + 1), np.uint8)
    for rows in row_strips(pixels):
        strip = reordered(pixels[rows] if holes is None else pixels[rows][~holes[rows]])
        for channel, marks in enumerate(used):
            mark_used(strip[..., channel], marks)
    used[:, 0] |= ~used.any(axis=1)
    return [np.flatnonzero(marks) for marks in used]
