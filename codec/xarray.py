"""For xarray: the `encoding` with which a dataset's variables keep a bound in their own units.

    dataset.to_zarr("out.zarr", encoding=pdec.xarray.encoding(dataset, max_error={"t": 0.05}))

A codec sees a variable only after xarray has scaled it and filled its gaps.
"""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from .errors import OptionError
from .option_checks import check_number

__all__ = ["encoding"]

_MARKERS = ("_FillValue", "missing_value")
_PACKING = ("dtype", "scale_factor", "add_offset")


def encoding(
    dataset: Any,
    *,
    max_error: Mapping[Hashable, float] | None = None,
    relative_error: Mapping[Hashable, float] | None = None,
    noise_error: Mapping[Hashable, float] | None = None,
    gain: Mapping[Hashable, float] | None = None,
    offset: Mapping[Hashable, float] | None = None,
    read_noise: Mapping[Hashable, float] | None = None,
    effort: int | None = None,
    zarr_format: int = 3,
) -> dict[Hashable, dict[str, Any]]:
    """The `encoding` for `dataset.to_zarr`. It reads no data.

    max_error: a bound for each variable that pdec is to code; 0 keeps it exactly.
    relative_error: the same as a share of each sample's size. Such a variable is not packed.
    noise_error: the same in sigmas of the noise that its gain, offset and read_noise describe.
    effort: 1 (fast) to 9 (small).
    zarr_format: 2 or 3, as given to `to_zarr`.

    A variable keeps its chunks, its gaps' markers and its packing into integers. But where packing
    alone could break the bound, it is stored in the type that it has in memory.
    """
    if zarr_format not in (2, 3):
        raise OptionError(f"zarr_format must be 2 or 3, not {zarr_format!r}")
    bounds: dict[Hashable, dict[str, Any]] = {}
    sensor = {"noise_error": noise_error, "gain": gain, "offset": offset, "read_noise": read_noise}
    for option, given in {
        "max_error": max_error,
        "relative_error": relative_error,
        **sensor,
    }.items():
        if not isinstance(given, Mapping | None):
            raise OptionError(
                f"{option} must give a bound for each variable, as {{'t': 0.05}} does"
            )
        for name, bound in (given or {}).items():
            check_number(f"{option} of {name!r}", bound, -math.inf if option == "offset" else 0)
            bounds.setdefault(name, {})[option] = bound
    encodings = {}
    for name, options in bounds.items():
        if name not in dataset.variables:
            raise OptionError(f"the dataset has no variable {name!r}")
        variable = dataset.variables[name]
        if variable.dtype.kind not in "biuf":
            raise OptionError(f"{name!r} holds {variable.dtype}, and only numbers take a bound")
        if options.keys() == {"max_error"}:
            stored, options["max_error"] = _storage(name, variable, options["max_error"] or 0)
        else:
            stored = _unpacked(name, variable)
        options |= {"effort": effort, "nodata": _marker(variable, stored)}
        encodings[name] = stored | _for_zarr(variable, options, zarr_format)
    return encodings


def _storage(name: Hashable, variable: Any, bound: float) -> tuple[dict[str, Any], float]:
    """The keys that say which numbers are stored, and the bound on those numbers."""
    attributes, old = variable.attrs, variable.encoding
    kept = {key: old[key] for key in (*_MARKERS, *_PACKING) if key in old}
    if "_Unsigned" in attributes:  # -1 and 0 stand for the two ends of the range.
        return kept, 0
    if "scale_factor" in attributes or "add_offset" in attributes:  # It was never unpacked.
        if variable.dtype.kind == "f" and bound:
            raise OptionError(f"{name!r} holds scaled floats; open it with mask_and_scale=True")
        return kept, bound and max(math.floor(_counts(bound, attributes, variable.dtype)), 0)
    dtype = np.dtype(old.get("dtype", variable.dtype))
    is_scaled = "scale_factor" in old or "add_offset" in old
    if dtype == variable.dtype and not is_scaled and "_Unsigned" not in old:
        return kept, bound
    if dtype.kind in "iu" and "_Unsigned" not in old:
        counts = _counts(bound, old, dtype, variable.dtype) - 0.5  # Packing rounds as well.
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
    return {key: old[key] for key in _MARKERS if key in old}


def _counts(bound: float, packing: Mapping[str, Any], packed: np.dtype, *others: np.dtype) -> float:
    """The bound in packed numbers, less what the floats that they pass through may round by."""
    scale = abs(np.asarray(packing.get("scale_factor", 1), float).item())
    offset = abs(np.asarray(packing.get("add_offset", 0), float).item())
    is_single = packed.itemsize <= 2 or any(each.itemsize < 8 for each in others)
    rounding = 4 * float(np.finfo("f4" if is_single else "f8").eps)
    return (bound - rounding * (np.iinfo(packed).max * scale + offset)) / scale


def _marker(variable: Any, stored: Mapping[str, Any]) -> float | None:
    """Named to the codec, so that it holds for other programs that write to the array too."""
    stated = (each.get(key) for key in _MARKERS for each in (stored, variable.attrs))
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
