"""Importing this lets h5py, and so xarray's engine h5netcdf, write and read with pdec.

    file.create_dataset("t", data=field, **pdec.hdf5.Pdec(max_error=0.1))

The plugin that reads without Python is built into this folder.
"""

from typing import Any

import h5py

from ..plugins.chunks import Configuration
from .filter import register
from .parameters import FILTER_ID, Parameters

__all__ = ["FILTER_ID", "Pdec"]


class Pdec(h5py.filters.FilterRefBase):
    """The keywords `compression` and `compression_opts` of `create_dataset`.

    It takes max_error, relative_error, noise_error with gain, offset and read_noise, effort, nodata
    and write_once, as `pdec.encode` does, and is exact without a bound. The dataset's fill value is
    kept like nodata. With write_once, each further write to a chunk may add the bound again.
    """

    filter_id = FILTER_ID

    def __init__(self, **options: Any) -> None:
        self.filter_options = Parameters(Configuration.of(**options)).to_words()


register()
