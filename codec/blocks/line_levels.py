"""Turns samples into even levels of 8 or 16 bits, which is what the lossy models take."""

import numpy as np

from ..errors import ImageError
from ..models.interface import Raster
from ..samples.geometry import Pixels, Visible, row_strips
from ..samples.hidden import fill_hidden
from ..samples.layout import Layout
from ..samples.range import HUGE, SampleRange
from ..samples.types import PLAIN_TYPES, Samples
from ..samples.validity import MARKER_TOLERANCE, Flags, either, is_approximate, resembles
from .level_maps import OnLine
from .quantised import Quantised
from .specials import SpecialValues

TOP = 65535
GREATEST_WHOLE_FLOAT = 1 << 53
OUTLYING_SPANS = 16
"""Samples further than this beyond the others are kept as they are, and take no levels away."""


def line_for(used: SampleRange) -> OnLine | None:
    if used.dtype in PLAIN_TYPES:
        return None
    whole = used.dtype.kind != "f"
    if whole and max(-used.least, used.greatest) > GREATEST_WHOLE_FLOAT:
        raise ImageError("integers beyond 2^53 can be stored only exactly, or with --max-error")
    if whole and used.greatest - used.least <= TOP:
        return OnLine(0 if used.least >= 0 and used.greatest <= TOP else used.least, 1)
    low = max(used.least, used.darkest - OUTLYING_SPANS * used.span)
    high = min(used.greatest, used.brightest + OUTLYING_SPANS * used.span)
    # The margin keeps the greatest sample inside, whatever the rounding.
    step = (high - low) / (TOP - 1) or 1
    return OnLine(low, max(step, 1 if whole else 1 / HUGE))


def quantise_on_line(
    samples: Samples, visible: Visible, layout: Layout, line: OnLine | None
) -> Quantised:
    """Nothing in it depends on the samples of pixels that are not `visible`."""
    nodata, levels = layout.nodata, samples
    flags = layout.gaps(samples)
    if line and nodata and is_approximate(nodata, samples.dtype):
        line = _clear_of(nodata, line)
        if (alike := resembles(samples, nodata)).any():
            flags = either(flags, alike)
    if line:
        levels, outliers = _nearest_levels(samples, line)
        flags = either(flags, outliers)
    specials = None if flags is None else SpecialValues(flags, samples[flags])
    holes = specials.holes if specials else None
    if holes is not None:
        visible = ~holes if visible is None else visible & ~holes
    return Quantised(Raster(filled(levels, visible, flags), visible, holes), line, specials)


def filled(levels: Pixels, visible: Visible, flags: Flags) -> Pixels:
    if visible is None:
        return np.ascontiguousarray(levels)
    if flags is None or levels.shape[2] == 1:
        return fill_hidden(levels, visible)
    channels = range(levels.shape[2])
    return np.dstack([fill_hidden(levels[..., [c]], visible & ~flags[..., c]) for c in channels])


def _clear_of(nodata: float, line: OnLine) -> OnLine:
    """No level resembles no-data, since that lies halfway between two."""
    if not -1 < (nodata - line.low) / line.step < TOP + 1:
        return line
    step = max(line.step, 2 * MARKER_TOLERANCE * abs(nodata))
    return OnLine(line.low - (line.low - nodata - step / 2) % step, step)


def _nearest_levels(samples: Samples, line: OnLine) -> tuple[Pixels, Flags]:
    levels, outliers = np.empty(samples.shape, np.uint16), np.empty(samples.shape, bool)
    for rows in row_strips(samples):
        with np.errstate(over="ignore", invalid="ignore"):
            steps = np.rint((samples[rows].astype(np.float64) - line.low) / line.step)
        outliers[rows] = ~((steps >= 0) & (steps <= TOP))
        levels[rows] = np.where(outliers[rows], 0, steps)
    return levels, outliers if outliers.any() else None
