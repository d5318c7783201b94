"""The serializer `pdec` of Zarr format 3. Zarr finds it through an entry point."""

import asyncio
import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from zarr.abc.codec import ArrayBytesCodec

from ..errors import FormatError
from ..images.arguments import with_nodata
from ..images.picture import Picture
from ..samples.layout import Layout
from .chunks import Configuration, decode_chunk, encode_chunk, open_chunk

NAME = "pdec"


@dataclass(frozen=True)
class PdecCodec(ArrayBytesCodec):
    configuration: Configuration
    is_fixed_size = False

    def __init__(self, **options: Any) -> None:
        object.__setattr__(self, "configuration", Configuration.of(**options))

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        return cls(**data.get("configuration", {}))

    def to_dict(self) -> dict[str, Any]:
        return {"name": NAME, "configuration": self.configuration.given()}

    def evolve_from_array_spec(self, array_spec: Any) -> Self:
        """Refuses a type or a no-data value when the array is made, not at its first chunk."""
        dtype = array_spec.dtype.to_native_dtype()
        pixel = Picture.of_array(np.zeros((1, 1), dtype), Layout.of((1, 1), dtype))
        with_nodata(pixel, self.configuration.nodata)
        return self

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: Any) -> int:
        raise NotImplementedError  # which is how Zarr learns that it varies

    async def _encode_single(self, chunk_array: Any, chunk_spec: Any) -> Any:
        configuration, fill = self.configuration, np.asarray(chunk_spec.fill_value).item()
        # What was never written must stay recognisable. 0 does so anyway: it lies on every grid.
        if configuration.max_error and configuration.nodata is None and fill:
            configuration = replace(configuration, nodata=fill)
        data = await asyncio.to_thread(encode_chunk, chunk_array.as_numpy_array(), configuration)
        return chunk_spec.prototype.buffer.from_bytes(data)

    async def _decode_single(self, chunk_bytes: Any, chunk_spec: Any) -> Any:
        size, dtype = math.prod(chunk_spec.shape), chunk_spec.dtype.to_native_dtype()
        contents = open_chunk(chunk_bytes.to_bytes(), size)
        layout = contents.layout
        if (math.prod(layout.shape), layout.dtype) != (size, dtype.newbyteorder("=")):
            raise FormatError(f"a chunk holds {layout.dtype} {layout.shape}, unlike its array")
        samples = await asyncio.to_thread(decode_chunk, contents)
        array = samples.astype(dtype, copy=False).reshape(chunk_spec.shape)
        return chunk_spec.prototype.nd_buffer.from_numpy_array(array)
