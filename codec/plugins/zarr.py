"""The serializer `pdec` of Zarr format 3. Zarr finds it through an entry point."""

import asyncio
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

import numpy as np
from zarr.abc.codec import ArrayBytesCodec

from ..errors import FormatError
from ..samples.layout import Layout
from .chunks import Configuration, encode_chunk, open_chunk, stored_type
from .zarr_arrays import Surroundings

NAME = "pdec"
FEW_SAMPLES = 1 << 13
"""At effort 1, handing so few to a thread takes longer than a thread can save."""


@dataclass(frozen=True)
class PdecCodec(ArrayBytesCodec):
    configuration: Configuration
    surroundings: Surroundings = field(compare=False, repr=False)
    is_fixed_size = False

    def __init__(self, **options: Any) -> None:
        object.__setattr__(self, "configuration", Configuration.of(**options))
        object.__setattr__(self, "surroundings", Surroundings())

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        return cls(**data.get("configuration", {}))

    def to_dict(self) -> dict[str, Any]:
        self.surroundings.look(self.configuration)
        return {"name": NAME, "configuration": self.configuration.to_json()}

    def evolve_from_array_spec(self, array_spec: Any) -> Self:
        """Refuses what cannot work when the array is made, not at its first chunk."""
        dtype = stored_type(array_spec.dtype.to_native_dtype())
        Layout.of((1, 1), dtype).with_nodata(self.configuration.nodata)
        self.surroundings.look(self.configuration)
        return self

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: Any) -> int:
        raise NotImplementedError  # which is how Zarr learns that it varies

    async def _run(self, work: Callable[[], Any], samples: int) -> Any:
        is_brief = self.configuration.effort == 1 and samples <= FEW_SAMPLES
        return work() if is_brief else await asyncio.to_thread(work)

    async def _encode_single(self, chunk_array: Any, chunk_spec: Any) -> Any:
        self.surroundings.check()
        chunk, configuration = chunk_array.as_numpy_array(), self.configuration
        chunk = chunk.astype(chunk.dtype.newbyteorder("="), copy=False)  # Zarr 3 keeps no order.
        if stored_type(chunk.dtype) != stored_type(chunk_spec.dtype.to_native_dtype()):
            configuration = replace(configuration, nodata=None)  # It is of the array's type.
        # Shards forget their codecs' surroundings when they are pickled.
        markers = self.surroundings.markers or filter(
            None, [np.asarray(chunk_spec.fill_value).item()]
        )
        data = await self._run(partial(encode_chunk, chunk, configuration, markers), chunk.size)
        return chunk_spec.prototype.buffer.from_bytes(data)

    async def _decode_single(self, chunk_bytes: Any, chunk_spec: Any) -> Any:
        size, dtype = math.prod(chunk_spec.shape), chunk_spec.dtype.to_native_dtype()
        file = open_chunk(chunk_bytes.to_bytes(), 2 * size)  # One axis is coded with padding.
        # Some filters change the type unannounced, and expect theirs back: BitRound gives integers.
        if file.dtype != stored_type(dtype) and self.surroundings.has_filters is not False:
            dtype = file.dtype
        if (math.prod(file.shape), file.dtype) != (size, stored_type(dtype)):
            raise FormatError(f"a chunk holds {file.dtype} {file.shape}, unlike its array")
        samples = await self._run(file.decode, size)
        array = samples.astype(dtype, copy=False).reshape(chunk_spec.shape)
        return chunk_spec.prototype.nd_buffer.from_numpy_array(array)
