"""Writes HDF5, and netCDF-4, which is HDF5 by certain conventions."""

import json
import posixpath
import zlib
from collections.abc import Iterator, Mapping, Set
from contextlib import contextmanager
from typing import Any

import h5netcdf
import h5py
import numpy as np
from h5py import h5a, h5d, h5o, h5p, h5r, h5t

from ..errors import ImageError
from ..hdf5 import Pdec
from ..images.losses import Ledger, listed, note
from ..samples.types import Samples
from .chunking import chunks_for, regions
from .plans import Plan
from .sources import BOOKKEEPING, NAME_CLASH, USER_BLOCK, Attributes, Tree, Variable, links
from .units import LIMITS, MARKERS

DEFLATE_LEVEL = 4
_VERSIONS = ("v110", "latest")
"""Before HDF5 1.10, the index of even one chunk takes 2 kB."""
_MERGE_COMMITTED_TYPES = 0x40
_OF_THE_VARIABLES_TYPE = (*MARKERS, *LIMITS, "flag_values", "flag_masks")


def ordinary(chunk: Samples) -> bytes:
    """As HDF5's shuffle and deflate, which would run on one thread."""
    shuffled = np.ascontiguousarray(chunk).view("u1").reshape(-1, chunk.itemsize).T
    return zlib.compress(shuffled.tobytes(), DEFLATE_LEVEL)


@contextmanager
def created(
    path: str, tree: Tree, plans: Mapping[Variable, Plan], is_netcdf: bool
) -> Iterator[Any]:
    """Writes all but the planned variables' chunks, and yields the function that stores one."""
    if is_netcdf:
        _check_fit_for_netcdf(tree)
    with (
        h5py.File(path, "w", libver=_VERSIONS, track_order=True, rdcc_nbytes=0) as file,
        Ledger("output") as ledger,
    ):
        if tree.hdf5:
            datasets = _clone(tree.hdf5, file, plans, ledger)
        else:
            datasets = _build(tree, file, plans, is_netcdf, ledger)
        yield lambda plan, origin, data: datasets[plan.variable].id.write_direct_chunk(origin, data)


def _check_fit_for_netcdf(tree: Tree) -> None:
    """All of an HDF5 file is copied, but netCDF's readers know only a part of HDF5."""
    foreign = [each for each in tree.only_in_hdf5 if each.startswith("the link")]
    for variable in tree.variables:
        dtype = variable.dtype
        if (dtype.kind, dtype.itemsize) == ("f", 2):
            raise ImageError(f"netCDF has no float16 for {variable.path}; end the output in .h5")
        if tree.hdf5 and (h5py.check_ref_dtype(dtype) or variable.array.shape is None):
            foreign.append(variable.path)
    if foreign:
        note(f"netCDF's readers may skip or refuse {listed(foreign)}; .h5 would suit better")


def _storage(plan: Plan | None) -> dict[str, Any]:
    if plan is None:
        return {}
    plain = {"compression": "gzip", "compression_opts": DEFLATE_LEVEL, "shuffle": True}
    coder = Pdec(**plan.configuration.given()) if plan.configuration else plain
    return {"chunks": plan.chunks, **coder}


def _clone(
    source: h5py.File, file: h5py.File, plans: Mapping[Variable, Plan], ledger: Ledger
) -> dict[Variable, h5py.Dataset]:
    """Object by object, so that all which netCDF or another convention adds comes along."""
    by_object = {variable.array.id: plan for variable, plan in plans.items()}
    copying = h5p.create(h5p.OBJECT_COPY)
    copying.set_copy_object(h5o.COPY_WITHOUT_ATTR_FLAG | _MERGE_COMMITTED_TYPES)
    paths: dict[Any, str] = {}
    datasets = {}
    for path, item in links(source["/"], paths):
        if isinstance(item, h5py.Group):
            file.create_group(path, track_order=True)
        elif not isinstance(item, h5py.HLObject):
            file[path] = file[item] if isinstance(item, str) else item
            if isinstance(item, h5py.ExternalLink):
                note(f"{path[1:]} stays a link to {item.filename}, which is not packed")
        elif plan := by_object.get(item.id):
            options = {"maxshape": item.maxshape, "fillvalue": plan.variable.fill, **_storage(plan)}
            datasets[plan.variable] = file.create_dataset(
                path, item.shape, item.dtype, track_order=True, **options
            )
        elif _holds_addresses(item):  # HDF5 would copy that of a fill value as it is
            form = item.id.get_type().copy(), item.id.get_space(), item.id.get_create_plist()
            h5d.create(file.id, path.encode(), *form)
        else:
            h5o.copy(source.id, path.encode(), file.id, path.encode(), copying)
            if isinstance(item, h5py.Dataset) and (item.is_virtual or item.external):
                note(f"{path[1:]} keeps its values in other files")
    if source.userblock_size:
        ledger.enter(USER_BLOCK)

    def redirected(value: Any) -> Any:
        """References are addresses, and so are new in the new file."""
        if isinstance(value, h5py.Reference) and value:
            path = paths[source[value].id].encode()
            if isinstance(value, h5py.RegionReference):
                region = h5r.get_region(value, source.id)
                return h5r.create(file.id, path, h5r.DATASET_REGION, region)
            return h5r.create(file.id, path, h5r.OBJECT)
        if isinstance(value, np.ndarray) and value.dtype.hasobject:
            for name in value.dtype.names or ():
                redirected(value[name])
            for index in () if value.dtype.names else np.ndindex(value.shape):
                value[index] = redirected(value[index])
        return value

    for path in paths.values():
        old, new = source[path], file[path]
        for name in old.attrs:
            attribute = old.attrs.get_id(name)
            datatype, dtype = attribute.get_type().copy(), attribute.dtype
            copy = h5a.create(new.id, attribute.name, datatype, attribute.get_space())
            if attribute.shape is not None:
                # In the file's own type where possible: a conversion may cut a string short.
                in_memory = h5t.py_create(dtype) if dtype.hasobject else datatype
                attribute.read(values := np.zeros(attribute.shape, dtype), in_memory)
                copy.write(redirected(values), in_memory)
        if _holds_addresses(old) and old.size:
            for region in regions(old.shape, chunks_for(old.shape)):
                values = np.zeros([each.stop - each.start for each in region], old.dtype)
                old.read_direct(values, region)
                new.write_direct(redirected(values), dest_sel=region)
    return datasets


