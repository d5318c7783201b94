"""Reads a whole file with libpdec: for a chunk of an array, which construct would take longer to
parse than it takes to decode."""

from typing import Any

import cython
import numpy as np
from cython.cimports.codec.native.files import (
    PDEC_ALL_FRAMES,
    pdec_close,
    pdec_decode,
    pdec_file,
    pdec_info_of,
    pdec_open,
    pdec_options,
)
from cython.cimports.codec.native.libpdec import address_of, bytes_of, context_of
from cython.cimports.libc.string import memset

from .context_kernel import Context


@cython.cclass
class OpenFile:
    """`types` are the format's, by their numbers. `max_pixels` is 0 for the default limits."""

    _file: cython.pointer[pdec_file]
    _data: bytes
    _context: Any
    dtype = cython.declare(object, visibility="readonly")
    shape = cython.declare(tuple, visibility="readonly")
    big_endian = cython.declare(cython.bint, visibility="readonly")

    def __init__(self, data: bytes, types: Any, max_pixels: int) -> None:
        self._data, self._context = data, Context()
        native, source = context_of(self._context), bytes_of(data)
        options = cython.declare(pdec_options)
        memset(cython.address(options), 0, cython.sizeof(options))
        options.host = native.host
        options.max_pixels = options.max_pixels_at_once = max_pixels
        file, error = cython.address(self._file), cython.address(native.error)
        with cython.nogil:
            status = pdec_open(source.data, source.size, cython.address(options), file, error)
        self._context.check(status)
        info = pdec_info_of(self._file)
        self.dtype, self.big_endian = types[info.layout.type], info.big_endian
        self.shape = tuple([info.layout.shape[axis] for axis in range(info.layout.axis_count)])

    def __dealloc__(self) -> None:
        pdec_close(self._file)

    def decode(self) -> Any:
        samples = np.empty(self.shape, self.dtype)
        error, room = cython.address(context_of(self._context).error), address_of(samples)
        size: cython.size_t = samples.nbytes
        with cython.nogil:
            status = pdec_decode(self._file, PDEC_ALL_FRAMES, 1, room, size, error)
        self._context.check(status)
        return samples
