"""For xarray: the `encoding` with which a dataset's variables keep a bound in their own units.

    dataset.to_zarr("out.zarr", encoding=pdec.xarray.encoding(dataset, max_error={"t": 0.05}))

A codec sees a variable only after xarray has scaled it and filled its gaps.
"""

import math
import sys
from collections.abc import Hashable, Mapping
from contextlib import suppress
from importlib import import_module
from typing import Any

import numpy as np

from .api.settings import Percentage, Settings
from .errors import OptionError
from .option_checks import check_choice, check_number
from .packing.chunking import chunks_for
from .packing.units import LIMITS, MARKERS, Units, counts_within, default_fill

__all__ = ["encoding"]

_PACKING = ("dtype", "scale_factor", "add_offset")


def encoding(
    dataset: Any,
    *,
    max_error: Mapping[Hashable, float | str] | None = None,
    relative_error: Mapping[Hashable, float | str] | None = None,
    noise_error: Mapping[Hashable, float] | None = None,
    gain: Mapping[Hashable, float] | None = None,
    offset: Mapping[Hashable, float] | None = None,
    read_noise: Mapping[Hashable, float] | None = None,
    effort: int | None = None,
    zarr_format: int = 3,
    engine: str = "zarr",
    write_once: bool = False,
) -> dict[Hashable, dict[str, Any]]:
    """The `encoding` for `dataset.to_zarr`, or for `dataset.to_netcdf(engine="h5netcdf")`.

    max_error: a bound for each variable that pdec is to code; 0 keeps it exactly. "0.1%" is of the
        variable's range, and only for that is any data read.
    relative_error: the same as a share of each sample's size. Such a variable is not packed.
    noise_error: the same in sigmas of the noise that its gain, offset and read_noise describe.
    effort: 1 (fast) to 9 (small).
    zarr_format: 2 or 3, as given to `to_zarr`.
    engine: "zarr", or "h5netcdf" for `to_netcdf`. With Dask, start the client before this call.
    write_once: smaller with max_error alone, but each later write to a chunk may add the bound.

    A variable keeps its Zarr chunks, its gaps' markers and its packing into integers. But where
    packing alone could break the bound, it is stored in the type that it has in memory.
    """
    if zarr_format not in (2, 3):
        raise OptionError(f"zarr_format must be 2 or 3, not {zarr_format!r}")
    check_choice("engine", engine, ("zarr", "h5netcdf"))
    bounds: dict[Hashable, dict[str, Any]] = {}
    sensor = {"noise_error": noise_error, "gain": gain, "offset": offset, "read_noise": read_noise}
    errors = {"max_error": max_error, "relative_error": relative_error}
    for option, given in {**errors, **sensor}.items():
        if not isinstance(given, Mapping | None):
            raise OptionError(
                f"{option} must give a bound for each variable, as {{'t': 0.05}} does"
            )
        for name, bound in (given or {}).items():
            if isinstance(bound, str) and bound.endswith("%") and option in errors:
                bound = getattr(Settings.of(**{option: bound}), option)
            if not isinstance(bound, Percentage):
                check_number(f"{option} of {name!r}", bound, -math.inf if option == "offset" else 0)
            bounds.setdefault(name, {})[option] = bound
    encodings = {}
    for name, options in bounds.items():
        if name not in dataset.variables:
            raise OptionError(f"the dataset has no variable {name!r}")
        variable = dataset.variables[name]
        if variable.dtype.kind not in "biuf":
            raise OptionError(f"{name!r} holds {variable.dtype}, and only numbers take a bound")
        if isinstance(options.get("max_error"), Percentage):
            options["max_error"] = options["max_error"].share * _extent(variable)
        if options.keys() == {"max_error"}:
            stored, options["max_error"] = _storage(name, variable, options["max_error"] or 0)
            if write_once and options["max_error"]:
                options["write_once"] = True
        else:
            stored = _unpacked(name, variable)
        options |= {"effort": effort, "nodata": _marker(variable, stored)}
        if engine == "zarr":
            encodings[name] = stored | _for_zarr(variable, options, zarr_format)
        else:
            encodings[name] = stored | _for_netcdf(name, variable, options)
    if engine == "h5netcdf" and (distributed := sys.modules.get("distributed")):
        with suppress(ValueError):  # There is no client.
            distributed.default_client().register_worker_callbacks(_register_filter)
    return encodings


def _register_filter() -> None:
    """A worker gets the file's name from xarray, and nothing that would make it import pdec."""
    import_module("pdec.hdf5")


