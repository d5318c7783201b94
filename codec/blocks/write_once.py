"""An absolute bound for data that is coded only once, and so need not lie on a grid."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..errors import OptionError
from ..machine.workers import Workers
from ..models import choice
from ..models.interface import Job
from ..models.targets import Tolerance
from ..samples.layout import Layout
from ..samples.order import lower_median
from ..samples.range import HUGE, spacing_for
from ..samples.types import Samples
from ..samples.validity import resembles
from .bounds import AbsoluteBound, Way
from .level_maps import Limits, OnLine
from .line_levels import GREATEST_WHOLE_FLOAT, TOP, quantise_on_line
from .quantised import Quantised

LEAST_LEVELS = 16
"""A bound spans so many levels. Samples that the levels then do not reach are kept as they are."""
MEDIAN_SAMPLES = 1 << 12
# Measured on the benchmark's fields, against the quickest coder of the grid's levels.
MOST_QUICK_BITS = 1.3
"""A sample. Where the grid takes more, diffusion does not beat it."""
MOST_FLAT_SHARE = 0.5
"""Nor where so many samples are 0, the least or the greatest."""
LEAST_SHARE_OF_QUICK = 0.45
"""The other coders take no less."""
EVERY_WAY_FROM_EFFORT = 7


@dataclass(frozen=True)
class WriteOnceBound(AbsoluteBound):
    insists: bool = False
    """On diffusion, even where the grid is smaller."""

    keeps_pictures_plain: ClassVar = False

    def ways(self, samples: Samples, planes: int, layout: Layout, effort: int) -> Iterator[Way]:
        gaps = layout.gaps(samples)
        valid = samples.ravel() if gaps is None else samples[~gaps]
        if not valid.size:
            yield from super().ways(samples, planes, layout, effort)
            return
        limits = Limits(valid.min(), valid.max())
        if self.insists:
            if not (way := self._by_diffusion(samples, planes, layout, valid, limits)):
                raise OptionError(
                    "method cascade cannot keep this bound on these samples; "
                    "--write-once takes another way where it must"
                )
            yield way
            return
        on_grid = [
            way._replace(quantised=_limited(way.quantised, limits, layout))
            for way in super().ways(samples, planes, layout, effort)
        ]
        least_bytes, has_hope = 0.0, True
        if effort < EVERY_WAY_FROM_EFFORT:
            quick = Job(on_grid[0].target, effort=1)
            size = len(choice.encode(on_grid[0].quantised.levels, quick, Workers(1)).payload)
            flat = int(np.count_nonzero(np.isin(valid, np.array([0, *limits[:2]], valid.dtype))))
            has_hope = (
                8 * size < MOST_QUICK_BITS * valid.size and flat < MOST_FLAT_SHARE * valid.size
            )
            least_bytes = LEAST_SHARE_OF_QUICK * size
        if has_hope and (way := self._by_diffusion(samples, planes, layout, valid, limits)):
            yield way
        yield from (way._replace(least_bytes=least_bytes) for way in on_grid)

    def _by_diffusion(
        self, samples: Samples, planes: int, layout: Layout, valid: Samples, limits: Limits
    ) -> Way | None:
        """None where the type's own rounding leaves no room, or a marker could not be avoided."""
        least, greatest = float(limits.least), float(limits.greatest)
        size, is_float = max(-least, greatest), samples.dtype.kind == "f"
        if size > GREATEST_WHOLE_FLOAT and not is_float:
            return None
        for marker in layout.markers:
            if least <= marker <= greatest or resembles(np.array(limits[:2]), marker).any():
                return None
        step = min((min(greatest, HUGE) - max(least, -HUGE)) / (TOP - 1), self.error / LEAST_LEVELS)
        step = max(step, 1 / HUGE) if is_float else max(math.ceil(step), 1)
        middle = lower_median(valid[:: spacing_for(valid.size, MEDIAN_SAMPLES)])
        low = max(least, min(middle - step * (TOP // 2), greatest - step * (TOP - 1)))
        if not (abs(low) < HUGE and step < HUGE / TOP):
            return None
        quantised = quantise_on_line(samples, None, layout, OnLine(low, step))
        step = quantised.level_size
        # A sample is rounded to a level, a level to the type, and that may be moved off no-data.
        if is_float:
            facts = np.finfo(samples.dtype)
            size = min(size, abs(low) + step * (TOP + 1))
            slack = step * 0.501 + 4 * max(size * float(facts.eps), float(facts.smallest_subnormal))
        else:
            slack = step // 2 + (layout.nodata is not None and least < layout.nodata < greatest)
        if self.error - slack < step:
            return None
        levels = int(min((self.error - slack) / step, TOP))
        raster = quantised.levels._replace(planes=planes)
        return Way(
            quantised._replace(levels=raster, limits=limits._replace(bound=self.error)),
            Tolerance(levels),
        )


def _limited(quantised: Quantised, limits: Limits, layout: Layout) -> Quantised:
    """The grid's outermost points may lie beyond the samples, and so may outliers rounded to it."""
    if specials := quantised.specials:
        gaps = layout.gaps(specials.values)
        clipped = specials.values.clip(limits.least, limits.greatest)
        values = clipped if gaps is None else np.where(gaps, specials.values, clipped)
        quantised = quantised._replace(specials=specials._replace(values=values))
    return quantised._replace(limits=limits)
