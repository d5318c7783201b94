"""The kernels of the tiles in a `PRED` chunk: a fitted filter, then one of two coders."""
