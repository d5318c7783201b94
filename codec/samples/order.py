"""Sorts samples of any type.

With AVX-512, NumPy (2.4, at least) leaves float16 out of order where values repeat. So nothing that
may be of that type goes to `np.sort`, `np.unique` or `np.quantile` but through here.
"""

import numpy as np

from .types import Samples


def in_order(samples: Samples) -> Samples:
    return np.sort(_sortable(samples), axis=None).astype(samples.dtype, copy=False)


def distinct_values(samples: Samples) -> Samples:
    """In order."""
    return np.unique(_sortable(samples)).astype(samples.dtype, copy=False)


def lower_median(samples: Samples) -> float:
    return float(np.quantile(_sortable(samples), 0.5, method="lower"))


def _sortable(samples: Samples) -> Samples:
    return samples.astype(np.float32) if samples.dtype.type is np.float16 else samples
