"""The compressor `pdec` of Zarr format 2. numcodecs finds it through an entry point."""

from typing import Any

import numpy as np
from numcodecs.abc import Codec
from numcodecs.compat import ensure_ndarray, ndarray_copy

from ..container.limits import DEFAULT_MAX_PIXELS, check_size
from ..errors import ImageError
from .chunks import Configuration, encode_chunk, open_chunk
from .zarr_arrays import Surroundings


class Pdec(Codec):
    codec_id = "pdec"

    def __init__(self, **options: Any) -> None:
        self._configuration = Configuration.of(**options)
        self.surroundings = Surroundings()
        self.surroundings.look(self._configuration)

    def get_config(self) -> dict[str, Any]:
        self.surroundings.look(self._configuration)
        return {"id": self.codec_id, **self._configuration.to_json()}

    def __repr__(self) -> str:
        options = (f"{name}={value!r}" for name, value in self._configuration.given().items())
        return f"Pdec({', '.join(options)})"

    def encode(self, buf: Any) -> bytes:
        self.surroundings.check()
        if self._configuration.is_lossy and not isinstance(buf, np.ndarray):
            raise ImageError("an error bound needs an array, not bytes; put no filter before pdec")
        chunk = ensure_ndarray(buf)
        if chunk.flags.f_contiguous and not chunk.flags.c_contiguous:
            chunk = chunk.T
        check_size(1, 1, DEFAULT_MAX_PIXELS, chunk.size)
        return encode_chunk(chunk, self._configuration, self.surroundings.markers)

    def decode(self, buf: Any, out: Any = None) -> Any:
        file = open_chunk(ensure_ndarray(buf).tobytes(), DEFAULT_MAX_PIXELS)
        dtype = file.dtype.newbyteorder(">" if file.big_endian else "<")
        return ndarray_copy(file.decode().reshape(-1).astype(dtype, copy=False), out)
