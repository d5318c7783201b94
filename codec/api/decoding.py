"""From a file to pixels."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..container.limits import DEFAULT_MAX_PIXELS
from ..errors import OptionError, PdecWarning
from ..machine.workers import Workers
from ..models.interface import Stored
from ..models.table import EXACT
from ..option_checks import check_resources
from ..samples.geometry import Pixels
from ..samples.shrinking import shrink
from .contents import ALPHA_CHUNK, Contents, read_contents

SCALES = (1, 2, 4, 8)


def decode(
    data: bytes | bytearray | memoryview,
    *,
    scale: int = 1,
    partial: bool = False,
    max_pixels: int = DEFAULT_MAX_PIXELS,
    threads: int | None = None,
) -> NDArray[Any]:
    """The pixels of a .pdec file: uint8 or uint16, (height, width) or (height, width, 2 to 4).

    scale: 2, 4 or 8 divides both sides, rounding up.
    partial: give the best picture that a cut-off file holds, with a `PdecWarning`.
    max_pixels: larger pictures raise `LimitError`.
    threads: all cores by default. The pixels do not depend on it.
    """
    check_options(scale, max_pixels, threads)
    contents = read_contents(data, max_pixels, allow_cut=partial)
    pixels = decode_contents(contents, int(scale), threads)
    return pixels[..., 0] if pixels.shape[2] == 1 else pixels


def check_options(scale: int, max_pixels: int, threads: int | None) -> None:
    if scale not in SCALES:
        raise OptionError(f"scale must be 1, 2, 4 or 8, not {scale!r}")
    check_resources(max_pixels, threads)


def decode_contents(contents: Contents, scale: int, threads: int | None) -> Pixels:
    with Workers(threads) as workers:
        pixels, remaining_scale = contents.model.decode(contents.stored, workers, scale)
        # Last, since the colour's decoder is what needs the most memory.
        alpha = _decode_alpha(contents, workers) if contents.has_alpha else None
    pixels = shrink(pixels, remaining_scale, alpha)
    if contents.file.cut_off:
        warnings.warn(_cut_off_note(contents), PdecWarning, stacklevel=3)
    return pixels if alpha is None else np.concatenate([pixels, shrink(alpha, scale)], axis=2)


def _decode_alpha(contents: Contents, workers: Workers) -> Pixels:
    geometry = contents.geometry._replace(channels=1)
    payload = contents.whole_chunk(ALPHA_CHUNK)
    if payload is None:
        return np.full(geometry.shape, geometry.max_sample, geometry.dtype)
    return EXACT.decode(Stored(EXACT.chunks[0], payload, geometry), workers)[0]


def _cut_off_note(contents: Contents) -> str:
    losses = []
    if contents.stored.cut_off:
        losses.append("fine detail")
    if contents.has_alpha and contents.whole_chunk(ALPHA_CHUNK) is None:
        losses.append("its transparency")
    if not losses:
        return "the file is cut off: the picture looks complete, but could not be verified"
    return f"the file is cut off: the picture lacks {' and '.join(losses)}"
