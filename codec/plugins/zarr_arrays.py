"""What a codec with a bound must know of its array: the filters before it, and the gaps' markers.

Zarr's interface for codecs tells neither. But a codec is called whenever its array's metadata is
made, read or stored, and can then find that metadata among its callers.
"""

import base64
import inspect
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ..errors import OptionError
from .chunks import Configuration
from .zarr_filters import Filter, filtered, keep_bound

_METADATA_CLASSES = ("ArrayV2Metadata", "ArrayV3Metadata")
_GAP_ATTRIBUTES = ("_FillValue", "missing_value")


@dataclass
class Surroundings:
    """One codec may serve several arrays. It then keeps the markers of all, which does no harm."""

    markers: tuple[float, ...] = ()
    refusal: str | None = None
    """For an array that exists already: it can be read, but takes no further chunk."""
    has_filters: bool | None = None
    """None until an array has been seen."""

    def look(self, configuration: Configuration) -> None:
        """Raises `OptionError` if the array is being made, and its filters break the bound."""
        array, exists = _calling_array()
        if array is None:
            return
        filters = _filters_before_pdec(array)
        self.has_filters = self.has_filters or bool(filters)
        if not configuration.is_lossy:
            return
        dtype = (array.get("dtype") or array["data_type"]).to_native_dtype()
        keep_values = all(each["id"] == "transpose" for each in filters)
        bound = 0 if configuration.depends_on_size else configuration.max_error
        if keep_values or (bound and keep_bound(filters, dtype, bound)):
            found = [filtered(marker, filters) for marker in _markers(array)]
            # These two are safe as they are, but not once a filter has moved them.
            safe = (x for x in (array["fill_value"], configuration.nodata) if x is not None)
            found += [
                moved for x in safe if np.isfinite(x) and (moved := filtered(x, filters)) != x
            ]
            self.markers, self.refusal = tuple(dict.fromkeys([*self.markers, *found])), None
            return
        names = " and ".join(each["id"] for each in filters)
        refusal = f"the bound would not hold behind the filter {names}; remove the one or the other"
        if not (exists or self.refusal):
            raise OptionError(refusal)
        self.refusal = refusal

    def check(self) -> None:
        if self.refusal:
            raise OptionError(self.refusal)


def _calling_array() -> tuple[Mapping[str, Any] | None, bool]:
    """The fields of its metadata, and whether they are being read from a store."""
    array, frame = None, inspect.currentframe()
    while frame := frame and frame.f_back:
        owner, _, method = frame.f_code.co_qualname.partition(".")
        if owner in _METADATA_CLASSES:
            if method == "from_dict":
                return array, True
            if array is None and method in ("__init__", "to_dict"):
                array = frame.f_locals if method == "__init__" else vars(frame.f_locals["self"])
    return array, False


def _filters_before_pdec(array: Mapping[str, Any]) -> list[Filter]:
    filters: list[Filter] = []
    for codec in _unsharded(array.get("codecs") or array.get("filters") or ()):
        if codec["id"] == "pdec":
            break
        filters.append(codec)
    return filters


def _unsharded(codecs: Any) -> Iterator[Filter]:
    """Of objects or of their JSON, in either format."""
    for codec in codecs:
        if hasattr(codec, "surroundings"):  # pdec's own, which would look round again if asked
            codec = {"id": "pdec"}
        elif hasattr(codec, "codecs"):
            codec = {"codecs": codec.codecs}
        elif not isinstance(codec, Mapping):
            codec = codec.get_config() if hasattr(codec, "get_config") else codec.to_dict()
        if "name" in codec:
            codec = {**codec.get("configuration", {}), "id": codec["name"].rpartition(".")[2]}
        yield from _unsharded(codec["codecs"]) if "codecs" in codec else [codec]


def _markers(array: Mapping[str, Any]) -> Iterator[float]:
    attributes, fill = array.get("attributes") or {}, array["fill_value"]
    # 0 is Zarr's default, and marks nothing; but in format 2 xarray's `_FillValue` stands here.
    values = [fill] if fill or "_ARRAY_DIMENSIONS" in attributes else []
    for value in (marker_of(attributes.get(name)) for name in _GAP_ATTRIBUTES):
        values += value if isinstance(value, list | tuple) else [value]
    numbers = (np.asarray(value).item() for value in values if isinstance(value, Real))
    return filter(np.isfinite, numbers)


def marker_of(attribute: Any) -> Any:
    """xarray writes a float's bytes in base 64. Anything else stays as it is."""
    if isinstance(attribute, str):
        with suppress(ValueError):
            (attribute,) = np.frombuffer(base64.b64decode(attribute), "<f8")
    return attribute
