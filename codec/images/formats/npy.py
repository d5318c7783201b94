"""NumPy's .npy. Only its header is left to NumPy, so nothing is ever unpickled."""

import io
import math
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ...errors import ImageError
from ...samples.layout import Layout
from ..guards import check_limits
from ..losses import Ledger, note
from ..picture import Picture
from . import arrays


def read(file: IO[bytes], frame: int | None, max_pixels: int) -> Picture:
    version = npy.read_magic(file)
    if version not in ((1, 0), (2, 0), (3, 0)):
        raise ValueError(f"it is of version {version[0]}.{version[1]}")
    # Version 3 differs from 2 only in the names of a record's fields.
    read_header = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
    shape, fortran, dtype = read_header(file)
    if dtype.hasobject:
        raise ImageError("the array holds pickled Python objects, which pdec never loads")
    if min(shape, default=0) < 0:
        raise ValueError(f"its shape is {shape}")
    layout = Layout.of(shape, np.dtype("u1") if dtype.kind == "b" else dtype)
    check_limits(layout, frame, max_pixels)
    start = file.tell()
    end = start + math.prod(shape) * dtype.itemsize
    if file.seek(0, io.SEEK_END) < end:
        raise ValueError("it is cut off")
    with Ledger("NPY") as ledger:
        arrays.enter_rest(ledger, file, end)
    if dtype.kind == "b":
        note("the array of bool became uint8: False is 0, and True is 255")
    read_frame = arrays.frame_reader(layout, partial(_read_run, file, start, dtype), fortran)
    picture = Picture(layout, read_frame, measured=True)
    return arrays.loaded(picture if frame is None else picture.only_frame(frame))


def write(picture: Picture, file: IO[bytes], suffix: str) -> None:
    picture = arrays.physical(picture)
    arrays.note_bare_array(picture, "NPY", holds_nodata=False)
    layout = picture.layout
    shape = tuple(map(int, layout.shape))
    header = {"descr": layout.dtype.str, "fortran_order": False, "shape": shape}
    npy.write_array_header_1_0(file, header)
    for run in arrays.stored_runs(picture):
        file.write(run.data)


def _read_run(file: IO[bytes], start: int, dtype: np.dtype, first: int, count: int) -> NDArray[Any]:
    samples = arrays.read_samples(file, start + first * dtype.itemsize, dtype, count)
    return (samples.view("u1") != 0) * np.uint8(255) if dtype.kind == "b" else samples
