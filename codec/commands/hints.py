"""Tells of an option that would serve the user better."""

import math

import numpy as np

from ..api.encoding import EncodedFile, encode_picture
from ..api.settings import Settings
from ..blocks.bounds import AbsoluteBound, Bound
from ..errors import OptionError
from ..images.picture import Picture
from ..images.scaling import unit_of_bounds
from ..samples.layout import Layout

NOISE_HINT = "this image looks noisy; --denoise auto would make it smaller and cleaner"
BOUND_HINT = "every sample is kept exactly; --max-error X, in the data's units, would be smaller"
WRITE_ONCE_HINT = "if the result will not be edited and coded again, --write-once would be smaller"

MOST_BITS = 0.7
"""A sample. Above this, diffusion seldom gains much."""
LEAST_BYTES = 500
TRIED_FRAMES, TRIED_PIXELS = 16, 1 << 17
CLEAR_GAIN = 0.8
"""What a hasty search may take of the grid's bytes on the part that is tried."""


def hint_for(encoded: EncodedFile) -> str | None:
    given, target = encoded.settings, encoded.encoder.job.target
    if isinstance(target, Bound):
        if not given.names_a_bound:
            return BOUND_HINT
        would_gain = type(target) is AbsoluteBound and _is_smooth(encoded, target)
        return WRITE_ONCE_HINT if would_gain else None
    if given.denoise is not None or encoded.blocks.error.psnr == math.inf:
        return None
    from ..noise.estimate import looks_noisy

    levels = encoded.blocks.levels
    return NOISE_HINT if looks_noisy(levels.pixels, levels.visible) else None


def _is_smooth(encoded: EncodedFile, bound: AbsoluteBound) -> bool:
    picture, size = encoded.encoder.picture, sum(map(len, encoded.blocks.chunks.values()))
    if not LEAST_BYTES < size < MOST_BITS / 8 * math.prod(picture.layout.shape):
        return False
    middle, error = _middle(picture), bound.error / unit_of_bounds(picture)

    def bytes_by(**options: object) -> int:
        return len(encode_picture(middle, Settings.of(max_error=error, **options)).to_bytes())

    try:
        by_diffusion = bytes_by(method="cascade", effort=1)
        return by_diffusion < CLEAR_GAIN * bytes_by(effort=encoded.settings.effort)
    except OptionError:  # the cascade cannot keep that bound
        return False


def _middle(picture: Picture) -> Picture:
    """Some frames from the middle of a stack, and the middle of their first plane."""
    layout = picture.layout
    height, width, _ = layout.frame_shape
    count = min(layout.frames, TRIED_FRAMES)
    rows = min(height, max(math.isqrt(TRIED_PIXELS // count), TRIED_PIXELS // count // width))
    columns = min(width, TRIED_PIXELS // count // rows)
    first, top, left = (layout.frames - count) // 2, (height - rows) // 2, (width - columns) // 2
    window = slice(top, top + rows), slice(left, left + columns), 0
    stack = np.stack([picture.frame(index)[window].copy() for index in range(first, first + count)])
    return Picture.of_array(stack, Layout(stack.shape, "QYX", layout.dtype, nodata=layout.nodata))
