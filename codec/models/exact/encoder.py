"""Codes an image exactly, or to within an error bound, in the smallest of a few ways."""

import math
from contextlib import suppress

import numpy as np

from ...machine.progress import Progress, no_progress, part_of
from ...machine.workers import Workers
from ...samples.geometry import Geometry, Pixels
from ..interface import Aim, Coded, Subject
from . import header, streams, survey
from .header import Method, Payload, Strip
from .lookup import Lookup
from .streams import Block
from .survey import Histogram, looks_like_graphics

_SMALL_IMAGE = 1 << 16  # pixels: a lookup may not earn its keep, and trying both is quick
_QUICK_LEVEL, _THOROUGH_LEVEL = 1, 16  # of zstandard
_NOT_WORTH_PACKING = 32  # bytes


class _TooLarge(Exception):
    """The strips coded so far already take more bytes than the caller has use for."""


def encode(subject: Subject, aim: Aim, workers: Workers, progress: Progress) -> Coded:
    """No decoded sample differs by more than `max_error`. Lossless coding is always tried too."""
    pixels = subject.pixels
    geometry = Geometry.of(pixels)
    max_error = min(aim.max_error or 0, geometry.max_sample)
    counts = survey.histograms(pixels)
    attempts = [(pixels, lookup, 0) for lookup in _lookups(pixels, counts)]
    if max_error:
        # Quantising residuals suits photographs, but roughens flat areas and fills sparse ranges.
        if attempts[0][1].tables or looks_like_graphics(pixels):
            merged = survey.merge_values(pixels, counts, max_error)
            if not np.array_equal(merged, pixels):
                lookups = _lookups(merged, survey.histograms(merged))
                attempts += [(merged, lookup, 0) for lookup in lookups]
        attempts.append((pixels, Lookup(geometry), max_error))
    share = 1 / len(attempts)
    results = (
        _attempt(*attempt, workers, part_of(progress, index * share, (index + 1) * share))
        for index, attempt in enumerate(attempts)
    )
    return min(results, key=lambda coded: len(coded.payload))


def encode_within(pixels: Pixels, max_bytes: float, workers: Workers) -> Coded | None:
    """What `encode` gives without an error, if that fits. It gives up as soon as it cannot."""
    best = None
    for lookup in _lookups(pixels, survey.histograms(pixels)):
        with suppress(_TooLarge):
            coded = _attempt(pixels, lookup, 0, workers, no_progress, max_bytes)
            if len(coded.payload) <= max_bytes:
                best, max_bytes = coded, len(coded.payload) - 1
    return best


def _lookups(pixels: Pixels, counts: list[Histogram]) -> list[Lookup]:
    lookup = survey.choose_lookup(pixels, counts)
    if lookup.tables and pixels.shape[0] * pixels.shape[1] <= _SMALL_IMAGE:
        return [lookup, Lookup(lookup.geometry)]
    return [lookup]


def _attempt(
    pixels: Pixels,
    lookup: Lookup,
    max_error: int,
    workers: Workers,
    progress: Progress,
    max_bytes: float = math.inf,
) -> Coded:
    decoded = np.empty_like(pixels) if max_error else pixels
    tops = lookup.tops
    methods = _methods(pixels, lookup, max_error)
    jobs = header.strip_rows(*pixels.shape[:2]) if any(tops) else []
    sizes: list[int] = []

    def code_strip(rows: slice) -> Strip:
        block = survey.to_block(pixels[rows], lookup)
        strips = [streams.write_modelled(method, block, tops, max_error) for method in methods]
        if max_error:
            decoded[rows] = lookup.to_pixels(block)
        best = _or_packed(min(strips, key=_size), block, tops)
        sizes.append(_size(best))
        if sum(sizes) > max_bytes:
            raise _TooLarge
        progress(len(sizes) / len(jobs))
        return best

    payload = Payload(
        max_error, lookup.palette, lookup.write_tables(), workers.map(code_strip, jobs)
    )
    return Coded(header.CHUNK, header.build(payload), decoded)


def _methods(pixels: Pixels, lookup: Lookup, max_error: int) -> list[Method]:
    if not streams.can_be_symbols(lookup.tops, max_error):
        return [Method.NUMBERS]
    if lookup.tops == [1]:
        return [Method.SYMBOLS]
    if lookup.tables or looks_like_graphics(pixels):
        return [Method.NUMBERS, Method.SYMBOLS]
    return [Method.NUMBERS]


def _or_packed(modelled: Strip, block: Block, tops: list[int]) -> Strip:
    """zstandard wins on pure noise, and on computed patterns whose differences repeat."""
    if _size(modelled) <= _NOT_WORTH_PACKING:
        return modelled
    choices = range(len(streams.DIFFERENCES))
    trials = [streams.write_packed(block, tops, choice, _QUICK_LEVEL) for choice in choices]
    quick = min(trials, key=_size)
    # A thorough search finds much more than a quick one only in repetitive data.
    hope = 3 if _size(quick) < block.size / 8 else 1.05
    if _size(quick) > hope * _size(modelled):
        return modelled
    thorough = streams.write_packed(block, tops, trials.index(quick), _THOROUGH_LEVEL)
    return min(modelled, quick, thorough, key=_size)


def _size(strip: Strip) -> int:
    return len(strip.stream)
