"""Writes a store of Zarr format 3, in the way that xarray reads."""

import base64
import json
import posixpath
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numcodecs
import numpy as np
import zarr
from zarr.codecs import BloscCodec

from ..images.losses import Ledger
from ..plugins.zarr import PdecCodec
from ..samples.types import Samples
from .chunking import Shape, chunks_for, regions
from .plans import Plan
from .sources import Attributes, Tree, Variable

BLOSC_LEVEL = 5


def ordinary(chunk: Samples) -> bytes:
    little = np.ascontiguousarray(chunk, chunk.dtype.newbyteorder("<"))
    return bytes(numcodecs.Blosc("zstd", BLOSC_LEVEL, numcodecs.Blosc.SHUFFLE).encode(little))


@contextmanager
def created(path: str, tree: Tree, plans: Mapping[Variable, Plan]) -> Iterator[Any]:
    """Writes all but the planned variables' chunks, and yields the function that stores one."""
    arrays: dict[Variable, Any] = {}
    with Ledger("Zarr store") as ledger:
        for name, attributes in tree.groups.items():
            zarr.create_group(path, path=name, attributes=_as_json(attributes, name, ledger))
        used = {name for each in tree.variables for name in each.dimensions or ()}
        unused = [f"the dimension {name}" for name in tree.dimensions if name not in used]
        for label in tree.only_in_hdf5 + unused:
            ledger.enter(label)
        for variable in tree.variables:
            dtype = variable.dtype
            is_foreign = dtype.hasobject or dtype.char in "gG" or (dtype.kind == "V" and tree.hdf5)
            if variable.array.shape is None or (is_foreign and not variable.is_text):
                ledger.enter(f"the variable {variable.path} (for its type)")
                continue
            if h5py.check_enum_dtype(dtype):
                ledger.enter(f"the names of the values of {variable.path}")
            arrays[variable] = _array(path, tree, variable, plans.get(variable), ledger)
            if variable not in plans:
                for region in regions(variable.shape, arrays[variable].chunks):
                    arrays[variable][region] = variable.read(region)

    def store(plan: Plan, origin: Shape, data: bytes) -> None:
        array, index = arrays[plan.variable], tuple(np.floor_divide(origin, plan.chunks).tolist())
        file = Path(path, array.path, array.metadata.encode_chunk_key(index))
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(data)

    yield store
    zarr.consolidate_metadata(path)


def _array(path: str, tree: Tree, variable: Variable, plan: Plan | None, ledger: Ledger) -> Any:
    if {"", ".", ".."} & set(variable.path.split("/")):
        raise ValueError(f"Zarr allows no such name as {variable.path}")
    dtype, shape, names = variable.dtype, variable.shape, None
    if variable.dimensions is not None:
        names = [posixpath.basename(each) for each in variable.dimensions]
        shape = tuple(
            tree.dimensions[name] if name in tree.unlimited else length
            for name, length in zip(variable.dimensions, shape, strict=True)
        )
    attributes = _as_json(variable.attributes, variable.path, ledger)
    if dtype.kind == "f" and isinstance(fill := attributes.get("_FillValue"), int | float):
        attributes["_FillValue"] = base64.b64encode(np.array(fill, "<f8").tobytes()).decode()
    coder: dict[str, Any] = {}
    if plan and plan.configuration:
        coder = {"serializer": PdecCodec(**plan.configuration.given()), "compressors": None}
    elif plan:
        coder = {"compressors": BloscCodec(cname="zstd", clevel=BLOSC_LEVEL, shuffle="shuffle")}
    stored = dtype if dtype.names or variable.is_text else np.dtype(dtype.str).newbyteorder("=")
    return zarr.create_array(
        path,
        name=variable.path,
        shape=shape,
        dtype=str if variable.is_text else stored,
        chunks=plan.chunks if plan else chunks_for(shape),
        fill_value=variable.fill,
        dimension_names=names,
        attributes=attributes,
        **coder,
    )


def _as_json(attributes: Attributes, owner: str, ledger: Ledger) -> Attributes:
    def plain(value: Any) -> Any:
        if isinstance(value, bytes):
            return value.decode()
        if isinstance(value, np.ndarray | np.generic) and value.dtype.kind != "V":
            return value.tolist()
        raise TypeError

    kept = {}
    for name, value in attributes.items():
        try:
            kept[name] = json.loads(json.dumps(value, default=plain))
        except (TypeError, UnicodeError):
            ledger.enter(f"the attribute {name} of /{owner}")
    return kept
