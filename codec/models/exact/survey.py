"""What the encoder learns about an image before coding it: which values and colours it uses."""

import zlib

import numpy as np
from numpy.typing import NDArray

from ...samples.geometry import Geometry, Pixels, Visible
from .header import strip_rows
from .lookup import Lookup, reordered
from .streams import MAX_SYMBOLS, Block

Histogram = NDArray[np.int64]
Keys = NDArray[np.uint64]

_SAMPLED_ROWS, _SAMPLED_COLUMNS = 32, 2048
_DEFLATES_BY = 8
_FEW_COLOURS = 32
_FEW_PIXELS = 1 << 14
_TABLE_MUST_SAVE = 0.15  # bits a sample: less may be lost again, since a table bends gradients
_TABLE_ENTRY_BITS = 3  # beyond the logarithm of its gap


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
    here, above = _keys(sample), _keys(pixels[np.maximum(rows - 1, 0), columns])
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
    saved = sum(_bits_saved_by_table(histogram) for histogram in counts)
    if longest <= _FEW_COLOURS or saved > _TABLE_MUST_SAVE * pixels.size:
        return Lookup(geometry, tables)
    return Lookup(geometry)


def to_block(pixels: Pixels, lookup: Lookup) -> Block:
    """The inverse of `Lookup.to_pixels`, in a new array."""
    samples = reordered(pixels)
    if lookup.palette:
        colours = _keys(lookup.tables[0])
        order = np.argsort(colours).astype(np.uint16)
        return order[np.searchsorted(colours[order], _keys(samples))][..., None]
    block = np.array(samples, np.uint16, order="C")
    for channel, table in enumerate(lookup.tables):
        index_of = np.zeros(lookup.geometry.max_sample + 1, np.uint16)
        index_of[table[:, 0]] = np.arange(len(table))
        block[..., channel] = index_of[samples[..., channel]]
    return block


def merge_values(pixels: Pixels, counts: list[Histogram], max_error: int) -> Pixels:
    """Moves each channel's values, by at most `max_error`, onto as few as possible."""
    merged = np.empty_like(pixels)
    channels = reordered(np.arange(pixels.shape[2]))
    for channel, histogram in zip(channels, counts, strict=True):
        used = np.flatnonzero(histogram)
        moved = np.zeros(len(histogram), pixels.dtype)
        start = 0
        while start < len(used):
            end = int(np.searchsorted(used, used[start] + 2 * max_error, "right"))
            group = used[start:end]
            commonest = group[histogram[group].argmax()]
            moved[group] = min(max(commonest, group[-1] - max_error), group[0] + max_error)
            start = end
        merged[..., channel] = moved[pixels[..., channel]]
    return merged


def _keys(samples: Pixels) -> Keys:
    """One number for each pixel."""
    keys = samples[..., 0].astype(np.uint64)
    for channel in range(1, samples.shape[-1]):
        keys <<= np.uint64(16)
        keys |= samples[..., channel]
    return keys


def _find_palette(pixels: Pixels) -> Block | None:
    """The colours from dark to light, unless there are too many."""
    height, width, _ = pixels.shape
    keys = np.empty(0, np.uint64)
    glance = slice(None, None, -(-height // 8))
    for rows in (glance, *strip_rows(height, width)):
        found = _keys(reordered(pixels[rows])).ravel()
        keys = np.union1d(keys, np.append(found[1:][found[1:] != found[:-1]], found[0]))
        if len(keys) > MAX_SYMBOLS:
            return None
    colours = (keys[:, None] >> np.array([32, 16, 0], np.uint64)).astype(np.uint16)
    return colours[np.argsort(colours @ np.array([6, 3, 1]), kind="stable")]


def _bits_saved_by_table(histogram: Histogram) -> float:
    """A value with a gap of g on both sides costs log2(g) bits less as an index."""
    used = np.flatnonzero(histogram)
    if len(used) < 2:
        return 0
    gap_bits = np.log2(np.gradient(used))
    return float(gap_bits @ (histogram[used] - 1) - _TABLE_ENTRY_BITS * np.count_nonzero(gap_bits))