def _holds_addresses(item: h5py.HLObject) -> bool:
    """References, or values of any length, which lie elsewhere in the file."""
    return isinstance(item, h5py.Dataset) and item.dtype.hasobject


def _build(
    tree: Tree, file: h5py.File, plans: Mapping[Variable, Plan], is_netcdf: bool, ledger: Ledger
) -> dict[Variable, h5py.Dataset]:
    """h5netcdf makes the dimensions, and the variables that have them."""
    types = {each: _type_for(each, is_netcdf) for each in tree.variables}
    with h5netcdf.File(file, "r+", invalid_netcdf=not is_netcdf) as netcdf:
        for path in filter(None, tree.groups):
            netcdf.create_group(path)
        for path, length in tree.dimensions.items():
            folder, name = posixpath.split(path)
            group = netcdf[folder] if folder else netcdf
            group.dimensions[name] = None if path in tree.unlimited else length
            if path in tree.unlimited:
                group.resize_dimension(name, length)
        for variable, dtype in types.items():
            options = {"dtype": dtype, "fillvalue": variable.fill, **_storage(plans.get(variable))}
            dimensions = variable.dimensions or ()
            if dtype is None:
                ledger.enter(f"the variable {variable.path} of {variable.dtype}")
            elif tuple(map(tree.dimensions.get, dimensions)) == variable.shape:
                names = tuple(map(posixpath.basename, dimensions))
                netcdf.create_variable(variable.path, names, **options)
            else:
                file.create_dataset(variable.path, variable.shape, track_order=True, **options)
                if dimensions:
                    ledger.enter(f"the dimensions of {variable.path}, whose lengths differ")
    reserved = BOOKKEEPING | {"CLASS", "NAME"} if is_netcdf else BOOKKEEPING
    for path, attributes in tree.groups.items():
        _set_attributes(file[path or "/"], attributes, reserved, ledger)
    datasets = {}
    for variable in (each for each, dtype in types.items() if dtype is not None):
        folder, name = posixpath.split(variable.path)
        clashing = posixpath.join(folder, NAME_CLASH + name)
        dataset = datasets[variable] = file[clashing if clashing in file else variable.path]
        dataset.attrs.pop("_FillValue", None)  # h5netcdf makes one of any fill value
        as_bytes = {"dtype": "bool"} if variable.dtype == bool != dataset.dtype else {}  # xarray's
        _set_attributes(dataset, variable.attributes | as_bytes, reserved, ledger)
        if variable not in plans:
            for region in regions(variable.shape, chunks_for(variable.shape)):
                dataset[region] = variable.read(region).astype(dataset.dtype)
    return datasets


def _type_for(variable: Variable, is_netcdf: bool) -> np.dtype | None:
    dtype = variable.dtype
    if variable.is_text:
        return h5py.string_dtype()
    if is_netcdf and dtype.kind == "b":
        return np.dtype("i1")
    return None if dtype.kind in "MmO" or (is_netcdf and dtype.kind in "cV") else dtype


def _set_attributes(item: Any, attributes: Attributes, reserved: Set[str], ledger: Ledger) -> None:
    for name, value in attributes.items():
        if name in reserved or name in item.attrs:
            ledger.enter(f"the attribute {name} of {item.name}")
            continue
        if (stored := _attribute(value)) is None:
            note(f"the attribute {name} of {item.name} is stored as JSON text")
            stored = _attribute(json.dumps(value))
        elif name in _OF_THE_VARIABLES_TYPE and isinstance(item, h5py.Dataset):
            is_untyped = isinstance(value, int | float | list)  # as JSON has them
            if is_untyped and {stored.dtype.kind, item.dtype.kind} <= set("iuf"):
                typed = stored.astype(item.dtype)
                stored = typed if item.dtype.kind == "f" or (typed == stored).all() else stored
        item.attrs[name] = stored


def _attribute(value: Any) -> Any:
    """As netCDF stores it, or None if it has no such kind."""
    if isinstance(value, bytes) or (isinstance(value, str) and value.isascii()):
        return np.bytes_(value) if value else h5py.Empty("S1")
    values = value if isinstance(value, list) else [value]
    if values and all(isinstance(each, str) for each in values):
        return np.array(values, h5py.string_dtype())
    if isinstance(value, np.ndarray | np.generic) or all(type(x) in (int, float) for x in values):
        numbers = np.ravel(value)
        return None if numbers.dtype.hasobject else numbers
    return None
