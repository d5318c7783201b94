"""How each variable is to be stored: its bound, its chunks and its coder."""

import math
import posixpath
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np

from ..api.settings import Percentage, Settings
from ..blocks.bounds import Bound, Lossless
from ..errors import OptionError
from ..images.losses import listed, note
from ..plugins.chunks import Configuration, encode_chunk, open_chunk
from ..samples.fidelity import distances
from ..samples.order import distinct_values
from ..samples.types import Samples
from .chunking import Region, Shape, chunks_and_slab, chunks_for, regions
from .sources import Tree, Variable
from .units import Units, default_fill

Bounds = Mapping[str, Mapping[str, Any]]
"""Options by a variable's name. Those under "" are for all measurements that have none."""

TRIED_SAMPLES = 1 << 14
CLEAR_GAIN, LEAST_GAIN_BYTES = 0.95, 64
"""For less, an exact variable is not made to depend on the plugin."""
_NAMING_COORDINATES = ("coordinates", "bounds", "climatology")


@dataclass(eq=False)
class Plan:
    variable: Variable
    units: Units
    chunks: Shape
    slab: Shape
    bounds: dict[str, float] = field(default_factory=dict)
    """In physical units."""
    bound: Bound = field(default_factory=Lossless)
    configuration: Configuration | None = None
    """None for the format's ordinary compressor."""
    greatest_error: float = 0
    """As a share, if the bound is relative only."""
    stored_bytes: int = 0

    def slabs(self) -> Iterator[tuple[Region, Samples]]:
        for region in regions(self.variable.shape, self.slab):
            yield region, self.variable.read(region)

    def coded(self, chunk: Samples, own: Region) -> tuple[bytes, float]:
        """By pdec, and the greatest error in the part that is no padding."""
        assert self.configuration
        units, samples, markers = self.units, chunk, self.units.markers
        for _ in range(2 * self.configuration.is_lossy):
            data = encode_chunk(samples, self.configuration, markers)
            result = open_chunk(data, 2 * chunk.size).decode().reshape(chunk.shape)
            if (error := self.error_of(chunk[own], result[own])) is not None:
                return data, error
            # Those that crossed a limit of the valid range are pinned to their own side of it.
            crossed = units.is_outside(chunk) != units.is_outside(result)
            samples = chunk.copy()
            samples[crossed] = units.on_own_side(chunk[crossed], result[crossed])
            markers += tuple(distinct_values(samples[crossed]).tolist())
        return encode_chunk(chunk, Configuration(effort=self.configuration.effort), ()), 0

    def error_of(self, original: Samples, result: Samples) -> float | None:
        """None if the bound is broken, or if a reader would mask other samples than before."""
        units, gaps = self.units, self.units.is_gap(original)
        if not (
            np.array_equal(gaps, units.is_gap(result))
            and np.array_equal(original[gaps], result[gaps], equal_nan=True)
            and np.array_equal(units.is_outside(original), units.is_outside(result))
        ):
            return None
        native = units.dtype.newbyteorder("=")
        before, after = (units.physical(each[~gaps].astype(native)) for each in (original, result))
        if self.bound.is_broken(before, after).any():
            return None
        errors = distances(before, after)
        if self.bounds.keys() == {"relative_error"}:
            errors = errors[errors > 0] / np.abs(before[errors > 0], dtype=float)
        return float(errors.max(initial=0))


def plans_for(
    tree: Tree,
    bounds: Bounds,
    common: Mapping[str, Any] | None,
    ordinary: Callable[[Samples], bytes],
) -> Iterator[Plan]:
    """For the arrays of numbers. Without `common`, the options for all, none is given to pdec."""
    wanted = _bounds_by_variable(tree, bounds)
    for variable in tree.variables:
        if not _takes_chunks(variable):
            continue
        given = wanted.get(variable, {})
        attributes = variable.attributes if given else {}  # which then need not make sense
        has_default = variable.dimensions and "_FillValue" not in attributes
        fills = variable.fill, default_fill(variable.dtype) if has_default else None
        try:
            units = Units.of(attributes, variable.dtype, *fills)
            plan = Plan(variable, units, *chunks_and_slab(variable.shape, variable.chunks))
            # Axes stay plain, so that a program without the plugin still opens the file.
            if common is not None and variable.dimensions != (variable.path,):
                plan = _with_pdec(plan, given, common)
                if not _gains(plan, ordinary):
                    plan.configuration = None
        except OptionError as error:
            raise OptionError(f"{error} (for {variable.path})") from None
        yield plan


