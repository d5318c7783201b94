"""Codes an image exactly, or to within an error bound, in the smallest of a few ways.

Strips suit pictures, above all graphics. Tiles suit measurements, and have the quick coder.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ...machine.progress import Progress, no_progress, part_of
from ...machine.workers import Workers
from ...samples.geometry import Geometry, Pixels
from ..interface import DEFAULT_EFFORT, Coded, Job, Raster
from ..targets import MaxError
from . import survey
from .attempts import Run, in_bounded_strips, in_strips, in_tiles
from .lookup import Lookup
from .survey import looks_like_graphics
from .tiles import EVERY_WAY_FROM, LEARNING_FROM

Attempt = Callable[[Run], Coded | None]

_SMALL_IMAGE = 1 << 16  # pixels: a lookup may not earn its keep, and trying both is quick
_USES_OF_A_VALUE = 16  # with fewer, a table's gaps may be chance, and closing them bends slopes
_FEW_BYTES = 512  # tiles take more than strips to get started
# Where tiles are not this many times smaller than zstandard's, the image repeats itself, which
# only strips make use of. A picture is more likely to than a measurement.
_SAFE_LEAD = {True: 3, False: 1.5}
_FEW_BITS = 2  # a sample; with more, quantising residuals gains nothing over merging values


def encode(raster: Raster, job: Job, workers: Workers, progress: Progress) -> Coded:
    """No decoded sample is further off than the target allows, and a second coding keeps them."""
    assert isinstance(job.target, MaxError)
    run = Run(workers, progress)
    max_error = min(job.target.levels, Geometry.of(raster.pixels).max_sample)
    if max_error:
        coded = _bounded(raster, job.effort, max_error, run)
    else:
        coded = _lossless(raster, job.effort, raster.is_picture, 0, run)
    assert coded
    return coded


def encode_in_strips(pixels: Pixels, workers: Workers, progress: Progress) -> Coded:
    """Without loss, for the places in the format that take only this chunk."""
    coded = _lossless_strips(pixels, Run(workers, progress))
    assert coded
    return coded


def encode_within(
    raster: Raster, max_bytes: float, workers: Workers, effort: int = DEFAULT_EFFORT
) -> Coded | None:
    """What `encode` gives a picture without an error, if that fits. It gives up once it cannot."""
    return _lossless(raster, effort, True, 0, Run(workers, no_progress, max_bytes))


def _smallest(attempts: Sequence[Attempt], run: Run) -> Coded | None:
    """The first of the smallest. Each gives up as soon as it cannot beat those before."""
    best, share = None, 1 / len(attempts)
    for index, attempt in enumerate(attempts):
        part = part_of(run.progress, index * share, (index + 1) * share)
        coded = attempt(run._replace(progress=part))
        if coded and len(coded.payload) <= run.max_bytes:
            best, run = coded, run._replace(max_bytes=len(coded.payload) - 1)
    return best


def _lossless(
    raster: Raster, effort: int, is_picture: bool, merged_by: int, run: Run
) -> Coded | None:
    pixels = raster.pixels
    strips = partial(_lossless_strips, pixels)
    may_use_strips = effort >= LEARNING_FROM and pixels.itemsize <= 2
    is_plain = is_picture and pixels.itemsize == raster.planes == 1 and raster.holes is None
    if may_use_strips and is_plain and effort < EVERY_WAY_FROM:
        return strips(run)
    coded, lead = in_tiles(raster, _tile_lookup(raster, run.workers), run, effort, merged_by)
    strips_may_win = not coded or lead < _SAFE_LEAD[is_picture] or len(coded.payload) < _FEW_BYTES
    attempts: list[Attempt] = [lambda _: coded]
    if may_use_strips and (strips_may_win or effort >= EVERY_WAY_FROM):
        attempts.append(strips)
    return _smallest(attempts, run._replace(progress=no_progress))


def _tile_lookup(raster: Raster, workers: Workers) -> Lookup:
    """A doubtful table is put to the quick coder."""
    lookup = survey.choose_tables(raster.pixels, raster.holes)
    if _USES_OF_A_VALUE * sum(map(len, lookup.tables)) <= raster.pixels.size:
        return lookup

    def size(choice: Lookup) -> float:
        coded, _ = in_tiles(raster, choice, Run(workers), effort=1)
        return len(coded.payload) if coded else math.inf

    return min(lookup, Lookup(lookup.geometry), key=size)


def _lossless_strips(pixels: Pixels, run: Run) -> Coded | None:
    lookups = [survey.choose_lookup(pixels, survey.histograms(pixels))]
    if lookups[0].tables and pixels.shape[0] * pixels.shape[1] <= _SMALL_IMAGE:
        lookups.append(Lookup(lookups[0].geometry))
    return _smallest([partial(in_strips, pixels, lookup) for lookup in lookups], run)


def _bounded(raster: Raster, effort: int, max_error: int, run: Run) -> Coded | None:
    """Merges values or quantises residuals, unless the pixels have been through either before."""
    pixels, counts = raster.pixels, survey.histograms(raster.pixels)
    lossless = partial(_lossless, raster, effort, True, 0)
    if survey.is_merged(counts, max_error):
        return lossless(run)

    def merged(run: Run) -> Coded | None:
        fewer = survey.merge_values(pixels, counts, max_error)
        return _lossless(raster._replace(pixels=fewer), effort, True, max_error, run)

    if effort < LEARNING_FROM:
        return merged(run)
    quantised = partial(in_bounded_strips, pixels, max_error)
    if replayed := quantised(run._replace(progress=no_progress), again=True):
        return _smallest([lambda _: replayed, lossless], run)

    # Quantising residuals suits photographs, but roughens flat areas and fills sparse ranges.
    is_dense = not (survey.choose_lookup(pixels, counts).tables or looks_like_graphics(pixels))
    groups = sum(np.ptp(np.flatnonzero(each)) // (2 * max_error + 1) for each in counts)
    if effort >= EVERY_WAY_FROM or _USES_OF_A_VALUE * groups > pixels.size:
        return _smallest([lossless, merged, quantised], run)
    if pixels.itemsize == 1:
        return _smallest([lossless, quantised] if is_dense else [lossless, merged, quantised], run)

    def quantised_if_few_bits(run: Run) -> Coded | None:
        return quantised(run) if 8 * run.max_bytes < _FEW_BITS * pixels.size else None

    attempts: list[Attempt] = [merged, quantised_if_few_bits]
    return _smallest(attempts if is_dense else [lossless, *attempts], run)
