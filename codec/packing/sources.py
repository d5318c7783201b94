"""Opens netCDF, HDF5 and Zarr as one kind of tree. The numbers stay as they are stored."""

import mmap
import os
import posixpath
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from ..errors import ImageError
from ..hdf5.filter import takes
from ..images.guards import failing_as
from ..plugins.zarr_arrays import marker_of
from ..samples.types import TYPES
from .chunking import Region, Shape
from .units import default_fill

Attributes = dict[str, Any]

NAME_CLASH = "_nc4_non_coord_"
"""netCDF-4 puts this before a variable that is named like a dimension, and is not its axis."""
BOOKKEEPING = frozenset(
    {"DIMENSION_LIST", "REFERENCE_LIST", "_Netcdf4Dimid", "_Netcdf4Coordinates"}
    | {"_NCProperties", "_nc3_strict"}
)
USER_BLOCK = "the user block before the HDF5 data"
_MERE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


@dataclass(eq=False)
class Variable:
    path: str
    array: Any
    attributes: Attributes
    dimensions: tuple[str, ...] | None
    """Their paths, if every axis has a name."""
    fill: Any
    """What is read where nothing was written, if that was chosen."""
    chunks: Shape | None
    is_numeric: bool

    @property
    def shape(self) -> Shape:
        return self.array.shape or ()

    @property
    def dtype(self) -> np.dtype:
        return self.array.dtype

    @property
    def is_text(self) -> bool:
        """Of any length, that is."""
        facts = h5py.check_string_dtype(self.dtype)
        return self.dtype.kind in "UT" or bool(facts and facts.length is None)

    def read(self, region: Region) -> NDArray[Any]:
        with failing_as(f"cannot read {self.path}"):
            if self.is_text and isinstance(self.array, h5py.Dataset):
                return np.asarray(self.array.asstr("utf-8", "surrogateescape")[region], object)
            values = np.asarray(self.array[region or ...])
        return values.astype(object) if self.is_text else values


@dataclass
class Tree:
    groups: dict[str, Attributes] = field(default_factory=dict)
    """The root is "", and no path starts with a slash."""
    variables: list[Variable] = field(default_factory=list)
    dimensions: dict[str, int] = field(default_factory=dict)
    unlimited: set[str] = field(default_factory=set)
    hdf5: h5py.File | None = None
    only_in_hdf5: list[str] = field(default_factory=list)


@contextmanager
def opened_tree(path: str) -> Iterator[Tree]:
    if os.path.isdir(path):
        with failing_as("not a Zarr store, or a damaged one"):
            tree = _zarr_tree(path)
        yield tree
        return
    with open(path, "rb") as head:
        is_classic = head.read(3) == b"CDF"
    if not (is_classic or h5py.is_hdf5(path)):
        raise ImageError("not a netCDF or HDF5 file, nor a Zarr store")
    with suppress(ImportError):
        import_module("hdf5plugin")  # for an input with Zstandard or Blosc
    with failing_as("damaged or unsupported file"):
        # No cache: each dataset would have its own, and slabs are read but once.
        file = _classic_file(path) if is_classic else h5py.File(path, rdcc_nbytes=0)
    with file:
        with failing_as("damaged or unsupported file"):
            tree = _classic_tree(file) if is_classic else _hdf5_tree(file)
        yield tree


def links(group: h5py.Group, seen: dict[Any, str]) -> Iterator[tuple[str, Any]]:
    """Paths, and the objects there. For a second name, the first; for a soft link, that link."""
    seen.setdefault(group.id, group.name)
    for name in group:
        path, link = posixpath.join(seen[group.id], name), group.get(name, getlink=True)
        item = group[name] if isinstance(link, h5py.HardLink) else None
        if item is None or item.id in seen:
            yield path, link if item is None else seen[item.id]
            continue
        seen[item.id] = path
        yield path, item
        if isinstance(item, h5py.Group):
            yield from links(item, seen)


def _hdf5_tree(file: h5py.File) -> Tree:
    paths: dict[Any, str] = {}
    tree, datasets = Tree({"": _hdf5_attributes(file)}, hdf5=file), {}
    for path, item in links(file["/"], paths):
        if isinstance(item, h5py.Group):
            tree.groups[path[1:]] = _hdf5_attributes(item)
        elif isinstance(item, h5py.Dataset):
            datasets[path[1:]] = item
        else:
            kind = "type" if isinstance(item, h5py.Datatype) else "link"
            tree.only_in_hdf5.append(f"the {kind} {path[1:]}")
    if file.userblock_size:
        tree.only_in_hdf5.append(USER_BLOCK)
    scales = {path: each for path, each in datasets.items() if each.is_scale and each.shape}
    by_number = {_plain(each.attrs.get("_Netcdf4Dimid")): path for path, each in scales.items()}
    tree.dimensions = {path: len(each) for path, each in scales.items()}
    tree.unlimited = {path for path, each in scales.items() if each.maxshape[0] is None}
    for path, dataset in datasets.items():
        attributes = _hdf5_attributes(dataset)
        if path in scales:
            if str(attributes.pop("NAME", "")).startswith(_MERE_DIMENSION):
                continue
            del attributes["CLASS"]
            others = dataset.attrs.get("_Netcdf4Coordinates", [])[1:]
            names = [path, *(by_number.get(number) for number in others)]
        else:
            names = [paths[axis[0].id][1:] for axis in dataset.dims if len(axis)]
        dimensions = tuple(filter(None, names))
        for name, length in zip(dimensions, dataset.shape or (), strict=False):
            if name in tree.unlimited:  # It is as long as its longest variable.
                tree.dimensions[name] = max(tree.dimensions[name], length)
        is_numeric = takes(dataset.id.get_type())
        defined = dataset.id.get_create_plist().fill_value_defined()
        has_fill = is_numeric and defined == h5py.h5d.FILL_VALUE_USER_DEFINED
        variable = Variable(
            path.replace(NAME_CLASH, ""),
            dataset,
            attributes,
            dimensions if len(dimensions) == dataset.ndim else None,
            dataset.fillvalue if has_fill else None,
            dataset.chunks,
            is_numeric,
        )
        tree.variables.append(variable)
    return tree


