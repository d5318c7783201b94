"""Picks the build of a kernel that suits this processor."""

import os
from importlib import import_module
from typing import Any

from .cpu_kernel import has_avx2


def load_kernel(package: str | None, name: str) -> Any:
    """The AVX2 build of a kernel where it can run, unless `PDEC_SIMD=portable` is set."""
    use_avx2 = has_avx2() and os.environ.get("PDEC_SIMD") != "portable"
    return import_module(f".{name}_avx2" if use_avx2 else f".{name}", package)