def _takes_chunks(variable: Variable) -> bool:
    is_empty = 0 in variable.shape and not (variable.chunks and hasattr(variable.array, "maxshape"))
    return variable.is_numeric and bool(variable.shape) and not is_empty


def _bounds_by_variable(tree: Tree, bounds: Bounds) -> dict[Variable, Mapping[str, Any]]:
    named = {
        posixpath.basename(name)
        for variable in tree.variables
        for key in _NAMING_COORDINATES
        for name in str(variable.attributes.get(key, "")).split()
    }
    coordinates = {
        each
        for each in tree.variables
        if posixpath.basename(each.path) in named or each.dimensions == (each.path,)
    }
    wanted = {
        each: bounds[""]
        for each in tree.variables
        if "" in bounds and each not in coordinates and _is_measurement(each)
    }
    for name in filter(None, bounds):
        found = [each for each in tree.variables if each.path == name.removeprefix("/")]
        found = found or [each for each in tree.variables if each.path.endswith(f"/{name}")]
        if not found:
            paths = listed([each.path for each in tree.variables])
            raise OptionError(f"there is no variable {name}; there are {paths}")
        for variable in found:
            if not variable.is_numeric:
                raise OptionError(f"{variable.path} holds no plain numbers, so it takes no bound")
            if variable in coordinates:
                note(f"{variable.path} is a coordinate, and is kept exactly")
            else:
                wanted[variable] = bounds[name]
    for variable in [each for each in wanted if "_Unsigned" in each.attributes]:
        if str(variable.attributes["_Unsigned"]).lower() == str(variable.dtype.kind == "i").lower():
            note(f"{variable.path} is kept exactly, since _Unsigned makes neighbours of its ends")
            del wanted[variable]
    return wanted


def _is_measurement(variable: Variable) -> bool:
    """Plain integers may be flags or counts, and times must stay in step."""
    is_time = " since " in str(variable.attributes.get("units"))
    is_real = variable.dtype.kind == "f" or "scale_factor" in variable.attributes
    return variable.is_numeric and is_real and not is_time


def _with_pdec(plan: Plan, given: Mapping[str, Any], common: Mapping[str, Any]) -> Plan:
    @cache
    def extent() -> tuple[float, float]:
        ends = []
        for _, slab in plan.slabs():
            for region in regions(slab.shape, plan.chunks):
                values = plan.units.measured(slab[region])
                ends += [np.fmin.reduce(values, None), np.fmax.reduce(values, None)]
        ends = [float(each) for each in ends if not np.isnan(each)]
        return min(ends, default=0), max(ends, default=0)

    settings = Settings.of(**given)
    bounds = {name: getattr(settings, name) for name in given}
    if isinstance(settings.max_error, Percentage):
        bounds["max_error"] = settings.max_error.share * (extent()[1] - extent()[0])
    stored = plan.units.stored_bounds(bounds, extent) if bounds else {}
    others = (each for each in plan.units.markers if each != plan.variable.fill)
    options = stored | {
        "effort": common["effort"],
        "nodata": next(others, None) if stored else None,
    }
    if common["write_once"] and stored.keys() == {"max_error"} and stored["max_error"]:
        options["write_once"] = True
    bound = settings.bound(float(bounds.get("max_error", 0)))
    return replace(plan, bounds=bounds, bound=bound, configuration=Configuration.of(**options))


def _gains(plan: Plan, ordinary: Callable[[Samples], bytes]) -> bool:
    """By a trial on up to three parts. With a bound, only a small variable can lose."""
    assert plan.configuration
    shape, is_lossy = plan.variable.shape, plan.configuration.is_lossy
    if is_lossy and not 0 < math.prod(shape) <= TRIED_SAMPLES:
        return True
    part = chunks_for(shape, TRIED_SAMPLES)
    starts = {
        tuple((length - side) * quarter // 4 for length, side in zip(shape, part, strict=True))
        for quarter in (1, 2, 3)
    }
    ours = theirs = 0
    for start in starts if math.prod(shape) else ():
        samples = plan.variable.read(tuple(map(slice, start, np.add(start, part).tolist())))
        ours += len(encode_chunk(samples, plan.configuration, plan.units.markers))
        theirs += len(ordinary(samples))
    return ours < (theirs if is_lossy else CLEAR_GAIN * theirs - LEAST_GAIN_BYTES)