def _hdf5_attributes(item: h5py.HLObject) -> Attributes:
    return {name: _plain(item.attrs[name]) for name in item.attrs if name not in BOOKKEEPING}


def _plain(value: Any) -> Any:
    """netCDF has no scalar attributes, and its text has no stated encoding."""
    if isinstance(value, h5py.Empty):
        return "" if value.dtype.kind == "S" else np.empty(0, value.dtype)
    if isinstance(value, np.ndarray) and value.shape == (1,):
        value = value[0]
    if isinstance(value, bytes):
        with suppress(UnicodeError):
            return value.decode()
    return value


def _classic_file(path: str) -> Any:
    import netCDF4

    # From a file that ends too soon the library reads zeros. From memory, it fails.
    with open(path, "rb") as raw, suppress(PermissionError):  # as it may for a tiny, sound file
        whole = mmap.mmap(raw.fileno(), 0, access=mmap.ACCESS_READ)
        with (
            netCDF4.Dataset(os.path.abspath(path), memory=whole) as mapped,
            failing_as("the file is cut off"),
        ):
            mapped.set_auto_maskandscale(False)
            mapped.set_auto_chartostring(False)
            for array in (each for each in mapped.variables.values() if each.size):
                array[(-1,) * array.ndim]
    file = netCDF4.Dataset(os.path.abspath(path))
    file.set_auto_maskandscale(False)
    file.set_auto_chartostring(False)
    return file


def _classic_tree(file: Any) -> Tree:
    def attributes_of(item: Any) -> Attributes:
        values = {name: item.getncattr(name, encoding="latin-1") for name in item.ncattrs()}
        return {
            name: _plain(value.encode("latin-1")) if isinstance(value, str) else value
            for name, value in values.items()
        }

    tree = Tree({"": attributes_of(file)})
    tree.dimensions = {name: len(each) for name, each in file.dimensions.items()}
    tree.unlimited = {name for name, each in file.dimensions.items() if each.isunlimited()}
    for name, array in file.variables.items():
        attributes, is_numeric = attributes_of(array), array.dtype.kind != "S"
        fill = attributes.get("_FillValue", default_fill(array.dtype)) if is_numeric else None
        tree.variables.append(
            Variable(name, array, attributes, array.dimensions, fill, None, is_numeric)
        )
    return tree


def _zarr_tree(path: str) -> Tree:
    import zarr

    root, tree = zarr.open(os.path.abspath(path), mode="r"), Tree()
    members: dict[str, Any] = {"": root}
    if isinstance(root, zarr.Group):
        members |= root.members(max_depth=None)
    else:  # a bare array takes the store's name
        tree.groups[""] = {}
        members = {os.path.splitext(os.path.basename(os.path.abspath(path)))[0]: root}
    for name, item in sorted(members.items()):
        attributes = dict(item.attrs)
        if isinstance(item, zarr.Group):
            tree.groups[name] = attributes
            continue
        is_numeric = item.dtype.kind in "iuf" and item.dtype.newbyteorder("=") in TYPES
        names = getattr(item.metadata, "dimension_names", None)
        if "_ARRAY_DIMENSIONS" in attributes:  # xarray's ways with format 2
            names = attributes.pop("_ARRAY_DIMENSIONS")
            if is_numeric and item.fill_value is not None:
                attributes["_FillValue"] = item.fill_value
        elif is_numeric and "_FillValue" in attributes:  # and with 3
            attributes["_FillValue"] = marker_of(attributes["_FillValue"])
        dimensions = None
        if names and all(names):
            dimensions = tuple(posixpath.join(posixpath.dirname(name), each) for each in names)
            tree.dimensions = dict(zip(dimensions, item.shape, strict=True)) | tree.dimensions
        fill = (item.fill_value or None) if is_numeric else None  # 0 is the default, and no gap
        tree.variables.append(
            Variable(name, item, attributes, dimensions, fill, item.chunks, is_numeric)
        )
    return tree
