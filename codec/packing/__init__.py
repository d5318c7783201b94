"""Whole netCDF, HDF5 and Zarr files, for `pdec pack` and `pdec unpack`."""
