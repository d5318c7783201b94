"""Turns samples into levels from which they come back exactly, or within a bound."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..samples.fidelity import distances, exceeds
from ..samples.geometry import WIDE_BITS, Pixels, row_strips
from ..samples.layout import Layout
from ..samples.order import distinct_values, in_order
from ..samples.range import HUGE, spacing_for
from ..samples.types import Samples
from ..samples.validity import Flags, either, is_approximate, missing, resembles
from ..samples.values_kernel import Grid, avoid_nodata
from .level_maps import InList, LevelMap, OnGrid, OnLine, Refined
from .packing import QUICK, THOROUGH
from .quantised import Quantised
from .specials import common_values

LEVELS = 1 << WIDE_BITS
SELECTED_SAMPLES = 1 << 16
MOST_OUTLIERS = 0.01
"""The share of the samples that may be listed one by one, to keep the rest on a grid."""
LINE_ROOM = 8
"""A line's levels cover this many times the range of the central samples."""


def ways_on_grid(
    samples: Samples, planes: int, layout: Layout, bound: float, effort: int
) -> Iterator[Quantised]:
    """The ways that are worth a try; all give the same samples back."""
    quantiser = _GridQuantiser.of(samples, planes, layout, bound)
    if on_grid := quantiser.on_grid():
        yield on_grid
    # Floats as they stand lie unevenly, and may well have bits to spare.
    if on_grid and (bound or samples.dtype.kind != "f"):
        return
    if in_list := quantiser.in_list():
        yield in_list
    if not (in_list and effort == 1):
        yield quantiser.refined(QUICK if effort == 1 else THOROUGH)
    if not bound:
        yield quantiser.all_listed()