def _extent(variable: Any) -> float:
    """From the least to the greatest physical value, without the gaps."""
    attributes, dtype = dict(variable.attrs), variable.dtype
    if dtype.kind == "b" or "_Unsigned" in attributes:  # These are kept exactly.
        return 0
    if variable.encoding.keys() & {"scale_factor", "add_offset"}:  # The limits are still packed.
        attributes = {key: value for key, value in attributes.items() if key not in LIMITS}
    measured = Units.of(attributes, dtype, default_fill(dtype)).measured
    data = variable.data
    values = data.map_blocks(measured, dtype=float) if variable.chunks else measured(data)
    extent = float(np.nanmax(values) - np.nanmin(values)) if variable.size else 0
    return 0 if math.isnan(extent) else extent


def _storage(name: Hashable, variable: Any, bound: float) -> tuple[dict[str, Any], float]:
    """The keys that say which numbers are stored, and the bound on those numbers."""
    attributes, old = variable.attrs, variable.encoding
    kept = {key: old[key] for key in (*MARKERS, *_PACKING) if key in old}
    if "_Unsigned" in attributes:  # -1 and 0 stand for the two ends of the range.
        return kept, 0
    if "scale_factor" in attributes or "add_offset" in attributes:  # It was never unpacked.
        if variable.dtype.kind == "f" and bound:
            raise OptionError(f"{name!r} holds scaled floats; open it with mask_and_scale=True")
        return kept, bound and max(math.floor(counts_within(bound, attributes, variable.dtype)), 0)
    dtype = np.dtype(old.get("dtype", variable.dtype))
    is_scaled = "scale_factor" in old or "add_offset" in old
    if dtype == variable.dtype and not is_scaled and "_Unsigned" not in old:
        return kept, bound
    if dtype.kind in "iu" and "_Unsigned" not in old:
        counts = counts_within(bound, old, dtype, variable.dtype) - 0.5  # Packing rounds as well.
        if counts >= 0:
            return kept, math.floor(counts)
    return {}, bound


def _unpacked(name: Hashable, variable: Any) -> dict[str, Any]:
    """For a bound that depends on the values, which the codec must then see as they are."""
    if variable.attrs.keys() & {"scale_factor", "add_offset", "_Unsigned"}:
        raise OptionError(f"{name!r} holds packed numbers; open it with mask_and_scale=True")
    old = variable.encoding
    is_packed = old.keys() & {"scale_factor", "add_offset", "_Unsigned"}
    if is_packed or np.dtype(old.get("dtype", variable.dtype)) != variable.dtype:
        return {}
    return {key: old[key] for key in MARKERS if key in old}


def _marker(variable: Any, stored: Mapping[str, Any]) -> float | None:
    """Named to the codec, so that it holds for other programs that write to the array too."""
    stated = (each.get(key) for key in MARKERS for each in (stored, variable.attrs))
    values = (np.ravel(value)[0].item() for value in stated if value is not None)
    return next(filter(math.isfinite, values), None)


def _for_zarr(variable: Any, options: dict[str, Any], zarr_format: int) -> dict[str, Any]:
    from .plugins.numcodecs import Pdec
    from .plugins.zarr import PdecCodec

    keys = ("chunks", "shards") if zarr_format == 3 else ("chunks",)
    chunking = {key: variable.encoding[key] for key in keys if key in variable.encoding}
    if zarr_format == 2:
        return chunking | {"compressors": Pdec(**options), "filters": None}
    return chunking | {"serializer": PdecCodec(**options), "compressors": None}


def _for_netcdf(name: Hashable, variable: Any, options: dict[str, Any]) -> dict[str, Any]:
    from .hdf5 import Pdec

    if variable.dtype.kind == "b":  # xarray stores bytes
        options = {"effort": options["effort"]}
    coder = dict(Pdec(**options))
    if not (variable.ndim and variable.size):
        return coder if variable.ndim else {}
    blocks = variable.chunks or [(length,) for length in variable.shape]
    first = tuple(sides[0] for sides in blocks)
    if not (options.get("write_once") and variable.chunks):
        return coder | {"chunksizes": chunks_for(first)}
    if any({*sides[:-1]} - {sides[0]} or sides[-1] > sides[0] for sides in blocks):
        raise OptionError(f"write_once needs Dask chunks of one size; rechunk {name!r}")
    return coder | {"chunksizes": first}  # so that no two tasks write to one chunk
