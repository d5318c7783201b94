"""Chooses the masks, their values and the decoder's stopping time, and writes them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...machine.progress import Progress, part_of
from ...machine.workers import Workers
from ...pde.equation import Equation
from ...samples.geometry import Geometry, Pixels
from ..interface import Coded, Job, Raster
from ..paper_options import DEFAULT_LEVELS, PaperOptions
from .channels import Channels
from .header import CHUNK, MaskPayload, build_payload
from .least_squares import fit_values
from .quantiser import OVERSHOOT, Indices, Quantiser
from .selection import choose_masks
from .stopping import best_stop, squared_error
from .writer_kernel import write_masks, write_values


class PointFit(NamedTuple):
    """Everything but the masks that a decoder is given, and what it makes of them."""

    equation: Equation
    quantiser: Quantiser
    indices: list[Indices]
    decoded: Pixels


def encode(raster: Raster, job: Job, workers: Workers, progress: Progress) -> Coded:
    pixels, options = raster.pixels, job.target
    assert isinstance(options, PaperOptions)
    geometry = Geometry.of(pixels)
    share = 0.1 if options.optimize_values else 0.5
    masks = choose_masks(pixels, options, part_of(progress, 0, share))
    channels = Channels(masks, geometry, workers)
    levels = options.levels or DEFAULT_LEVELS
    fit = fit_channels(pixels, channels, options, levels, part_of(progress, share, 1))
    value_stream = write_values(masks, fit.indices, fit.quantiser.top)
    payload = MaskPayload(
        fit.equation, fit.quantiser, len(masks) > 1, write_masks(masks), value_stream
    )
    progress(1)
    return Coded(CHUNK, build_payload(payload, geometry), fit.decoded)


def fit_channels(
    pixels: Pixels, channels: Channels, options: PaperOptions, levels: int, progress: Progress
) -> PointFit:
    share = 0.1 if options.optimize_values else 1
    own_values = channels.sample(pixels)
    quantiser = Quantiser.spanning(own_values, levels)
    indices, values = _quantised(own_values, quantiser)
    equation = options.equation
    if options.searches_stop:
        equation, decoded = best_stop(
            pixels, channels, values, equation, part_of(progress, 0, share)
        )
    else:
        decoded = channels.restore(values, equation)
    plain = PointFit(equation, quantiser, indices, decoded)
    if not options.optimize_values:
        return plain
    return _optimised(pixels, channels, plain, levels, part_of(progress, share, 1))


def _optimised(
    pixels: Pixels, channels: Channels, plain: PointFit, levels: int, progress: Progress
) -> PointFit:
    reach = OVERSHOOT * channels.geometry.max_sample
    count = len(channels.masks)
    best_values = []
    for channel, mask in enumerate(channels.masks):
        image = pixels[:, :, channel].astype(np.float32)
        part = part_of(progress, channel / count, (channel + 1) / count)
        best_values.append(fit_values(image, mask, plain.equation, part).clip(-reach, reach))
    # The best values overshoot the pixels' range. With few levels, cutting them off can cost less
    # than spreading the levels over it, and either can cost more than the fit gains.
    fits = [plain]
    for quantiser in (Quantiser.spanning(best_values, levels), plain.quantiser):
        indices, values = _quantised(best_values, quantiser)
        decoded = channels.restore(values, plain.equation)
        fits.append(PointFit(plain.equation, quantiser, indices, decoded))
    return min(fits, key=lambda fit: squared_error(pixels, fit.decoded))


def _quantised(
    values: list[NDArray[Any]], quantiser: Quantiser
) -> tuple[list[Indices], list[NDArray[Any]]]:
    indices = [quantiser.indices(channel) for channel in values]
    return indices, [quantiser.values(channel) for channel in indices]