@dataclass(frozen=True)
class _GridQuantiser:
    samples: Samples
    ordinary: Samples
    """The samples, with an ordinary one in the place of each that is `flagged`."""
    flagged: Flags
    planes: int
    nodata: float | None
    grid: Grid

    @classmethod
    def of(cls, samples: Samples, planes: int, layout: Layout, bound: float) -> "_GridQuantiser":
        nodata, grid = layout.nodata, Grid(samples.dtype, bound)
        flagged, ordinary = missing(samples, nodata), samples
        markers = [nodata] if nodata and is_approximate(nodata, samples.dtype) else []
        for marker in (*markers, *layout.markers) if bound else ():
            flagged = either(flagged, _mistakable(samples, marker, grid))
        if flagged is not None:
            stand_in = samples.dtype.type(0) if flagged.all() else samples.flat[flagged.argmin()]
            ordinary = np.where(flagged, stand_in, samples)
        if bound and nodata is not None:
            flagged = either(flagged, _stranded(ordinary, nodata, grid))
        return cls(samples, ordinary, flagged, planes, nodata, grid)

    def on_grid(self) -> Quantised | None:
        """Unless too many samples lie too far apart for that."""
        ordinary, outliers = self.ordinary, None
        first, last = self._index_range(ordinary)
        if last - first >= LEVELS:
            distinct = distinct_values(self._selection())
            middle = distinct[len(distinct) // 2 :][:1]
            centre, reach = int(self.grid.indices(middle)[0]), LEVELS // 2 - 1
            ends = [max(centre - reach, first), min(centre + reach, last)]
            low, high = self.grid.values(np.array(ends))
            outliers = (ordinary < low) | (ordinary > high)
            far = ordinary[outliers]
            if np.count_nonzero(~np.isin(far, common_values(far))) > MOST_OUTLIERS * ordinary.size:
                return None
            ordinary = np.where(outliers, middle[0], ordinary)
            first, last = self._index_range(ordinary)
        if last - first >= LEVELS:
            return None
        levels = self.grid.levels(ordinary, first, np.min_scalar_type(last - first))
        return self._quantised(levels, OnGrid(self.grid.bound, first), outliers)

    def in_list(self) -> Quantised | None:
        """For counts that were scaled, decimals and labels: few values, however far apart."""
        selection = self._selection()
        if len(distinct_values(selection)) > 0.9 * len(selection):
            return None
        distinct, places = np.unique(self.grid.indices(self.ordinary), return_inverse=True)
        if len(distinct) > min(places.size / 3, LEVELS):
            return None
        levels = places.astype(np.min_scalar_type(len(distinct) - 1)).reshape(self.samples.shape)
        return self._quantised(levels, InList.of(self.grid.values(distinct)))

    def refined(self, packing: int) -> Quantised:
        line = self._finest_line()
        levels = np.empty(self.samples.shape, np.uint32)
        for rows in row_strips(levels):
            with np.errstate(over="ignore"):
                steps = (self.ordinary[rows].astype(np.float64) - line.low) / line.step
            levels[rows] = steps.clip(0, LEVELS - 1)
        levels = levels.astype(np.min_scalar_type(int(levels.max())), copy=False)
        return self._quantised(levels, Refined.of(self.ordinary, levels, line, self.grid, packing))

    def all_listed(self) -> Quantised:
        """For what has no order that a model could find."""
        levels = np.zeros(self.samples.shape, np.uint8)
        return Quantised.of(levels, self.planes, OnGrid(0, 0), levels == 0, self.samples)

    def _finest_line(self) -> OnLine:
        """Its step is a power of two, and no finer than what the larger samples resolve."""
        selection = in_order(self._selection())
        outer = len(selection) // 200
        central = selection[outer : len(selection) - outer].astype(np.float64).clip(-HUGE, HUGE)
        width = float(central[-1] - central[0])
        fractions, exponents = np.frexp(central[central != 0])
        mantissas = np.ldexp(fractions, 53).astype(np.int64)
        lowest_bits = np.ldexp((mantissas & -mantissas).astype(np.float64), exponents - 53)
        resolved = np.quantile(lowest_bits, 0.4, method="lower") if lowest_bits.size else 1.0
        finest = max(LINE_ROOM * width / LEVELS, float(resolved), 2 * self.grid.bound, 1 / HUGE)
        step = 2.0 ** math.ceil(math.log2(min(finest, HUGE)))
        low = max(float(self.ordinary.min()), float(central[0]) - step * LEVELS / 4)
        return OnLine(low - low % step, step)

    def _selection(self) -> Samples:
        return self.ordinary.flat[:: spacing_for(self.ordinary.size, SELECTED_SAMPLES)]

    def _index_range(self, samples: Samples) -> tuple[int, int]:
        # `min` and `max` take either zero.
        ends = np.array([samples.min() or -0.0, samples.max() or 0.0], samples.dtype)
        first, last = self.grid.indices(ends).tolist()
        return first, last

    def _quantised(self, levels: Pixels, level_map: LevelMap, outliers: Flags = None) -> Quantised:
        flags = either(self.flagged, outliers)
        quantised = Quantised.of(levels, self.planes, level_map, flags, self.samples)
        if outliers is not None and quantised.specials:
            # Rounded like any other, or they would change when they next have other company.
            far = outliers[flags] if self.flagged is None else ~self.flagged[flags]
            values = quantised.specials.values
            rounded = self.grid.values(self.grid.indices(values[far]))
            values[far] = avoid_nodata(rounded, self.nodata)
        return quantised


def _mistakable(samples: Samples, marker: float, grid: Grid) -> Flags:
    """Those that resemble a marker, or would once they are rounded."""
    flags = resembles(samples, marker, grid.bound) & np.isfinite(samples)
    near = samples[flags]
    flags[flags] = resembles(near, marker) | resembles(grid.values(grid.indices(near)), marker)
    return flags if flags.any() else None


def _stranded(samples: Samples, nodata: float, grid: Grid) -> Flags:
    """Those that round to no-data, and lie too far from where the decoder moves them then."""
    if not math.isfinite(nodata):
        return None
    index = grid.indices(np.array([nodata], samples.dtype))
    if grid.values(index)[0] != nodata:
        return None
    beside = avoid_nodata(grid.values(index), nodata)
    flags = np.empty(samples.shape, bool)
    for rows in row_strips(samples):
        strip = samples[rows]
        flags[rows] = exceeds(distances(strip, beside), grid.bound) & (grid.indices(strip) == index)
    return flags
