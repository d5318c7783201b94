"""Picks the build of a kernel that suits this processor."""

from contextlib import suppress
from importlib import import_module
from typing import Any

from .context_kernel import uses_avx2


def load_kernel(package: str | None, name: str) -> Any:
    """The AVX2 build of a kernel if it exists and can run, unless `PDEC_SIMD=portable` is set."""
    if uses_avx2():
        with suppress(ModuleNotFoundError):
            return import_module(f".{name}_avx2", package)
    return import_module(f".{name}", package)
