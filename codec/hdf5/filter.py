"""The filter that h5py's libhdf5 calls. h5py has no interface for one in Python, hence ctypes."""

import atexit
import ctypes
import math
import sys
from collections.abc import Callable
from contextlib import suppress
from ctypes import CFUNCTYPE, POINTER, c_char_p, c_int, c_int64, c_size_t, c_uint, c_void_p
from typing import Any

import h5py
import numpy as np
from h5py import h5d, h5f, h5p, h5t, h5z

from ..errors import FormatError, OptionError
from ..plugins.chunks import encode_chunk, open_chunk, stack_shape
from ..samples.types import TYPES
from .parameters import FILTER_ID, Parameters

_Id = c_int64
_SetLocal = CFUNCTYPE(c_int, _Id, _Id, _Id)
_Filter = CFUNCTYPE(
    c_size_t, c_uint, c_size_t, POINTER(c_uint), c_size_t, POINTER(c_size_t), POINTER(c_void_p)
)

# A module of h5py leads to the libhdf5 that it is linked to; Windows finds that by its name.
_hdf5 = ctypes.PyDLL("hdf5.dll" if sys.platform == "win32" else h5py.defs.__file__)
_hdf5.H5allocate_memory.restype = c_void_p
_hdf5.H5Epush2.argtypes = _Id, c_char_p, c_char_p, c_uint, _Id, _Id, _Id, c_char_p


class _FilterClass(ctypes.Structure):
    """H5Z_class2_t"""

    _fields_ = (
        ("version", c_int),
        ("id", c_int),
        ("encoder_present", c_uint),
        ("decoder_present", c_uint),
        ("name", c_char_p),
        ("can_apply", c_void_p),
        ("set_local", _SetLocal),
        ("filter", _Filter),
    )


def takes(datatype: h5t.TypeID) -> bool:
    """Whether its bytes are plain numbers, as NumPy has them."""
    if datatype.get_class() not in (h5t.INTEGER, h5t.FLOAT):
        return False
    dtype = datatype.dtype
    is_whole = datatype.get_precision() == 8 * datatype.get_size() == 8 * dtype.itemsize
    return is_whole and dtype.newbyteorder("=") in TYPES


def _decode(data: bytes, parameters: Parameters) -> bytes:
    size = math.prod(parameters.shape)
    samples = open_chunk(data, 2 * size).decode()  # One axis is coded with padding.
    if (samples.size, samples.dtype) != (size, parameters.dtype.newbyteorder("=")):
        raise FormatError("a chunk is unlike its dataset in type or size")
    return samples.astype(parameters.dtype, copy=False).tobytes()


def _set_local(list_id: int, type_id: int, space_id: int) -> int:
    """As a dataset is made: refuses what cannot work, and completes the parameters."""
    for each in (list_id, type_id):  # h5py's objects will each give up a reference
        _hdf5.H5Iinc_ref(_Id(each))
    properties, datatype = h5p.PropDCID(list_id), h5t.typewrap(type_id)
    if not takes(datatype):
        raise OptionError("only integers and floats of up to 64 bits can be coded")
    filters = [properties.get_filter(index) for index in range(properties.get_nfilters())]
    place = [each[0] for each in filters].index(FILTER_ID)
    parameters = Parameters.from_words(filters[place][2])
    for code, _, _, name in filters[:place]:
        if parameters.configuration.is_lossy or code != h5z.FILTER_SHUFFLE:
            raise OptionError(f"the filter {name.decode()} would spoil the samples; remove it")
    fill = None
    if properties.fill_value_defined() == h5d.FILL_VALUE_USER_DEFINED:
        properties.get_fill_value(value := np.zeros(1, datatype.dtype))
        fill = value.item()
    encode_chunk(np.zeros(1, datatype.dtype), parameters.configuration, ())  # checks the nodata
    shape = stack_shape(properties.get_chunk())
    words = Parameters(parameters.configuration, datatype.dtype, shape, fill).to_words()
    # h5py makes a filter optional, and HDF5 would then store a chunk that fails as it is.
    array = (c_uint * len(words))(*words)
    return _hdf5.H5Pmodify_filter(
        _Id(list_id), FILTER_ID, h5z.FLAG_MANDATORY, c_size_t(len(words)), array
    )


def _filter(flags: int, count: int, words: Any, size: int, capacity: Any, buffer: Any) -> int:
    parameters, data = Parameters.from_words(words[:count]), ctypes.string_at(buffer[0], size)
    if 0 in parameters.shape:  # For these, HDF5 skips `_set_local`, so they cannot be refused.
        raise OptionError("values of any length, such as strings, are stored without compression")
    if flags & h5z.FLAG_REVERSE:
        result = _decode(data, parameters)
    else:
        chunk = np.frombuffer(data, parameters.dtype).reshape(parameters.shape)
        markers = [] if parameters.fill is None else [parameters.fill]
        result = encode_chunk(chunk, parameters.configuration, markers)
    if not (memory := _hdf5.H5allocate_memory(c_size_t(len(result)), 0)):
        raise MemoryError
    ctypes.memmove(memory, result, len(result))
    _hdf5.H5free_memory(c_void_p(buffer[0]))
    buffer[0], capacity[0] = memory, len(result)
    return len(result)


def _reporting(callback: Callable[..., int], report: Callable[[str], int]) -> Callable[..., int]:
    """No exception can pass through HDF5, which takes a return value for failure."""

    def guarded(*arguments: Any) -> int:
        try:
            return callback(*arguments)
        except BaseException as error:
            message = f"pdec: {str(error) or type(error).__name__}"
        return report(message)  # Only now: freeing the traceback's objects clears HDF5's errors.

    return guarded


def _refuse_dataset(message: str) -> int:
    """On HDF5's stack of errors, from which h5py raises."""
    names = ("H5E_ERR_CLS_g", "H5E_PLINE_g", "H5E_CANTFILTER_g")
    kinds = (_Id.in_dll(_hdf5, name) for name in names)
    _hdf5.H5Epush2(0, b"pdec.hdf5", b"set_local", 0, *kinds, message.replace("%", "%%").encode())
    return -1


def _fail_chunk(message: str) -> int:
    """HDF5's own error will only say that a filter failed, whatever is put on the stack."""
    with suppress(Exception):
        print(message, file=sys.stderr)
    return 0


def _flush_open_files() -> None:
    """HDF5 would code the chunks in its caches only when Python is gone."""
    for dataset in h5f.get_obj_ids(types=h5f.OBJ_DATASET):
        if dataset.get_create_plist().get_filter_by_id(FILTER_ID):
            h5f.flush(dataset)


_CLASS = _FilterClass(
    version=h5z.CLASS_T_VERS,
    id=FILTER_ID,
    encoder_present=True,
    decoder_present=True,
    name=b"pdec",
    set_local=_SetLocal(_reporting(_set_local, _refuse_dataset)),
    filter=_Filter(_reporting(_filter, _fail_chunk)),
)


def register() -> None:
    h5z.register_filter(ctypes.addressof(_CLASS))
    atexit.register(_flush_open_files)
