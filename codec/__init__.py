"""An image codec that stores a sparse mask of pixels and restores the rest by diffusion.

>>> import numpy, pdec
>>> image = numpy.arange(48, dtype=numpy.uint8).reshape(6, 8)
>>> pdec.decode(pdec.encode(image, quality=90)).shape
(6, 8)

Importing pdec also teaches Pillow to open and save `.pdec` files. Only the names in `__all__`
are public, and those of `pdec.hdf5` and `pdec.xarray`.
"""

from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING

from .errors import (
    FormatError,
    ImageError,
    LimitError,
    OptionError,
    PdecError,
    PdecWarning,
    TargetError,
    VerifyError,
)
from .plugins import pillow as _pillow

__version__ = "1.2.0"
__all__ = [
    "FormatError",
    "ImageError",
    "LimitError",
    "Noise",
    "OptionError",
    "PdecError",
    "PdecWarning",
    "TargetError",
    "VerifyError",
    "decode",
    "encode",
    "estimate_noise",
    "info",
    "inpaint",
    "select_mask",
]

# Imported on first use, so that decoding loads no encoder.
_HOMES = {
    "Noise": ".noise.record",
    "decode": ".api.decoding",
    "encode": ".api.encoding",
    "estimate_noise": ".api.encoding",
    "info": ".api.inspection",
    "inpaint": ".api.research",
    "select_mask": ".api.research",
}

if TYPE_CHECKING:
    from .api.decoding import decode
    from .api.encoding import encode, estimate_noise
    from .api.inspection import info
    from .api.research import inpaint, select_mask
    from .noise.record import Noise
else:

    def __getattr__(name: str) -> object:
        if name in ("hdf5", "xarray"):
            return import_module(f".{name}", __name__)
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_HOMES[name], __name__), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]


_pillow.register()

# SciPy is loaded late, and needs this module, which fails to load once the main thread has ended.
with suppress(RuntimeError):
    import_module("concurrent.futures.thread")
