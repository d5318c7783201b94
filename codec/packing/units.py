"""What stored numbers stand for by the CF conventions, and what a bound in those units allows."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..errors import OptionError
from ..samples.types import Samples

MARKERS = ("_FillValue", "missing_value")
LIMITS = ("valid_range", "valid_min", "valid_max")


@dataclass(frozen=True)
class Units:
    dtype: np.dtype
    scale: float
    offset: float
    markers: tuple[float, ...]
    limits: tuple[float, float]
    """Of the valid numbers, as they are stored."""

    @classmethod
    def of(cls, attributes: Mapping[str, Any], dtype: np.dtype, *fills: Any) -> Self:
        marks = [*map(attributes.get, MARKERS), *fills]
        markers = dict.fromkeys(each for mark in marks for each in _held(mark, dtype))
        both, low, high = (_held(attributes.get(name), dtype) for name in LIMITS)
        least, greatest = both if len(both) == 2 else ((*low, -math.inf)[0], (*high, math.inf)[0])
        scale, offset = _number(attributes, "scale_factor", 1), _number(attributes, "add_offset", 0)
        return cls(dtype, scale, offset, tuple(markers), (least, greatest))

    @property
    def is_scaled(self) -> bool:
        return (self.scale, self.offset) != (1, 0)

    def physical(self, samples: Samples) -> Samples:
        return samples.astype(float) * self.scale + self.offset if self.is_scaled else samples

    def is_gap(self, samples: Samples) -> NDArray[np.bool_]:
        return ~np.isfinite(samples) | np.isin(samples, np.array(self.markers, self.dtype))

    def is_outside(self, samples: Samples) -> NDArray[np.bool_]:
        return (samples < self.limits[0]) | (samples > self.limits[1])

    def measured(self, samples: Samples) -> Samples:
        """Physical values, with NaN for all that a reader masks."""
        values = self.physical(samples).astype(float)
        return np.where(self.is_gap(samples) | self.is_outside(samples), np.nan, values)

    def on_own_side(self, original: Samples, moved: Samples) -> Samples:
        """For samples that were moved across a limit: the last number before it."""
        low, high = np.array([x if math.isfinite(x) else 0 for x in self.limits], self.dtype)
        edges: Any = np.where(np.minimum(original, moved) < self.limits[0], low, high)
        if self.dtype.kind == "f":
            beyond = np.nextafter(edges, original)
        else:
            beyond = np.where(original < edges, edges - 1, edges + 1)
        return np.where(self.is_outside(original), beyond, edges)

    def stored_bounds(
        self, bounds: Mapping[str, float], extent: Callable[[], tuple[float, float]]
    ) -> dict[str, float]:
        """The options that keep these. `extent` gives the least and greatest physical value."""
        if not self.is_scaled:
            return dict(bounds)
        scale, eps = abs(self.scale), float(np.finfo("f4").eps)  # A reader may scale in float32.
        if sigmas := bounds.get("noise_error"):
            if self.scale < 0:
                raise OptionError("noise_error does not apply with a negative scale_factor")
            return {
                "noise_error": sigmas * (1 - 2**-10),
                "gain": bounds.get("gain", 0) / scale,
                "offset": (bounds.get("offset", 0) - self.offset) / scale,
                "read_noise": bounds.get("read_noise", 0) / scale,
            }
        error, share = bounds.get("max_error", 0), bounds.get("relative_error", 0)
        if share and self.offset:  # A share of a stored number says nothing then.
            least, greatest = extent()
            error, share = max(error, share * max(least, -greatest)), 0
        if self.dtype.kind == "f":
            stored = (error - 4 * eps * (max(map(abs, extent())) + abs(self.offset))) / scale
        else:
            packing = {"scale_factor": scale, "add_offset": self.offset}
            stored = math.floor(counts_within(error, packing, self.dtype))
        relative = {"relative_error": share - 4 * eps} if share > 4 * eps else {}
        return {"max_error": max(stored, 0)} | relative


def counts_within(
    bound: float, packing: Mapping[str, Any], packed: np.dtype, *others: np.dtype
) -> float:
    """The bound in packed numbers, less what the floats that they pass through may round by."""
    scale, offset = abs(_number(packing, "scale_factor", 1)), abs(_number(packing, "add_offset", 0))
    is_single = packed.itemsize <= 2 or any(each.itemsize < 8 for each in others)
    rounding = 4 * float(np.finfo("f4" if is_single else "f8").eps)
    return (bound - rounding * (np.iinfo(packed).max * scale + offset)) / scale


def default_fill(dtype: np.dtype) -> float | None:
    """What netCDF takes for a gap where there is no `_FillValue`."""
    if dtype.kind == "f":
        return 15 * 2.0**119
    if dtype.kind not in "iu" or dtype.itemsize == 1:
        return None
    inward = dtype.itemsize == 8
    return np.iinfo(dtype).min + 1 + inward if dtype.kind == "i" else np.iinfo(dtype).max - inward


def _number(attributes: Mapping[str, Any], name: str, default: float) -> float:
    try:
        return np.asarray(attributes.get(name, default), float).item()
    except (TypeError, ValueError):
        raise OptionError(f"its {name} is not one number, so its units are unknown") from None


def _held(value: Any, dtype: np.dtype) -> list[float]:
    """Those of an attribute's numbers that are finite, and that the type has."""
    numbers = np.ravel(value)
    if numbers.dtype.kind not in "iuf":
        return []
    with np.errstate(all="ignore"):
        held = numbers.astype(dtype)
    return list(held[np.isfinite(held) & ((held == numbers) | (dtype.kind == "f"))].tolist())
